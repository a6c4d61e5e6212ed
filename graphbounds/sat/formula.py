"""One question to CaDiCaL, which is answered a little at a time: can vertices take colours so that each choice is met?

A "no" counts only once its proof has been trimmed, and the checker has accepted what is left.
"""

import contextlib
import math
import zlib
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np

from graphbounds.checker import propagation
from graphbounds.checker.propagation import PAUSED, REFUTED, STEPS
from graphbounds.checker.rules import refutations
from graphbounds.checker.rules.refutations import Choices, Clauses
from graphbounds.container.reading import as_stream
from graphbounds.graph import Array
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.proof import steps
from graphbounds.sat import trimming
from graphbounds.sat.cadical import Cadical, CadicalProcess
from graphbounds.system import costs, native
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.machine import fits_memory
from graphbounds.system.native import language

Answer = Array | Clauses | None
"""Whether each vertex takes each colour, a refutation, or neither."""

# A search ends when its proof could no longer be trimmed: at this many bytes of memory for each conflict, or at the
# most that a certificate holds.
_BYTES_PER_CONFLICT, _MOST_CONFLICTS = 1500, 2**25
# One call takes at most about this effort, and the first has this many conflicts.
_LONGEST_CALL, _FIRST_CONFLICTS = 100_000, 50
_BATCH = 20_000
# A formula of up to this many clauses gets this many conflicts here, where no call is long, before it gets a process.
_SMALL_FORMULA, _FEW_CONFLICTS = 50_000, 3_000


class LostProof(Exception):
    """The solver said "no", and what it wrote does not prove that."""


class Formula:
    def __init__(self, graph: SparseGraph, allowed: Array, choices: Choices, cancellation: Cancellation) -> None:
        """Vertex v may take colour c if allowed[v, c], but not beside a neighbour. Whatever that mask rules out must
        follow from the choices by unit propagation.
        """
        self._graph, self._allowed, self._choices, self._cancellation = graph, allowed, choices, cancellation
        self.is_refuted = False
        """Whether only the check of its proof is left."""
        self._colours, self._edges = allowed.shape[1], np.c_[graph.tails, graph.heads][graph.heads < graph.tails]

    @property
    def size(self) -> int:
        """About the number of its clauses."""
        sample = self._edges[:: len(self._edges) // 1000 + 1]
        return int(self._allowed[sample].all(axis=1).sum() * len(self._edges) / max(len(sample), 1))

    def decide(self, seed: int) -> Generator[float, None, Answer]:
        """Yields the effort of each step."""
        if (
            self.size <= _SMALL_FORMULA
            and (answer := (yield from self._ask(Cadical(seed), _FEW_CONFLICTS))) is not None
        ):
            return answer
        try:
            solver: Cadical = self._aside(partial(CadicalProcess, seed))
        except OSError as error:
            cause = error.strerror or error
            self._cancellation.note_once(
                f"the SAT solver has no process of its own ({cause}), so limits may be overrun"
            )
            solver = Cadical(seed)
        yield costs.SAT_PROCESS
        return (yield from self._ask(solver, _MOST_CONFLICTS))

    def _ask(self, solver: Cadical, most_conflicts: int) -> Generator[float, None, Answer]:
        with contextlib.closing(solver):
            yield from self._load(solver)
            satisfiable = yield from self._solve(solver, most_conflicts)
            if satisfiable:
                model, true = np.array(self._aside(solver.model), np.int64), np.zeros(self._allowed.size, bool)
                true[model[model > 0] - 1] = True
                return true.reshape(self._allowed.shape) & self._allowed
            if satisfiable is None:
                return None
            self.is_refuted = True
            try:
                clauses = self._aside(partial(trimming.parsed, self._aside(solver.proof)))
            except (AttributeError, IndexError, ValueError):
                raise LostProof from None
        yield costs.SAT_LITERAL * len(clauses.literals)
        del solver
        return (yield from self._checked(clauses))

    def _load(self, solver: Cadical) -> Generator[float, None, None]:
        variables = np.arange(1, self._allowed.size + 1).reshape(self._allowed.shape)
        listed = np.split(self._choices.variables, self._choices.lengths.cumsum()[:-1])
        choices = [(own[self._allowed.ravel()[own]] + 1).tolist() for own in listed]
        self._cancellation.wait_for(partial(solver.add, choices), costs.SAT_CLAUSE * variables.size)
        yield 500 + 5 * costs.SAT_CLAUSE * len(variables)
        step = _BATCH // self._colours + 1
        for start in range(0, len(self._edges), step):
            edges = self._edges[start : start + step]
            rows, colours = self._allowed[edges].all(axis=1).nonzero()
            solver.add((-variables[edges[rows], colours[:, None]]).tolist())
            yield 50 + costs.SAT_CLAUSE * len(rows)

    def _solve(self, solver: Cadical, most_conflicts: int) -> Generator[float, None, bool | None]:
        budget, spent, conflicts, satisfiable = _FIRST_CONFLICTS, 0.0, 0, None
        while satisfiable is None and conflicts < most_conflicts and fits_memory(_BYTES_PER_CONFLICT * conflicts):
            satisfiable, counts = self._aside(partial(solver.solve, min(budget, most_conflicts - conflicts)))
            conflicts = counts["conflicts"]
            effort = 200 + costs.sat_search(conflicts, counts["propagations"]) - spent
            budget, spent = max(int(budget * min(2, _LONGEST_CALL / max(effort, 1))), _FIRST_CONFLICTS), spent + effort
            yield max(effort, 200)
        return satisfiable

    def _aside(self, step: Callable[[], Any]) -> Any:
        """In the main thread, python-sat would take Ctrl-C for itself."""
        return self._cancellation.wait_for(step, math.inf)

    def _checked(self, clauses: Clauses) -> Generator[float, None, Clauses]:
        graph = self._graph
        a = trimming.arrays(refutations.formula(graph.starts, graph.heads, self._colours, self._choices, clauses))
        if not (yield from self._refutes(trimming.trim, a, clauses.work)):
            raise LostProof
        clauses = trimming.trimmed(a)
        checked = refutations.formula(graph.starts, graph.heads, self._colours, self._choices, clauses)
        if not (yield from self._refutes(propagation.follow, checked, clauses.work)):
            raise LostProof
        return clauses

    def _refutes(self, entry: language.Entry, a: Any, work: int) -> Generator[float, None, bool]:
        outcome, done = PAUSED, 0
        while outcome == PAUSED:
            steps = _LONGEST_CALL / costs.PROPAGATION_STEP if native.is_compiled(entry, a) else _LONGEST_CALL
            outcome = native.cancellable(entry, a, min(work, int(steps)), self._cancellation)(int(steps))
            effort, done = costs.PROPAGATION_STEP * (int(a.state[STEPS]) - done), int(a.state[STEPS])
            yield effort
        return outcome == REFUTED


def fields_of(clauses: Clauses) -> steps.Clauses:
    """As a step of a certificate holds them."""
    entries = zlib.compress(b"".join(map(as_stream, clauses)), 1)
    return {"clauses": len(clauses.lengths), "literals": len(clauses.literals), "entries": entries}
