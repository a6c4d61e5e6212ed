"""When the fast iteration should be checked, and when it has stopped making progress."""

import math

# The first check waits until the relative residual is this many times the gap wanted, or at the floor of float32.
_FIRST_CHECK, _LATEST_FIRST_CHECK = 0.08, 1.5e-6
# While X fades, the residual stays at up to this many times the gap.
_FADING = 0.5
# A run that may stop early is checked more often.
_EAGER_FALL = 2.5
# A long run is checked from this iteration on at widening intervals, whatever its residual, to balance σ.
_ROUTINE, _ROUTINE_GROWTH = 130, 0.2
_LONG_PAUSE = 10
# Progress is a gap smaller by this factor. It is awaited for this many iterations, or a third of all so far.
_PROGRESS, _PATIENCE = 0.85, 600


class CheckSchedule:
    """The gap is nearly proportional to the residual, so each check predicts the one that will end the run."""

    def __init__(self, gap: float, eager: bool, cheap_steps: bool) -> None:
        """With `cheap_steps` a check costs many iterations, so it is asked for only when it may end the run."""
        self._first_routine = math.inf if cheap_steps else _ROUTINE
        self._gap = gap
        self._fall = _EAGER_FALL if eager else math.inf
        self._final = max(_FIRST_CHECK * gap, _LATEST_FIRST_CHECK) if gap else 0.0
        self._interim = 0.3 / self._fall
        self._earliest, self._routine = 0, self._first_routine
        self._record, self._record_iteration = math.inf, 0

    def may_end(self, iteration: int, residual: float) -> bool:
        """Whether a check is worth an eigendecomposition of its own."""
        return iteration >= self._earliest and residual < self._final

    def wants_check(self, iteration: int, residual: float, at_floor: bool = False) -> bool:
        enough = max(1.5 * self._final, self._interim, _FADING * self._gap * at_floor)
        return iteration >= self._routine or (iteration >= self._earliest and residual < enough)

    def observe(self, iteration: int, residual: float, current_gap: float, best_gap: float) -> None:
        """Take in a check: the gap of this iterate, and that of the best bounds so far."""
        expected = max(min(current_gap, 1.3 * best_gap), 1e-300)
        self._final = residual * max(min(0.9 * self._gap / expected, 0.9), 0.01 if self._gap else 0.0)
        self._interim = residual / self._fall
        self._earliest = iteration + 2 + iteration // 25
        self._routine = max(self._first_routine, int(iteration * (1 + _ROUTINE_GROWTH)))
        if best_gap < _PROGRESS * self._record:
            self._record, self._record_iteration = best_gap, iteration

    def postpone(self, iteration: int) -> None:
        """After a check that cost many iterations."""
        self._earliest = max(self._earliest, iteration + _LONG_PAUSE)

    def distance(self, residual: float) -> float:
        return residual / self._final if self._final else math.inf

    def needs_below(self, floor: float, residual: float) -> bool:
        """Whether the residual is near this floor, and must pass it for the gap to close."""
        return self._final < floor and residual < 2 * floor

    def stagnant(self, iteration: int) -> bool:
        return iteration - self._record_iteration > max(_PATIENCE, iteration // 3)

    def grant_time(self, iteration: int) -> None:
        self._record_iteration = iteration
