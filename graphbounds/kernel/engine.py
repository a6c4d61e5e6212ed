"""The protocol between a portfolio and its engines. An engine is one way to move one end of an interval."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from graphbounds.exact import Exact, closed
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.saved import EngineState
from graphbounds.options import Options
from graphbounds.options.relaxations import Place
from graphbounds.result import Status
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.workers import Workers


class Aim(Enum):
    """Which interval the run is trying to close."""

    RELAXATION = "relaxation"
    NUMBER = "number"
    SHORT_SEARCH = "short search"
    """The number, if a little effort will settle it."""


@dataclass(frozen=True, slots=True)
class Setting:
    """What all engines of a run are given."""

    options: Options
    workers: Workers
    keep_proofs: bool
    """Whether evidence will be wanted, for a certificate or a checkpoint."""
    cancellation: Cancellation = field(default_factory=Cancellation)
    """For steps that are too long to ask `TimeSlice.stop` between them."""


@dataclass(frozen=True, slots=True)
class TimeSlice:
    effort: float
    """An engine may run over by one step of its own, and may stop short."""
    aim: Aim
    cutoff: Exact
    """A lower bound from elsewhere in the graph. Below it, this kernel's value does not matter."""
    stop: Callable[[], object]
    """True once the scheduler wants the turn to end. Ask between steps."""
    count: Callable[[int], None]
    """Report SDP iterations."""
    allowance: Callable[[], tuple[float, int | None]]
    """The seconds and iterations that are left, for work that cannot ask `stop`, as in another process."""
    horizon: float = math.inf
    """About how much effort this engine could still spend, if it had all the time that is left."""
    excess: Exact | float = math.inf
    """By how much the upper bound on α or ω must still fall, if the user has set a target."""
    resolution: Exact = 0
    """Upper bounds that differ by less are equally useful to whoever asks."""


class Outlook(NamedTuple):
    effort: float
    """Expected, for each step by which it will move its bound."""
    closes: bool = False
    """Whether it expects to settle the kernel, in time."""
    goal: Exact | float = math.inf
    """The upper bound that it is working toward."""


class Standing(NamedTuple):
    """The figures of `Unproved`, for the kernel."""

    objective: float | None
    primal_residual: float | None = None
    dual_residual: float | None = None
    penalty: float | None = None
    cuts: int | None = None
    pairs: int | None = None


class Engine(ABC):
    """Works on one kernel, and offers it what was gained, with the evidence. Its questions change nothing."""

    obstacle: Status | None = None
    """The limit that keeps it from working, if one does."""
    standing: Standing | None = None
    """Where its iteration stands, if it has one."""
    aim = Aim.NUMBER
    insisted = False
    """Whether the user has asked for this very engine, so that it works also where it would not pay."""

    def __init__(self, kernel: Kernel, setting: Setting) -> None:
        self.kernel, self.setting, self.cancellation = kernel, setting, setting.cancellation

    @property
    def seed(self) -> Array:
        """A new state for `language.draw`."""
        return np.array([random.Random(self.setting.options.seed).getrandbits(62)], np.int64)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        """Whether it has more to give, as the kernel's bounds stand now."""
        bounds = self.kernel.bounds()
        return bounds.upper > max(cutoff, bounds.lower)

    def can_narrow(self, place: Place, cutoff: Exact, stops_early: bool = False) -> bool:
        """Whether that relaxation's enclosure is still too wide, and still of use to a run that may stop early."""
        bounds, options = self.kernel.bounds(place), self.setting.options
        if closed(max(bounds.relaxed_lower, cutoff), bounds.relaxed_upper, options.wanted_gap):
            return False
        return not ((stops_early or options.stops_early) and bounds.spent(self.kernel.side.colouring))

    def must_end(self, turn: TimeSlice) -> bool:
        return bool(turn.stop()) or not self.can_gain(turn.aim, turn.cutoff)

    def promise(self, cutoff: Exact) -> float:
        """The share of its usual weight that it deserves on this kernel."""
        return 1

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        """If it can tell what a proof will cost. `goal` is the lowest bound that any engine is working toward."""
        return None

    def prepare(self, aim: Aim, seconds: float) -> None:
        """Before its first turn, with so much time left: set `obstacle`, or refuse now what would fail later."""
        self.aim, self.obstacle = aim, None

    @abstractmethod
    def work(self, turn: TimeSlice) -> float:
        """Returns the effort spent. Machine code is loaded in a turn of its own, with none, lest it count as pace."""

    def rest(self, turn: TimeSlice) -> None:  # noqa: B027
        """No turn follows for now: offer what is in hand, and let go of memory and workers."""

    def saved(self) -> EngineState | None:
        """Its work under way, for a checkpoint. The kernel saves the bounds."""
        return None

    def restore(self, state: Any) -> None:  # noqa: B027
        """From what `saved` gave. Raises CertificateError if that does not fit."""
