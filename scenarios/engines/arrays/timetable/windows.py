"""A run's timetable, one stretch of time after another, so that memory does not grow with its length."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .....core.arrays import Bools, Ints, bounds_of, starts_of
from .....network.models.sampling import ABSENT
from .network import JoinedNetwork
from .transit import POSTED, UNSENT, Messages
from .wakes import NO_TIMEOUT, Events, wakes_of

NOBODY = -1


class Share(NamedTuple):
    """What belongs to one part in each of a window's tables."""

    agents: slice
    links: slice
    events: slice
    messages: slice


@dataclass(frozen=True)
class Window:
    """All that happens up to some time. Each table begins, owner by owner, with what still matters from before."""

    network: JoinedNetwork
    until: Ints
    """For each part."""

    events: Events
    """By agent and number. An agent's first is its last of the window before; at the very start, number −1."""
    first_event: Ints
    """For each agent, and then the end."""

    messages: Messages
    """By link and round. At the very start each link has an unsent round −1, which stands for "nothing yet"."""
    first_message: Ints
    carried: Ints
    """Which messages are from before."""
    new: Ints
    """Which are not."""
    source: Ints
    """For each new message, the event that sent it."""
    unread: Bools
    """The messages that get through, and that no update had taken in before this window."""
    user: Ints
    """For each message, the event that takes it in; NOBODY if none in this window does."""

    reading_link: Ints
    """A reading is what one event's agent has on one in-link. They go by link and event."""
    first_reading: Ints
    reader: Ints
    newest: Ints
    """For each reading, the newest message that was taken in by then."""

    @cached_property
    def fresh(self) -> Bools:
        """The readings whose message is new to the agent."""
        fresh = np.diff(self.newest, prepend=0) > 0
        fresh[self.first_reading[:-1]] = False
        return fresh

    @cached_property
    def last_old(self) -> Ints:
        """For each link, its last message from before."""
        made = np.diff(self.first_event) - 1
        return np.asarray(self.first_message[1:] - made.take(self.network.senders) - 1)

    @cached_property
    def still_needed(self) -> Ints:
        """The messages to carry into the next window."""
        messages, network = self.messages, self.network
        until = network.for_links(self.until).take(messages.link)
        needed = (self.unread & (self.user == NOBODY)) | (np.maximum(messages.time, messages.repeat) > until)
        needed[self.first_message[1:] - 1] = True
        needed[self.newest.take(self.first_reading[1:] - 1)] = True
        return np.flatnonzero(needed)

    def share(self, part: int) -> Share:
        agents, links = self.network.first_agents[part : part + 2], self.network.first_links[part : part + 2]
        return Share(*(slice(*ends) for ends in (agents, links, self.first_event[agents], self.first_message[links])))

    def layers(self) -> list[Ints]:
        """The new events, in groups that need nothing but earlier groups. The first group is the agents' starts."""
        network, number = self.network, self.events.number
        sent_by = np.zeros(len(self.user), np.int64)
        sent_by[self.new] = self.source
        # One entry more, for the last agent to look past its last event.
        needs = np.append(sent_by.take(self.newest), 0)
        done, last = self.first_event[:-1].copy(), self.first_event[1:] - 1
        ahead = self.first_reading[:-1] + 1 - done.take(network.receivers)
        ready, layers = (done < last) & (number.take(done) < 0), []
        while True:
            done += ready
            layers.append(done.compress(ready))
            if not (ready := done < last).any():
                return layers
            waits = needs.take(ahead + done.take(network.receivers)) > done.take(network.senders)
            ready[network.receivers.compress(waits)] = False


class Timetable:
    SAVED = ("network", "wakes", "_events", "_messages", "_unread", "_newest")

    def __init__(self, network: JoinedNetwork) -> None:
        self.network, self.wakes = network, wakes_of(network)
        agents, links = np.arange(network.agents), np.arange(network.links)
        self._events = Events(agents, *(np.full_like(agents, value) for value in (-1, 0, -1, NO_TIMEOUT)))
        self._messages = Messages(links, *(np.full_like(links, value) for value in (-1, 0, UNSENT, 0, ABSENT, 0)))
        self._unread = np.zeros(network.links, bool)
        self._newest = links

    def advance(self, until: Ints) -> Window:
        """The next window, which ends at the given time in each part."""
        network, before = self.network, self._events.number
        new_events, new_messages = self.wakes.advance(network.for_agents(until))
        made = self.wakes.number - 1 - before

        first_event = bounds_of(made + 1)
        event_zero = first_event[:-1] - before
        at = event_zero.take(new_events.agent) + new_events.number
        events = Events._make(_merged(self._events, first_event[:-1], new_events, at))

        old, sends = self._messages.link, made.take(network.senders)
        first_message = bounds_of(np.bincount(old, minlength=network.links) + sends)
        carried = np.arange(len(old)) + starts_of(sends).take(old)
        message_zero = first_message[1:] - self.wakes.number.take(network.senders)
        new = message_zero.take(new_messages.link) + new_messages.round
        messages = Messages._make(_merged(self._messages, carried, new_messages, new))
        source = event_zero.take(network.senders).take(new_messages.link) + new_messages.round

        unread = messages.fate == POSTED
        unread[carried] = self._unread
        user = self._users(events, first_event, messages, unread)

        readings = made.take(network.receivers) + 1
        first_reading = bounds_of(readings)
        shift = first_event.take(network.receivers) - first_reading[:-1]
        reading_link = np.arange(network.links).repeat(readings)
        newest, (taken,) = np.zeros(len(reading_link), np.int64), (user != NOBODY).nonzero()
        newest[first_reading[:-1]] = carried.take(self._newest)
        np.maximum.at(newest, user.take(taken) - shift.take(messages.link.take(taken)), taken)
        # Messages are numbered by link and round, so one running maximum serves all links.
        np.maximum.accumulate(newest, out=newest)
        reader = np.arange(len(newest)) + shift.take(reading_link)

        window = Window(
            network, until, events, first_event, messages, first_message, carried, new, source, unread, user,
            reading_link, first_reading, reader, newest,
        )  # fmt: skip
        self._carry_over(window)
        return window

    def _users(self, events: Events, first_event: Ints, messages: Messages, unread: Bools) -> Ints:
        """In half ticks: a message that took no time comes in the second half, as does an update that took none."""
        (mail,) = unread.nonzero()
        receivers, arrival = self.network.receivers.take(messages.link.take(mail)), messages.time.take(mail)
        arrives = 2 * arrival + (arrival == messages.sent.take(mail))
        before, first = events.number.take(first_event[:-1]), first_event[:-1]
        first_update, end = (first + 1 + (before < 0)).take(receivers), first_event[1:].take(receivers)
        found = _search(2 * events.time + (events.ready == events.time), first_update, end, arrives)
        if self.network.wake == "rounds":
            np.maximum(found, (first - before + 1).take(receivers) + messages.round.take(mail), out=found)
        user = np.full(len(unread), NOBODY)
        user[mail] = np.where(found < end, found, NOBODY)
        return user

    def _carry_over(self, window: Window) -> None:
        kept = window.still_needed
        self._events = Events._make([column.take(window.first_event[1:] - 1) for column in window.events])
        self._messages = window.messages.take(kept)
        self._unread = window.unread.take(kept) & (window.user.take(kept) == NOBODY)
        self._newest = kept.searchsorted(window.newest.take(window.first_reading[1:] - 1))


def _merged(old: Any, old_places: Ints, new: Any, new_places: Ints) -> list[Ints]:
    columns = [np.empty(len(old_places) + len(new_places), np.int64) for _ in old]
    for column, earlier, later in zip(columns, old, new, strict=True):
        column[old_places], column[new_places] = earlier, later
    return columns


def _search(keys: Ints, first: Ints, end: Ints, asked: Ints) -> Ints:
    """For each of `asked`, the first entry in its own range of `keys` that is no smaller; `end` or more if none is."""
    found, last = first - 1, end - 1
    for bit in reversed(range(int((end - first).max(initial=0)).bit_length())):
        found += (keys.take(np.minimum(found + (1 << bit), last)) < asked) << bit
    return found + 1
