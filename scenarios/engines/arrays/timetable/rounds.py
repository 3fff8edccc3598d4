"""The times of whole rounds, which need no windows: every agent takes one step in each."""

import numpy as np

from .....core.arrays import Ints
from .....network.clock import END_OF_TIME, TICKS_PER_UNIT
from .....network.models.sampling import block_length
from .....network.traffic import Traffic
from .network import TOO_LATE, JoinedNetwork


class OutOfTimeError(Exception):
    """The clock ran out, so that agents end in different rounds."""


class RoundTimes:
    """An agent updates once its own last update and the round's last message are in, plus its compute time."""

    SAVED = ("_network", "_now", "_round", "_tallies")

    def __init__(self, network: JoinedNetwork, last_round: int) -> None:
        self._network, self._last_round = network, last_round
        self._agents = np.arange(network.agents)
        self._now, self._round = np.zeros(network.agents, np.int64), 0
        self._tallies = np.zeros((6, network.links))

    @property
    def latest(self) -> int:
        return int(self._now.max())

    def advance(self, count: int) -> Ints:
        """[round, part]: when each of the next rounds is complete."""
        ends, stop = [np.zeros((0, len(self._network.parts)), np.int64)], self._round + count
        while self._round < stop:
            times = self._block(min(block_length(self._network.links), stop - self._round), TOO_LATE)
            ends.append(np.maximum.reduceat(times[1:], self._network.first_agents[:-1], axis=1))
        if self.latest > END_OF_TIME:
            raise OutOfTimeError
        return np.concatenate(ends)

    def traffic_by(self, end: int) -> Traffic:
        while self._round < self._last_round and self._now.min() <= end:
            self._block(min(block_length(self._network.links), self._round + 16, self._last_round - self._round), end)
        return self.traffic(0)

    def traffic(self, part: int) -> Traffic:
        sent, delivered, used, resent, delays, ages = self._tallies[
            :, slice(*self._network.first_links[part : part + 2])
        ]
        none = np.zeros(len(sent), np.int64)
        counts = sent.astype(np.int64), delivered.astype(np.int64), none, none, resent.astype(np.int64)
        return Traffic(*counts, delays / delivered / TICKS_PER_UNIT, ages / used / TICKS_PER_UNIT)

    def _block(self, count: int, end: int) -> Ints:
        senders, receivers = self._network.senders, self._network.receivers
        delay, _, resent = self._network.sampler.draw(self._round, count)
        computes = self._network.compute.draw(self._agents, np.arange(self._round, self._round + count)[:, None])
        times = np.empty((count + 1, len(self._agents)), np.int64)
        times[0] = before = self._now
        may_overflow = int(before.max()) + count * (int(delay.max(initial=0)) + int(computes.max())) > TOO_LATE
        for after, delays, compute in zip(times[1:], delay, computes, strict=True):
            ready = before.copy()
            np.maximum.at(ready, receivers, before.take(senders) + delays)
            before = np.add(ready, compute, after)
            if may_overflow:
                np.minimum(after, TOO_LATE, out=after)
        self._now, self._round = before, self._round + count

        sent, delivered, used, resends, total_delay, ages = self._tallies
        if before.max() <= end and not may_overflow:
            self._tallies[:3] += count
            resends += resent.sum(axis=0) if resent.strides[0] else 0
            total_delay += delay.sum(axis=0)
            since = times - times[0].min()
            ages += (
                since[1:].sum(axis=0, dtype=np.float64)[receivers] - since[:-1].sum(axis=0, dtype=np.float64)[senders]
            )
            return times
        left, taken = times[:-1, senders], times[1:, receivers]
        sent += (left <= end).sum(axis=0)
        delivered += (left + delay <= end).sum(axis=0)
        used += (taken <= end).sum(axis=0)
        resends += resent.sum(axis=0, where=left <= end)
        total_delay += delay.sum(axis=0, where=left + delay <= end, dtype=np.float64)
        ages += (taken - left).sum(axis=0, where=taken <= end, dtype=np.float64)
        return times
