"""GML. networkx's reader refuses the repeated labels and parallel edges that real topologies have."""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from ...source import Source
from ..builder import GraphBuilder
from ..links import ListedEdges
from ..options import GraphFile
from .tokens import Tokens

_TOKEN = re.compile(r'(?P<skip>\s+|#.*)|"(?P<string>[^"]*)"|(?P<word>[^\s\[\]"]+)|(?P<mark>.)')
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#x([0-9a-fA-F]{1,6})|\w+);")


def read_gml(text: str, options: GraphFile, source: Source) -> ListedEdges:
    source.note('Read GML, in which a source sends to its target if the graph says "directed 1".')
    tokens = Tokens(text, _TOKEN, source)
    listed = None
    while tokens.kind != "end":
        if _key(tokens).lower() != "graph":
            _value(tokens, 1)
        elif listed is None:
            listed = _graph(tokens, GraphBuilder(options, source, label="label"))
        else:
            raise tokens.error("a second graph starts here. Keep one graph in a file.")
    if listed is None:
        raise tokens.unexpected("'graph ['")
    return listed


def _graph(tokens: Tokens, graph: GraphBuilder) -> ListedEdges:
    is_directed = False
    spellings: dict[int, str] = {}

    def node(attributes: dict[str, str], name: str) -> str:
        """Ids are integers, so 01 and 1 are one node."""
        if name not in attributes:
            raise tokens.error(f"the node or edge that ends before this has no {name!r}. Add it.")
        written = attributes.pop(name)
        return spellings.setdefault(int(written), written) if _INTEGER.fullmatch(written) else written

    for key in _keys(tokens):
        if key.lower() in ("node", "edge"):
            attributes = {name: value for name in _keys(tokens) if (value := _value(tokens, 1)) is not None}
            if key.lower() == "node":
                graph.new_node(node(attributes, "id"), attributes)
            else:
                graph.edge(node(attributes, "source"), node(attributes, "target"), False, attributes)
        elif key.lower() == "directed":
            is_directed = (_value(tokens, 1) or "").lower() not in ("0", "false")
        else:
            _value(tokens, 1)
    graph.require_declared()
    # "directed" may come after the edges.
    return replace(graph.finish(), both_ways=not is_directed)


def _keys(tokens: Tokens) -> Iterator[str]:
    """The keys of a bracketed list. The caller reads each one's value."""
    tokens.require("[")
    while not tokens.accept("]"):
        yield _key(tokens)


def _key(tokens: Tokens) -> str:
    if tokens.kind != "word" or not tokens.value.replace("-", "_").replace(".", "_").isidentifier():
        raise tokens.unexpected("a key")
    key = tokens.take()
    return key.lower() if key.lower() in ("id", "source", "target") else key


def _value(tokens: Tokens, depth: int) -> str | None:
    """None for a nested list, such as drawing instructions."""
    if tokens.kind in ("string", "word"):
        return _ENTITY.sub(_character, tokens.take())
    if not tokens.at("["):
        raise tokens.unexpected("a value")
    tokens.require_shallow(depth)
    for _ in _keys(tokens):
        _value(tokens, depth + 1)
    return None


def _character(entity: re.Match[str]) -> str:
    # html.unescape drops or replaces control characters, which a label may hold.
    code = int(entity[1]) if entity[1] else int(entity[2] or "0", 16)
    return chr(code) if 0 < code < 0xD800 else html.unescape(entity[0])
