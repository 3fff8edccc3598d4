"""All agents' variables, advanced by a built-in algorithm's recursion or by a user's own rule."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...agents.layout import Layout
from ...agents.problems.problem import joined
from ...agents.rules.loading import parameters_of
from ...agents.rules.local import Local, Places
from ...agents.rules.rule import State
from ...agents.rules.sending import outgoing
from ...core.arrays import Bools, Floats, Ints
from ...network.topology import Topology
from ..building.experiment import Experiment
from ..engines.arrays.stacking import SpotChecked
from .recursions import RECURSIONS


class Heard(NamedTuple):
    """What the network hands to an update."""

    sums: Mapping[str, Floats]
    """The pulled and the pushed variables, with a row for each agent."""
    gathered: Mapping[str, Floats] = {}
    """With a row for each link."""
    fresh: Bools | None = None
    """For each link, whether it has brought a newer message."""


class Algorithm(ABC):
    """`state` has x, y if there is one, and the shared variables, with a row for each agent."""

    SAVED: tuple[str, ...] = ("state",)
    state: State
    layout: Layout
    _topology: Topology

    @abstractmethod
    def update(self, heard: Heard, k: Any, step: Any, elapsed: Any, agents: Ints | None = None) -> None:
        """Advance the `agents`, by default all. `k`, `step` and `elapsed` are numbers, or columns for all agents."""

    def offer(self, links: Ints, rounds: Ints) -> tuple[Bools, Floats]:
        """For all `links` out of some agents: whether to send, and the shared variables before any weight."""
        return np.ones(len(links), bool), self.layout.pack(self.state)[self._topology.senders[links]]


def algorithm_of(experiment: Experiment) -> Algorithm:
    """The experiment's agents at their start. A user's rule has no second statement, so it stands in for itself."""
    return BuiltIn([experiment]) if experiment.rule_class in RECURSIONS else UsersRule(experiment)


def as_column(numbers: Sequence[float], experiments: Sequence[Experiment]) -> Any:
    """Each experiment's number, beside each of its agents; or just the number, if they have the same."""
    if len(set(numbers)) == 1:
        return numbers[0]
    return np.repeat(numbers, [experiment.topology.agents for experiment in experiments])[:, None]


class BuiltIn(Algorithm):
    """Follows a recursion. Several `experiments` may be stacked, if they have the same one and it does not gather."""

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        first = experiments[0]
        self._topology, self._local = first.topology, first.stacked_local()
        if len(experiments) > 1:
            places = Places(*map(np.concatenate, zip(*(each.places for each in experiments), strict=True)))
            self._local = Local(joined([each.problem for each in experiments]), places, slice(None))
        constants: dict[str, Any] = {
            name: as_column([float(getattr(each.rule, name)) for each in experiments], experiments)
            for name in parameters_of(first.rule_class)
        }
        constants["topology"] = first.topology
        self._recursion = RECURSIONS[first.rule_class](**constants)
        self.state = self._recursion.start(np.concatenate([each.problem.start for each in experiments]), self._local)
        self.layout = Layout(self._recursion, self.state)

    def update(self, heard: Heard, k: Any, step: Any, elapsed: Any, agents: Ints | None = None) -> None:
        local, old = self._local, self.state
        local.k, local.step, local.elapsed = k, step, elapsed
        if heard.fresh is not None:
            local.fresh = heard.fresh
        self.state = self._recursion.update(old, State(**heard.sums, **heard.gathered), local)
        if agents is not None:
            waits = np.bincount(agents, minlength=len(old.x)) == 0
            for name, before in vars(old).items():
                rows = waits[self._topology.receivers] if name in self._recursion.per_link else waits
                values = getattr(self.state, name).copy()
                values[rows] = before[rows]
                setattr(self.state, name, values)

    def offer(self, links: Ints, rounds: Ints) -> tuple[Bools, Floats]:
        to, values = super().offer(links, rounds)
        for name, rows in self._recursion.on_links(self.state).items():
            values[:, self.layout.columns[name]] = rows[links]
        return to, values


class StackedUsersRule(Algorithm):
    """A user's rule on a large network, in whole rounds. It raises NotStackableError if the rule mixes agents up."""

    def __init__(self, experiment: Experiment) -> None:
        self._stack, self.layout = SpotChecked([[experiment]]), experiment.layout
        self.state = self._stack.start()

    def update(self, heard: Heard, k: Any, step: Any, elapsed: Any, agents: Ints | None = None) -> None:
        self.state = self._stack.update(self._stack.everyone, self.state, State(**heard.sums), k, step, elapsed)


class UsersRule(Algorithm):
    """A user's rule, called for one agent at a time as in a run."""

    SAVED = ("state", "_own")

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._topology, self.layout = experiment, experiment.topology, experiment.layout
        self._locals = [experiment.local(agent) for agent in range(experiment.topology.agents)]
        self._own = list(map(experiment.rule.start, experiment.problem.start, self._locals))
        names = {"x", "y", *self.layout.columns}.intersection(experiment.variables)
        self.state = State(**{name: np.array([getattr(own, name) for own in self._own]) for name in names})

    def update(self, heard: Heard, k: Any, step: Any, elapsed: Any, agents: Ints | None = None) -> None:
        experiment = self._experiment
        for agent in range(len(self._own)) if agents is None else agents.tolist():
            local, links = self._locals[agent], experiment.topology.in_links[agent]
            local.k, local.step, local.elapsed = (v[agent].item() if np.ndim(v) else v for v in (k, step, elapsed))
            if heard.fresh is not None:
                local.fresh = heard.fresh[links]
            sums = {name: rows[agent] for name, rows in heard.sums.items()}
            gathered = {name: rows[links] for name, rows in heard.gathered.items()}
            self._own[agent] = new = experiment.rule.update(self._own[agent], State(**sums, **gathered), local)
            for name, rows in vars(self.state).items():
                rows[agent] = getattr(new, name)

    def offer(self, links: Ints, rounds: Ints) -> tuple[Bools, Floats]:
        experiment, senders = self._experiment, self._topology.senders[links]
        to, values = super().offer(links, rounds)
        for first in np.unique(senders, return_index=True)[1].tolist() if experiment.sends else ():
            agent, round = int(senders[first]), int(rounds[first])
            own, local = self._own[agent], self._locals[agent]
            chosen = outgoing(experiment.rule, own, local, self.layout, experiment.steps.at(round), round)
            its_links = slice(first, first + len(chosen.to))
            to[its_links], values[its_links] = chosen.to, chosen.values
        return to, values
