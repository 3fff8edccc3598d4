"""The networks of several runs as one graph of separate parts, with every fact in a column."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .....agents.timing import JoinedComputeTimes
from .....core.arrays import Bools, Ints, runs_of
from .....network.clock import END_OF_TIME, NEVER, all_ticks, ticks
from .....network.models.links import LinkModel
from .....network.models.sampling import LinkSampler, NamedMessages
from .....network.outages import Outage
from ....building.experiment import Experiment

TOO_LATE = END_OF_TIME + 1
"""Stands for any time after the clock has run out."""
FOREVER = END_OF_TIME * 3 // 2
"""Stands for a time that never comes. Unlike NEVER, three of them can be added without overflow."""


class Spells:
    """The outages of many links or agents, as tables of [owner, outage]."""

    def __init__(self, outages: Mapping[int, Sequence[Outage]], owners: int) -> None:
        self.any = bool(outages)
        self._row_of = np.zeros(owners, np.int64)
        self._row_of[list(outages)] = 1 + np.arange(len(outages))
        table = np.zeros((6, 1 + len(outages), max(map(len, outages.values()), default=1)), np.int64)
        table[0], table[2] = NEVER, NEVER
        for row, own in enumerate(outages.values(), 1):
            for column, (reason, start, end, period, severs) in enumerate(own):
                table[:, row, column] = start, end - start, period, severs, end == NEVER, reason == "phase"
        self._table = table

    def among(self, owners: Ints) -> Ints:
        """The positions of those owners that have any outage."""
        return np.flatnonzero(self._row_of.take(owners))

    def covers(self, owners: Ints, times: Ints, only_for_good: Bools | None = None) -> Bools:
        start, length, period, _, for_good, _ = self._rows(owners)
        since = times[:, None] - start
        hit = (since >= 0) & (since % period < length)
        if only_for_good is not None:
            hit &= for_good >= only_for_good[:, None]
        return np.asarray(hit.any(axis=1))

    def next_start(self, owners: Ints, times: Ints, severing: bool = False) -> Ints:
        """The first start after each time."""
        start, _, period, severs, _, _ = self._rows(owners)
        since = times[:, None] - start
        starts = np.where(since < 0, start, times[:, None] + (period - since % period))
        return np.asarray(starts.min(axis=1, where=severs >= severing, initial=FOREVER))

    def next_phase_out(self, owners: Ints, times: Ints) -> Ints:
        """The first time from each on at which a changing graph lacks the link."""
        start, length, period, _, _, is_phase = self._rows(owners)
        since = times[:, None] - start
        wait = np.where(since < 0, -since, np.where(since % period < length, 0, period - since % period))
        return np.asarray(times + wait.min(axis=1, where=is_phase > 0, initial=FOREVER))

    def sit_out(self, owners: Ints, times: Ints) -> Ints:
        """The first time from each on that no outage covers."""
        if not self.any:
            return times
        times, at = times.copy(), self.among(owners)
        while len(at := at[times[at] < TOO_LATE]):
            start, length, period, _, _, _ = self._rows(owners[at])
            since = times[at, None] - start
            left = ((length - since % period) * (since >= 0)).max(axis=1)
            at, left = at[left > 0], left[left > 0]
            times[at] += left
        return times

    def _rows(self, owners: Ints) -> Ints:
        return self._table.take(self._row_of.take(owners), axis=1)


class JoinedNetwork:
    """Agents and links are numbered part after part, so links are still sorted by sender."""

    SAVED = ("sampler",)

    def __init__(self, parts: Sequence[Experiment]) -> None:
        self.parts = parts
        self.wake = parts[0].scenario.agents.wake
        self.sequence = parts[0].sequence
        """A graph that changes by round is the only part."""
        self.distorts = any(part.links.distorts for part in parts)
        self._sizes = np.array([(part.topology.agents, part.topology.links) for part in parts]).T
        self.first_agents, self.first_links = np.cumsum(np.pad(self._sizes, ((0, 0), (1, 0))), axis=1)
        self.agents, self.links = int(self.first_agents[-1]), int(self.first_links[-1])
        self.part_of = self.for_agents(range(len(parts)))

        shift = self.for_links(self.first_agents[:-1])
        self.senders: Ints = self.join(lambda part: part.topology.senders) + shift
        self.receivers: Ints = self.join(lambda part: part.topology.receivers) + shift
        self.out_degrees = np.bincount(self.senders, minlength=self.agents)
        self.in_degrees = np.bincount(self.receivers, minlength=self.agents)
        self.a, self.own_a = self.join(lambda part: part.weights.a), self.join(lambda part: part.weights.own_a)
        self.b, self.own_b = self.join(lambda part: part.weights.b), self.join(lambda part: part.weights.own_b)

        self.compute = JoinedComputeTimes([part.compute for part in parts])
        self.sampler = LinkSampler.joined([part.links for part in parts])
        self.timeout = self.for_agents([FOREVER if part.timeout is None else ticks(part.timeout) for part in parts])
        self.last_round = self.for_agents([part.plan.rounds if self.wake == "rounds" else NEVER for part in parts])

        self.cuts = Spells(self._renumbered(self.first_links, lambda part: part.outages.of_link), self.links)
        self.pauses = Spells(self._renumbered(self.first_agents, lambda part: part.outages.pauses), self.agents)
        drops = self._renumbered(self.first_links, lambda part: part.outages.drops)
        self.drops = NamedMessages((link, round) for link, rounds in drops.items() for round in rounds)
        crashes = self._renumbered(self.first_agents, lambda part: part.outages.crashes)
        self.lifetime = np.full(self.agents, FOREVER)
        self.lifetime[list(crashes)] = list(crashes.values())

    def join(self, column: Callable[[Experiment], Any]) -> Any:
        return np.concatenate([column(part) for part in self.parts])

    def for_agents(self, of_parts: Any) -> Any:
        return np.repeat(of_parts, self._sizes[0])

    def for_links(self, of_parts: Any) -> Any:
        return np.repeat(of_parts, self._sizes[1])

    def from_models(self, value: Callable[[LinkModel], Any]) -> Any:
        """For each link, something of its model."""
        return self.join(lambda part: np.array([value(model) for model in part.links.models])[part.links.model_of])

    @cached_property
    def least_delays(self) -> Ints:
        """For each link, a time that no message on it can beat."""
        with np.errstate(all="ignore"):
            least = self.from_models(lambda model: 0.0 if model.trace else model.delay.quantile(np.zeros(1))[0])
        measured = self.join(lambda part: part.links.measured_delay)
        delays = all_ticks(np.where(np.isnan(measured), least, measured))
        for first, part in zip(self.first_links, self.parts, strict=False):
            delays[[first + link for link, _ in part.links.spared]] = 0
        return delays

    @cached_property
    def out_slots(self) -> Ints:
        """Each link's place among its sender's."""
        return runs_of(self.out_degrees)[1]

    @cached_property
    def in_slots(self) -> Ints:
        """Each link's place among its receiver's."""
        slots = np.empty(self.links, np.int64)
        slots[np.argsort(self.receivers, kind="stable")] = runs_of(self.in_degrees)[1]
        return slots

    def believed_down(self, links: Ints, times: Ints, by_sender: bool = False) -> Bools:
        down, at = np.zeros(len(links), bool), self.cuts.among(links)
        links = links[at]
        only_for_good = self._counts_the_absent[links] if by_sender else None
        down[at] = self.cuts.covers(links, times[at] - self._lag[links], only_for_good)
        return down

    def given_up(self, times: Ints) -> Ints:
        """For each link, the first time from the given one on at which it is believed to be down."""
        result, links = np.full(self.links, FOREVER), self.cuts.among(np.arange(self.links))
        times, lag = times[links], self._lag[links]
        news = np.minimum(self.cuts.next_start(links, times - lag) + lag, FOREVER)
        result[links] = np.where(self.cuts.covers(links, times - lag), times, news)
        return result

    def has_expired(self, links: Ints, sent: Ints, times: Ints) -> Bools:
        """Whether the receiver knows that the link's phase has ended since this message was sent."""
        expired, at = np.zeros(len(links), bool), self.cuts.among(links)
        lag = self._lag[links[at]]
        expired[at] = times[at] - lag >= self.cuts.next_phase_out(links[at], sent[at] - lag)
        return expired

    def in_turn(self, name: str, owners: Ints, rounds: Ints) -> Any:
        """What a graph that changes by round has for these links or agents: a field of `Turns`."""
        assert self.sequence
        distinct, at = np.unique(np.maximum(rounds, 0), return_inverse=True)
        return getattr(self.sequence.at(distinct if len(distinct) else [0]), name)[at, owners]

    @cached_property
    def _lag(self) -> Ints:
        return np.asarray(self.for_links([min(part.outages.lag, FOREVER) for part in self.parts]))

    @cached_property
    def _counts_the_absent(self) -> Bools:
        """A broadcast total cannot skip one listener, so its sender gives up only on one that is gone for good."""
        scenarios = [part.scenario for part in self.parts]
        return np.asarray(
            self.for_links([s.algorithm.running_sums and s.graph.knowledge == "degree" for s in scenarios])
        )

    def _renumbered(self, firsts: Ints, table: Callable[[Experiment], Mapping[int, Any]]) -> dict[int, Any]:
        pairs = zip(firsts.tolist(), self.parts, strict=False)
        return {first + number: value for first, part in pairs for number, value in table(part).items()}
