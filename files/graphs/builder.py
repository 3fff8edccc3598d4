"""Collecting nodes and edges with attributes, for every format that has them."""

from array import array
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...core import limits
from ...core.arrays import Floats
from ...core.errors import some_of, suggest
from ..source import Source, quoted
from ..tables.measurements import read_measurements
from ..tables.names import USUAL_NAMES, best_named
from ..tables.numerals import Strings, as_strings, is_number, to_numbers
from ..text import loosely
from .links import ListedEdges, limit_graph
from .options import GraphFile, Measure

_DEFAULT_ATTRIBUTES = ("weight", "value")


class GraphBuilder:
    """Nodes go by their ids, in the order of first mention. `label` is the attribute that usually names them."""

    def __init__(self, options: GraphFile, source: Source, label: str = "id") -> None:
        self._options, self._source = options, source
        self._label = options.label or label
        self._is_measured = bool(options.measures())
        self._index: dict[str, int] = {}
        self._declared: set[str] = set()
        self._lists_agents = False
        self._node_values: dict[str, dict[int, str]] = {}
        self._edge_values: dict[str, dict[int, str]] = {}
        self._senders, self._receivers, self._both_ways = array("q"), array("q"), array("b")

    def node(self, identifier: str, attributes: Mapping[str, object]) -> None:
        """Add a node, or more attributes to one."""
        index = self._place(identifier)
        self._declared.add(identifier)
        _record(self._node_values, index, attributes, keep=self._label != "id")

    def new_node(self, identifier: str, attributes: Mapping[str, object]) -> None:
        """Add a node from the file's own list of them, in which none may stand twice."""
        if identifier in self._declared:
            raise self._source.error(f"two nodes are both called {quoted(identifier)}. Rename one.")
        self._lists_agents = True
        self.node(identifier, attributes)

    def edge(self, sender: str, receiver: str, both_ways: bool, attributes: Mapping[str, object]) -> None:
        _record(self._edge_values, len(self._senders), attributes, keep=self._is_measured)
        self._senders.append(self._place(sender))
        self._receivers.append(self._place(receiver))
        self._both_ways.append(both_ways)
        if len(self._senders) > limits.LINKS:
            self.expect(0)

    def expect(self, edges: int) -> None:
        """Refuse now what would be over the limits with this many more edges."""
        limit_graph(len(self._index), len(self._senders) + edges, self._source)

    def require_declared(self) -> None:
        """Refuse an edge that ends at an unknown node."""
        for identifier in self._index:
            if identifier not in self._declared:
                raise self._source.error(
                    f"an edge ends at {quoted(identifier)}, which is not among the nodes. "
                    "Add that node or correct the edge."
                )

    def finish(self) -> ListedEdges:
        """Name the agents and read the measurements."""
        measured = {kind: self._measured(kind, measure) for kind, measure in self._options.measures().items()}
        if self._edge_values and not measured:
            note_unused(f"the edge attributes {some_of(list(self._edge_values))}", self._source)
        both_ways = np.array(self._both_ways, dtype=np.bool_)
        ends = np.array(self._senders), np.array(self._receivers)
        return ListedEdges(self._labels(), *ends, both_ways, measured, lists_agents=self._lists_agents)

    def _place(self, identifier: str) -> int:
        index = self._index.setdefault(identifier, len(self._index))
        if index >= limits.AGENTS:
            self.expect(0)
        return index

    def _labels(self) -> list[str]:
        identifiers = list(self._index)
        name = _match(self._label, self._node_values)
        if self._label == "id" or (name is None and not self._options.label):
            return identifiers
        if name is None:
            remedy = suggest(self._label, ["id", *self._node_values])
            raise self._source.error(f"graph.label: no node has the attribute {quoted(self._label)}. {remedy}")
        given = self._node_values[name]
        labels = [given.get(index) or identifier for index, identifier in enumerate(identifiers)]
        [(commonest, count)] = Counter(labels).most_common(1)
        if count == 1:
            self._source.note(f"Agents are named by the node attribute {quoted(name)}.")
            return labels
        clash = f"{count:,} nodes share the {quoted(name)} {quoted(commonest)}"
        if self._options.label:
            raise self._source.error(f'{clash}. Rename them, or set graph.label = "id".')
        self._source.note(f"{clash}, so agents are named by their ids.")
        return identifiers

    def _measured(self, kind: str, measure: Measure) -> Floats:
        known = self._edge_values
        name = self._attribute(kind, measure)

        def parse(numerals: Strings) -> Floats:
            values, is_text = to_numbers(numerals, self._options.decimal or ".")
            if is_text.any():
                edge, identifiers = int(is_text.argmax()), list(self._index)
                ends = " → ".join(quoted(identifiers[end[edge]]) for end in (self._senders, self._receivers))
                remedy = self._source.or_set("decimal") if is_number(numerals[edge]) else ""
                raise self._source.error(
                    f"graph.{kind}: the {quoted(name)} of {ends} is {quoted(cells[edge])}. "
                    f"Write a plain number{remedy}."
                )
            return values

        cells = as_strings([known[name].get(edge, "").strip() for edge in range(len(self._senders))])
        self._source.note(f"Each link's {kind} is its attribute {quoted(name)}.")
        return read_measurements(cells, parse, name, kind, measure.scale, self._source)

    def _attribute(self, kind: str, measure: Measure) -> str:
        known = self._edge_values
        wanted = [measure.column] if measure.column else USUAL_NAMES[kind]
        names = [name for word in wanted if (name := _match(word, known))][:1]
        if not names and not measure.column:
            names = best_named(kind, known, str)
            names = names or [name for word in _DEFAULT_ATTRIBUTES if (name := _match(word, known))][:1]
        if len(names) > 1:
            raise self._source.error(f"graph.{kind}: several attributes could hold it. Name one of {some_of(names)}.")
        if not names:
            remedy = suggest(wanted[0], known) if known else f"The edges carry no values, so remove graph.{kind}."
            raise self._source.error(f"graph.{kind}: no edge has the attribute {quoted(wanted[0])}. {remedy}")
        return names[0]


def note_unused(values: str, source: Source) -> None:
    source.note(f"Not used: {values}. For measured links, set graph.delay, graph.loss or graph.delivery.")


def _record(store: dict[str, dict[int, str]], index: int, attributes: Mapping[str, object], keep: bool) -> None:
    """Names are always recorded, for messages. Values only if they will be used."""
    for name, value in attributes.items():
        values = store.setdefault(str(name), {})
        if keep and value is not None:
            values[index] = str(value)


def _match(wanted: str, names: Mapping[str, object]) -> str | None:
    if wanted in names:
        return wanted
    return next((name for name in names if loosely(name) == loosely(wanted)), None)
