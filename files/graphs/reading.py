"""Reading a graph from a file of any format, from networkx, or from pairs of labels."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from ..arrays.matrix_market import OPENING as MATRIX_MARKET
from ..arrays.variables import Arrays, as_table, is_square, is_wide
from ..opening import open_file
from ..source import Source
from ..tables.layout import read_table
from ..tables.pasted import is_array
from ..tables.table import Table
from .adjacency import SMALL, is_adjacency, read_adjacency, read_array, read_market_graph
from .builder import GraphBuilder
from .edge_ends import hints_at_the_ends
from .edge_tables import below_header, read_edge_table
from .formats.dot import read_dot
from .formats.gml import read_gml
from .formats.graphml import read_graphml
from .formats.networkx_text import is_networkx_text, read_networkx_text
from .formats.node_link import read_node_link
from .formats.pajek import read_pajek
from .links import EdgeList, ListedEdges, to_links
from .lookalikes import refuse_lookalikes
from .options import GraphFile, GraphFormat

__all__ = ["EdgeList", "GraphFile", "from_networkx", "from_pairs", "read_graph"]

_READERS: dict[GraphFormat, Callable[[str, GraphFile, Source], ListedEdges]] = {
    "graphml": read_graphml,
    "gml": read_gml,
    "dot": read_dot,
    "pajek": read_pajek,
    "matrix-market": read_market_graph,
    "json": read_node_link,
}
_COMMENTS = r"(?:\s+|[#%].*|//.*|/\*(?s:.*?)\*/)*+"
_OPENINGS: dict[GraphFormat, str] = {
    "matrix-market": MATRIX_MARKET,
    "graphml": r"\s*<(?:\?xml|!--|!doctype|(?:\w+:)?graphml|gexf)",
    "json": r'\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{]\s*["\d])',
    "pajek": _COMMENTS + r"\*(?:network|vertices)\s",
    "dot": _COMMENTS + r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.]+)?' + _COMMENTS + r"\{(?!['}])",
    "gml": _COMMENTS + r'(?:\w++\s+(?:"[^"]*"|[^\s\[]+)\s+){0,8}graph\s*\[\s*[\w#\]]',
}
# Only for files whose opening is damaged, so that the right reader says what is wrong.
_SUFFIXES: dict[str, GraphFormat] = {
    ".graphml": "graphml",
    ".gml": "gml",
    ".dot": "dot",
    ".gv": "dot",
    ".json": "json",
    ".mtx": "matrix-market",
}


def read_graph(path: Path, options: GraphFile) -> EdgeList:
    source, content = open_file(path, "graph.file", options, as_text=True)
    listed = _read_array(content, options) if isinstance(content, Arrays) else _read(content, path, options, source)
    return to_links(listed, options, source)


def _read(content: str | bytes, path: Path, options: GraphFile, source: Source) -> ListedEdges:
    if isinstance(content, str):
        chosen = options.format or _recognise(content, path)
        if chosen in _READERS:
            return _READERS[chosen](content, options, source)
        if is_networkx_text(content):
            return read_networkx_text(content, options, source)
        if options.skip is None and options.format is None:
            refuse_lookalikes(content, source)
        source.limit(content.count("\n") - 1, limits.LINKS, "lines")
    table = read_table(content, options, source, lambda row: hints_at_the_ends(row, options))
    if _is_matrix(table, options):
        return read_adjacency(table, options)
    return read_edge_table(below_header(table, options), options)


def _is_matrix(table: Table, options: GraphFile) -> bool:
    if options.format or _names_columns(options):
        return options.format == "matrix"
    first = table.row(0)
    # A matrix may have agents named Source and Target, but has a row for each.
    has_rows = table.width > 2 and len(set(first[1:]).intersection(table.cells[1 : table.width + 1, 0])) > 1
    return (has_rows or not hints_at_the_ends(first, options)) and is_adjacency(table, options)


def _names_columns(options: GraphFile) -> bool:
    return any([options.sender, options.receiver, *(measure.column for measure in options.measures().values())])


def _read_array(arrays: Arrays, options: GraphFile) -> ListedEdges:
    source = arrays.source
    shapes = (is_wide,) if options.format == "edges" else (is_square, is_wide)
    array = arrays.loaders[arrays.choose("variable", options.variable, None, *shapes)]()
    if not isinstance(array, np.ndarray) or options.format == "matrix":
        return read_array(array, arrays.origin, options, source)
    may_be_matrix = is_square(array.shape) and array.dtype.kind in "biuf" and not options.format
    may_be_matrix &= not _names_columns(options)
    if may_be_matrix and (not 2 < len(array) <= SMALL or is_adjacency(as_table(array, source), options)):
        return read_array(array, arrays.origin, options, source)
    if array.ndim == 2 and len(array) == 2 and len(array.T) > 3:  # as numpy.nonzero gives them
        source.note("The array has a column for each link, and was transposed.")
        array = array.T
    table = as_table(array, source)
    if table.width < 2:
        raise source.error(f"the array has shape {array.shape}. Save a square matrix, or a row for each link.")
    return read_edge_table(table, options)


def _recognise(text: str, path: Path) -> GraphFormat | None:
    if is_array(text):
        return None
    for name, opening in _OPENINGS.items():
        if re.match(opening, text, re.IGNORECASE):
            return name
    return next((_SUFFIXES[suffix.lower()] for suffix in path.suffixes[-2:] if suffix.lower() in _SUFFIXES), None)


def from_networkx(graph: Any, options: GraphFile) -> EdgeList:
    """Each node is labelled str(node), so two that print alike are refused."""
    source = Source("the networkx graph", "graph")
    builder = GraphBuilder(options, source)
    # Equal nodes may print differently, as 1 and 1.0 do, so edges use the label of the declared one.
    labels = {node: str(node) for node in graph.nodes}
    for node, attributes in graph.nodes(data=True):
        builder.new_node(labels[node], attributes)
    both_ways = not graph.is_directed()
    for sender, receiver, attributes in graph.edges(data=True):
        builder.edge(labels[sender], labels[receiver], both_ways, attributes)
    return to_links(builder.finish(), options, source)


def from_pairs(pairs: Sequence[tuple[str, str]], nodes: Sequence[str], options: GraphFile) -> EdgeList:
    """The links that a scenario lists itself. The agents in `nodes` come first."""
    source = Source("graph.edges", "graph")
    builder = GraphBuilder(options, source)
    for node in nodes:
        builder.new_node(node, {})
    for sender, receiver in pairs:
        builder.edge(sender, receiver, False, {})
    return to_links(builder.finish(), options, source)
