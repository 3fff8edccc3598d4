"""Puts a graph that was edited by hand into a scenario, and mends the keys that name its agents and links."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from ...core.errors import InputError, some_of
from ...scenarios.building.graphs import BuiltGraph, build_graph, list_edges
from ...scenarios.schema.loading import Table, apply, validate
from .changes import DrawnGraph

_STILL_APPLY = ("weights", "knowledge", "learn_after", "sequence", "probability", "seed")


def redrawn(table: Table, drawn: DrawnGraph) -> Table:
    """The scenario on the drawn graph. Those who stay keep their data, starting values and measured links."""
    scenario = validate(table, "scenario")
    if scenario.graph.phases or not isinstance(scenario.graph.weights, str):
        what = "takes turns between phases" if scenario.graph.phases else "has weights of its own"
        raise InputError(f"graph: it {what}, so agents and links cannot be added or removed here. Edit the file.")
    _require_connected(drawn)
    old = build_graph(scenario.graph, list_edges(scenario.graph, scenario.seed, None))
    graph = {key: value for key, value in table["graph"].items() if key in _STILL_APPLY}
    graph |= {"nodes": drawn.agents, "edges": drawn.links}
    gone = [label for label in (*old.topology.labels, *old.left_out) if label not in drawn.agents]
    if gone and scenario.problem.owner is not None:
        # Rows may belong to an agent that the graph leaves out, but not to one that it never had.
        graph |= {"nodes": drawn.agents + gone, "keep": "largest-component"}
    links = [*_measurements(old), *scenario.links.model_dump(mode="json")["override"]]
    agents = scenario.agents.model_dump(mode="json")["override"]
    settings = {
        "graph": graph,
        "links.override": [each for each in links if _has_link(drawn, each)] or None,
        "agents.override": [each for each in agents if each["agent"] in drawn.agents] or None,
    }
    values, start = scenario.problem.values, scenario.problem.start
    if values:
        settings["problem.values"] = _for_each_agent(values, old, drawn)
    if np.ndim(start) == 2 and np.shape(start)[0] == old.topology.agents:
        settings["problem.start"] = _for_each_agent(start, old, drawn)
    return apply(table, settings)


def _require_connected(drawn: DrawnGraph) -> None:
    """In the page's terms, since the remedies that a scenario file has are not at hand there."""
    graph = nx.DiGraph(drawn.links)
    if unknown := sorted(set(graph) - set(drawn.agents)):
        raise InputError(f"graph: a link names {some_of(unknown)}, which is not among the agents.")
    graph.add_nodes_from(drawn.agents)
    for agent in () if nx.is_strongly_connected(graph) else drawn.agents:
        reached = {agent, *nx.descendants(graph, agent)}
        if unreached := [other for other in drawn.agents if other not in reached]:
            raise InputError(
                f"The graph would not be strongly connected: {agent!r} could not reach {some_of(unreached, 3)}. "
                "Add another link first, or use Cut or Crash to see what happens without it."
            )


def _has_link(drawn: DrawnGraph, override: Table) -> bool:
    sender, receiver = override.get("sender"), override.get("receiver")
    return any(sender in (None, u) and receiver in (None, v) for u, v in drawn.links)


def _measurements(old: BuiltGraph) -> Iterator[Table]:
    """What the graph's file said of each link, as overrides."""
    topology = old.topology
    columns = {name: values for name, values in (("delay", old.delay), ("loss", old.loss)) if values is not None}
    for link, (u, v) in enumerate(zip(topology.senders, topology.receivers, strict=True)):
        if known := {name: float(values[link]) for name, values in columns.items() if not np.isnan(values[link])}:
            yield {"sender": topology.labels[u], "receiver": topology.labels[v], **known}


def _for_each_agent(values: Any, old: BuiltGraph, drawn: DrawnGraph) -> list[Any]:
    known = dict(zip(old.topology.labels, values, strict=True))
    for label in drawn.agents:
        if label in drawn.values or label not in known:
            known[label] = np.full(np.shape(values[0]), drawn.values.get(label, 0.0)).tolist()
    return [known[label] for label in drawn.agents]
