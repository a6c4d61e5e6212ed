"""Extended ADAL (Battista and De Santis, 2021). The slacks s and their duals p are vectors, never part of a matrix."""

from numpy.linalg import LinAlgError

from graphbounds.sdp.cone import ConeProjector
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.standard.first_order import FirstOrder
from graphbounds.sdp.standard.scaled import Scaled


class Adal(FirstOrder):
    def __init__(self, problem: Problem, tolerance: float, start: Point | None = None) -> None:
        super().__init__(Scaled(problem, published=True), tolerance, start)
        self._project = ConeProjector(self.scaled.cone).exact
        # After a warm start σ is nearly settled already, so its weight ω begins at 1/32.
        self.k = 500 if start else 0

    def step(self) -> None:
        A, b, C, sigma = self.scaled.A, self.scaled.b, self.scaled.C, self.sigma
        shifted = self.X / sigma - C
        y = self.normal.solve(b / sigma - A @ (shifted + self.Z), self.y, accuracy=self.errors.worst / sigma / 10)
        W = shifted + self._transpose @ y
        try:
            W_plus = self._project(W)
        except LinAlgError:
            self.status = "stalled"
            return
        X = sigma * W_plus
        # By the X-update, Aᵀy + Z − C is the change in X, over σ.
        self.errors = self.scaled.errors(X, y, A @ X - b, (X - self.X) / sigma)
        self.X, self.y, self.Z = X, y, W_plus - W
        omega = 2 ** (-self.k / 100)
        self.sigma, self.k = (1 - omega) * sigma + omega * self.norm_ratio(), self.k + 1
        self.steps += 1
        self.status = self.verdict()
