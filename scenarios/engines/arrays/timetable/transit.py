"""What becomes of messages on their links, for many at once. network/transport.py does the same for one."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .....core.arrays import Ints
from .....network.clock import TICKS_PER_UNIT
from .....network.models.sampling import ABSENT, Draws
from .network import FOREVER, TOO_LATE, JoinedNetwork


class Fate(IntEnum):
    POSTED = 0
    LOSS = 1
    QUEUE = 2
    FAULT = 3
    OUTAGE = 4
    UNSENT = 5
    """Its link is out of turn or believed to be down, or its sender has finished."""


POSTED, UNSENT = int(Fate.POSTED), int(Fate.UNSENT)


class Messages(NamedTuple):
    link: Ints
    round: Ints
    sent: Ints
    fate: Ints
    time: Ints
    """When it arrives, or is dropped."""
    repeat: Ints
    """When its second copy arrives; ABSENT if there is none."""
    resent: Ints

    def take(self, at: Ints) -> "Messages":
        return Messages._make([column.take(at) for column in self])


class Transit:
    SAVED = ("_departure", "_last_arrival")

    def __init__(self, network: JoinedNetwork) -> None:
        self._network = network
        size = 8 * network.parts[0].layout.width
        bandwidth = network.from_models(lambda model: model.bandwidth or np.inf)
        self._sending = np.rint(np.minimum(size / bandwidth * TICKS_PER_UNIT, TOO_LATE)).astype(np.int64)
        self._queue = network.from_models(lambda model: model.queue)
        self._fifo = network.from_models(lambda model: model.fifo)
        self._repeats = bool(network.from_models(lambda model: model.duplicate).any())
        self._departure, self._last_arrival = np.zeros((2, network.links), np.int64)
        self.has_memory = bool(self._sending.any() or self._fifo.any())
        """Whether a message's time depends on those before it on its link."""

    def carry(self, links: Ints, rounds: Ints, sent: Ints, draws: Draws, turns: Iterable[Ints | slice]) -> Messages:
        """`turns` goes through the messages in order, with at most one on each link at a time."""
        network, cuts = self._network, self._network.cuts
        fate = np.zeros(len(links), np.int64)
        if network.wake == "rounds":
            fate[rounds >= network.last_round.take(network.senders.take(links))] = UNSENT
        if network.sequence:
            fate[~network.in_turn("up", links, rounds)] = UNSENT
        if cuts.any:
            fate[network.believed_down(links, sent, by_sender=True)] = UNSENT
            fallible = cuts.among(links)
            _befall(fate, fallible[cuts.covers(links[fallible], sent[fallible])], Fate.OUTAGE)

        departure, arrival = sent, sent + draws.delay
        if self.has_memory:
            departure = sent.copy()
            for at in turns:
                fate[at], departure[at], arrival[at] = self._queued(links[at], sent[at], draws.delay[at], fate[at])
        fate += (draws.delay == ABSENT) & (fate == POSTED)
        if network.drops:
            _befall(fate, np.flatnonzero(network.drops.find(links, rounds) != ABSENT), Fate.FAULT)

        time = np.where(fate, sent, np.minimum(arrival, TOO_LATE))
        repeat = draws.repeat
        if self._repeats:
            repeat = np.where((repeat == ABSENT) | (fate != POSTED), ABSENT, np.maximum(time, departure + repeat))
        if cuts.any:
            severed = cuts.next_start(links[fallible], sent[fallible], severing=True)
            hit = (severed < time[fallible]) & (fate[fallible] == POSTED)
            fate[fallible[hit]], time[fallible[hit]] = Fate.OUTAGE, severed[hit]
            if self._repeats:
                repeat[fallible[severed < repeat[fallible]]] = ABSENT
        return Messages(links, rounds, sent, fate, time, repeat, draws.resent)

    def _queued(self, links: Ints, sent: Ints, delay: Ints, fate: Ints) -> tuple[Ints, Ints, Ints]:
        """The fates, departures and arrivals, after the wait for bandwidth and for earlier messages."""
        sending, free = self._sending[links], np.maximum(self._departure[links], sent)
        # Those still waiting leave one after another, so the time until the last has left tells their number.
        waiting = -((sent - free) // np.maximum(sending, 1))
        fate = np.where((fate == POSTED) & (waiting > self._queue[links]), Fate.QUEUE, fate)
        leaves = fate == POSTED
        self._departure[links] = departure = np.minimum(free + sending * leaves, FOREVER)
        in_order = leaves & (delay != ABSENT) & self._fifo[links]
        arrival, last = departure + delay, self._last_arrival[links]
        arrival = np.where(in_order, np.maximum(arrival, last), arrival)
        self._last_arrival[links] = np.where(in_order, arrival, last)
        return fate, departure, arrival


def _befall(fates: Ints, at: Ints, fate: Fate) -> None:
    """A message meets only the first thing that stops it."""
    fates[at[fates[at] == POSTED]] = fate
