"""Node-link JSON, as networkx and D3 write it."""

import json
from typing import Any

from ...source import Source, quoted
from ..builder import GraphBuilder
from ..links import ListedEdges
from ..options import GraphFile

_SHAPE = 'Write {"nodes": [{"id": "a"}, …], "links": [{"source": "a", "target": "b"}, …]}.'


def read_node_link(text: str, options: GraphFile, source: Source) -> ListedEdges:
    """Read nodes and links, or only links."""
    parsed = _parse(text, source)
    parsed = _records(parsed) or parsed
    document = {"links": parsed} if isinstance(parsed, list) else _fields(parsed)
    nodes, edges = document.get("nodes", []), document.get("links", document.get("edges"))
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise source.error(f"this JSON is not a node-link graph. {_SHAPE}")
    directed = str(document.get("directed", True)).lower()
    if directed not in ("true", "false", "1", "0"):
        raise source.error(f'"directed" is {quoted(directed)}. Write true or false.')
    source.note("Read node-link JSON, in which a link's source sends to its target.")
    graph = GraphBuilder(options, source)
    identifiers = []
    for position, node in enumerate(nodes):
        fields = _fields(node) if isinstance(node, dict) else {"id": node}
        identifiers.append(fields.get("id", fields.get("name", position)))
        graph.new_node(_label(identifiers[-1]), fields)
    # D3 refers to nodes by their place in the list.
    by_position = not any(isinstance(identifier, int) for identifier in identifiers)
    known = set(map(_label, identifiers))

    def end(value: object) -> str:
        if by_position and isinstance(value, int) and 0 <= value < len(nodes) and str(value) not in known:
            return _label(identifiers[value])
        return _label(value)

    for position, edge in enumerate(edges, 1):
        is_pair = isinstance(edge, list) and len(edge) == 2
        fields = {"source": edge[0], "target": edge[1]} if is_pair else _fields(edge)
        sender, receiver = (
            fields.pop(name, fields.pop(alias, None)) for name, alias in (("source", "from"), ("target", "to"))
        )
        if sender is None or receiver is None:
            raise source.error(f"link {position:,} lacks a source or a target. {_SHAPE}")
        both_ways = str(fields.pop("directed", directed)).lower() in ("false", "0")
        graph.edge(end(sender), end(receiver), both_ways, fields)
    if nodes:
        graph.require_declared()
    return graph.finish()


def _parse(text: str, source: Source) -> object:
    with source.parsing("JSON"):
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise source.error(f"the JSON is broken: {error.msg}. Correct it.", error.lineno) from error
        if "\\ud" in text.lower():
            # Half a surrogate pair passes the parser, but could never be written out again.
            json.dumps(document, ensure_ascii=False).encode()
        return document


def _records(document: Any) -> list[dict[str, Any]]:
    """pandas writes a table column by column, with each cell under its row's number."""
    columns = _fields(document)
    if not all(isinstance(cells, dict) for cells in columns.values()):
        return []
    rows = columns.get("source", columns.get("from", {}))
    return [{name: cells.get(row) for name, cells in document.items()} for row in rows]


def _fields(item: object) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in item.items()} if isinstance(item, dict) else {}


def _label(identifier: object) -> str:
    # networkx writes a tuple as a list.
    return str(tuple(identifier) if isinstance(identifier, list) else identifier)
