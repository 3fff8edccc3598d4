"""Keys that were given a value that has no effect. They are told, not refused, so that one key can be varied."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

from ...files.options import TableFile
from ..schema.invalid import all_keys
from ..schema.scenario import Scenario


def _of_file(table: str, *more: str) -> tuple[str, ...]:
    return tuple(f"{table}.{key}" for key in (*TableFile.model_fields, *more))


def unused_keys(scenario: Scenario, has_data: bool, has_epsilon: bool) -> Iterator[str]:
    """A sentence on each key that has no effect, and is not at its default."""
    problem, links = scenario.problem, scenario.links
    synthetic = not has_data and problem.kind not in ("average", "gradient")
    narrow = any(model.bandwidth for model in (links, *links.override))
    defaults = {key: field.default for key, field in all_keys()}
    for keys, used, use in (
        (("problem.rows", "problem.spread"), synthetic, "synthetic rows"),
        (("problem.noise",), synthetic and problem.kind != "logistic", "synthetic targets that are not classes"),
        (("graph.seed",), bool(scenario.graph.kind or scenario.graph.sequence), "a generated graph or sequence"),
        (_of_file("graph", "format", "sender", "receiver"), scenario.graph.file is not None, "a graph file"),
        (_of_file("problem", "format", "positive", "text", "blanks", "constants"), bool(problem.file), "a data file"),
        (("problem.dimension",), problem.values is None, "synthetic values"),
        (("problem.delta",), problem.kind == "huber", 'kind = "huber"'),
        (("algorithm.epsilon",), has_epsilon, "an algorithm with an ε"),
        (("agents.timeout",), scenario.agents.wake != "clock", "agents that wait for messages"),
        (("links.queue",), narrow, "links with a bandwidth"),
        (("links.delay", "links.loss"), not links.trace, "links without a trace"),
    ):
        for key in () if used else keys:
            value: Any = reduce(getattr, key.split("."), scenario)
            if value != defaults[key]:
                yield f"{key} is not used: it is for {use}."
