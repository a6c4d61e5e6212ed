"""The engine for χ ≥ ⌈w(V) / α_w⌉, which holds for any weights w since no colour takes more than α_w.

Column generation proposes whole weights, and the exact search proves α_w for them. So no tolerance of the LP matters
(Held, Cook and Sewell, 2012). The two take turns, and a proof that is under way gives a bound at every moment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from graphbounds.colouring.fractional.columns import ColumnLp
from graphbounds.colouring.fractional.ratio import Ratio, SavedRatio
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Outlook, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.kernel.portfolio import Listing
from graphbounds.kernel.saved import EngineState
from graphbounds.system import costs

_TOLERANCE = 1e-6
# With more vertices to a colour than this, both the LP and the search soon become hopeless.
_CLASS_SIZE = 14
# After this effort on proofs, weights whose ratio is better by this share are worth a new one.
_LONG_PROOF, _EASIER = 2e6, 0.003
# The LP may search for a column for this share of the proofs' effort, once that is as long as a long proof.
_PATIENCE = 0.1
# By then it takes only this share of their effort in all.
_LATE_SHARE = 0.5
# Its share while a proof is expected to end in time, and in a long run while the weights promise a better bound.
_CLOSING = 8


@record("columns")
@dataclass(eq=False)
class SavedColumns:
    columns: Array
    """As packed bits."""
    weights: Array
    heaviest: int
    target: int
    efforts: list[float]


@record("fractional")
@dataclass(eq=False)
class SavedFractional(EngineState):
    proofs: list[SavedRatio]
    """The best one, and then any other that is under way."""
    lp: SavedColumns | None


class FractionalBound(Engine):
    _rounds: Job[None] | None = None
    _begun = _converged = False
    _proof: Ratio | None = None
    """The one under way."""
    _best: Ratio | None = None
    _target, _ratio = 0, math.inf
    _lp_effort = _proof_effort = _proof_began = 0.0

    def __init__(self, kernel: Kernel, setting: Setting, team: Sequence[Listing]) -> None:
        """`team` bounds a weighted clique number."""
        super().__init__(kernel, setting)
        self._team = team

    @cached_property
    def _lp(self) -> ColumnLp:
        self._begun = True
        return ColumnLp.on(self.kernel, self.seed, self.cancellation)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        bounds = self.kernel.bounds()
        cutoff = max(cutoff, bounds.lower)
        if bounds.upper <= cutoff or not self._begun:
            return bounds.upper > cutoff
        return self._estimate > cutoff or self._lp_can_pass(cutoff) or bool(self._proof and self._target > cutoff)

    def promise(self, cutoff: Exact) -> float:
        lower = max(cutoff, self.kernel.bounds().lower)
        if self._expects_to_pass(lower):
            return 1 if self._is_patient else _CLOSING
        share = min(_CLASS_SIZE * float(self.kernel.cover_weight) / self.kernel.order, 1) ** 2
        return share * (_CLOSING if self._lp_effort > _LONG_PROOF and self._estimate > lower else 1)

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        """A long proof gains nothing until it ends, which must not lower its share."""
        is_due = self._is_patient and self._expects_to_pass(max(cutoff, self.kernel.bounds().lower))
        return Outlook(self._proof_effort) if is_due else None

    def _expects_to_pass(self, colours: Exact) -> bool:
        proof = self._proof
        return bool(proof and self._target > colours and proof.portfolio.expects_to_close(proof.limit(self._target)))

    @property
    def _estimate(self) -> int:
        return -(-int(self._lp.weights.sum()) // self._lp.heaviest)

    @property
    def _can_ease_the_proof(self) -> bool:
        """A higher ratio shortens the search. And a set that refutes the weights is sooner found by the pricing."""
        is_long = self._proof is not None and self._proof_effort > _LONG_PROOF
        return is_long and not self._converged and (self._is_patient or self._has_better_weights)

    @property
    def _has_better_weights(self) -> bool:
        return self._lp.value > self._lp.estimate * (1 + _EASIER)

    @property
    def _is_patient(self) -> bool:
        return _PATIENCE * self._proof_effort > _LONG_PROOF

    def _lp_can_pass(self, colours: Exact) -> bool:
        return not self._converged and self._lp.value > colours + _TOLERANCE

    def work(self, turn: TimeSlice) -> float:
        before = self._lp_effort + self._proof_effort
        while (spent := self._lp_effort + self._proof_effort - before) < turn.effort and not turn.stop():
            if not self.can_gain(turn.aim, turn.cutoff):
                break
            cutoff = max(turn.cutoff, self.kernel.bounds().lower)
            generates = self._lp_can_pass(max(cutoff, self._estimate)) or self._can_ease_the_proof
            self._choose_proof(turn, cutoff, generates)
            share = _LATE_SHARE if self._is_patient and self._estimate > cutoff else 1
            if self._proof and not (generates and self._lp_effort < share * self._proof_effort):
                self._prove(self._proof, turn)
            else:
                self._generate()
        return spent

    def _choose_proof(self, turn: TimeSlice, cutoff: Exact, generates: bool) -> None:
        """Better weights take over once the LP has had twice the effort, so that little of the proofs' is lost."""
        is_due = not generates or self._lp_effort >= 2 * self._proof_began
        is_easier = self._proof_effort > _LONG_PROOF and self._lp.estimate > self._ratio * (1 + _EASIER)
        if self._proof and (self._target <= cutoff or (is_due and (self._estimate > self._target or is_easier))):
            self._proof.portfolio.rest(turn)
            self._proof = None
        if not self._proof and is_due and self._estimate > cutoff:
            make = partial(Ratio.of_weights, self.kernel, self._lp.weights, self.setting, self._team)
            self._proof = self.cancellation.wait_for(make, effort := costs.subgraph(self.kernel.order))
            self._target, self._proof_began, self._ratio = self._estimate, self._lp_effort, self._lp.estimate
            self._proof_effort += effort

    def _generate(self) -> None:
        rounds = self._rounds = self._rounds or Job(partial(self._lp.rounds, needs_vertex=False))
        self._lp.patience, columns = _PATIENCE * self._proof_effort * self._is_patient, self._lp.columns
        self._lp_effort += rounds.step()
        if rounds.done:
            self._rounds, self._converged = None, True
        elif self._proof and self._is_patient and self._lp.columns is not columns:
            self._proof.offer_sets(self._lp.columns)

    def _prove(self, proof: Ratio, turn: TimeSlice) -> None:
        if proof.hope >= self._target:
            limit = proof.limit(self._target)
            inner = replace(turn, cutoff=limit, resolution=limit // max(self._target - 2, 1))
            self._proof_effort += proof.portfolio.work(inner)
        self._accept(proof)
        if proof.hope < self._target:
            self._lp.add(proof.stable_set(self.kernel.order))
            self._target, self._converged = proof.hope, False

    def _accept(self, proof: Ratio) -> None:
        if not self._best or proof.value >= self._best.value:
            self._best = proof
            self.kernel.offer_certified(proof)

    def rest(self, turn: TimeSlice) -> None:
        self._rounds = None
        if self._proof:
            self._proof.portfolio.rest(turn)

    def saved(self) -> SavedFractional:
        proofs = [proof.state() for proof in dict.fromkeys((self._best, self._proof)) if proof]
        if not self._begun:
            return SavedFractional(proofs, None)
        lp, efforts = self._lp, [self._lp_effort, self._proof_effort, self._proof_began]
        columns = SavedColumns(np.packbits(lp.columns, axis=1), lp.weights, lp.heaviest, self._target, efforts)
        return SavedFractional(proofs, columns)

    def restore(self, state: SavedFractional) -> None:
        for stored in state.proofs:
            self._proof = Ratio.resumed(self.kernel, stored, self.setting, self._team)
            self._accept(self._proof)
        if lp := state.lp:
            order = self.kernel.order
            self._lp.columns = np.unpackbits(lp.columns.reshape(-1, -(-order // 8)), axis=1, count=order).view(bool)
            self._lp.weights = lp.weights.reshape(order)
            self._lp.heaviest, self._target = lp.heaviest, lp.target
            self._lp_effort, self._proof_effort, self._proof_began = lp.efforts
