"""The engines on one kernel: whose turn it is, and for how much effort. An engine's inner graphs get one too."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.saved import SavedKernel, restore_kernel, saved_kernel
from graphbounds.options.relaxations import Place
from graphbounds.result import Status
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned
from graphbounds.system.machine import shortage

# The helpers get the effort of this many dense iterations first, up to a few seconds and to this share of what the
# relaxation is expected to take. Then they get a share of what the leaders spend.
_HEAD_START, _LONGEST_HEAD_START, _HEAD_START_SHARE = 1.5, 3e6, 0.1
_HELPERS_SHARE = {Aim.RELAXATION: 0.025, Aim.NUMBER: 0.01, Aim.SHORT_SEARCH: 0.0}
# A leader with rivals starts with a short turn, and doubles it. The longest is about a quarter of a second.
_FIRST_TURN, _LONGEST_TURN = 2_000, 200_000
# A leader's share is halved once it has spent this effort without a gain, and goes on falling.
_PATIENCE = 2_000_000
# What is left of a leader's share while another is about to settle the kernel, or at least while another is quicker.
_LEAST_SHARE = 0.02
# What is left of the share of an engine that gives way to another.
_BESIDE_A_BETTER = 0.01
# How much of its earlier turns counts in the measure of an engine's pace.
_MEMORY = 0.7
# A kernel is small up to this order or, for ω, if a random graph like it has so few cliques. Their search takes
# about the last effort.
_SMALL_ORDER, _FEW_CLIQUES, _OPENING_TURN = 64, 500_000, 20_000


class Role(NamedTuple):
    """Work on a kernel goes on while an engine that leads can gain. The others only help, beside it."""

    leads: bool
    weight: float
    """Against the other leaders, or the other helpers."""
    entry_cost: Callable[[Kernel], float] = lambda _: 0
    """Its first turn waits until it is owed this effort, which is about the least that would be of use."""
    steady: bool = False
    """Whether its share lasts while it gains nothing, and while a rival is about to settle the kernel."""
    patient: bool = False
    """The first of those alone. It is for an engine that ends by itself, and may gain only then."""
    gives_way: tuple[str, Callable[[Kernel], object]] | None = None
    """To the engine of this name, while that can gain, on the kernels where its work should come first."""


class Listing(NamedTuple):
    name: str
    make: Callable[[Kernel, Setting], Engine]
    suits: Callable[[Kernel], bool]
    roles: dict[Aim, Role]
    serves: Collection[Place] = tuple(Place)
    """The relaxations that it helps to enclose. Under any other, it works only on the number."""
    fits: Callable[[Kernel], bool] | None = None
    """The kernels that it can work on if the user insists, where those are more than it suits."""


@dataclass(slots=True)
class Tally:
    turns: int = 0
    effort: float = 0
    seconds: float = 0
    gains: int = 0


@dataclass(slots=True, eq=False)
class Entry:
    """An engine in its role for one aim."""

    name: str
    engine: Engine
    role: Role
    credit: float = 0
    """The effort that it is owed."""
    wait: float = 0
    """Its entry cost, until it has worked."""
    effort: float = _FIRST_TURN
    """Of its next turn."""
    fruitless: float = 0
    """The effort since it last moved a bound."""
    recent_effort: float = 0
    recent_seconds: float = 0

    def horizon(self, seconds: float) -> float:
        """The effort that it would spend in this time. Until it has been timed, a unit is a microsecond."""
        return seconds * (self.recent_effort / self.recent_seconds if self.recent_effort > _FIRST_TURN else 1e6)


class Portfolio:
    def __init__(
        self,
        kernel: Kernel,
        listings: Sequence[Listing],
        setting: Setting,
        off: Collection[str] = (),
        insisted: Collection[str] = (),
    ) -> None:
        """An engine that is switched `off` gets no turns, but keeps what a checkpoint holds for it."""
        self.kernel, self._setting, self._off = kernel, setting, {*off, *setting.options.without}
        self._listings, self._made, self._insisted = listings, dict[str, Engine](), insisted
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.aim: Aim | None = None
        self._at_work: list[Entry] = []
        self._opened = False
        self._out: set[Engine] = set()
        """Those that have run out of memory."""

    def _engines(self, wanted: Callable[[Listing], bool]) -> Iterator[tuple[Listing, Engine]]:
        """Those that suit the kernel, each made when it is first wanted."""
        for each in self._listings:
            if not wanted(each):
                continue
            is_insisted = each.name in self._insisted
            if ((is_insisted and each.fits) or each.suits)(self.kernel):
                if each.name not in self._made:
                    self._made[each.name] = each.make(self.kernel, self._setting)
                    self._made[each.name].insisted = is_insisted
                yield each, self._made[each.name]

    def _entries(self, aim: Aim, most: int | None = None) -> list[Entry]:
        def takes_part(each: Listing) -> bool:
            serves = aim is not Aim.RELAXATION or self.kernel.side.place in each.serves
            return aim in each.roles and serves and each.name not in self._off

        listed = islice(self._engines(takes_part), most)
        entries = [Entry(each.name, engine, each.roles[aim]) for each, engine in listed]
        if aim is Aim.NUMBER and self._off and not most and not any(entry.role.leads for entry in entries):
            return [replace(entry, role=entry.role._replace(leads=True)) for entry in entries]
        return entries

    def begin(self, aim: Aim, seconds: float, effort: float = math.inf) -> None:
        """Turn to this aim, with so much time and effort.

        The first engine on the list settles most small kernels in one turn, so it gets that before others are made.
        """
        opens = aim is not Aim.RELAXATION and not self._opened and _is_small(self.kernel)
        self._rest_to_come, self._opened = (aim, seconds, effort) if opens else None, self._opened or opens
        entries = self._entries(aim, 1 if opens else None)
        for entry in entries:
            worked = entry.name in self.tallies and self.tallies[entry.name].effort
            entry.wait = 0 if worked else entry.role.entry_cost(self.kernel)
            entry.effort = _OPENING_TURN if opens and not self.kernel.side.colouring else _FIRST_TURN
        self._at_work = [entry for entry in entries if entry.wait < effort and entry.engine not in self._out]
        for entry in self._at_work:
            entry.engine.prepare(aim, seconds)
        self._leaders = [entry for entry in self._at_work if entry.role.leads]
        self._helpers = [entry for entry in self._at_work if not entry.role.leads]
        self._owed = min(_HEAD_START * costs.dense_iteration(self.kernel.order), _LONGEST_HEAD_START)
        if aim is Aim.NUMBER and not self.kernel.side.colouring:
            self._owed = min(self._owed, _LONGEST_TURN)
        if aim is Aim.RELAXATION and len(self._leaders) > 1:
            outlooks = [entry.engine.outlook(0, math.inf) for entry in self._leaders if not entry.engine.obstacle]
            self._owed = min([self._owed, *(_HEAD_START_SHARE * outlook.effort for outlook in outlooks if outlook)])
        self._shares: dict[Entry, float] = {}
        self._goal: Exact | float = math.inf
        self.aim = aim

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return any(entry.role.leads and _is_able(entry, aim, cutoff) for entry in self._entries(aim))

    def expects_to_close(self, cutoff: Exact) -> bool:
        """Whether some engine at work expects to settle the kernel, in time."""
        outlooks = (entry.engine.outlook(cutoff, self._goal) for entry in self._at_work if entry.recent_effort)
        return any(outlook and outlook.closes for outlook in outlooks)

    def obstacle(self, aim: Aim) -> Status | None:
        return next((entry.engine.obstacle for entry in self._entries(aim) if entry.engine.obstacle), None)

    def next(self, aim: Aim, cutoff: Exact) -> Entry | None:
        """A helper that is owed effort, or else the leader that is owed most. None when the work is done."""
        if self._rest_to_come:
            if self._leaders and not self._leaders[0].recent_effort and _is_able(self._leaders[0], aim, cutoff):
                return self._leaders[0]
            if self.kernel.bounds().exact:
                return None
            self.begin(*self._rest_to_come)
        shares = self._shared([entry for entry in self._leaders if _is_able(entry, aim, cutoff)], cutoff)
        self._shares = shares or self._shares
        obstructed = not self._leaders or any(entry.engine.obstacle for entry in self._leaders)
        if (self._shares or obstructed) and (helper := self._helper(aim, cutoff)):
            return helper
        if leader := max(shares, key=lambda entry: entry.credit - entry.wait, default=None):
            longest = _LONGEST_TURN * min(5 * shares[leader], 1)
            doubled = max(min(2 * leader.effort if leader.recent_effort else 0, longest), _FIRST_TURN)
            leader.effort = _LONGEST_TURN if len(self._leaders) == 1 else doubled
        return leader

    def give(self, entry: Entry, turn: TimeSlice) -> tuple[float, bool]:
        """A turn within this one's effort and horizon. Returns the effort spent, and whether a bound moved."""
        horizon = min(entry.horizon(turn.allowance()[0]), turn.horizon)
        effort = min(entry.effort, turn.effort, max(horizon, entry.effort / 20))
        spent, seconds, gained = self._timed(entry, entry.engine.work, replace(turn, effort=effort, horizon=horizon))
        self.tallies[entry.name].turns += 1
        if not entry.role.leads:
            entry.credit, entry.wait = entry.credit - max(spent, entry.effort), 0
        elif spent:
            entry.credit, entry.wait = entry.credit - spent, 0
            entry.fruitless = 0 if gained else entry.fruitless + spent
            for leader, share in self._shares.items():
                leader.credit += share * spent
            entry.recent_effort = _MEMORY * entry.recent_effort + spent
            entry.recent_seconds = _MEMORY * entry.recent_seconds + seconds
            self._owed += _HELPERS_SHARE[turn.aim] * spent
        return spent, gained

    def work(self, turn: TimeSlice) -> float:
        """For an inner graph: pass a turn on to the engine whose turn it is."""
        if self.aim is not turn.aim:
            self.begin(turn.aim, turn.allowance()[0])
        return self.give(entry, turn)[0] if (entry := self.next(turn.aim, turn.cutoff)) else 0

    def rest(self, turn: TimeSlice) -> None:
        for entry in self._at_work:
            if entry.name in self.tallies:
                with contextlib.suppress(Abandoned):
                    self._timed(entry, entry.engine.rest, turn)

    def _timed(self, entry: Entry, call: Callable[[TimeSlice], Any], turn: TimeSlice) -> tuple[float, float, bool]:
        cancellation, tally, spent = self._setting.cancellation, self.tallies[entry.name], 0.0
        before, started = self.kernel.bounds(), time.perf_counter() - cancellation.compile_seconds
        try:
            spent = call(turn) or 0.0
        except Exception as error:
            if not (cause := shortage(error)):
                raise
            self._out.add(entry.engine)
            entry.engine.obstacle = "memory_limit"
            cancellation.note_once(f"{cause}. The run goes on without {entry.name}")
        finally:
            seconds = time.perf_counter() - cancellation.compile_seconds - started
            gained = self.kernel.bounds() != before
            tally.effort += spent
            tally.seconds += seconds
            tally.gains += gained
        return spent, seconds, gained

    def _shared(self, leaders: list[Entry], cutoff: Exact) -> dict[Entry, float]:
        """Favour what has been gaining, and of those that can tell, the one that expects to gain soonest.

        Two iterations on one relaxation share no work, so the slower waits until it would be the quicker.
        """
        if len(leaders) < 2:
            return dict.fromkeys(leaders, 1.0)
        outlooks = {entry: entry.engine.outlook(cutoff, self._goal) for entry in leaders}
        told = [outlook for outlook in outlooks.values() if outlook]
        quickest, closing = min((each.effort for each in told), default=0), any(each.closes for each in told)
        self._goal, claims = min((each.goal for each in told), default=math.inf), {}
        for entry, outlook in outlooks.items():
            if outlook and self.aim is Aim.RELAXATION:
                claim = float(outlook.effort <= quickest)
            elif outlook:
                claim = 1 if outlook.effort <= quickest else max((quickest / outlook.effort) ** 2, _LEAST_SHARE)
            else:
                claim = 1 if entry.role.patient else 1 / (1 + entry.fruitless / _PATIENCE)
            promise = _BESIDE_A_BETTER if self._gives_way(entry, leaders) else entry.engine.promise(cutoff)
            if entry.role.steady or (closing and outlook and outlook.closes):
                claim = 1
            elif closing:
                claim, promise = _LEAST_SHARE * claim, min(promise, 1)
            claims[entry] = claim * entry.role.weight * promise
        return {entry: claim / sum(claims.values()) for entry, claim in claims.items() if claim}

    def _gives_way(self, entry: Entry, leaders: list[Entry]) -> bool:
        if not entry.role.gives_way:
            return False
        name, is_better = entry.role.gives_way
        return any(other.name == name for other in leaders) and bool(is_better(self.kernel))

    def _helper(self, aim: Aim, cutoff: Exact) -> Entry | None:
        helpers = [entry for entry in self._helpers if _is_able(entry, aim, cutoff)]
        for entry in helpers:
            entry.credit += self._owed * entry.role.weight / sum(other.role.weight for other in helpers)
        self._owed = 0
        if helper := next((entry for entry in helpers if entry.credit > entry.wait), None):
            helper.effort = min(helper.credit, _LONGEST_TURN)
        return helper

    def saved(self) -> SavedKernel:
        states = {name: engine.saved() for name, engine in self._made.items()}
        return saved_kernel(self.kernel, {name: state for name, state in states.items() if state})

    def restore(self, stored: SavedKernel) -> None:
        """The state of an engine that is no longer listed is dropped."""
        restore_kernel(self.kernel, stored, self._setting.options.matrices)
        for each, engine in self._engines(lambda each: bool(stored.engines.get(each.name))):
            engine.restore(stored.engines[each.name])


def _is_small(kernel: Kernel) -> bool:
    if kernel.order <= _SMALL_ORDER:
        return True
    is_searched = kernel.has_bits and not kernel.side.colouring
    return is_searched and costs.random_cliques(kernel.order, kernel.arcs / kernel.order**2) <= _FEW_CLIQUES


def _is_able(entry: Entry, aim: Aim, cutoff: Exact) -> bool:
    return not entry.engine.obstacle and entry.engine.can_gain(aim, cutoff)
