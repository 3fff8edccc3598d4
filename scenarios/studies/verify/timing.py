"""Whether a run's times, schedule and counts of messages follow from its scenario and seed."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ....agents.rules.rule import Local, Rule, State
from ....core.arrays import Bools, Floats, Ints, runs_of, starts_of
from ....network.clock import NEVER, TICKS_PER_UNIT
from ...building.experiment import Experiment
from ...engines.playing import Outcome, play_fastest
from ...engines.samples import Streams
from ...engines.schedule import Schedule, read_schedule
from ...verdicts.summary import MESSAGE_COUNTS
from .stored import Stored

_COUNTS = (*MESSAGE_COUNTS, "bytes")

Mismatches: TypeAlias = Iterator[tuple[int, str, str, str]]
"""When, what, how it went in the run, and how it should have gone."""


class _Idle(Rule):
    """Sends `width` numbers, and never moves."""

    pull = ("payload",)
    width = 1

    def start(self, x: Floats, local: Local) -> State:
        return State(x=x, payload=np.zeros((*x.shape[:-1], self.width)))

    def update(self, own: State, heard: State, local: Local) -> State:
        return own


def mistimed(stored: Stored) -> str | None:
    """Play a run's network again, and say in words what first comes out otherwise, if anything does."""
    with tempfile.TemporaryDirectory(prefix="ddgd-") as folder:
        path = Path(folder, "schedule.bin")
        with path.open("wb") as file:
            streams = Streams(schedule=file if stored.schedule else None)
            [right] = play_fastest([stored.again(_stand_in(stored.experiment))], None, streams)
        if stored.schedule and (problem := _in_schedule(stored, read_schedule(path, stored.experiment.topology))):
            return problem
    return _in_samples(stored, right) or _in_counts(stored, right)


def _stand_in(experiment: Experiment) -> Experiment:
    """Only a rule with send() has a say in the timing. Any other can be left out, with its cost and its endings."""
    if experiment.sends:
        return experiment
    size_matters = any(model.bandwidth for model, _ in experiment.links.in_use)
    parameters = {"width": experiment.layout.width if size_matters else 1}
    algorithm = experiment.scenario.algorithm.model_copy(update={"parameters": parameters})
    scenario = experiment.scenario.model_copy(update={"algorithm": algorithm})
    return replace(experiment, scenario=scenario, rule_class=_Idle, epsilon=None)


class _ByAgent:
    """A schedule with each agent's updates numbered from 0, since the order within one instant means nothing."""

    def __init__(self, schedule: Schedule, experiment: Experiment) -> None:
        order = np.argsort(schedule.agents, kind="stable")
        self.totals = np.bincount(schedule.agents, minlength=experiment.topology.agents)
        self._firsts = starts_of(self.totals)
        self._times = np.append(schedule.times[order], -1)
        numbers = np.argsort(order) - self._firsts[schedule.agents]
        self.ids = ids = schedule.rounds * experiment.topology.links + schedule.links
        self._by_id = np.append(np.argsort(ids), len(ids))
        self._ids, self._takers = np.append(ids, -1)[self._by_id], np.append(numbers[schedule.users], -1)

    def time(self, agents: Ints, numbers: Ints) -> Ints:
        """When these updates happen; −1 for those that do not."""
        return self._times[np.where(numbers < self.totals[agents], self._firsts[agents] + numbers, -1)]

    def taker(self, ids: Ints) -> Ints:
        """The number of the update that takes in each of these messages; −1 if none does."""
        places = np.searchsorted(self._ids[:-1], ids)
        return np.where(self._ids[places] == ids, self._takers[self._by_id[places]], -1)


def _in_schedule(stored: Stored, schedule: Schedule) -> str | None:
    assert stored.schedule
    had, right = _ByAgent(stored.schedule, stored.experiment), _ByAgent(schedule, stored.experiment)
    compared = had.totals if stored.stopped_early else np.maximum(had.totals, right.totals)
    problems = [*_in_updates(stored, had, right, compared), *_in_messages(stored, had, right, compared)]
    return "in the run {1} {2}, but by the scenario it {3}".format(*min(problems)) if problems else None


def _in_updates(stored: Stored, had: _ByAgent, right: _ByAgent, compared: Ints) -> Mismatches:
    labels = stored.experiment.topology.labels
    agents, numbers = runs_of(compared)
    times = np.array([had.time(agents, numbers), right.time(agents, numbers)])
    when = np.where(times < 0, NEVER, times).min(axis=0)
    for at in _earliest(times[0] != times[1], when):
        was, should = (f"comes at time {t / TICKS_PER_UNIT:.12g}" if t >= 0 else "never comes" for t in times[:, at])
        yield when[at], f"update {numbers[at] + 1} of agent {labels[agents[at]]!r}", was, should


def _in_messages(stored: Stored, had: _ByAgent, right: _ByAgent, compared: Ints) -> Mismatches:
    topology, ids = stored.experiment.topology, np.concatenate([had.ids, right.ids])
    rounds, links = np.divmod(ids, max(topology.links, 1))
    receivers, taken, due = topology.receivers[links], had.taker(ids), right.taker(ids)
    due = np.where(due < compared[receivers], due, -1)
    wrong, when = taken != due, np.where(taken < 0, right.time(receivers, due), had.time(receivers, taken))
    if stored.is_old and stored.experiment.scenario.agents.wake == "rounds":
        # An update could then take in a message sent in that very instant, which now waits for the next one.
        just_sent = (rounds == 0) | (had.time(topology.senders[links], rounds - 1) == when)
        wrong &= ~(just_sent & (taken >= 0) & (due == np.where(taken + 1 < compared[receivers], taken + 1, -1)))
    for at in _earliest(wrong, when):
        fates = [f"is taken in by update {k + 1}" if k >= 0 else "is never taken in" for k in (taken[at], due[at])]
        yield when[at], "round {} from {!r} to {!r}".format(rounds[at], *topology.ends(links[at])), fates[0], fates[1]


def _earliest(wrong: Bools, times: Ints) -> Ints:
    """The position of the earliest that is wrong, if any is."""
    places = np.flatnonzero(wrong)
    return places[np.argsort(times[places], kind="stable")[:1]]


def _in_samples(stored: Stored, right: Outcome) -> str | None:
    had, due = stored.run.trajectory, right.trajectory
    # The first release could take a while to notice a stall, and sampled meanwhile.
    loose = stored.stopped_early or (stored.is_old and stored.stopped == "stalled")
    whole = len(had["t"]) - 1 if stored.stopped_early else min(len(had["t"]), len(due["t"])) - loose
    for sample, (t, updates) in enumerate(zip(due["t"][:whole], due["updates"], strict=False)):
        if t != had["t"][sample]:
            return f"sample {sample} is at time {had['t'][sample]:.12g}, but by the scenario it is at {t:.12g}"
        if (updates != had["updates"][sample]).any():
            return f"the agents' counts of updates in sample {sample} are not those of the scenario"
    if len(due["t"]) < whole or (had["updates"][-1] > due["updates"][-1]).any():
        return "the agents cannot have made so many updates by the time that it stopped"
    if (not stored.stopped_early and right.status != stored.stopped) or (not loose and len(due["t"]) != len(had["t"])):
        ending = f"{right.status} at time {right.time:.12g}, after {len(due['t']):,} samples"
        return (
            f"it is stored as {stored.run.status} after {len(had['t']):,} samples, but by the scenario it is {ending}"
        )
    return None


def _in_counts(stored: Stored, right: Outcome) -> str | None:
    """A run that stopped early did so within an instant, so its counts lie between those before and after that."""
    experiment, summary, high = stored.experiment, stored.run.summary, _counts(right)
    low = high
    if stored.stopped_early:
        low = dict.fromkeys(high, 0)
        if stored.end > 1 and stored.rounds:
            before = stored.again(_stand_in(experiment), stored.end - 1, stored.rounds if experiment.ideal else NEVER)
            low = _counts(*play_fastest([before]))
    elif stored.is_old and stored.stopped == "stalled":
        high = high | dict.fromkeys(("delivered", "dropped"), high["sent"] + high["duplicated"])
    for name in filter(high.__contains__, _COUNTS):
        had = stored.run.trajectory.get(f"link_{name}", np.zeros(experiment.topology.links))
        for link in np.flatnonzero(~((low[name] <= had) & (had <= high[name])))[:1]:
            nearest = np.clip(np.nan_to_num(had), low[name], high[name])[link]
            place = "the link from {!r} to {!r}".format(*experiment.topology.ends(link))
            return f"{place} counts {had[link]:,.0f} as {name}, but by the scenario that is {nearest:,.0f}"
    if summary.get("timeouts") not in range(low["timeouts"], high["timeouts"] + 1):
        return f"its summary has {summary.get('timeouts')!r} timeouts, but the scenario gives {high['timeouts']:,}"
    if summary.get("waiting") != (waiting := {} if stored.stopped_early else right.ending.waiting):
        return f"its summary has waiting = {summary.get('waiting')!r}, but the scenario gives {waiting!r}"
    return None


def _counts(outcome: Outcome) -> dict[str, Any]:
    counts = {name: getattr(outcome.ending.traffic, name) for name in _COUNTS} | {"timeouts": outcome.ending.timeouts}
    return {name: values for name, values in counts.items() if values is not None}
