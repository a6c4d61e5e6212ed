"""GraphML and GML, read by NetworkX. A node attribute named "weight" is the vertex weight."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from graphbounds.errors import LineError
from graphbounds.exact import MOST_DIGITS
from graphbounds.formats.document import Document, Fit
from graphbounds.formats.names import labelled, one_spelling
from graphbounds.formats.objects import from_networkx
from graphbounds.graph import Graph
from graphbounds.system.machine import require_memory

GML = re.compile(rb"^\s*graph\s*\[", re.MULTILINE)
GRAPHML = re.compile(rb"<(\w+:)?graphml[\s>]")
_BYTES_PER_CHARACTER = 40
_WEIGHT_KEY = re.compile(rb"""<key\s[^>]*attr\.name\s*=\s*["']weight["'][^>]*>""")
# A string, a comment, or a key with a number.
_GML_TOKEN = re.compile(rb'"[^"]*+"|#[^\n]*+|\b(\w++)(\s++)([-+]?(?:\d++\.?\d*+|\.\d++))([eE][-+]?\d++)?(?![\w.])')


def fit_graphml(document: Document) -> Fit:
    return Fit.DECLARED if GRAPHML.search(document.head) else Fit.NONE


def fit_gml(document: Document) -> Fit:
    return Fit.DECLARED if GML.search(document.head) else Fit.NONE


def parse_graphml(document: Document) -> Graph:
    import networkx as nx

    text = document.text
    _require_room("GraphML", text)
    if b"<!ENTITY" in text:
        raise LineError("XML entities are not supported, because they can expand without end")
    if len(re.findall(rb"<graph[\s>]", text)) > 1:
        raise LineError("this file holds several graphs, or nested ones; keep one flat graph a file")
    # The text is UTF-8 by now, whatever its declaration says.
    body = re.sub(rb"<\?xml.*?\?>", b"", text, count=1)
    graph = _parsed("GraphML", nx.parse_graphml, _WEIGHT_KEY.sub(_weight_key, body))
    if "weight" in (defaults := graph.graph.get("node_default", {})):
        for data in graph.nodes.values():
            data.setdefault("weight", defaults["weight"])
    notes: list[str] = []
    spelling = one_spelling(graph, notes)
    if notes:
        weights = {spelling[node]: data["weight"] for node, data in graph.nodes.items() if "weight" in data}
        graph = nx.relabel_nodes(graph, spelling)
        nx.set_node_attributes(graph, weights, "weight")
    return _converted(graph, {node: node for node in graph}, notes)


def _weight_key(match: re.Match[bytes]) -> bytes:
    """NetworkX applies a default only if its key is for nodes alone, and would round the weights to floats."""
    domain = re.search(rb"""\sfor\s*=\s*["'](\w*)["']""", match[0])
    if domain and domain[1] not in (b"all", b"node"):
        return match[0]
    rest = re.sub(rb"""\s(for|attr\.type)\s*=\s*["']\w*["']""", b"", match[0][len(b"<key") :])
    return b'<key for="node" attr.type="string"' + rest


def _gml_number(match: re.Match[bytes]) -> bytes:
    """NetworkX splits 1e-05 into three tokens, and would round a weight to a float."""
    key, space, digits, exponent = match.groups(b"")
    if key == b"weight":
        return b'%s%s"%s%s"' % (key, space, digits, exponent)
    return key + space + digits + b"." + exponent if exponent and b"." not in digits else match[0]


def parse_gml(document: Document) -> Graph:
    import networkx as nx

    _require_room("GML", document.text)
    text = _GML_TOKEN.sub(_gml_number, document.text)
    # NetworkX refuses a repeated edge unless the graph calls itself a multigraph.
    repeats = b"multigraph" not in text
    if start := GML.search(text):
        above = b"\n" * text.count(b"\n", 0, start.end())
        text = above + (b"graph [ multigraph 1 " if repeats else b"graph [ ") + text[start.end() :]
    graph = _parsed("GML", lambda lines: nx.parse_gml(lines, label=None), text)
    if repeats and not graph.is_directed() and nx.Graph(graph).number_of_edges() == graph.number_of_edges():
        graph = nx.Graph(graph)
    labels = {node: str(data["label"]) for node, data in graph.nodes.items() if "label" in data}
    distinct = len(set(one_spelling(set(labels.values()), []).values())) == len(graph)
    return _converted(graph, labels if distinct else {node: str(node) for node in graph}, [])


def _require_room(name: str, text: bytes) -> None:
    require_memory(_BYTES_PER_CHARACTER * len(text), f"reading this much {name}")


def _parsed(name: str, parser: Callable[[str], Any], text: bytes) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parser(text.decode())
    except Exception as error:  # NetworkX lets many kinds of error through on malformed input.
        if "integer string conversion" in str(error):
            raise LineError(f"a number has more than {MOST_DIGITS:,} digits") from None
        place = re.search(r"line (\d+),| at \((\d+), \d+\)", str(error))
        line = int(place[1] or place[2]) if place else None
        raise LineError(f"not valid {name}, or cut off: {' '.join(str(error).split())[:120]}", line) from None


def _converted(graph: Any, names: dict[Any, str], notes: list[str]) -> Graph:
    import networkx as nx

    label_of = labelled(set(names.values()), notes)
    if len(set(label_of.values())) == len(graph):
        graph = nx.relabel_nodes(graph, {node: label_of[name] for node, name in names.items()})
    if any("weight" in data for *_, data in graph.edges(data=True)):
        notes.append("edge values ignored")
    converted = from_networkx(graph, "weight")
    return replace(converted, notes=(*notes, *converted.notes))
