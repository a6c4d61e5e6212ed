"""The relaxations that a user can ask for."""

from enum import IntEnum
from typing import Literal, NamedTuple

RelaxationName = Literal["theta-plus", "theta", "cuts", "fractional"]


class Place(IntEnum):
    """A relaxation's place in the chain that rises from ω(H) to χ(H). Checkpoints hold these numbers."""

    CLIQUE_CUTS = 10
    """Its value is taken to be ω itself, so only a clique bounds it from below."""
    SCHRIJVER = 20
    LOVASZ = 30
    SZEGEDY = 40
    COLOURING_CUTS = 50
    """Its value is taken to be the fractional chromatic number."""
    FRACTIONAL = 60


class Meaning(NamedTuple):
    """Each pair is for α and ω, and then for χ."""

    places: tuple[Place, Place]
    symbols: tuple[str, str]
    """A # stands for the number's own symbol."""
    is_semidefinite: bool = True
    is_enclosed: bool = True
    """If not, the end that is of no use for the number is only a witness's."""


RELAXATIONS: dict[str, Meaning] = {
    "theta-plus": Meaning((Place.SCHRIJVER, Place.SZEGEDY), ("ϑ₊", "ϑ̄₊")),
    "theta": Meaning((Place.LOVASZ, Place.LOVASZ), ("ϑ", "ϑ̄")),
    "cuts": Meaning((Place.CLIQUE_CUTS, Place.COLOURING_CUTS), ("ϑ₊ with cuts", "ϑ̄₊ with cuts"), is_enclosed=False),
    "fractional": Meaning((Place.FRACTIONAL, Place.FRACTIONAL), ("#*", "#*"), is_semidefinite=False),
}
