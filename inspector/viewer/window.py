"""The part of a run that a page shows: a stretch of time, some agents and some coordinates."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError
from ...scenarios.building.goal import alike, stored_array
from ...scenarios.storage.result import Run
from ..logs.logfile import known_agent

_DEFAULT_EVENTS = 100_000
MOST_AGENTS = 250
_AGENTS_OF_LARGE_RUN = 40
_DEFAULT_COORDINATES = 4


class ShownGoal(NamedTuple):
    """A run's goal from the first sample that has it."""

    since: float
    counted: Bools
    optimum: Floats | None
    """None if the run has no x*, or its folder does not tell this one."""
    centre: Floats
    """Of colours and pictures: x*, or else the counted agents' last mean. Their first, if the run diverged."""


@dataclass(frozen=True)
class RunWindow:
    run: Run
    since: float
    until: float
    followed: list[int]
    """The agents whose own events are shown, by their number in the run."""
    coordinates: list[int]
    most_events: int

    @cached_property
    def links(self) -> Ints:
        """The links with a followed agent at either end."""
        senders, receivers = _ends(self.run)
        return np.flatnonzero(np.isin(senders, self.followed) | np.isin(receivers, self.followed))

    @cached_property
    def agents(self) -> list[int]:
        """The followed agents, then their neighbours. The page numbers agents by their place in this list."""
        touched = np.concatenate([ends[self.links] for ends in _ends(self.run)])
        return [*self.followed, *np.setdiff1d(touched, self.followed).tolist()]

    @cached_property
    def labels(self) -> list[str]:
        labels = self.run.agents
        return [labels[agent] for agent in self.agents]

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """Each link's sender and receiver, as the page numbers them."""
        number = np.zeros(self.run.x.shape[1], np.int64)
        number[self.agents] = np.arange(len(self.agents))
        senders, receivers = _ends(self.run)
        return number[senders[self.links]], number[receivers[self.links]]

    @cached_property
    def agent_numbers(self) -> dict[str, int]:
        return {label: number for number, label in enumerate(self.labels)}

    @cached_property
    def link_numbers(self) -> dict[tuple[str, str], int]:
        """By the labels of the sender and the receiver."""
        return {(self.labels[u], self.labels[v]): link for link, (u, v) in enumerate(zip(*self.ends, strict=True))}

    @cached_property
    def goals(self) -> list[ShownGoal]:
        """Those of the whole run, in order."""
        run, goals = self.run, []
        counted, targets = (stored_array(run.trajectory, name) for name in ("counted", "target"))
        for samples in alike(counted) if targets is None else alike(counted, targets):
            first, end = samples.start, samples.stop
            optimum = None if targets is None or np.isnan(targets[first]).any() else targets[first]
            mean = run.x[0 if run.status == "diverged" else end - 1, counted[first]].mean(axis=0)
            centre = np.nan_to_num(mean if optimum is None else optimum, posinf=0, neginf=0)
            goals.append(ShownGoal(float(run.t[first]), counted[first], optimum, centre))
        return goals

    def goal_at(self, time: float) -> ShownGoal:
        return self.goals[bisect_right(self.goals, time, key=lambda goal: goal.since) - 1]


def choose_window(
    run: Run,
    since: float | None = None,
    until: float | None = None,
    agents: Sequence[object] | None = None,
    coordinates: Sequence[int] | None = None,
    most_events: int | None = None,
) -> RunWindow:
    """Check what was asked for, and fill in the defaults that `view` describes."""
    end = float(run.t[-1])
    since, until = 0.0 if since is None else float(since), math.inf if until is None else float(until)
    if not 0 <= since <= end:
        raise InputError(f"since: the run lasts from time 0 to {end:.10g}, and {since:g} is outside it. Choose within.")
    if not until > since:
        raise InputError(f"until: {until:g} is not after the window's start, {since:g}. Choose a later time.")
    most_events = _DEFAULT_EVENTS if most_events is None else most_events
    if most_events < 1:
        raise InputError(f"max-events: {most_events} leaves nothing to show. Give 1 or more.")
    followed = _named(run, _listed(agents)) or _by_default(run)
    return RunWindow(run, since, until, followed, _coordinates(run.x.shape[2], _listed(coordinates)), most_events)


def _listed(given: object) -> list[Any]:
    """One value may stand for a list of one."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _ends(run: Run) -> tuple[Ints, Ints]:
    return run.trajectory["link_sender"], run.trajectory["link_receiver"]


def _named(run: Run, names: Sequence[object]) -> list[int]:
    numbers = {label: number for number, label in enumerate(run.agents)}
    labels = {known_agent(name, numbers) for name in names}
    if len(labels) > MOST_AGENTS:
        raise InputError(f"agent: a page has room for {MOST_AGENTS} agents, not {len(labels):,}. Name fewer.")
    return sorted(numbers[label] for label in labels)


def _by_default(run: Run) -> list[int]:
    """All the agents if they fit, or else those nearest to the first, so that they have links in common."""
    count = run.x.shape[1]
    if count <= MOST_AGENTS:
        return list(range(count))
    from scipy.sparse import coo_array, csgraph

    senders, receivers = _ends(run)
    graph = coo_array((np.ones(len(senders)), (senders, receivers)), shape=(count, count)).tocsr()
    nearest = csgraph.breadth_first_order(graph, 0, directed=False, return_predecessors=False)
    return sorted(nearest[:_AGENTS_OF_LARGE_RUN].tolist())


def _coordinates(dimension: int, wanted: Sequence[int]) -> list[int]:
    for coordinate in wanted:
        if coordinate not in range(dimension):
            raise InputError(f"coordinate: x has no coordinate {coordinate}. Choose from 0 to {dimension - 1}.")
    return sorted({int(each) for each in wanted or range(min(dimension, _DEFAULT_COORDINATES))})
