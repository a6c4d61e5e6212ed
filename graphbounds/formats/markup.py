"""GraphML and GML, read by NetworkX. A node attribute named "weight" is the vertex weight."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from graphbounds.errors import LineError
from graphbounds.formats.edgelist import as_numbers
from graphbounds.formats.objects import from_networkx
from graphbounds.graph import Graph
from graphbounds.system.machine import require_memory

GML = re.compile(rb"^\s*graph\s*\[", re.MULTILINE)
GRAPHML = re.compile(rb"<(\w+:)?graphml[\s>]")
_BYTES_PER_CHARACTER = 40


def parse_graphml(text: bytes) -> Graph:
    import networkx as nx

    if b"<!ENTITY" in text:
        raise LineError("XML entities are not supported, because they can expand without end")
    if len(re.findall(rb"<graph[\s>]", text)) > 1:
        raise LineError("this file holds several graphs, or nested ones; keep one flat graph a file")
    # The text is UTF-8 by now, whatever its declaration says.
    body = re.sub(rb"<\?xml.*?\?>", b"", text, count=1)
    graph = _parsed("GraphML", nx.parse_graphml, body)
    if "weight" in (defaults := graph.graph.get("node_default", {})):
        for data in graph.nodes.values():
            data.setdefault("weight", defaults["weight"])
    return _converted(graph, {node: node for node in graph})


def parse_gml(text: bytes) -> Graph:
    import networkx as nx

    # NetworkX refuses a repeated edge unless the graph calls itself a multigraph.
    repeats = b"multigraph" not in text
    if start := GML.search(text):
        above = b"\n" * text.count(b"\n", 0, start.end())
        text = above + (b"graph [ multigraph 1 " if repeats else b"graph [ ") + text[start.end() :]
    graph = _parsed("GML", lambda lines: nx.parse_gml(lines, label=None), text)
    if repeats and not graph.is_directed() and nx.Graph(graph).number_of_edges() == graph.number_of_edges():
        graph = nx.Graph(graph)
    labels = {node: str(data["label"]) for node, data in graph.nodes.items() if "label" in data}
    return _converted(graph, labels if len(set(labels.values())) == len(graph) else {node: str(node) for node in graph})


def _parsed(name: str, parser: Callable[[str], Any], text: bytes) -> Any:
    require_memory(_BYTES_PER_CHARACTER * len(text), f"reading this much {name}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return parser(text.decode())
    except Exception as error:  # NetworkX lets many kinds of error through on malformed input.
        place = re.search(r"line (\d+),| at \((\d+), \d+\)", str(error))
        line = int(place[1] or place[2]) if place else None
        raise LineError(f"not valid {name}, or cut off: {' '.join(str(error).split())[:120]}", line) from None


def _converted(graph: Any, names: dict[Any, str]) -> Graph:
    import networkx as nx

    label_of = as_numbers(set(names.values()))
    if len(set(label_of.values())) == len(graph):
        graph = nx.relabel_nodes(graph, {node: label_of[name] for node, name in names.items()})
    for data in graph.nodes.values():
        if isinstance(data.get("weight"), float):
            # The file holds a decimal, and that is the weight.
            data["weight"] = repr(data["weight"])
    return from_networkx(graph, "weight")
