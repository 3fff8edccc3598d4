"""When the samples of one part of an array run fall, and how far its agents have come by then."""

from collections.abc import Mapping

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ..samples import Samples
from .arithmetic import History
from .timetable.network import FOREVER
from .timetable.windows import Share, Window


class Instants:
    """Some rising times within a window."""

    def __init__(self, window: Window, share: Share, times: Ints) -> None:
        self.window, self.share, self.times = window, share, times
        self.seen_from = times.searchsorted(window.events.time[share.events])
        """For each of the part's events, the first instant by which it has happened."""
        count, agents = share.agents.stop - share.agents.start, window.events.agent[share.events] - share.agents.start
        happened = np.bincount(self.seen_from * count + agents, minlength=(len(times) + 1) * count)
        self.made = happened.reshape(-1, count)[:-1].cumsum(axis=0) - 1
        """[instant, agent]: how many events it has had in this window."""
        self.last_events = window.first_event[share.agents] + self.made

    def at_ends(self, ends: Ints) -> Ints:
        """`made` for each link's sender or receiver."""
        return np.asarray(self.made.take(ends[self.share.links] - self.share.agents.start, axis=1))

    def latest_messages(self) -> Ints:
        """[instant, link]"""
        return np.asarray(self.window.last_old[self.share.links] + self.at_ends(self.window.network.senders))


class ByTime:
    """A sample is all agents' states at one instant, after everything that happens in it."""

    SAVED = ("_done",)

    def __init__(self, samples: Samples, lifetimes: Ints) -> None:
        self._samples, self._plan, self._lifetimes, self._done = samples, samples.experiment.plan, lifetimes, 0

    def due(self, window: Window, share: Share, history: History, end: int) -> tuple[Ints, bool]:
        """The times of the next samples up to `end`, and whether the last of them finishes the run."""
        events, rounds = window.events, self._plan.rounds
        self._finished_at = np.where(events.number[window.first_event[share.agents]] > rounds, 0, self._lifetimes)
        at = share.events.start + np.flatnonzero(events.number[share.events] == rounds)
        self._finished_at[events.agent[at] - share.agents.start] = events.time[at]
        last = min(end, finish := int(self._finished_at.max()))
        times, self._done = self._samples.due(self._done, last), max(last, self._done)
        return (np.union1d(times, [finish]), True) if finish <= end else (times, False)

    def amend(self, states: Mapping[str, Floats], updates: Ints) -> None:
        """Turn the agents' states and counts at those times into the samples. Here they are the same."""

    def starved(self, instants: Instants) -> Bools:
        """[instant, agent]: whether it has still to finish, but has long heard nothing while others talk on."""
        events, times = instants.window.events, instants.times[:, None]
        updated = events.time.take(instants.last_events) * (events.number.take(instants.last_events) > 0)
        is_idle = (updated < times - self._plan.patience) & (self._finished_at > times)
        return np.asarray(is_idle & ~(self._samples.is_spare(times) & (times < self._finished_at.max())))


class ByRound:
    """A sample is each agent's state after the same number of its own updates, whenever that was."""

    SAVED = ("_front", "_pending", "_reached", "_states")

    def __init__(self, samples: Samples, lifetimes: Ints, shown: Mapping[str, Floats]) -> None:
        self._samples, self._last, self._lifetimes = samples, samples.experiment.plan.rounds, lifetimes
        self._front, self._pending = 0, np.zeros(0, np.int64)
        """The fastest agent's round, and the rounds up to there that are still to be sampled."""
        self._reached = np.zeros((0, len(lifetimes)), np.int64)
        """[pending round, agent]: when it got there."""
        self._states = {name: np.zeros((0, *values.shape)) for name, values in shown.items()}

    def due(self, window: Window, share: Share, history: History, end: int) -> tuple[Ints, bool]:
        events, rows = window.events, history.mixing.event_rows
        numbers = events.number[share.events]
        self._go_up_to(int(numbers.max()))
        is_update = (rows[share.events] >= window.network.agents) & (numbers > 0)
        at = share.events.start + np.flatnonzero(is_update & self._samples.is_due(numbers))
        places = self._pending.searchsorted(events.number[at]), events.agent[at] - share.agents.start
        self._reached[places] = events.time[at]
        for name, states in self._states.items():
            states[places] = history.values[name].take(rows[at], 0)

        times = np.minimum(self._reached, self._lifetimes).max(axis=1)
        count = int(times.searchsorted(end, side="right"))
        self._rounds, self._pending = self._pending[:count], self._pending[count:]
        self._got_there, self._reached = self._reached[:count] < FOREVER, self._reached[count:]
        return times[:count], bool(count and self._rounds[-1] == self._last)

    def _go_up_to(self, front: int) -> None:
        """Make room for the rounds up to a new front. A resumed run may also no longer want some of those before."""
        new = np.arange(self._front, front) + 1
        wanted, new = self._samples.is_due(self._pending), new[self._samples.is_due(new)]
        self._front, self._pending = max(front, self._front), np.append(self._pending[wanted], new)
        self._reached = np.concatenate([self._reached[wanted], np.full((len(new), len(self._lifetimes)), FOREVER)])
        for name, states in self._states.items():
            self._states[name] = np.concatenate([states[wanted], np.zeros((len(new), *states.shape[1:]))])

    def amend(self, states: Mapping[str, Floats], updates: Ints) -> None:
        """An agent that crashed before the round is shown as it was last."""
        count = len(self._rounds)
        np.copyto(updates[:count], self._rounds[:, None], where=self._got_there)
        for name, values in states.items():
            np.copyto(values[:count], self._states[name][:count], where=self._got_there[..., None])
            self._states[name] = self._states[name][count:]
