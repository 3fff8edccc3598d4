"""Where to draw each agent."""

import math

import numpy as np

from ..core.arrays import Floats, Ints

_MOST_NAMED = 60


def place(agents: int, senders: Ints, receivers: Ints) -> Floats:
    """Points in the unit square, [agent, 2], with neighbours near and none overlapping. The cost is quadratic."""
    import networkx as nx

    if agents == 1:
        return np.full((1, 2), 0.5)
    graph = nx.empty_graph(agents)
    graph.add_edges_from(zip(senders.tolist(), receivers.tolist(), strict=True))
    if agents > 12 and nx.is_connected(graph) and (nx.density(graph) < 0.3 or agents > _MOST_NAMED):
        layout = nx.kamada_kawai_layout(graph)
        return _spread(_fit(np.array([layout[agent] for agent in range(agents)], np.float64)))
    # On a circle no link passes through an agent. It runs clockwise from the top.
    turns = 2 * np.pi * np.arange(agents) / agents
    return _fit(np.column_stack([np.sin(turns), np.cos(turns)]))


def _fit(points: Floats) -> Floats:
    span = np.ptp(points, axis=0)
    return np.where(span > 1e-6, (points - points.min(axis=0)) / np.maximum(span, 1e-6), 0.5)


def _spread(points: Floats) -> Floats:
    # A crowd has no names to make room for, and less room leaves the graph more of its shape.
    room = (1.05 if len(points) <= _MOST_NAMED else 0.7) / math.sqrt(len(points))
    turns = np.arange(len(points))
    # Two agents at one point would not push each other apart, and a corner can squeeze two together at any time.
    nudge = 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(100):
        points += nudge
        nudge = -nudge
        apart = points[:, None] - points
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
        points += (apart / distance * np.maximum(room - distance, 0)).sum(axis=1) / 3
        points.clip(0, 1, out=points)
    return points
