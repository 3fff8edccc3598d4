"""The Python objects that a caller may pass in place of what a scenario names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from ...agents.problems.own_gradient import Gradient
from ...agents.rules.rule import Rule
from ...core.arrays import Floats
from ...core.errors import InputError, require_argument
from ...files.options import TableFile
from ..schema.graph import GRAPH_SOURCES
from ..schema.loading import GOES_WITH_SOURCE

PASSED_IN_PYTHON = "python:"
Metrics: TypeAlias = Mapping[str, Callable[[Floats], Any]]
"""A user's own measures by name. Each makes one number from the agents' stacked x."""


@dataclass(frozen=True)
class Objects:
    graph: Any = None
    data: Any = None
    gradient: Gradient | None = None
    rule: type[Rule] | None = None
    metrics: Metrics | None = None

    @property
    def has_code(self) -> bool:
        """Whether the run depends on a function or class, of which its folder can keep no copy."""
        return self.gradient is not None or self.rule is not None

    def for_rerun(self, graph: Any, gradient: Gradient | None, rule: type[Rule] | None) -> "Objects":
        """What a stored run needs again: those given, or else these. Only a gradient needs the graph's own nodes."""
        gradient = gradient or self.gradient
        return Objects(self.graph if graph is None and gradient else graph, None, gradient, rule or self.rule)


def making_way_for(objects: Objects) -> dict[str, Any]:
    """Settings by which Python objects take the place of what the scenario names."""
    settings: dict[str, Any] = {}
    if objects.graph is not None:
        keys = (*GRAPH_SOURCES, *GOES_WITH_SOURCE, *TableFile.model_fields, "format", "sender", "receiver")
        settings |= {f"graph.{key}": None for key in keys}
    if objects.data is not None:
        if objects.gradient is not None:
            raise InputError("data and gradient each give the objective. Pass one of them.")
        keys = (*TableFile.model_fields, "format", "target", "features", "owner", "positive", "constants")
        settings |= {f"problem.{key}": None for key in keys}
    if objects.gradient is not None:
        require_argument("gradient", objects.gradient, callable(objects.gradient), "a function of an agent and x")
        settings["problem.kind"] = "gradient"
    if objects.rule is not None:
        settings["algorithm.name"] = PASSED_IN_PYTHON + getattr(objects.rule, "__name__", "")
    return settings
