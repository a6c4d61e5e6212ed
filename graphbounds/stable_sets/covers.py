"""The engine that lightens a sparse graph's cover by cliques: by edges and vertices exactly, and then by the LP."""

from graphbounds.exact import Exact, closed
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.primitives.matching import Matching
from graphbounds.stable_sets.clique_lp import CliqueLp
from graphbounds.system import costs

# Between two looks for new cliques, there are at least and at most so many sweeps.
_FEWEST_SWEEPS, _MOST_SWEEPS = 5, 40
# The LP counts as solved once this many rounds in a row have not lightened the cover by this share.
_PATIENCE, _PROGRESS = 12, 2e-5
# A cover by edges is tried if the cliques of the first cover have at most this many vertices on average.
_NEARLY_EDGES = 2.2
# A cover seldom closes the relaxation, so a run with no flags spends only some seconds on that.
_FRUGAL_EFFORT = 5e6


class LpCover(Engine):
    _lp: CliqueLp | None = None
    _rounds = _idle = 0
    _spent, _lightest = 0.0, float("inf")

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        lower, upper = self.kernel.bounds().ends(relaxed=aim is Aim.RELAXATION)
        if aim is Aim.RELAXATION and self.setting.options.frugal and self._spent > _FRUGAL_EFFORT:
            return False
        if aim is Aim.RELAXATION and closed(max(lower, cutoff), upper, self.setting.options.wanted_gap):
            return False
        return upper > max(lower, cutoff) and self._idle < _PATIENCE

    def work(self, turn: TimeSlice) -> float:
        if self._lp is None:
            return self._begin()
        spent = 0.0
        while spent < turn.effort and not turn.stop() and self._idle < _PATIENCE:
            self._rounds += 1
            spent += self._lp.improve(min(_FEWEST_SWEEPS + self._rounds, _MOST_SWEEPS))
            value = self._lp.value
            self._idle = 0 if value < self._lightest * (1 - _PROGRESS) else self._idle + 1
            self._lightest = value if not self._idle else self._lightest
        self.kernel.offer_listed_cover(self._lp.cover())
        self._spent += spent
        return spent

    def _begin(self) -> float:
        graph, start, cancellation, passes = self.kernel.sparse, self.kernel.best_cover(), self.cancellation, 1
        assert graph
        if len(start.members) <= _NEARLY_EDGES * len(start):
            matching = Matching(graph, cancellation)
            self.kernel.offer_listed_cover(matching.cover())
            passes += matching.passes
        self._lp = CliqueLp(graph, start, self.seed, cancellation)
        return passes * costs.PASS * graph.size

    def rest(self, turn: TimeSlice) -> None:
        if self._idle >= _PATIENCE:
            self._lp = None
