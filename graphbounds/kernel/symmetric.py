"""What the engines that use a kernel's automorphisms have in common: they first take the search for them further."""

from abc import abstractmethod

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.symmetry.groups import Group
from graphbounds.system.cancellation import Cancellation

# Up to this order, the other engines are done before a group would be found.
_SMALL_ORDER = 45
# In multiples of the usual effort: by the first a symmetric graph has shown a generator, and at the second a subgroup
# must do.
_FIRST_GENERATOR, _WHOLE_GROUP = 6, 100
# The share that is left to a search which has shown none.
_DOUBTFUL = 0.004


def group_of(kernel: Kernel, cancellation: Cancellation) -> Group | None:
    """For an engine that can do without. It waits no longer than a symmetric graph usually needs."""
    search = kernel.symmetry
    if kernel.order > _SMALL_ORDER and search.seems_symmetric and not search.finished:
        search.advance(_FIRST_GENERATOR * search.usual_effort - search.spent, cancellation)
    return search.useful


class SymmetricEngine(Engine):
    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return self.may_be_symmetric and super().can_gain(aim, cutoff)

    @property
    def may_be_symmetric(self) -> bool:
        if self.kernel.order <= _SMALL_ORDER and not self.insisted:
            return False
        search = self.kernel.symmetry
        return search.useful is not None if search.finished else search.seems_symmetric

    @property
    def is_doubtful(self) -> bool:
        search = self.kernel.symmetry
        return not search.has_generators and search.spent > _FIRST_GENERATOR * search.usual_effort

    def promise(self, cutoff: Exact) -> float:
        return _DOUBTFUL if self.is_doubtful else 1

    def work(self, turn: TimeSlice) -> float:
        if group := (search := self.kernel.symmetry).useful:
            return self.work_with(group, turn)
        first = max(_FIRST_GENERATOR * search.usual_effort - search.spent, 0)
        spent = search.advance(min(turn.effort, first + 1) if first else turn.effort, self.cancellation)
        if search.has_generators and search.spent > _WHOLE_GROUP * search.usual_effort:
            search.give_up()
        return spent

    @abstractmethod
    def work_with(self, group: Group, turn: TimeSlice) -> float: ...
