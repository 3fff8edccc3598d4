"""Graphviz's DOT. pydot takes milliseconds an edge, and leaves quotes, ports and subgraphs unresolved."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from ...source import Source
from ..builder import GraphBuilder
from ..links import ListedEdges
from ..options import GraphFile
from .tokens import Tokens

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?(?:\*/|\Z))
    |"(?P<string>(?:[^"\\]|\\.)*+)"
    |<(?P<html>(?:[^<>]|<[^<>]*+>)*+)>
    |(?P<mark>(?:strict|digraph|subgraph|graph|node|edge)(?![\w.]|[^\0-\x7f\s])|->|--|[{}\[\];,:=+])
    |(?P<word>-?(?:[\d.]+e[-+]\d+|(?:[\w.]|[^\0-\x7f\s])+))
    |(?P<stray>.)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_ESCAPES = {'\\"': '"', "\\\n": ""}


def read_dot(text: str, options: GraphFile, source: Source) -> ListedEdges:
    source.note("Read DOT, in which a -> b means that a sends to b.")
    tokens = Tokens(text, _TOKEN, source)
    is_strict = tokens.accept("strict")
    if not tokens.at("graph", "digraph"):
        raise tokens.unexpected("'digraph' or 'graph'")
    is_directed = tokens.take().lower() == "digraph"
    parser = _Parser(tokens, GraphBuilder(options, source), is_directed, is_strict)
    if not tokens.at("{"):
        parser.name()
    parser.block(_Scope(), {}, depth=0)
    tokens.accept(";")
    if tokens.kind != "end":
        raise tokens.unexpected("nothing after the graph")
    return parser.finish()


@dataclass(frozen=True)
class _Scope:
    """A graph or subgraph. One that is opened again still has all this."""

    members: dict[str, None] = field(default_factory=dict)
    edge_defaults: dict[str, str] = field(default_factory=dict)
    subgraphs: dict[str, "_Scope"] = field(default_factory=dict)


@dataclass(frozen=True)
class _Parser:
    tokens: Tokens
    graph: GraphBuilder
    is_directed: bool
    is_strict: bool
    # The edges that a later statement may mean again: all in a strict graph, else those with a key.
    named: dict[tuple[str, str, str], dict[str, str]] = field(default_factory=dict)

    def block(self, scope: _Scope, inherited: dict[str, str], depth: int) -> None:
        """Read `{ statements }`."""
        tokens = self.tokens
        tokens.require_shallow(depth)
        tokens.require("{")
        while not tokens.accept("}"):
            if tokens.accept("edge"):
                scope.edge_defaults.update(self._attributes())
            elif tokens.accept("graph", "node"):
                self._attributes()
            elif not tokens.accept(";"):
                scope.members.update(dict.fromkeys(self._statement(scope, inherited | scope.edge_defaults, depth)))

    def finish(self) -> ListedEdges:
        for (tail, head, _), attributes in self.named.items():
            self._add(tail, head, attributes)
        return self.graph.finish()

    def _statement(self, scope: _Scope, edge_defaults: dict[str, str], depth: int) -> list[str]:
        tokens = self.tokens
        groups = [self._group(scope, edge_defaults, depth)]
        if tokens.accept("="):
            self.name()
            return []
        while tokens.accept("->" if self.is_directed else "--"):
            groups.append(self._group(scope, edge_defaults, depth))
        if tokens.at("->", "--"):
            raise tokens.error("a digraph joins nodes with ->, and a graph with --. Use one kind.")
        attributes = self._attributes()
        nodes = [node for group in groups for node in group]
        for node in nodes:
            self.graph.node(node, attributes if len(groups) == 1 else {})
        for tails, heads in pairwise(groups):
            self.graph.expect(len(self.named) + len(tails) * len(heads))
            for tail, head in product(tails, heads):
                self._connect(tail, head, edge_defaults, attributes)
        return nodes

    def _connect(self, tail: str, head: str, defaults: dict[str, str], attributes: dict[str, str]) -> None:
        if not self.is_strict and "key" not in attributes:
            self._add(tail, head, defaults | attributes)
            return
        key = "" if self.is_strict else attributes["key"]
        if not self.is_directed and (head, tail, key) in self.named:
            tail, head = head, tail
        self.named.setdefault((tail, head, key), dict(defaults)).update(attributes)

    def _add(self, tail: str, head: str, attributes: dict[str, str]) -> None:
        # The arrowheads that Graphviz would draw are the directions.
        direction = attributes.pop("dir", "forward" if self.is_directed else "none").lower()
        sender, receiver = (head, tail) if direction == "back" else (tail, head)
        self.graph.edge(sender, receiver, direction in ("both", "none"), attributes)

    def _group(self, scope: _Scope, edge_defaults: dict[str, str], depth: int) -> list[str]:
        """One end of an edge: a subgraph, or nodes with commas between them."""
        tokens = self.tokens
        if tokens.accept("subgraph") or tokens.at("{"):
            # A subgraph's name is known only in the graph that holds it.
            inner = _Scope() if tokens.at("{") else scope.subgraphs.setdefault(self.name(), _Scope())
            if tokens.at("{"):
                self.block(inner, edge_defaults, depth + 1)
            return list(inner.members)
        nodes: list[str] = []
        while not nodes or tokens.accept(","):
            nodes.append(self.name())
            while tokens.accept(":"):  # a port is only a place on the node's outline
                self.name()
        return nodes

    def _attributes(self) -> dict[str, str]:
        attributes = {}
        while self.tokens.accept("["):
            while not self.tokens.accept("]"):
                name = self.name()
                attributes[name] = self.name() if self.tokens.accept("=") else "true"
                self.tokens.accept(",", ";")
        return attributes

    def name(self) -> str:
        tokens = self.tokens
        if tokens.kind in ("word", "html"):
            return tokens.take()
        parts: list[str] = []
        while not parts or tokens.accept("+"):
            if tokens.kind != "string":
                raise tokens.unexpected("a name")
            parts.append(_ESCAPE.sub(lambda escape: _ESCAPES.get(escape[0], escape[0]), tokens.take()))
        return "".join(parts)
