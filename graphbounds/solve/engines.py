"""The list of engines, and the share of a run that each gets."""

from functools import partial
from typing import NamedTuple

from graphbounds.cliques.branching import Branching
from graphbounds.cliques.edge_weights import EdgeWeightSearch
from graphbounds.cliques.ladder import Ladder
from graphbounds.cliques.penalties import PenaltySearch
from graphbounds.cliques.walks import CliqueWalks, clique_walk
from graphbounds.colouring.ratio import RatioBound
from graphbounds.colouring.recolouring import Recolouring
from graphbounds.kernel.engine import Aim, EngineMaker
from graphbounds.theta.relaxation import DenseRelaxation
from graphbounds.theta.threshold import decide


class Role(NamedTuple):
    """Work on a kernel goes on while an engine that leads can gain. The others only help, beside it."""

    leads: bool
    weight: float
    """Its claim on the effort, against the other leaders or the other helpers."""


def leads(weight: float = 1) -> Role:
    return Role(True, weight)


def helps(weight: float) -> Role:
    return Role(False, weight)


Listing = tuple[EngineMaker, dict[Aim, Role]]

_tree = partial(Branching, decide=decide)
_ratio = partial(RatioBound, walk=clique_walk, inner=[(CliqueWalks, 0.06), (Ladder, 0.6), (_tree, 0.3)])

# Cheapest first.
FOR_CLIQUES: list[Listing] = [
    (CliqueWalks, {Aim.RELAXATION: helps(0.7), Aim.NUMBER: helps(0.7)}),
    (Recolouring, {Aim.RELAXATION: helps(0.3), Aim.NUMBER: helps(0.3)}),
    (Ladder, {Aim.NUMBER: leads(), Aim.GLANCE: leads()}),
    (PenaltySearch, {Aim.NUMBER: leads(0.5)}),
    (EdgeWeightSearch, {Aim.NUMBER: leads(0.5)}),
    (DenseRelaxation, {Aim.RELAXATION: leads(), Aim.NUMBER: leads()}),
    (_tree, {Aim.NUMBER: leads()}),
]
FOR_COLOURINGS: list[Listing] = [
    (CliqueWalks, {Aim.RELAXATION: helps(0.4)}),
    (Recolouring, {Aim.RELAXATION: helps(0.6), Aim.NUMBER: leads()}),
    (DenseRelaxation, {Aim.RELAXATION: leads()}),
    (_ratio, {Aim.NUMBER: leads()}),
]
