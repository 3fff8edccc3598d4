"""From a case that a rule fails to the smallest one that it fails in the same way."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

from ....core.errors import InputError
from ...building.experiment import Experiment
from ...engines.rerun import rerun, varied
from . import mass
from .cases import Case, graph
from .checks import CheckSuite, Marked
from .search import search
from .trials import ARRIVED, Trial

_SMALL_GRAPHS = ("", "ab ba", "ab bc ca", "ab ac ba ca", "ab ac ba cb", "ab ac ba bc ca", "ab ac ba bc ca cb")
"""The links of every strongly connected graph of up to three agents, but for renaming."""


def smallest_failure(suite: CheckSuite, failed: Marked) -> tuple[Experiment, int] | None:
    """The first run on ever larger graphs that fails in the same way, and how many of its rounds show that."""
    # A failure on the balanced graph must be shown on another in which all agents have equal degrees.
    regular = suite.balanced.items() <= failed.case.items()
    links = ["".join(edge) for edge in failed.case["graph.edges"]]
    for candidate in [*map(str.split, _SMALL_GRAPHS), *_parts(links)]:
        degrees = {[link[end] for link in candidate].count(agent) for agent in "".join(candidate) for end in (0, 1)}
        if regular and len(degrees) > 1:
            continue
        with suppress(InputError):  # The graph is not strongly connected, or is not one that the rule accepts.
            if found := _failure(suite, failed, {**failed.case, **graph(candidate)}):
                return found
    return None


def _failure(suite: CheckSuite, failed: Marked, case: Case) -> tuple[Experiment, int] | None:
    if not (original := failed.trial):  # Only the check of the mass fails without a trial.
        experiment = suite.prepare(mass.started_apart(case))
        changes = [account.first_change for account in mass.audit(experiment) if not account.kept]
        return (varied(experiment, mass.with_no_step(experiment)), min(changes)) if changes else None
    trial = original if case == failed.case else search(suite.prepare(case), patient=False)
    alike = (trial.fate, trial.agrees) == (original.fate, original.agrees)
    return (trial.outcome.experiment, _rounds_to_show(trial)) if alike else None


def _parts(links: list[str]) -> Iterator[list[str]]:
    """Some of the links, with every agent still sending and receiving."""
    agents = set("".join(links))
    for count in range(len(agents), len(links) + 1):
        for part in combinations(links, count):
            if {link[0] for link in part} == {link[1] for link in part} == agents:
                yield list(part)


def _rounds_to_show(trial: Trial) -> int:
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
        places = x.mean(axis=1, keepdims=True) if trial.agrees else x
        left = np.linalg.norm(places - places[-1], axis=(1, 2))
        within = max(np.linalg.norm(places[-1] - run.experiment.optimum()) / 4, left[len(left) // 2 :].max())
        shows = np.maximum.accumulate(left[::-1])[::-1] <= within
    return max(int(shows.argmax()), 1)
