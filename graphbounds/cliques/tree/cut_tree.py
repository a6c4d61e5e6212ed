"""Branch and cut on the SDP, for a graph on which cuts stop just short of the next bound.

Cuts converge slowly, and the last hundredths can take hours. A few pivots give them at once. Each leaf starts from the
kernel's own iterate and cuts, which prove as much on the leaf as they did on the whole graph.
"""

import numpy as np

from graphbounds.cliques.tree.driver import Targets, TreeSearch
from graphbounds.cliques.tree.nodes import Node
from graphbounds.cliques.tree.sdp_bounder import SdpBounder, SdpLeaf, thread_count
from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.kernel.subproblem import Decider
from graphbounds.options.relaxations import Place
from graphbounds.primitives.bits import members
from graphbounds.proof.form import CUT_BYTES_PER_ENTRY, sdp_fits
from graphbounds.system import costs

# It works once cuts have gained this many times what is still missing.
_NEAR = 3
# A split has this many pivots, and each child takes about this many iterations.
_PIVOTS, _ITERATIONS = 4, 300


class CutBounder(SdpBounder):
    def iteration_cost(self, order: int) -> float:
        return costs.usual_cut_iteration(order)

    def start(self, node: Node) -> MomentIterate | None:
        if not (iterate := self.kernel.moment_iterate):
            return None
        chosen, kept = np.array(members(node.chosen), int), np.array(members(node.mask), int)
        return iterate.with_chosen(chosen).restricted(kept, self.kernel.matrix[np.ix_(kept, kept)])


class NextTarget(Targets):
    """One step under the bound. The tree stays, and its leaves are solved again."""

    def aim_lower(self) -> None:
        upper = self.driver.kernel.bounds().upper
        if self.target is None or self.target >= upper:
            self.target = upper - self.driver.typical_weight


def _fractional_pivots(leaf: SdpLeaf) -> list[int]:
    assert leaf.finding
    x, vertices = np.nan_to_num(leaf.finding.x_diagonal), members(leaf.node.mask)
    variances = x * (1 - x) * [float(weight) for weight in leaf.graph.weights]
    return [vertices[place] for place in (-variances).argsort(kind="stable")[:_PIVOTS]]


class CutTree(TreeSearch):
    def __init__(self, kernel: Kernel, setting: Setting, decide: Decider) -> None:
        super().__init__(kernel, setting)
        self.bounder, self.brancher, self.targets = CutBounder(self, decide), _fractional_pivots, NextTarget(self)
        self.threads = thread_count(kernel.order, setting, CUT_BYTES_PER_ENTRY)

    @staticmethod
    def entry_cost(kernel: Kernel) -> float:
        """One split. Cuts that are still gaining fast will need none."""
        return (_PIVOTS + 1) * _ITERATIONS * costs.usual_cut_iteration(kernel.order)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return (self.insisted or self._is_near()) and super().can_gain(aim, cutoff)

    def _is_near(self) -> bool:
        kernel = self.kernel
        if not ((cut := kernel.above(Place.CLIQUE_CUTS)) and (plain := kernel.above(kernel.side.rule.place))):
            return False
        missing = cut.value - (kernel.bounds().upper - self.typical_weight + kernel.side.integral)
        return float(plain.value) - float(cut.value) > _NEAR * missing and sdp_fits(kernel.order, CUT_BYTES_PER_ENTRY)

    def promise(self, cutoff: Exact) -> float:
        """The share of the gap that one step closes."""
        bounds = self.kernel.bounds()
        return min(float(self.typical_weight / (bounds.upper - max(bounds.lower, cutoff))), 1)
