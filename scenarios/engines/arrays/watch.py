"""Takes the samples of one part of an array run from each window, and sees when its runs end."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....core.arrays import Bools, Floats, Ints, bounds_of
from ..samples import Ending, Ledger, Sample, Samples, Status
from .arithmetic import History
from .instants import ByRound, ByTime, Instants
from .ledger import Accounts
from .timetable.network import FOREVER
from .timetable.tallies import Tallies
from .timetable.transit import UNSENT
from .timetable.wakes import NO_TIMEOUT
from .timetable.windows import Share, Timetable, Window


def first_samples(runs: Sequence[Samples], start: Mapping[str, Floats]) -> None:
    """`start` has the part's rows, [agent, setting × width]. A resumed run has its first sample already."""
    for setting, samples in enumerate(runs):
        if samples.has_begun:
            continue
        own = {name: values.reshape(len(values), len(runs), -1)[:, setting].copy() for name, values in start.items()}
        rule = samples.experiment.rule
        held = [own[name] + own.get(rule.surplus.get(name, ""), 0) for name in rule.push]
        mass = np.concatenate([own["x"][:, :0], *held], axis=1)
        lost, nothing = mass[samples.experiment.outages.crashed_by(0)].sum(axis=0), np.zeros(mass.shape[1])
        ledger = Ledger(mass.sum(axis=0) - lost, nothing, nothing, lost, nothing)
        samples.add(Sample(0, own["x"], own.get("y"), np.zeros(len(own["x"]), np.int64), 0, ledger))


class Watch:
    SAVED = ("_accounts", "_when", "_sent", "_timeouts")

    def __init__(
        self, part: int, runs: Sequence[Samples], timetable: Timetable, tallies: Tallies, start: Mapping[str, Floats]
    ) -> None:
        self._part, self._runs, self._wakes, self._tallies = part, runs, timetable.wakes, tallies
        self._experiment, network = runs[0].experiment, timetable.network
        self._agents = slice(*network.first_agents[part : part + 2])
        self._lifetimes = network.lifetime[self._agents]
        start = {name: values[self._agents] for name, values in start.items()}
        self._accounts = [Accounts(self._experiment, name, start) for name in self._experiment.rule.push]
        self._shown = {name: start[name] for name in "xy" if name in start}
        by_round = network.wake == "rounds"
        self._when = ByRound(runs[0], self._lifetimes, self._shown) if by_round else ByTime(runs[0], self._lifetimes)
        self._sent = self._timeouts = 0
        """Before the present window."""
        self.endings: dict[int, Ending] = {}
        """By setting."""
        self.end = 0
        """When the last of them ended."""
        first_samples(runs, start)

    @property
    def is_over(self) -> bool:
        return len(self.endings) == len(self._runs)

    def rounds_made(self) -> int:
        """By the slowest agent that will not crash."""
        return max(int(self._wakes.number[self._agents][self._lifetimes >= FOREVER].min()) - 1, 0)

    def observe(self, window: Window, history: History) -> None:
        share, plan, until = window.share(self._part), self._experiment.plan, int(window.until[self._part])
        stalled_at = self._stalled_at(window, until)
        end = until if stalled_at is None else stalled_at
        times, finished = self._when.due(window, share, history, end)
        instants = Instants(window, share, np.append(times, end))
        taken, count, stuck = self._take(instants, history), len(times), self._lifetimes > end

        status: Status | None = "finished" if finished else None if stalled_at is None else "stalled"
        if plan.patience < FOREVER and isinstance(self._when, ByTime):
            starved = self._when.starved(instants)[:-1]
            for first in np.flatnonzero(starved.any(axis=1))[:1].tolist():
                status, count, stuck, finished = "stalled", first + 1, starved[first], True

        for setting, samples in enumerate(self._runs):
            if setting in self.endings:
                continue
            was_interrupted = samples.status == "interrupted"
            if add_until_over(samples, pick(taken, setting, slice(count)), finished) or finished:
                samples.stop(status or "finished")
                self._close(setting, window, share, samples.time, stuck)
            elif status or was_interrupted or until >= plan.time:
                if status:
                    samples.stop(status)
                samples.add_if_new(pick(taken, setting, -1))
                samples.stop_at_end_of_time()
                self._close(setting, window, share, end, stuck)
        self._timeouts += self._timeouts_by(window, share, until)

    def _stalled_at(self, window: Window, until: int) -> int | None:
        """If nothing more can happen, when the last thing did."""
        agents, crashes = self._agents, self._lifetimes[self._lifetimes < FOREVER]
        if (self._wakes.upcoming[agents] < self._lifetimes).any() or (crashes > until).any():
            return None
        last_events = window.first_event[agents.start + 1 : agents.stop + 1] - 1
        return int(max(window.events.time.take(last_events).max(), crashes.max(initial=0)))

    def _take(self, instants: Instants, history: History) -> Sample:
        window, own, settings = instants.window, instants.share.messages, len(self._runs)
        rows = history.mixing.event_rows.take(instants.last_events)
        states = {name: history.values[name].take(rows, 0) for name in self._shown}
        updates = np.maximum(window.events.number.take(instants.last_events), 0)
        self._when.amend(states, updates)

        so_far = bounds_of(window.messages.fate[own] != UNSENT)
        before = so_far.take(window.last_old[instants.share.links] - own.start + 1).sum()
        sent = self._sent + so_far.take(instants.latest_messages() - own.start + 1).sum(axis=1) - before
        self._sent = int(sent[-1])
        ledgers = [accounts.ledger(instants, history) for accounts in self._accounts]
        return of_all_settings(settings, instants.times, states, updates, sent, ledgers)

    def _close(self, setting: int, window: Window, share: Share, end: int, stuck: Bools) -> None:
        wakes, self.end = self._wakes, max(self.end, end)
        unfinished = (wakes.number <= window.network.last_round)[share.agents]
        # A wait may have timed out although the update after it is yet to come.
        pending = wakes.gave_up[share.agents] & (wakes.ready[share.agents] < np.minimum(self._lifetimes, end + 1))
        timeouts = self._timeouts + self._timeouts_by(window, share, end) + int((pending & unfinished).sum())
        waiting = {}
        if self._runs[setting].status == "stalled" and not self._experiment.lockstep:
            topology = self._experiment.topology
            awaited = wakes.awaited(end)[share.links] & (stuck & unfinished)[topology.receivers]
            for agent in np.unique(topology.receivers[awaited]).tolist():
                links = topology.in_links[agent]
                waiting[topology.labels[agent]] = [topology.labels[i] for i in topology.senders[links[awaited[links]]]]
        self.endings[setting] = Ending(self._tallies.traffic(window, self._part, end), timeouts, waiting)

    def _timeouts_by(self, window: Window, share: Share, end: int) -> int:
        times = window.events.timed_out[share.events]
        counted = (times != NO_TIMEOUT) & (times <= end)
        counted[window.first_event[share.agents] - share.events.start] = False
        return int(counted.sum())


def of_all_settings(
    settings: int, times: Ints, states: Mapping[str, Floats], updates: Ints, sent: Ints, ledgers: Sequence[Ledger]
) -> Sample:
    """Samples whose values have the setting as their first axis. `ledgers` are those of the pushed variables."""

    def apart(values: Floats) -> Floats:
        return np.moveaxis(values.reshape(*values.shape[:-1], settings, -1), -2, 0)

    nothing = np.zeros((settings, len(times), 0))
    accounts = [[nothing, *(apart(getattr(ledger, name)) for ledger in ledgers)] for name in Ledger._fields]
    ledger = Ledger._make(np.concatenate(parts, axis=2) for parts in accounts)
    return Sample(times, apart(states["x"]), apart(states["y"]) if "y" in states else None, updates, sent, ledger)


def add_until_over(samples: Samples, more: Sample | None, is_end: bool) -> bool:
    """Gives whether the run has converged or blown up, at one of these samples or at its very first."""
    if samples.status in ("converged", "diverged"):
        return True
    return bool(more and len(more.time) and samples.add_many(more, is_end))


def pick(taken: Sample, setting: int, at: int | slice) -> Sample:
    y = None if taken.y is None else taken.y[setting, at]
    ledger = Ledger._make(account[setting, at] for account in taken.ledger)
    return Sample(taken.time[at], taken.x[setting, at], y, taken.updates[at], taken.sent[at], ledger)
