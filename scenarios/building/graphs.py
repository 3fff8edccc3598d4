"""From the [graph] table to a strongly connected topology."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, require_argument, some_of
from ...files.graphs.reading import EdgeList, from_networkx, from_pairs, read_graph
from ...network.generators import both_ways, generate
from ...network.topology import Topology
from ..schema.graph import Graph


@dataclass(frozen=True)
class BuiltGraph:
    """A topology, with any measured delay and loss of each link."""

    topology: Topology
    delay: Floats | None
    loss: Floats | None
    phases: list[Bools]
    """Which links each has."""
    left_out: list[str]
    """Agents outside the component that was kept."""
    notes: list[str]


def list_edges(graph: Graph, seed: int, given: Any) -> EdgeList:
    """The links, perhaps not yet connected: those of a `given` networkx graph, or else read or generated."""
    if given is not None:
        is_graph = hasattr(given, "is_directed") and not isinstance(given, type)
        require_argument("graph", given, is_graph, "a networkx graph")
        return from_networkx(given, graph)
    if graph.file is not None:
        return read_graph(Path(graph.file), graph)
    if graph.kind is not None:
        return _generate(graph, seed)
    if graph.edges is None and graph.phases is None:
        raise InputError('graph: there is no graph. Give graph.edges, graph.file, or graph.kind = "ring".')
    edges = graph.edges or [edge for phase in graph.phases or () for edge in phase]
    return from_pairs(list(dict.fromkeys((u, v) for u, v in edges)), graph.nodes or (), graph)


def follows_seed(graph: Graph) -> bool:
    return graph.kind in ("random", "geometric") and graph.seed is None


def _generate(graph: Graph, seed: int) -> EdgeList:
    assert graph.kind
    if graph.delay or graph.loss or graph.delivery:
        raise InputError("graph: a generated graph has no measurements. Set links.delay or links.loss instead.")
    agents = graph.agents or 10
    pairs = generate(graph.kind, agents, graph.links, graph.radius, seed if graph.seed is None else graph.seed)
    senders, receivers = both_ways(*pairs) if graph.directed is False else pairs[::-1] if graph.reverse else pairs
    codes = np.unique(senders * agents + receivers)
    return EdgeList([str(agent) for agent in range(agents)], codes // agents, codes % agents, None, None, [])


def build_graph(graph: Graph, edges: EdgeList) -> BuiltGraph:
    """Check that the links are strongly connected, or keep the part that is, and put them in the standard order."""
    whole = Topology(edges.labels, edges.senders, edges.receivers)
    components = whole.components()
    sizes = np.bincount(components)
    kept = components == components[sizes[components].argmax()]
    notes = list(edges.notes)
    if not kept.all():
        if graph.keep == "all" or sizes.max() == 1:
            raise InputError(_why_not_connected(whole, len(sizes), int(sizes.max())))
        notes.append(
            f"Kept the largest of {len(sizes):,} strong components: {kept.sum():,} of {whole.agents:,} agents."
        )
    links = np.flatnonzero(kept[edges.senders] & kept[edges.receivers])
    links = links[np.lexsort((edges.receivers[links], edges.senders[links]))]
    numbers = np.cumsum(kept) - 1
    labels = [edges.labels[agent] for agent in np.flatnonzero(kept).tolist()]
    topology = Topology(labels, numbers[edges.senders[links]], numbers[edges.receivers[links]], edges.by_number)
    return BuiltGraph(
        topology,
        None if edges.delay is None else edges.delay[links],
        None if edges.loss is None else edges.loss[links],
        [_phase(graph, topology, phase) for phase in graph.phases or ()],
        [edges.labels[agent] for agent in np.flatnonzero(~kept).tolist()],
        notes,
    )


def _phase(graph: Graph, topology: Topology, edges: list[list[str]]) -> Bools:
    pairs = [(v, u) if graph.reverse else (u, v) for u, v in edges if u != v]
    pairs += [(v, u) for u, v in pairs if graph.directed is False]
    inside = topology.numbers
    up = np.zeros(topology.links, bool)
    up[[topology.link(u, v, "graph.phases") for u, v in pairs if u in inside and v in inside]] = True
    return up


def _why_not_connected(topology: Topology, components: int, largest: int) -> str:
    outward = topology.matrix(np.ones(topology.links)).T
    everyone = np.arange(topology.agents)
    reached = csgraph.breadth_first_order(outward, 0, return_predecessors=False)
    if len(reached) == topology.agents:
        reaching = csgraph.breadth_first_order(outward.T, 0, return_predecessors=False)
        reached = csgraph.breadth_first_order(outward, np.setdiff1d(everyone, reaching)[0], return_predecessors=False)
    unreached = [topology.labels[agent] for agent in np.setdiff1d(everyone, reached)]
    remedy = (
        f'Add links, or set graph.keep = "largest-component" to keep the largest, of {largest:,} agents.'
        if largest > 1
        else 'It has no cycle at all, so graph.keep = "largest-component" would leave one agent. '
        "Add links back, or set graph.directed = false."
    )
    return (
        f"graph: it is not strongly connected: {topology.labels[reached[0]]!r} cannot reach "
        f"{some_of(unreached, 3)}. Its {topology.agents:,} agents and {topology.links:,} links form "
        f"{components:,} strong components. {remedy}"
    )
