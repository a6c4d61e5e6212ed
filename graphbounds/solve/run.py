"""The state of one run: the graph's pieces, the engines on each kernel, and the best bounds on the whole."""

from graphbounds.exact import float_above, float_below
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting
from graphbounds.reduce.decomposition import BIT_ORDER, Decomposition, Open, Pieces
from graphbounds.result import Enclosure, Memory, Progress, Result, Source, Status, reported
from graphbounds.solve.assembly import Assembly
from graphbounds.solve.engines import FOR_CLIQUES, FOR_COLOURINGS, Role
from graphbounds.solve.question import Question
from graphbounds.system.clock import Budget


class Run:
    def __init__(self, question: Question, setting: Setting, pieces: Pieces | None = None) -> None:
        self.question, self.options, self._setting = question, question.options, setting
        reduce = self.options.method == "fast"
        parts = pieces or Decomposition(question.graph.edges, question.weights, question.flipped, reduce).pieces
        self.kernels = {Kernel(s.graph, question.side, s.clique, s.cover): s.vertices for s in parts.kernels}
        """Each with the graph's vertices where it first appears."""
        self.assembly = Assembly(parts.root, list(self.kernels))
        self.bounds = self.assembly.bounds()
        self.in_many_pieces = len(question.graph) > BIT_ORDER and not isinstance(parts.root, Open)
        """Whether adding up takes a time that counts."""
        self._listings = FOR_COLOURINGS if question.side.colouring else FOR_CLIQUES
        self._engines: dict[Kernel, list[Engine]] = {}

    def engines(self, kernel: Kernel) -> list[Engine]:
        if kernel not in self._engines:
            self._engines[kernel] = [make(kernel, self._setting) for make, _ in self._listings]
        return self._engines[kernel]

    def engines_for(self, kernel: Kernel, aim: Aim) -> list[tuple[Engine, Role]]:
        listed = zip(self.engines(kernel), self._listings, strict=True)
        return [(engine, roles[aim]) for engine, (_, roles) in listed if aim in roles]

    def prepare(self, aim: Aim) -> None:
        """Let the engines of the largest kernel that matters refuse it."""
        needed = (kernel for kernel, _ in self.assembly.deciding(relaxed=aim is Aim.RELAXATION))
        largest = max(needed, key=lambda kernel: kernel.graph.order, default=None)
        for engine, _ in self.engines_for(largest, aim) if largest and not self.settled(aim) else ():
            engine.prepare()

    def can_gain(self, aim: Aim) -> bool:
        """Whether work on this aim would go on, if no limit stood in its way."""
        return not self.settled(aim) and any(
            role.leads and engine.can_gain(aim, floor)
            for kernel, floor in self.assembly.deciding(relaxed=aim is Aim.RELAXATION)
            for engine, role in self.engines_for(kernel, aim)
        )

    def add_up(self) -> None:
        self.bounds = self.assembly.bounds() if self.kernels else self.bounds

    def useful_bounds(self) -> tuple[object, object]:
        """The ends that need a proof, and not just a witness."""
        if self.question.side.colouring:
            return self.bounds.relaxed_lower, self.bounds.lower
        return self.bounds.relaxed_upper, self.bounds.upper

    def settled(self, aim: Aim) -> bool:
        """Whether the options let work on this aim stop here."""
        if aim is not Aim.RELAXATION:
            return self._target_decided()
        bounds, target, colouring = self.bounds, self.options.target, self.question.side.colouring
        spent = bounds.spent(colouring)
        out_of_reach = target is not None and (bounds.reach < target if colouring else bounds.reach > target)
        # Tightening can pass the relaxation's reach, and wants its best integer to start from.
        out_of_reach &= spent or not self.options.wants_workers
        return (
            self._target_decided() or out_of_reach or (spent and (self.options.stop_at_integer or self.options.exact))
        )

    def _target_decided(self) -> bool:
        """Whether the target is proved, or a witness refutes it."""
        lower, upper, target = self.bounds.lower, self.bounds.upper, self.options.target
        if target is None:
            return False
        return not (lower < target <= upper if self.question.side.colouring else lower <= target < upper)

    def stalled(self) -> bool:
        return any(engine.stalled for engines in self._engines.values() for engine in engines)

    def _proved_by(self) -> Source:
        return self.assembly.source(self.question.side.colouring)

    def progress(self, budget: Budget) -> Progress:
        bounds = self.bounds
        relaxed = float_below(bounds.relaxed_lower), float_above(bounds.relaxed_upper)
        number = reported((bounds.lower, bounds.upper), self.question.side.integral)
        return Progress(budget.iterations, round(budget.seconds, 6), *relaxed, *number, self._proved_by())

    def result(self, status: Status, budget: Budget, bound_seconds: float) -> Result:
        question, graph, bounds = self.question, self.question.graph, self.bounds
        named = [[graph.labels[v] for v in part] for part in self.assembly.witness(question, bounds)]
        iterates = [
            ([graph.labels[v] for v in vertices], k.iterate) for k, vertices in self.kernels.items() if k.iterate
        ]
        return Result(
            graph.name,
            len(graph),
            len(graph.edges),
            question.complemented,
            question.parameter,
            question.weighted,
            Enclosure(self.options.relaxation, float_below(bounds.relaxed_lower), float_above(bounds.relaxed_upper)),
            named if question.side.colouring else named[0],
            status,
            budget.iterations,
            budget.seconds,
            bound_seconds,
            (bounds.lower, bounds.upper),
            question.side.integral,
            Memory(question.side.rule, iterates),
            self._proved_by(),
        )
