"""Recomputes any run from its schedule, as products of matrices over the whole network.

Updates that do not depend on each other form a layer, and each layer is one step of linear algebra.
"""

from collections.abc import Iterator

import numpy as np

from ...agents.rules.rule import State
from ...core.arrays import Bools, Floats, Ints
from ...network.clock import NEVER
from ...network.outages import paused_between
from ..building.experiment import Experiment
from ..engines.schedule import Schedule
from .algorithm import algorithm_of
from .exchange import Exchange, Mail, WeightsIn
from .sampling import Jitter, sample


class ImpossibleScheduleError(ValueError):
    """No run can have had this schedule."""


def replay(
    experiment: Experiment, schedule: Schedule, updates: Ints, jitter: Jitter | None = None, expire: bool = True
) -> dict[str, Floats]:
    """x, and y if there is one, beside samples whose counts of `updates` are [sample, agent].

    Without `expire`, a pulled value outlasts its link's phase, as in the first release.
    """
    layers, depths = _layers(experiment, schedule)
    if (updates >= list(map(len, depths))).any():
        raise ImpossibleScheduleError("the schedule has fewer updates than the trajectory")
    wanted = np.column_stack([np.take(depth, counts) for depth, counts in zip(depths, updates.T, strict=True)])
    states = _Replay(experiment, schedule, jitter, expire).layer_by_layer(layers)
    found = sample(states, wanted.ravel(), np.tile(np.arange(len(depths)), len(updates)))
    return {name: values.reshape(*updates.shape, -1) for name, values in found.items()}


def _layers(experiment: Experiment, schedule: Schedule) -> tuple[Ints, list[list[int]]]:
    """Each update's layer, in the schedule's order and agent by agent, where an agent's start is in layer 0.

    It is one past the layer of the agent's last update, and of those that sent its messages.
    """
    depths = [[0] for _ in range(experiment.topology.agents)]
    senders, rounds = experiment.topology.senders[schedule.links].tolist(), schedule.rounds.tolist()
    ends = np.cumsum(np.bincount(schedule.users, minlength=len(schedule.agents))).tolist()
    layers, start = [], 0
    try:
        for agent, end in zip(schedule.agents.tolist(), ends, strict=True):
            layers.append(1 + max([depths[agent][-1], *(depths[senders[m]][rounds[m]] for m in range(start, end))]))
            depths[agent].append(layers[-1])
            start = end
    except IndexError:
        raise ImpossibleScheduleError("the schedule uses a message before it was sent") from None
    return np.array(layers, np.int64), depths


def _group(layers: Ints, count: int) -> list[Ints]:
    """For each layer from 0 to `count` − 1, the positions in `layers` that have it."""
    return np.split(np.argsort(layers, kind="stable"), np.cumsum(np.bincount(layers, minlength=count)))[:count]


class _Replay:
    def __init__(self, experiment: Experiment, schedule: Schedule, jitter: Jitter | None, expire: bool) -> None:
        self._experiment, self._schedule, self._jitter, self._expire = experiment, schedule, jitter, expire
        self._topology, self._outages = experiment.topology, experiment.outages
        self._fallible = np.array(sorted(self._outages.of_link), np.int64)
        running_sums = experiment.scenario.algorithm.running_sums
        # A broadcast total cannot skip one listener, so one that will be back keeps its share.
        self._counts_absent = running_sums and experiment.scenario.graph.knowledge == "degree"
        self._algorithm = algorithm_of(experiment)
        self._exchange = Exchange(experiment, self._algorithm, self._weights_in(), running_sums)
        self._counts, self._times = np.zeros((2, self._topology.agents), np.int64)
        self._send_times: list[list[int]] = [[] for _ in self._counts]
        self._under_way: dict[int, Floats] = {}
        self._will_arrive = np.append(np.sort(self._ids(schedule.links, schedule.rounds)), NEVER)

    def layer_by_layer(self, layers: Ints) -> Iterator[State]:
        schedule, everyone = self._schedule, np.arange(self._topology.agents)
        yield self._algorithm.state
        self._send(everyone, np.array([self._outages.start_of(agent) for agent in everyone.tolist()]))
        count = int(layers.max(initial=0)) + 1
        for members, mail in zip(_group(layers, count)[1:], _group(layers[schedule.users], count)[1:], strict=True):
            agents, now = schedule.agents[members], self._times.copy()
            now[agents] = schedule.times[members]
            self._update(agents, now, self._arrived(schedule.links[mail], schedule.rounds[mail]))
            yield self._algorithm.state
            self._send(agents, now)

    def _update(self, agents: Ints, now: Ints, mail: Mail) -> None:
        heard = self._exchange.receive(mail, self._counts, self._outdated(agents, now))
        steps = self._experiment.steps
        step, elapsed = np.ones((2, len(now), 1))
        for agent in agents.tolist():
            k, since, time = int(self._counts[agent]), int(self._times[agent]), int(now[agent])
            paused = paused_between(self._outages.pauses.get(agent, ()), since, time)
            step[agent], elapsed[agent] = steps.earned(since, time, paused) if steps.period else (steps.at(k), 1.0)
        if self._jitter:
            heard, step = self._jitter(heard, step)
        self._algorithm.update(heard, self._counts[:, None], step, elapsed, agents)
        self._counts[agents] += 1
        self._times = now

    def _send(self, agents: Ints, now: Ints) -> None:
        senders, down = self._topology.senders, np.zeros(self._topology.links, bool)
        sending = np.bincount(agents, minlength=len(now)) > 0
        for agent in agents.tolist():
            self._send_times[agent].append(int(now[agent]))
        for link in self._fallible[sending[senders[self._fallible]]].tolist():
            down[link] = self._outages.known_down(link, int(now[senders[link]]), self._counts_absent)
        mail = self._exchange.send(sending, self._counts, down)
        ids = self._ids(mail.links, mail.rounds)
        arrives = self._will_arrive[np.searchsorted(self._will_arrive, ids)] == ids
        self._under_way.update(zip(ids[arrives].tolist(), mail.payloads[arrives], strict=True))

    def _arrived(self, links: Ints, rounds: Ints) -> Mail:
        models = self._experiment.links
        # A message that the replay never sent shows as a difference in the values, at the update that used it.
        unsent = np.full(self._algorithm.layout.width, np.nan)
        payloads = [self._under_way.pop(id, unsent) for id in self._ids(links, rounds).tolist()]
        if models.distorts:
            payloads = list(map(models.distort, links.tolist(), rounds.tolist(), payloads))
        return Mail(links, rounds, np.reshape(payloads, (-1, len(unsent))))

    def _outdated(self, agents: Ints, now: Ints) -> Bools:
        """The links into `agents` that are believed down, or have been out of their phase since their last message."""
        topology, outages = self._topology, self._outages
        outdated, updating = np.zeros(topology.links, bool), np.bincount(agents, minlength=len(now)) > 0
        for link in self._fallible[updating[topology.receivers[self._fallible]]].tolist():
            time, round = int(now[topology.receivers[link]]), self._exchange.newest_round[link]
            sent = self._send_times[topology.senders[link]][round]
            outdated[link] = outages.known_down(link, time) or (self._expire and time >= outages.expiry(link, sent))
        return outdated

    def _weights_in(self) -> WeightsIn | None:
        if not (sequence := self._experiment.sequence):
            return None
        turns = sequence.at(range(np.bincount(self._schedule.agents, minlength=1).max() + 1))
        return lambda links, rounds: (turns.a[rounds, links], turns.b[rounds, links])

    def _ids(self, links: Ints, rounds: Ints) -> Ints:
        return rounds * self._topology.links + links
