"""Whose turn it is on one kernel, and for how much effort."""

from dataclasses import dataclass

from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim, Engine, iteration_cost
from graphbounds.solve.engines import Role

# The helpers get the effort of this many SDP iterations first, and then this share of what the leaders spend.
_HEAD_START, _HELPERS_SHARE = 3, 0.05
# A leader with rivals starts with a short turn, and doubles it. The longest is about a quarter of a second.
_FIRST_TURN, _LONGEST_TURN = 2_000, 250_000
# A leader's turn that moved a bound counts only this much against it.
_PAID_TURN = 0.5


@dataclass(slots=True, eq=False)
class Seat:
    engine: Engine
    role: Role
    credit: float = 0
    """The effort that it is owed. A leader's only falls."""
    effort: float = _FIRST_TURN
    """Of its next turn."""


class Rota:
    def __init__(self, engines: list[tuple[Engine, Role]], aim: Aim) -> None:
        self.seats, self._aim = [Seat(engine, role) for engine, role in engines], aim
        self._leaders = [seat for seat in self.seats if seat.role.leads]
        self._helpers = [seat for seat in self.seats if not seat.role.leads]
        self._owed = _HEAD_START * iteration_cost(self.seats[0].engine.kernel.graph.order)
        self._begun = False

    def next(self, floor: Exact) -> Seat | None:
        """A helper that is owed effort, or else the leader that has had least. None when the work is done."""
        leaders = self._able(self._leaders, floor)
        self._begun |= bool(leaders)
        if self._begun and (helper := self._helper(floor)):
            return helper
        leader = max(leaders, key=lambda seat: seat.credit / seat.role.weight, default=None)
        if leader and len(self._leaders) == 1:
            leader.effort = _LONGEST_TURN
        return leader

    def charge(self, seat: Seat, spent: float, paid: bool) -> None:
        if seat.role.leads:
            seat.credit -= spent * (_PAID_TURN if paid else 1)
            seat.effort = min(2 * seat.effort, _LONGEST_TURN)
            self._owed += _HELPERS_SHARE * spent
        else:
            seat.credit -= max(spent, seat.effort)

    def _helper(self, floor: Exact) -> Seat | None:
        helpers = self._able(self._helpers, floor)
        for seat in helpers:
            seat.credit += self._owed * seat.role.weight / sum(other.role.weight for other in helpers)
        self._owed = 0
        for seat in helpers:
            if seat.credit > 0:
                seat.effort = min(seat.credit, _LONGEST_TURN)
                return seat
        return None

    def _able(self, seats: list[Seat], floor: Exact) -> list[Seat]:
        return [seat for seat in seats if seat.engine.can_gain(self._aim, floor)]
