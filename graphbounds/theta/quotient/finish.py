"""The engine that closes a very fine gap on a small graph, so that an algebraic value can be recognised.

A test by Cholesky's factorisation gives away about 4e-14·n² of a bound. A sum of squares of whole vectors, which is a
quotient proof for the trivial group, gives away far less. So the splitting's last iterate is proved again in that way.
Where the splitting is slow, as on a degenerate graph, the interior-point method runs beside it.
"""

from functools import cached_property

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import eigendecomposition
from graphbounds.linalg.threads import blas_threads
from graphbounds.symmetry.groups import Group
from graphbounds.theta.dense.iteration import FastIteration
from graphbounds.theta.quotient.interior import QuotientInterior
from graphbounds.theta.quotient.running import effort_for, started, stepped

_LARGEST_ORDER, _WIDEST_GAP = 64, 1e-8
# The splitting goes on in so many stretches of so many steps.
_STRETCHES, _STEPS = 12, 100


def _trivial_group(kernel: Kernel) -> Group:
    return Group(kernel.order, [], np.arange(kernel.order), 1)


class Finish(Engine):
    _stretches = 0
    _is_solved = False

    @staticmethod
    def suits(kernel: Kernel) -> bool:
        return kernel.order <= _LARGEST_ORDER

    @staticmethod
    def entry_cost(kernel: Kernel) -> float:
        return effort_for(_trivial_group(kernel), kernel.order**2)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        options = self.setting.options
        is_wanted = self.insisted or (options.wanted_gap < _WIDEST_GAP and not options.matrices)
        return is_wanted and not self._is_solved and self.can_narrow(self.kernel.side.rule.place, cutoff)

    @cached_property
    def _interior(self) -> QuotientInterior | None:
        return started(self.kernel.given, self.kernel.side.rule, _trivial_group(self.kernel), np.inf)

    def work(self, turn: TimeSlice) -> float:
        kernel, method = self.kernel, self._interior
        self._is_solved = method is None
        with blas_threads(1), np.errstate(all="ignore"):
            if method and isinstance(kernel.iterate, Iterate) and self._stretches < _STRETCHES:
                self._stretches += 1
                turn.count(self._polish(method, kernel.iterate))
            elif method:
                self._is_solved = not stepped(method)
                turn.count(1)
                kernel.offer_above(method.upper())
                kernel.offer_below(method.lower())
        return self.entry_cost(kernel) / 20

    def _polish(self, method: QuotientInterior, start: Iterate) -> int:
        relaxation = self.kernel.relaxation()
        if self._stretches == 1:
            self._splitting = FastIteration(relaxation, 0, start)
            self._splitting.enter(2, self._splitting.V.astype(float))
        for _ in range(_STEPS):
            self._splitting.step()
        iterate = self._splitting.iterate()
        values, vectors = eigendecomposition(packed.unpack(iterate.V.astype(float)))
        X_root = (vectors * np.sqrt(values.clip(0))).T * iterate.scale * relaxation.roots
        Z_root = (vectors * np.sqrt((-values).clip(0) / iterate.sigma)).T / iterate.scale / relaxation.roots
        self.kernel.offer_above(method.quotient.prove_upper(Z_root.ravel()))
        self.kernel.offer_below(method.quotient.prove_lower(X_root.ravel()))
        return _STEPS
