"""The list of engines, and the share of a run that each gets."""

from collections.abc import Callable
from functools import partial

from graphbounds.cliques.local_search.min_conflicts import MinConflicts
from graphbounds.cliques.local_search.neighbourhoods import Neighbourhoods
from graphbounds.cliques.local_search.numvc import NuMvc
from graphbounds.cliques.local_search.orbit_unions import OrbitUnions
from graphbounds.cliques.local_search.pls import PhasedSearch
from graphbounds.cliques.local_search.tabu import CliqueTabu
from graphbounds.cliques.lp.packing_number import PackingNumber
from graphbounds.cliques.lp.tree import LpTree
from graphbounds.cliques.search.engine import DecisionSearch
from graphbounds.cliques.search.listing import heavy_cliques
from graphbounds.cliques.transversal import Transversal
from graphbounds.cliques.tree.cut_tree import CutTree
from graphbounds.cliques.tree.forecast import node_cost
from graphbounds.cliques.tree.orbital import OrbitalTree
from graphbounds.cliques.tree.theta import ThetaTree
from graphbounds.colouring.clique_bound import CliqueBound
from graphbounds.colouring.dsatur import Dsatur
from graphbounds.colouring.fractional.branch_and_price import BranchAndPrice
from graphbounds.colouring.fractional.engine import FractionalBound
from graphbounds.colouring.fractional.equal_weights import EqualWeights
from graphbounds.colouring.fractional.relaxation import FractionalRelaxation
from graphbounds.colouring.local_search.conflict_weighting import ConflictWeighting
from graphbounds.colouring.local_search.extraction import Extraction
from graphbounds.colouring.local_search.head import Head
from graphbounds.colouring.local_search.iterated_greedy import IteratedGreedy
from graphbounds.colouring.mycielski.engine import Mycielski
from graphbounds.colouring.odd_cycle import OddCycle
from graphbounds.colouring.sat import Sat
from graphbounds.colouring.saturation import Saturation
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim
from graphbounds.kernel.portfolio import Listing, Role
from graphbounds.options.relaxations import Place
from graphbounds.stable_sets.covers import LpCover
from graphbounds.stable_sets.parts import Parts
from graphbounds.stable_sets.swaps import SwapSearch
from graphbounds.system import costs
from graphbounds.system.native.language import MOST_MEMBERS
from graphbounds.theta.cuts.engine import CuttingRelaxation
from graphbounds.theta.cuts.threshold import decide as decide_with_cuts
from graphbounds.theta.dense.engine import DenseRelaxation
from graphbounds.theta.dense.threshold import decide
from graphbounds.theta.low_rank.engine import LowRankRelaxation
from graphbounds.theta.quotient import engine as quotient
from graphbounds.theta.quotient.finish import Finish


def leads(weight: float = 1, fixed: float = 0, entry_cost: Callable[[Kernel], float] | None = None) -> Role:
    return Role(True, weight, entry_cost or (lambda _: fixed))


def helps(weight: float, fixed: float = 0) -> Role:
    return Role(False, weight, lambda _: fixed)


def any_kernel(kernel: Kernel) -> bool:
    return True


def bit_sets(kernel: Kernel) -> bool:
    return kernel.has_bits


def compiled_bit_sets(kernel: Kernel) -> bool:
    return kernel.has_bits and kernel.order < MOST_MEMBERS


def listable_bit_sets(kernel: Kernel) -> bool:
    return kernel.has_bits and kernel.listable


def fits_bit_sets(kernel: Kernel) -> bool:
    return kernel.has_bits or (few_non_edges(kernel) and kernel.order <= _MATRIX_ORDER)


def has_lp(kernel: Kernel) -> bool:
    """The rows of its clique LP can be searched for, or listed."""
    return compiled_bit_sets(kernel) or (few_non_edges(kernel) and kernel.order <= _SIMPLEX_ORDER)


def bit_sets_or_few_non_edges(kernel: Kernel) -> bool:
    return kernel.has_bits or few_non_edges(kernel)


def few_edges(kernel: Kernel) -> bool:
    return kernel.sparse is not None and not kernel.sparse.complemented


def few_non_edges(kernel: Kernel) -> bool:
    """The cliques of H are the stable sets of a sparse graph."""
    return kernel.sparse is not None and kernel.sparse.complemented


def listable(kernel: Kernel) -> bool:
    """H itself can be held as lists."""
    return kernel.listable


def large_and_listable(kernel: Kernel) -> bool:
    """On the others, the local searches pass a greedy colouring at once."""
    return kernel.order > _GREEDY_ORDER and few_edges(kernel)


def small(kernel: Kernel) -> bool:
    return kernel.order <= _MATRIX_ORDER


def small_bit_sets(kernel: Kernel) -> bool:
    return kernel.has_bits and small(kernel)


def low_degree(kernel: Kernel) -> bool:
    return kernel.sparse is not None and few_edges(kernel) and len(kernel.sparse.heads) <= _LOW_DEGREE * kernel.order


def few_cliques_to_list(kernel: Kernel) -> bool:
    """All the maximal cliques of H's complement can be listed."""
    return few_non_edges(kernel) and (
        not kernel.has_bits or kernel.order**2 - kernel.arcs <= _LOW_DEGREE * kernel.order
    )


def priced(kernel: Kernel) -> bool:
    """Its LP's columns can be generated."""
    return compiled_bit_sets(kernel) or small(kernel)


# With a higher mean degree, the dense iteration measured faster on the colouring side.
_LOW_DEGREE = 40
# Up to this order, an engine may make a few Boolean matrices.
_MATRIX_ORDER = 5000
_GREEDY_ORDER = 200
# Past this order, one solve by the simplex method takes minutes.
_SIMPLEX_ORDER = 300_000
# Compiled local search waits for this effort, since an easy graph is settled sooner.
_COMPILED = 30_000
_RELAXATION, _NUMBER, _SHORT = Aim.RELAXATION, Aim.NUMBER, Aim.SHORT_SEARCH
_WITH_CUTS = Place.CLIQUE_CUTS, Place.COLOURING_CUTS
SEMIDEFINITE = Place.SCHRIJVER, Place.LOVASZ, Place.SZEGEDY, *_WITH_CUTS


def _searches(role: Role) -> dict[Aim, Role]:
    return {_NUMBER: role, _SHORT: role}


def _steady(weight: float) -> Role:
    return leads(weight, entry_cost=lambda kernel: _COMPILED + _size(0.5)(kernel))._replace(steady=True)


def _helps(weight: float) -> dict[Aim, Role]:
    return {_RELAXATION: helps(weight), _NUMBER: helps(weight)}


def _relaxations(sparse: Callable[[Kernel], bool], weight: float, patient: bool = False) -> list[Listing]:
    """With this weight in the search for the number."""
    roles = {_RELAXATION: leads(), _NUMBER: leads(weight)}
    dense_role = leads(weight, entry_cost=lambda kernel: costs.dense_iteration(kernel.order))
    dense = roles | {_NUMBER: dense_role._replace(patient=patient)}
    roles[_NUMBER] = leads(weight, entry_cost=_size(1))
    return [
        Listing("theta-low-rank", LowRankRelaxation, sparse, roles, SEMIDEFINITE, fits=any_kernel),
        Listing("theta-dense", DenseRelaxation, any_kernel, dense, SEMIDEFINITE),
    ]


_FINISH = Listing(
    "theta-finish", Finish, Finish.suits, {_RELAXATION: leads(entry_cost=Finish.entry_cost)}, SEMIDEFINITE
)


def _size(factor: float) -> Callable[[Kernel], float]:
    return lambda kernel: factor * (kernel.sparse.size if kernel.sparse else 0)


_SEARCH = Listing("branch-and-bound", DecisionSearch, any_kernel, _searches(leads()))
# Orbital branching does the same work, less the symmetric copies.
_TREE_ROLE = leads(entry_cost=lambda kernel: node_cost(kernel.order))._replace(
    gives_way=("orbital", lambda kernel: kernel.symmetry.useful)
)
_TREE = Listing(
    "theta-tree",
    partial(ThetaTree, decide=decide),
    compiled_bit_sets,
    {_NUMBER: _TREE_ROLE},
)
_QUOTIENT = Listing(
    "theta-quotient",
    quotient.QuotientRelaxation,
    any_kernel,
    {_RELAXATION: leads(), **_searches(_steady(3))},
    SEMIDEFINITE,
)
_ORBITAL = Listing(
    "orbital", partial(OrbitalTree, decide=decide, by_quotient=quotient.decide), fits_bit_sets, {_NUMBER: _steady(3)}
)
_WEIGHTED_CLIQUES = [
    _SEARCH,
    _QUOTIENT,
    _ORBITAL,
    _relaxations(few_non_edges, 0.1)[1],
    _TREE._replace(roles={_NUMBER: _TREE_ROLE._replace(weight=0.25)}),
]
# For the number, other engines solve the same LPs.
_COLUMNS = Listing(
    "fractional-lp",
    partial(FractionalRelaxation, team=_WEIGHTED_CLIQUES),
    priced,
    {_RELAXATION: leads()},
    [Place.FRACTIONAL],
)
_NUMVC = Listing("numvc", NuMvc, NuMvc.suits, {_NUMBER: leads(0.5, _COMPILED)})
_NEIGHBOURHOODS = Listing(
    "neighbourhoods", partial(Neighbourhoods, search=_NUMVC), Neighbourhoods.suits, {_NUMBER: leads(0.5, 1e5)}
)
_CUTS = Listing("theta-cuts", CuttingRelaxation, any_kernel, {_RELAXATION: leads()}, _WITH_CUTS)
# For the number it waits until it is owed the iterations that tell whether it will gain, and for ϑ₊, its start.
_CUTS_ROLE = Role(
    True,
    3,
    lambda kernel: 30 * costs.usual_cut_iteration(kernel.order),
    steady=True,
    gives_way=("theta-dense", any_kernel),
)
_CUT_TREE = Listing(
    "cut-tree",
    partial(CutTree, decide=decide_with_cuts),
    small_bit_sets,
    {_NUMBER: leads(20, entry_cost=CutTree.entry_cost)._replace(patient=True)},
)
# Beside an SDP, the LP waits until it is owed what its first rounds take.
_LP_ROLES = {_RELAXATION: leads(0.04, entry_cost=_size(5)), **_searches(leads(1, 5000))}
FOR_CLIQUES = [
    _SEARCH,
    Listing("clique-tabu", CliqueTabu, bit_sets, _helps(0.7)),
    Listing("iterated-greedy", IteratedGreedy, bit_sets, _helps(0.3)),
    Listing(
        "swap-search",
        SwapSearch,
        few_non_edges,
        {_RELAXATION: helps(1, _COMPILED / 10), **_searches(leads(1, _COMPILED))},
    ),
    Listing("clique-lp", LpCover, few_non_edges, _LP_ROLES),
    Listing("branch-and-reduce", Parts, Parts.suits, _searches(leads(entry_cost=Parts.entry_cost))),
    Listing("lp-tree", LpTree, has_lp, _searches(leads(12, entry_cost=LpTree.entry_cost))),
    Listing("min-conflicts", MinConflicts, small_bit_sets, _searches(_steady(3))),
    Listing("sat", Transversal, bit_sets_or_few_non_edges, {_NUMBER: leads(2, 1e5)}),
    Listing("pls", PhasedSearch, compiled_bit_sets, {_NUMBER: leads(0.5, _COMPILED)}),
    _NUMVC,
    _NEIGHBOURHOODS,
    Listing("orbit-unions", OrbitUnions, bit_sets_or_few_non_edges, _searches(leads(2, _COMPILED))),
    _QUOTIENT,
    *_relaxations(few_non_edges, 1, patient=True),
    _FINISH,
    _CUTS._replace(roles=_CUTS.roles | {_NUMBER: _CUTS_ROLE}),
    _TREE,
    _CUT_TREE,
    _ORBITAL,
    _COLUMNS._replace(make=PackingNumber, suits=few_cliques_to_list),
    _COLUMNS._replace(suits=lambda kernel: priced(kernel) and not few_cliques_to_list(kernel)),
]

_FOR_RATIOS = [
    _SEARCH,
    Listing("pls", PhasedSearch, compiled_bit_sets, _searches(leads(0.2, _COMPILED))),
    _QUOTIENT,
    _ORBITAL,
]
_FOR_BASES = [
    Listing("clique-bound", partial(CliqueBound, search=DecisionSearch), listable, _searches(leads(1, _COMPILED))),
    Listing("sat", Sat, listable, _searches(leads(1, 10_000))),
    Listing(
        "fractional", partial(FractionalBound, team=_WEIGHTED_CLIQUES), compiled_bit_sets, {_NUMBER: leads(1, 1e5)}
    ),
]
_MYCIELSKI_ROLE = leads(entry_cost=lambda kernel: 2 * costs.matrix_pass(kernel.order**2))
FOR_COLOURINGS = [
    Listing("dsatur", Dsatur, Dsatur.suits, _searches(leads(0.5))),
    Listing("saturation", Saturation, large_and_listable, _searches(leads(8))),
    Listing("odd-cycle", OddCycle, few_edges, {_RELAXATION: helps(0.1), **_searches(leads())}),
    Listing("mycielski", partial(Mycielski, team=_FOR_BASES), small, _searches(_MYCIELSKI_ROLE)),
    Listing("conflict-weighting", ConflictWeighting, listable, _searches(leads(1, _COMPILED))),
    Listing("swap-search", SwapSearch, few_non_edges, _searches(leads(1, _COMPILED))),
    Listing("clique-tabu", CliqueTabu, bit_sets, _helps(0.4)),
    Listing("iterated-greedy", IteratedGreedy, bit_sets, _helps(0.6)),
    _NEIGHBOURHOODS._replace(roles={_NUMBER: leads(4, 1e5)}),
    Listing("head", Head, listable_bit_sets, {_NUMBER: leads(1, _COMPILED)}),
    Listing(
        "extraction",
        Extraction,
        Extraction.suits,
        {_RELAXATION: helps(0.5, _COMPILED), **_searches(leads(2, _COMPILED))},
    ),
    *_FOR_BASES,
    Listing(
        "ratio",
        partial(EqualWeights, team=_FOR_RATIOS),
        bit_sets_or_few_non_edges,
        _searches(leads(1, entry_cost=EqualWeights.entry_cost)),
    ),
    Listing(
        "branch-and-price",
        partial(BranchAndPrice, lister=heavy_cliques),
        BranchAndPrice.suits,
        {_NUMBER: _steady(8)._replace(entry_cost=lambda _: 1e5)},
    ),
    _QUOTIENT,
    # For χ the relaxation is the best lower bound only on some sparse graphs.
    *_relaxations(low_degree, 0.15),
    _FINISH,
    _CUTS,
    _COLUMNS,
]


def names() -> list[str]:
    return sorted({each.name for each in (*FOR_CLIQUES, *FOR_COLOURINGS)})
