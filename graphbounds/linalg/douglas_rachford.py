"""Douglas–Rachford splitting between the semidefinite cone and a polyhedron, on one vector V.

    X = V₊                        the projection on the cone
    Y = the problem's projection of 2X − V
    V ← V + ρ (Y − X),            and then Anderson's extrapolation

This core owns the cone's side: the precision, the kept eigenbasis, the acceleration and the fallbacks. A problem gives
the other projection, reviews its penalty σ, and says when it should be checked. It may all be inexact, because nothing
here is trusted: the proofs stand alone.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.graph import Array
from graphbounds.linalg.anderson import Anderson
from graphbounds.linalg.dense import add_multiple, norm
from graphbounds.linalg.fallback import LEVELS
from graphbounds.linalg.renewal import AnyProjector, Renewal

# Each unit of Anderson's memory costs two vectors, so one of more bytes than this gets the short memory.
_LONG_VECTOR = 10**6


class Tuning(NamedTuple):
    rho: float
    """The relaxation of an accelerated step."""
    guard: float
    """An extrapolation is withdrawn if it lets the residual grow by more than this factor."""
    memory: int
    short_memory: int
    diverged: float = math.inf
    """A step of this length shows that the iteration has failed."""


class DouglasRachford(ABC):
    tuning: ClassVar[Tuning]
    V: Array
    positive: Array
    """V₊."""
    difference: Array
    """The last Y − X."""
    residual = math.inf
    """Its length, in the problem's unit."""
    steps = 0
    age = 0
    """How many steps a warm start counts as having behind it."""

    # What a problem gives

    @abstractmethod
    def new_projector(self, dtype: np.dtype) -> AnyProjector: ...

    @abstractmethod
    def may_end(self) -> bool:
        """Whether a check after this step might end the run, and so is worth an exact projection."""

    @abstractmethod
    def review(self) -> None:
        """After each projection on the cone. After an exact one, it may change σ and `restart`."""

    @abstractmethod
    def other_half(self) -> Array:
        """Y − X."""

    @abstractmethod
    def failed(self) -> None:
        """A step has broken down."""

    def unit(self) -> float:
        return 1.0

    def weigh(self, difference: Array) -> None:  # noqa: B027
        """Bring it, in place, into the norm that Anderson's extrapolation should lower."""

    # The cone's side

    def enter(self, level: int, V: Array) -> None:
        """Go on from V, at this level of linalg/fallback.py."""
        self.level, self.V, self.positive, self.following = level, V, V, V
        self.difference = np.zeros_like(V)
        self.projector, self._basis = self.new_projector(np.dtype(LEVELS[level].dtype)), Renewal()
        memory = self.tuning.memory if V.nbytes <= _LONG_VECTOR else self.tuning.short_memory
        self._anderson = Anderson(len(V), memory, V.dtype, self.tuning.guard) if LEVELS[level].accelerated else None

    @property
    def has_surer_level(self) -> bool:
        return self.level + 1 < len(LEVELS)

    @property
    def is_exact(self) -> bool:
        """Whether the last projection was. X and Z from a kept basis are a little indefinite."""
        return self._basis.age == 1

    @property
    def is_accelerated(self) -> bool:
        return self._anderson is not None

    def step(self) -> None:
        self.steps += 1
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self.V = self.following
                may_keep = LEVELS[self.level].keeps_basis and not self.may_end()
                self.positive = self._basis.project(self.projector, self.V, self.steps + self.age, may_keep)
                self.review()
                self._advance(self.other_half())
        except (LinAlgError, FloatingPointError):
            self.failed()

    def make_exact(self) -> None:
        """Project this V again, with an eigendecomposition of its own."""
        self.positive = self._basis.project(self.projector, self.V, self.steps + self.age, may_keep=False)

    def restart(self, V: Array, stretch: float | None = 1.0) -> None:
        """After a change of the map. V has the same eigenvectors, and its negative eigenvalues are stretched so.

        With None they are others, and V is projected anew.
        """
        self.V = V
        if stretch is None:
            self.positive = self.projector.exact(V)
        elif stretch != 1:
            self.projector.stretch(stretch)
        self.forget()

    def forget(self) -> None:
        """Anderson's history, as is needed whenever the other projection changes."""
        if self._anderson:
            self._anderson.reset()

    def _advance(self, difference: Array) -> None:
        self.difference, size = difference, norm(difference)
        if not size < self.tuning.diverged:
            raise FloatingPointError
        before, self.residual = self.residual, size / self.unit()
        self._basis.observe(before, self.residual)
        if self._anderson is None:
            self.following = self.V + difference
            return
        image = add_multiple(self.V.copy(), self.tuning.rho, difference)
        self.weigh(difference)
        if (plain := self._anderson.retreat(size)) is not None:
            self.following, self._basis.age = plain, 0
        else:
            self.following = self._anderson.extrapolate(image, difference, size)
