"""The relaxations that a user can ask for."""

from enum import IntEnum
from typing import Literal, NamedTuple

RelaxationName = Literal["theta-plus", "theta", "fractional"]


class Place(IntEnum):
    """A relaxation's place in the chain that rises from ω(H) to χ(H). Checkpoints hold these numbers."""

    SCHRIJVER = 20
    LOVASZ = 30
    SZEGEDY = 40
    FRACTIONAL = 60


class Meaning(NamedTuple):
    """Each pair is for α and ω, and then for χ."""

    places: tuple[Place, Place]
    symbols: tuple[str, str]
    """A # stands for the number's own symbol."""
    is_semidefinite: bool = True


RELAXATIONS: dict[str, Meaning] = {
    "theta-plus": Meaning((Place.SCHRIJVER, Place.SZEGEDY), ("ϑ₊", "ϑ̄₊")),
    "theta": Meaning((Place.LOVASZ, Place.LOVASZ), ("ϑ", "ϑ̄")),
    "fractional": Meaning((Place.FRACTIONAL, Place.FRACTIONAL), ("#*", "#*"), is_semidefinite=False),
}
