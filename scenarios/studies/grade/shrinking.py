"""From a case that a rule fails to the smallest one that it fails in the same way."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import TypeVar

import numpy as np

from ....core.errors import InputError
from ...engines.rerun import rerun
from .cases import Case, graph
from .symptoms import agree
from .trials import ARRIVED, Trial

T = TypeVar("T")

_SMALL_GRAPHS = ("", "ab ba", "ab bc ca", "ab ac ba ca", "ab ac ba cb", "ab ac ba bc ca", "ab ac ba bc ca cb")
"""The links of every strongly connected graph of up to three agents, but for renaming."""


def smallest(case: Case, regular: bool, failure: Callable[[Case], T | None]) -> T | None:
    """The first evidence of `failure` on ever larger graphs. If `regular`, all agents must have equal degrees."""
    links = ["".join(edge) for edge in case["graph.edges"]]
    for candidate in [*map(str.split, _SMALL_GRAPHS), *_parts(links)]:
        degrees = {[link[end] for link in candidate].count(agent) for agent in "".join(candidate) for end in (0, 1)}
        if regular and len(degrees) > 1:
            continue
        try:
            if (evidence := failure({**case, **graph(candidate)})) is not None:
                return evidence
        except InputError:
            continue  # The graph is not strongly connected, or is not one that the rule accepts.
    return None


def _parts(links: list[str]) -> Iterator[list[str]]:
    """Some of the links, with every agent still sending and receiving."""
    agents = set("".join(links))
    for count in range(len(agents), len(links) + 1):
        for part in combinations(links, count):
            if {link[0] for link in part} == {link[1] for link in part} == agents:
                yield list(part)


def rounds_to_show(trial: Trial) -> int:
    """When the agents have left x*, their error has doubled, or they have come to their wrong place or swing."""
    run = rerun(trial.outcome.experiment, [{"record.every": 1}])[0]
    residuals, x = run.residuals, run.trajectory["x"]
    if residuals[0] <= ARRIVED:
        shows = residuals > ARRIVED
    elif trial.fate in ("grows", "drifts"):
        lowest = np.minimum.accumulate(residuals)
        shows = ~(residuals < np.minimum(2 * lowest, (lowest + run.residual) / 2)) & ~(residuals <= lowest)
    else:
        # Agents that will agree on a wrong point show it in their mean long before they meet.
        places = x.mean(axis=1, keepdims=True) if agree(trial) else x
        left = np.linalg.norm(places - places[-1], axis=(1, 2))
        within = max(np.linalg.norm(places[-1] - run.experiment.optimum()) / 4, left[len(left) // 2 :].max())
        shows = np.maximum.accumulate(left[::-1])[::-1] <= within
    return max(int(shows.argmax()), 1)
