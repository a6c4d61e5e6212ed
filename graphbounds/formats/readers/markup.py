"""GraphML and GML. A node attribute named "weight" is the vertex weight."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from graphbounds.errors import LineError
from graphbounds.exact import MOST_DIGITS
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal
from graphbounds.formats.libraries import from_networkx
from graphbounds.formats.names import labelled, one_spelling
from graphbounds.graph import Graph, changed
from graphbounds.graph.notes import omission
from graphbounds.system.machine import require_memory

GML = re.compile(rb"^\s*graph\s*\[", re.MULTILINE)
GRAPHML = re.compile(rb"<(\w+:)?graphml[\s>]")
_BYTES_PER_CHARACTER = 40
# A string, a comment, or a key with a number.
_GML_TOKEN = re.compile(rb'"[^"]*+"|#[^\n]*+|\b(\w++)(\s++)([-+]?(?:\d++\.?\d*+|\.\d++))([eE][-+]?\d++)?(?![\w.])')


def fit_graphml(document: Document) -> Fit:
    return Fit.DECLARED if GRAPHML.search(document.head) else Fit.NONE


def fit_gml(document: Document) -> Fit:
    return Fit.DECLARED if GML.search(document.head) else Fit.NONE


def parse_graphml(document: Document) -> Graph:
    """NetworkX's reader refuses what the standard allows: keys without names, and edges with their own direction."""
    import networkx as nx

    root = _xml(document.text)
    if len(graphs := root.findall(".//{*}graph")) != 1:
        cause = "several graphs, or nested ones; keep one flat graph a file" if graphs else "no graph"
        raise LineError(f"this file holds {cause}")
    if root.find(".//{*}hyperedge") is not None:
        raise LineError("this file holds hyperedges, which are not supported")
    nodes, edges, notes = graphs[0].findall("{*}node"), graphs[0].findall("{*}edge"), list[str]()
    names = [*(node.get("id") for node in nodes), *(edge.get(end) for edge in edges for end in ("source", "target"))]
    if None in names:
        raise LineError("not valid GraphML: a node lacks its id, or an edge its source or target")
    usual = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    if not document.reading.undirected and any(e.get("directed", usual).lower() in ("true", "1") for e in edges):
        raise Refusal("this graph is directed", None, UNDIRECTED)
    spelling, (keys, default) = one_spelling(dict.fromkeys(names), notes), _weight_keys(root, "node")
    graph = nx.MultiGraph()
    graph.add_nodes_from(spelling.values(), **({} if default is None else {"weight": default}))
    for node in nodes:
        for data in node.findall("{*}data"):
            if data.get("key") in keys and (data.text or "").strip():
                graph.nodes[spelling[node.get("id")]]["weight"] = data.text.strip()
    graph.add_edges_from((spelling[edge.get("source")], spelling[edge.get("target")]) for edge in edges)
    keys = _weight_keys(root, "edge")[0]
    if any(data.get("key") in keys for edge in edges for data in edge.findall("{*}data")):
        notes.append(omission("edge values"))
    return _converted(_simple_if_it_is(graph), {node: node for node in graph}, notes)


def _xml(text: bytes) -> Any:
    from xml.etree import ElementTree

    _require_room("GraphML", text)
    if b"<!ENTITY" in text:
        raise LineError("XML entities are not supported, because they can expand without end")
    # The text is UTF-8 by now, whatever its declaration says.
    return _parsed("GraphML", ElementTree.fromstring, re.sub(rb"<\?xml.*?\?>", b"", text, count=1))


def _weight_keys(root: Any, domain: str) -> tuple[set[str], str | None]:
    """The ids of the keys that are named "weight", and their default. A key without a name goes by its id."""
    keys = [key for key in root.findall("{*}key") if key.get("attr.name", key.get("id", "")).lower() == "weight"]
    keys = [key for key in keys if key.get("for", "all") in ("all", domain)]
    defaults = (text.strip() for key in keys if (text := key.findtext("{*}default")) and text.strip())
    return {key.get("id") for key in keys}, next(defaults, None)


def _simple_if_it_is(graph: Any) -> Any:
    import networkx as nx

    simple = graph if graph.is_directed() else nx.Graph(graph)
    return simple if simple.number_of_edges() == graph.number_of_edges() else graph


def _gml_number(match: re.Match[bytes]) -> bytes:
    """NetworkX splits 1e-05 into three tokens, and would round a weight to a float."""
    key, space, digits, exponent = match.groups(b"")
    if key.lower() == b"weight":
        return b'%s%s"%s%s"' % (b"weight", space, digits, exponent)
    return key + space + digits + b"." + exponent if exponent and b"." not in digits else match[0]


def parse_gml(document: Document) -> Graph:
    import networkx as nx

    _require_room("GML", document.text)
    text = _GML_TOKEN.sub(_gml_number, document.text)
    # NetworkX refuses a repeated edge unless the graph calls itself a multigraph.
    repeats = not any(token[1] == b"multigraph" for token in _GML_TOKEN.finditer(text))
    if start := GML.search(text):
        above = b"\n" * text.count(b"\n", 0, start.end())
        text = above + (b"graph [ multigraph 1 " if repeats else b"graph [ ") + text[start.end() :]
    graph = _parsed("GML", lambda lines: nx.parse_gml(lines, label=None), text)
    graph = graph.to_undirected() if document.reading.undirected else graph
    graph = _simple_if_it_is(graph) if repeats else graph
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
    converted = from_networkx(graph, "weight", undirected=False)
    return changed(converted, notes=(*notes, *converted.notes))
