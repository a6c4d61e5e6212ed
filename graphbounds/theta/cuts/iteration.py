"""Douglas–Rachford splitting on the moment matrix [[1, xᵀ], [x, X]], with cuts that come and go as it runs.

For ω it maximises w·x. For χ the matrix is a sum over the colour classes: each x_i is at least 1, and the corner, which
counts the colours, is minimised. That matrix is divided by a guess of the corner, so both have the same scale.
"""

import math
from dataclasses import replace

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import add_multiple, dot, norm
from graphbounds.linalg.douglas_rachford import DouglasRachford, Tuning
from graphbounds.linalg.fallback import within
from graphbounds.linalg.projection import Projector
from graphbounds.proof.moments import Cuts, Moments
from graphbounds.system import costs
from graphbounds.theta.cuts.polyhedron import Polyhedron
from graphbounds.theta.cuts.separation import separate
from graphbounds.theta.lean import Lean, Travel

# The constants were fitted together, on tori and on random graphs of several densities.
# A round has so many iterations, each with so many sweeps. Its separation makes so many starts for each vertex.
ROUND, _SWEEPS, _STARTS = 12, 2, 10
# From this iteration on, the objective tells where the bound is going.
TELLING = 60
# The corner's scale is this times n^¼. A vertex's has these powers of its own x and of the mean, and a pair's is this
# over the root of its moment. A moment is first raised by a share of the mean, so that one at 0 can come back.
_CORNER, _OWN_POWER, _MEAN_POWER, _PAIR, _FLOOR = 2.0, 0.35, 0.15, 0.4, 0.05
# Rescaling costs an eigendecomposition, so it waits until the scales' logarithms would spread this much.
_SCALE_SPREAD = 0.05
# σ aims at this multiple of ‖X‖/‖Z‖, which leans toward the dual, by steps of at most this factor.
_BALANCE, _LARGEST_STEP = 1.5, 1.5
# Z shrinks as the cuts take over from the cone, and a σ that followed it would all but stop the dual. So Z counts as at
# least this many times the objective's gradient.
_LEAST_DUAL = 6.0
# X moves under half as far as σZ on tori and random graphs, and as far on code graphs, which need a larger σ.
_TRAVEL = Travel(near=0.45, usual=0.55, far=0.65, power=0.3, most=6)


class CutIteration(DouglasRachford):
    tuning = Tuning(rho=1.8, guard=2.0, memory=5, short_memory=5, diverged=1e9)
    stalled = False
    age = 20

    def __init__(self, compatible: Array, weights: Array | None, start: MomentIterate, seed: int) -> None:
        """`compatible` marks the pairs that can be chosen together. `weights` are at most 1, or None for χ."""
        self.compatible, self.weights, self._rng = compatible, weights, np.random.default_rng(seed)
        self._keys = np.r_[0, self._rng.integers(2**58, size=len(compatible))]
        self.begin(start)

    def begin(self, start: MomentIterate) -> None:
        """Also in mid-run, with other pairs."""
        self.moments, self._demand, self._round_ends = (
            Moments(self.compatible, start.pairs),
            start.demand,
            self.steps + 2,
        )
        X: Array = start.X.astype(np.float32)
        Z: Array = start.Z.astype(np.float32)
        self.scale = self._scale_for(X[self.moments.diagonal])
        scales = packed.outer(self.scale, X.dtype)
        # In a packed matrix's own norm, ⟨Z, X⟩ counts half.
        X, Z = X * scales, 2 * Z / scales
        self.sigma = _BALANCE * norm(X) / (norm(Z) or 1.0)
        self.enter(0, add_multiple(X.copy(), -self.sigma, Z))
        self.positive = X
        self._lean = Lean(_TRAVEL)
        self._set_cuts(start.cuts.times(self.sigma))
        self._last_round = Z * self.sigma, self.polyhedron.cuts.multipliers, self.sigma, self.scale, self.polyhedron

    def _scale_for(self, diagonal: Array) -> Array:
        n = self.moments.vertices
        x, pairs = np.maximum(diagonal[1 : 1 + n], 0), np.maximum(diagonal[1 + n :], 0)
        mean, mean_of_pairs = max(float(x.mean()), 1e-6), max(float(pairs.sum()) / max(len(pairs), 1), 1e-8)
        of_vertices = (x + _FLOOR * mean) ** -_OWN_POWER * mean**-_MEAN_POWER
        return np.r_[_CORNER * n**0.25, of_vertices, _PAIR / np.sqrt(pairs + _FLOOR * mean_of_pairs)]

    def _set_cuts(self, cuts: Cuts) -> None:
        least, self._gradient = np.zeros((2, self.moments.count + 1), np.float32)
        vertices = slice(1, 1 + self.moments.vertices)
        if self.weights is None:
            least[vertices], self._gradient[0] = self._demand, -1
        else:
            least[0], self._gradient[vertices] = 1, self.weights
        self.polyhedron = Polyhedron(self.moments, self.scale, least, self.weights is not None, cuts)
        self.polyhedron.set_gradient(self.sigma * self._gradient)
        self._Z_sum, self._multiplier_sum, self._terms = np.zeros_like(self.V), np.zeros(len(cuts.b), np.float32), 0

    def new_projector(self, dtype: np.dtype) -> Projector:
        return Projector(self.moments.order, dtype)

    def may_end(self) -> bool:
        return self.steps >= self._round_ends

    @property
    def round_began(self) -> bool:
        """With this step. Its X and Z are then those of the last round's cuts, and exact."""
        return self._round_ends == self.steps + ROUND

    def review(self) -> None:
        """Between two rounds: follow the iterate with the scales and σ, drop the idle cuts, and find new ones."""
        if not self.may_end():
            return
        self._round_ends, moments = self.steps + ROUND, self.moments
        X, Z = self.positive, (self.positive - self.V) / self.sigma
        self._last_round = self._Z_sum, self._multiplier_sum, self._terms * self.sigma, self.scale, self.polyhedron
        self._lean.observe(X, Z, self.sigma, packed.outer(self.scale, X.dtype))
        cuts, unscaled = self.polyhedron.cuts, self.vertex_moments()
        scale = self._scale_for(self.polyhedron.moments()[moments.at[moments.diagonal]])
        if is_rescaled := np.log(scale / self.scale).std() > _SCALE_SPREAD:
            change, self.scale = packed.outer(scale / self.scale, X.dtype), scale
            X, Z = X * change, Z / change
        dual_size = max(norm(Z), _LEAST_DUAL * norm(self._gradient * self.polyhedron.units))
        factor = within(_BALANCE * self._lean.factor * norm(X) / dual_size / self.sigma, _LARGEST_STEP)
        self.sigma *= factor
        self.restart(add_multiple(X.copy(), -self.sigma, Z), None if is_rescaled else factor)
        self._set_cuts(self._with_new(cuts.times(factor), unscaled))

    def _with_new(self, cuts: Cuts, vertex_moments: Array) -> Cuts:
        found, depths = separate(vertex_moments, self.compatible, cuts, _STARTS * len(vertex_moments), self._rng)
        both = cuts.joined(found[(-depths).argsort()])
        # A cut is the same with −a and −b − 1.
        keys = np.abs((np.sign(both.members) * self._keys[np.abs(both.members)]).sum(axis=1) + 2 * both.b + 1)
        return both[np.sort(np.unique(keys, return_index=True)[1])]

    def other_half(self) -> Array:
        difference = self.polyhedron.difference(self.V, self.positive, _SWEEPS)
        add_multiple(add_multiple(self._Z_sum, 1.0, self.positive), -1.0, self.V)
        self._multiplier_sum += self.polyhedron.cuts.multipliers
        self._terms += 1
        return difference

    def unit(self) -> float:
        return norm(self.V) or 1.0

    def weigh(self, difference: Array) -> None:
        difference[self.moments.diagonal] *= math.sqrt(0.5)

    def failed(self) -> None:
        self.stalled = True

    @property
    def effort(self) -> float:
        """Of one iteration, with its share of the separation."""
        return costs.cut_iteration(self.moments.order, self.moments.vertices, self.polyhedron.size)

    def vertex_moments(self) -> Array:
        """The x_i·x_j of one set, from the semidefinite side. The other side would offer cuts that the cone implies."""
        size = 1 + self.moments.vertices
        matrix = packed.symmetric(self.positive)[:size, :size] / np.outer(self.scale[:size], self.scale[:size])
        return matrix[1:, 1:] / max(matrix[0, 0], 1e-9)

    def objective(self) -> float:
        """An estimate of the value, in the units of the weights."""
        value = dot(self._gradient, self.polyhedron.moments())
        return -value / self._demand if self.weights is None else value

    def mean_dual(self) -> tuple[Array, Cuts]:
        """Z and the cuts, averaged over the last round. Their errors cancel, so that proves more than any one step."""
        Z, multipliers, divisor, scale, polyhedron = self._last_round
        cuts = replace(polyhedron.cuts, multipliers=multipliers)
        return Z * packed.outer(scale, np.dtype(float)) / (2 * divisor), cuts.times(1 / divisor)

    def iterate(self) -> MomentIterate:
        scales = packed.outer(self.scale, self.V.dtype)
        Z = (self.positive - self.V) * scales / np.float32(2 * self.sigma)
        cuts = self.polyhedron.cuts.times(1 / self.sigma)
        return MomentIterate(self.positive / scales, Z, self.moments.pairs, cuts, self._demand)
