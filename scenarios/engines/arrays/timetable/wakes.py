"""When each agent updates, under the three wake policies. agents/wake.py says the same for one agent."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .....core.arrays import Bools, Ints, runs_of, starts_of
from .....network.clock import TICKS_PER_UNIT
from .....network.models.sampling import Draws
from .network import FOREVER, TOO_LATE, JoinedNetwork
from .transit import POSTED, Messages, Transit

NO_TIMEOUT = -1
_DRAWN_AHEAD = 32_768


class Events(NamedTuple):
    """An agent's event 0 is its start, and its event k is its k-th update. After each, it sends that round."""

    agent: Ints
    number: Ints
    time: Ints
    ready: Ints
    """When the wait for messages ended."""
    timed_out: Ints
    """The same time, if a timeout ended the wait; otherwise NO_TIMEOUT."""


class Wakes:
    SAVED: tuple[str, ...] = ("number", "ready", "upcoming", "gave_up", "_transit")

    def __init__(self, network: JoinedNetwork) -> None:
        self.network, self._transit = network, Transit(network)
        self._everyone = np.arange(network.agents)
        self.number = np.zeros(network.agents, np.int64)
        """Of each agent's next event."""
        self.ready = np.zeros(network.agents, np.int64)
        self.upcoming = network.pauses.sit_out(self._everyone, self.ready.copy())
        """The time of each agent's next event, unless a message that is yet to be sent brings it forward."""
        self.gave_up = np.zeros(network.agents, bool)
        """Whether a timeout ends the wait for it, on the same terms."""

    def advance(self, until: Ints) -> tuple[Events, Messages]:
        """All events up to each agent's `until`, and the messages that follow them, in any order."""
        raise NotImplementedError

    def awaited(self, time: int) -> Bools:
        """The links that their receivers are waiting on."""
        return np.zeros(self.network.links, bool)


class ClockWakes(Wakes):
    """Times are running sums, so a whole window's messages go through their links at once."""

    def advance(self, until: Ints) -> tuple[Events, Messages]:
        network, before = self.network, self.number.copy()
        until, found = np.minimum(until, network.lifetime - 1), [(before[:0],) * 3]
        means = network.join(lambda part: part.compute.means) * TICKS_PER_UNIT
        while len(agents := np.flatnonzero(self.upcoming <= until)):
            expected = np.mean((until[agents] - self.upcoming[agents]) / means[agents])
            numbers = self.number[agents] + np.arange(int(min(expected, 8 * _DRAWN_AHEAD / len(agents))) + 2)[:, None]
            times = np.vstack([self.upcoming[agents], network.compute.draw(agents, numbers)])
            for earlier, later in pairwise(times):
                later[:] = network.pauses.sit_out(agents, np.minimum(earlier + later, TOO_LATE))
            due = times[:-1] <= until[agents]
            found.append((np.broadcast_to(agents, due.shape)[due], numbers[due], times[:-1][due]))
            self.number[agents] += (made := due.sum(axis=0))
            self.upcoming[agents] = times[made, np.arange(len(agents))]

        agent, number, time = map(np.concatenate, zip(*found, strict=True))
        made = self.number - before
        firsts, in_order = starts_of(made), np.empty_like(time)
        in_order[(firsts - before).take(agent) + number] = time
        links, nth = runs_of(made.take(network.senders))
        rounds = before.take(network.senders).take(links) + nth
        sent = in_order.take(firsts.take(network.senders).take(links) + nth)
        turns = np.split(np.argsort(nth), np.cumsum(np.bincount(nth))[:-1]) if self._transit.has_memory else ()
        messages = self._transit.carry(links, rounds, sent, network.sampler.draw_each(links, rounds), turns)
        return Events(agent, number, time, time - 1, np.full_like(time, NO_TIMEOUT)), messages


class _DrawnAhead:
    """The next few draws of every stream, since one call for many costs little more than a call for one."""

    SAVED = ("_table", "_drawn")

    def __init__(self, draw: Callable[[Ints, Ints], Sequence[Ints]], columns: int, streams: int, depth: int) -> None:
        self._draw, self._depth = draw, depth
        self._table = np.zeros((columns, streams * depth), np.int64)
        self._drawn = np.zeros(streams, np.int64)

    def top_up(self, next_numbers: Ints) -> None:
        streams, nth = runs_of(next_numbers + self._depth - self._drawn)
        numbers = self._drawn.take(streams) + nth
        places = self._places(streams, numbers)
        for column, drawn in zip(self._table, self._draw(streams, numbers), strict=True):
            column[places] = drawn
        self._drawn = next_numbers + self._depth

    def take(self, streams: Ints, numbers: Ints) -> Ints:
        return self._table.take(self._places(streams, numbers), axis=1)

    def _places(self, streams: Ints, numbers: Ints) -> Ints:
        return streams * self._depth + (numbers & self._depth - 1)


class _Waiting(Wakes):
    """Times are a recursion. Each pass takes one step for all agents whose next time can no longer change."""

    SAVED = (*Wakes.SAVED, "_computes", "_draws", "_passes", "_since", "_compute", "_mail", "_all_started")

    def __init__(self, network: JoinedNetwork) -> None:
        super().__init__(network)
        self._depth = 2 ** int(np.clip(np.log2(_DRAWN_AHEAD / max(network.links, 1)), 1, 7))
        self._computes = _DrawnAhead(lambda *which: [network.compute.draw(*which)], 1, network.agents, self._depth)
        self._draws = _DrawnAhead(network.sampler.draw_each, 3, network.links, self._depth)
        self._passes = 0
        self._since, self._compute = np.zeros((2, network.agents), np.int64)
        """When each agent's wait began, and how long its next update takes."""
        self._mail: tuple[Ints, ...] = (self._since[:0],) * 3
        """The link, arrival and a stamp of the policy's own, for each message that may still end a wait."""
        self._all_started = False

    def advance(self, until: Ints) -> tuple[Events, Messages]:
        network, nobody = self.network, self._everyone[:0]
        until, steps = np.minimum(until, network.lifetime - 1), [self._step(nobody)]
        while True:
            self._look_ahead()
            if not (due := self.upcoming <= until).any():
                events, messages = zip(*steps, strict=True)
                return Events._make(_joined(events)), Messages._make(_joined(messages))
            (agents,) = (due & self._is_certain(self._earliest_arrivals())).nonzero()
            if not len(agents):
                # Nothing can come before the earliest of all, and within an instant lower rounds go first.
                (agents,) = due.nonzero()
                agents = agents[np.lexsort((self.number[agents], self.upcoming[agents]))[:1]]
            steps.append(self._step(agents))

    def _look_ahead(self) -> None:
        """Each agent's next times, if no more were sent."""
        needed, deadline = self._waits()
        if not self._all_started:
            needed = needed * (self.number > 0)
            self._all_started = bool(self.number.all())
        self.ready = np.maximum(np.minimum(needed, deadline), self._since)
        self.gave_up = needed > self.ready
        self.upcoming = self.network.pauses.sit_out(self._everyone, self.ready + self._compute)

    def _earliest_arrivals(self) -> Ints:
        """For each link, a time before which no message arrives that is yet to be sent."""
        network = self.network
        first = np.minimum.reduceat(
            np.where(self.upcoming < network.lifetime, self.upcoming, FOREVER), network.first_agents[:-1]
        )
        ready = np.maximum(np.minimum(self.ready, first.take(network.part_of)), self._since)
        earliest = network.pauses.sit_out(self._everyone, ready + self._compute)
        return np.where(earliest < network.lifetime, earliest, FOREVER).take(network.senders) + network.least_delays

    def _step(self, agents: Ints) -> tuple[Events, Messages]:
        network = self.network
        if not self._passes % self._depth:
            self._computes.top_up(self.number)
            self._draws.top_up(self.number.take(network.senders))
        self._passes += 1
        numbers, times, ready = self.number.take(agents), self.upcoming.take(agents), self.ready.take(agents)
        events = Events(agents, numbers, times, ready, np.where(self.gave_up.take(agents), ready, NO_TIMEOUT))

        self._since[agents] = times
        self._compute[agents] = np.where(
            numbers < network.last_round.take(agents), self._computes.take(agents, numbers)[0], FOREVER
        )
        sending = np.zeros(network.agents, bool)
        sending[agents] = True
        (links,) = sending.take(network.senders).nonzero()
        senders = network.senders.take(links)
        rounds = self.number.take(senders)
        self.number += sending
        messages = self._transit.carry(
            links, rounds, self._since.take(senders), Draws(*self._draws.take(links, rounds)), [slice(None)]
        )

        (posted,) = (messages.fate == POSTED).nonzero()
        news = (column.take(posted) for column in (links, messages.time, self._stamps(messages)))
        self._mail = tuple(map(np.concatenate, zip(self._mail, news, strict=True)))
        return events, messages

    def _keep_mail(self, wanted: Bools) -> Ints:
        (kept,) = wanted.nonzero()
        self._mail = tuple(column.take(kept) for column in self._mail)
        return kept

    def _least(self, agents: Ints, times: Ints) -> Ints:
        least = np.full(self.network.agents, FOREVER)
        np.minimum.at(least, agents, times)
        return least

    def _waits(self) -> tuple[Ints, Ints]:
        """When each agent has what it waits for, and when it gives up."""
        raise NotImplementedError

    def _is_certain(self, earliest_arrivals: Ints) -> Bools:
        raise NotImplementedError

    def _stamps(self, messages: Messages) -> Ints:
        raise NotImplementedError


def _joined(tables: Sequence[Any]) -> list[Ints]:
    return [np.concatenate(column) for column in zip(*tables, strict=True)]


class ArrivalWakes(_Waiting):
    def awaited(self, time: int) -> Bools:
        return np.ones(self.network.links, bool)

    def _stamps(self, messages: Messages) -> Ints:
        """The first instant in which an update can take the message in."""
        return np.maximum(messages.time, messages.sent + 1)

    def _waits(self) -> tuple[Ints, Ints]:
        receivers = self.network.receivers.take(self._mail[0])
        collected = self._since * (self.number > 1)  # A start takes nothing in.
        unread = self._keep_mail(self._mail[2] > collected.take(receivers))
        needed = self._least(receivers.take(unread), self._mail[1]) * (self.network.in_degrees > 0)
        return needed, self._since + self.network.timeout

    def _is_certain(self, earliest_arrivals: Ints) -> Bools:
        horizon = self._least(self.network.receivers, earliest_arrivals)
        return np.asarray((self.ready < horizon) | (self.ready == self._since))


class RoundWakes(_Waiting):
    def awaited(self, time: int) -> Bools:
        return self._settled > time

    def _stamps(self, messages: Messages) -> Ints:
        return messages.round + 1

    def _waits(self) -> tuple[Ints, Ints]:
        network = self.network
        lead = self._mail[2] - self.number.take(network.receivers.take(self._mail[0]))
        lead = lead.take(self._keep_mail(lead >= 0))
        links, arrivals, _ = self._mail
        self._settled = self._excused()
        """When each link's message of the awaited round has come, or is no longer waited for."""
        (current,), (following,) = (lead == 0).nonzero(), (lead == 1).nonzero()
        np.minimum.at(self._settled, links.take(current), arrivals.take(current))
        needed = np.zeros(network.agents, np.int64)
        np.maximum.at(needed, network.receivers, self._settled)
        overtaken = self._least(network.receivers.take(links.take(following)), arrivals.take(following))
        return needed, np.minimum(overtaken, self._since) + network.timeout

    def _excused(self) -> Ints:
        network = self.network
        times = (
            network.given_up(self._since.take(network.receivers))
            if network.cuts.any
            else np.full(network.links, FOREVER)
        )
        if network.sequence:
            times *= network.in_turn("up", np.arange(network.links), self.number.take(network.receivers) - 1)
        return times

    def _is_certain(self, earliest_arrivals: Ints) -> Bools:
        """The awaited round can end a wait at once, the one after it by way of the timeout, and no other."""
        network, receivers = self.network, self.network.receivers
        lead = self.number.take(network.senders) - self.number.take(receivers)
        is_open = (lead < 0) & (self._settled > self._since.take(receivers))
        earliest = np.where(is_open, earliest_arrivals, earliest_arrivals + network.timeout.take(receivers))
        horizon = self._least(receivers, np.where(lead > 0, FOREVER, earliest))
        return np.asarray((self.ready < horizon) | ((self.ready == self._since) & ~self.gave_up))


def wakes_of(network: JoinedNetwork) -> Wakes:
    return {"clock": ClockWakes, "arrival": ArrivalWakes, "rounds": RoundWakes}[network.wake](network)
