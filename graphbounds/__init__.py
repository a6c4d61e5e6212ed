"""Proved bounds on the stability, clique and chromatic numbers of a graph, exact where that can be had.

The names in `__all__`, here and in `graphbounds.sdp`, are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.4.0"
__all__ = [
    "CertificateError",
    "Enclosure",
    "Explanation",
    "Graph",
    "InputError",
    "PartialColouring",
    "Progress",
    "Recolouring",
    "Result",
    "Verified",
    "all_cliques",
    "all_stable_sets",
    "bound_many",
    "chromatic",
    "clique",
    "explain",
    "lovasz_theta",
    "partial_colouring",
    "read_graph",
    "recolour",
    "stability",
    "verify",
]

if TYPE_CHECKING:
    from graphbounds import sdp as sdp
    from graphbounds.batch.many import bound_many
    from graphbounds.bounds import chromatic, clique, lovasz_theta, stability
    from graphbounds.checker.verification import Verified, verify
    from graphbounds.enumeration import all_cliques, all_stable_sets
    from graphbounds.errors import CertificateError, InputError
    from graphbounds.fitting.answers import Explanation, PartialColouring, Recolouring
    from graphbounds.fitting.functions import explain, partial_colouring, recolour
    from graphbounds.formats.reader import read_graph
    from graphbounds.graph import Graph
    from graphbounds.result import Enclosure, Progress, Result
else:
    # Names load on first use, so that --help needs no SciPy and `verify` no solver.
    _HOMES = {
        "batch.many": ("bound_many",),
        "bounds": ("chromatic", "clique", "lovasz_theta", "stability"),
        "enumeration": ("all_cliques", "all_stable_sets"),
        "errors": ("CertificateError", "InputError"),
        "fitting.answers": ("Explanation", "PartialColouring", "Recolouring"),
        "fitting.functions": ("explain", "partial_colouring", "recolour"),
        "formats.reader": ("read_graph",),
        "graph": ("Graph",),
        "checker.verification": ("Verified", "verify"),
        "result": ("Enclosure", "Progress", "Result"),
    }

    def __getattr__(name: str) -> object:
        if name == "sdp":
            return importlib.import_module("graphbounds.sdp")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"graphbounds.{home}"), name)
        raise AttributeError(f"module 'graphbounds' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "sdp", "__version__"]
