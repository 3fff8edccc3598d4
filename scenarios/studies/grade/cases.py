"""The scenarios in which a rule is tried: four agents with a small, well-conditioned least-squares problem."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ....agents.rules.rule import Rule
from ...building.objects import Objects, making_way_for
from ...building.setup import Setup, set_up
from ...schema.loading import apply, validate

Case: TypeAlias = Mapping[str, Any]
"""Dotted keys, as for `--set`."""

# With this seed the agents' own minimisers lie far apart, and so do x* and the points where common slips end.
_PROBLEM = {"dimension": 2, "rows": 12, "spread": 2.0, "seed": 9, "start": [1.0, 2.0]}

SHARED_OPTIMUM: Case = {"problem.spread": 0.0, "problem.noise": 0.0}
"""Every f_i is least at x*. The agents then start there."""

NETWORKS: dict[str, Case] = {
    "delay": {"agents.wake": "clock", "links.delay": {"kind": "uniform", "low": 0.0, "high": 3.0}},
    "loss": {"agents.wake": "clock", "links.delay": 0.5, "links.loss": 0.2, "algorithm.running_sums": True},
    "clocks": {"agents.wake": "clock", "links.delay": 0.1, "agents.override": [{"agent": "a", "compute": 2.3}]},
}


def graph(links: Iterable[str]) -> Case:
    """The keys of a graph with links such as "ab", from a to b. With none, a is alone."""
    edges = [list(link) for link in links]
    return {"graph.edges": edges, "graph.nodes": sorted({"a", *(end for edge in edges for end in edge)})}


_RING = graph(["ab", "bc", "cd", "da", "ba", "cb", "dc", "ad"])


def needs_two_way(rule: type[Rule]) -> bool:
    return "two-way" in rule.assumes or rule.weights == "metropolis"


def balanced(rule: type[Rule]) -> Case:
    """A graph for `rule` on which every agent has two links in and two out, so that A and B are doubly stochastic."""
    return _RING if needs_two_way(rule) else graph(["ab", "bc", "cd", "da", "ac", "bd", "ca", "db"])


def unbalanced(rule: type[Rule]) -> Case:
    """A graph for `rule` on which the agents' degrees differ."""
    if needs_two_way(rule):
        return graph(["ab", "ac", "ad", "bd", "ba", "ca", "da", "db"])
    return graph(["ab", "bc", "cd", "da", "ac", "ad", "ba"])


def load(rule: str | type[Rule]) -> Setup:
    """The setup that all cases are changes of. This runs the rule's file, if it has one."""
    objects = Objects() if isinstance(rule, str) else Objects(rule=rule)
    name = {"algorithm.name": rule} if isinstance(rule, str) else making_way_for(objects)
    return set_up(validate(apply({"problem": _PROBLEM}, {**_RING, **name}), "rule"), objects)
