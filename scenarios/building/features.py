"""What a scenario asks of an engine, by name. A fast path lists the features that it can do, and takes no other run.

So a new key or kind of fault goes to the general path until someone has thought about it.
"""

from ...files.data.reading import DataFile
from ...files.graphs.reading import GraphFile
from ...network.models.links import DELAY_AND_LOSS
from .setup import Setup

_GRAPH = ("edges", "nodes", "kind", "agents", "links", "radius", "seed", "keep", "weights")
_DATA = ("dimension", "rows", "noise", "spread", "seed", "values", "split", "standardize", "intercept", "test")
_OBJECTIVE = ("kind", "l1", "l2", "delta", "batch", "start", "constraint", "optimum")
_USED_UP = {
    "graph": {*GraphFile.model_fields, *_GRAPH},
    "problem": {*DataFile.model_fields, *_DATA, *_OBJECTIVE},
    "algorithm": {"name", "epsilon", "step", "parameters"},
    "agents": {"wake", "compute", "timeout", "override"},
    "stop": {"rounds", "residual"},
}
"""Keys that are no features: they become the graph, the objective, the rule and the plan, which every run has."""

PLAIN = frozenset(
    {"graph.knowledge", "graph.learn_after", "algorithm.running_sums", "faults.deliver"}
    | {f"links.{key}" for key in DELAY_AND_LOSS}
)
"""A fixed graph with no outage, whose links only delay and lose."""


def features_of(setup: Setup) -> frozenset[str]:
    """The dotted keys that are not at their defaults, such as "links.fifo"; and faults, such as "faults.crash"."""
    scenario = setup.scenario
    keys = [f"{name}.{key}" for name, used in _USED_UP.items() for key in getattr(scenario, name).in_use() - used]
    links = [f"links.{key}" for key in setup.links.features]
    return frozenset([*keys, *links, *(f"faults.{fault.kind}" for fault in scenario.faults)])
