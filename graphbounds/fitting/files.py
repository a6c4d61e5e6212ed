"""The solution and the certificate of an answer. docs/certificates.md defines the manifest, and checker/ reads it."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from graphbounds.checker.claims import VERSION
from graphbounds.container.writing import write_archive
from graphbounds.errors import InputError
from graphbounds.fitting.answers import Explanation, PartialColouring, Recolouring
from graphbounds.fitting.hitting import PARTS, Core
from graphbounds.fitting.instance import Context, Instance
from graphbounds.fitting.losses import LeastLoss
from graphbounds.fitting.reasons import Reason
from graphbounds.formats.allowed import Allowed, digest
from graphbounds.graph import Array, Graph, fingerprint
from graphbounds.result import UnsavedError
from graphbounds.store import kinds
from graphbounds.store.certificate import manifest_of
from graphbounds.store.solution import write_colouring, write_set
from graphbounds.system.clock import Budget
from graphbounds.system.files import StrPath, replacing, require_distinct, require_writable

Bounded = TypeVar("Bounded", PartialColouring, Recolouring)


@dataclass
class Outputs:
    certificate: StrPath | None = None
    solution: StrPath | None = None

    def begin(self, graph: Graph, allowed: Allowed | None, context: Context) -> None:
        self._graph, self._allowed, self._context = graph, allowed, context
        require_distinct(self.certificate, self.solution)
        if self.certificate is not None:
            require_writable(self.certificate, kinds.CERTIFICATE)
        if self.solution is not None:
            require_writable(self.solution, kinds.solution_kind(graph, self.solution, any_colours=True))

    def with_explanation(
        self, answer: Explanation, instance: Instance, reason: Reason | None, colours: Array
    ) -> Explanation:
        if answer.colourable is None:
            if self.certificate is not None or self.solution is not None:
                self._context.note("nothing was decided, so no file was written")
            return answer
        try:
            if self.solution is not None and answer.colouring is not None:
                write_colouring(answer.colouring, self.solution)
            elif self.solution is not None:
                write_set(answer.vertices, self.solution)
            if self.certificate is not None:
                core = reason and {"vertices": reason.vertices.tolist(), "refutation": manifest_of(reason.verdict.run)}
                fields = {"question": "explain", "colours": instance.colours, "weighted": False, "core": core}
                self._write(fields | {"witness": None if reason else colours.tolist()})
        except InputError as error:
            raise UnsavedError(str(error), answer) from None
        return answer

    def with_loss(self, answer: Bounded, fields: dict[str, Any], work: LeastLoss, names: Array) -> Bounded:
        """The work's vertex v is the graph's names[v]."""
        try:
            if self.solution is not None:
                write_colouring(answer.colouring, self.solution)
            if self.certificate is not None:
                ends = dict(zip(("lower", "upper"), map(str, answer._ends), strict=True))
                unit = {"unit": str(work.instance.graph.unit), "parts": PARTS}
                self._write(fields | ends | unit | {"trees": [self._tree(part, work, names) for part in work.proof]})
        except InputError as error:
            raise UnsavedError(str(error), answer) from None
        return answer

    def _tree(self, part: Any, work: LeastLoss, names: Array) -> dict[str, Any]:
        """With only the cores that its leaves use."""
        used = sorted({place for node in part.tree if isinstance(node, list) for place, _ in node})
        places = {place: new for new, place in enumerate(used)}
        nodes = [[[places[p], amount] for p, amount in n] if isinstance(n, list) else int(names[n]) for n in part.tree]
        return {"cores": [self._core(part.cores[place], work, names) for place in used], "nodes": nodes}

    def _core(self, core: Core, work: LeastLoss, names: Array) -> dict[str, Any]:
        """A core from the SAT solver is refuted again, now with a proof. No time limit holds for that."""
        written: dict[str, Any] = {"vertices": names[core.vertices].tolist()}
        if core.is_clique:
            return written
        if not (run := core.refutation):
            verdict = work.refuted(core.vertices).decide(replace(self._context, budget=Budget(math.inf)))
            if verdict.colourable is not False:
                raise InputError("the proof was not finished, so no certificate was written")
            run = verdict.run
        return written | {"refutation": manifest_of(run)}

    def _write(self, fields: dict[str, Any]) -> None:
        assert self.certificate is not None
        manifest = {
            "format": "graphbounds-certificate",
            "version": VERSION,
            "graph": fingerprint(self._graph, fields["weighted"]),
            "allowed": None if self._allowed is None else {"sha256": digest(self._allowed)},
        }
        with replacing(self.certificate) as stream:
            write_archive(stream, manifest | fields, compress=True)
