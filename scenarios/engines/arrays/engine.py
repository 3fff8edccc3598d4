"""Plays a batch of runs in arrays: the same rule and the same random draws as the SimPy engine's."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from ....core.arrays import Ints
from ....core.saving import restored, saved
from ....network.clock import NEVER, TICKS_PER_UNIT
from ...building.experiment import Experiment
from ..checkpoints import Checkpoints
from ..progress import Progress
from ..samples import Ending, Samples, Streams
from ..schedule import Schedule, write_updates
from .arithmetic import Evaluation
from .stacking import AtOnce, OneByOne, SpotChecked, Stack
from .timetable.network import JoinedNetwork
from .timetable.rounds import OutOfTimeError
from .timetable.tallies import Tallies
from .timetable.windows import NOBODY, Timetable, Window
from .watch import Watch
from .whole_rounds import LockstepRounds, has_whole_rounds

ONE_BY_ONE = "windows, one agent at a time"
_MESSAGES_IN_WINDOW = 130_000
_MESSAGES_OF_A_PART = 6_000
_LARGE_BLOCK = 31 << 20
_NUMBERS_IN_WINDOW = 20_000_000


def run_arrays(
    runs: Sequence[Sequence[Samples]],
    progress: Progress,
    streams: Streams,
    stacked: bool,
    checkpoints: Checkpoints | None = None,
) -> list[list[Ending]]:
    """`runs` is [part, setting]. With `stacked`, a rule that cannot be stacked raises NotStackableError."""
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Fetching each window's memory
    # from the system afresh would take a quarter of the time.
    np.empty(_LARGE_BLOCK, np.uint8)
    batch = [[samples.experiment for samples in part] for part in runs]
    first, parts = batch[0][0], [part[0] for part in batch]
    stack = OneByOne(batch) if not stacked else AtOnce(batch) if first.built_in else SpotChecked(batch)

    def begin(path: str) -> Any:
        return checkpoints and checkpoints.begin(path, runs[0][0], streams)

    if isinstance(stack, AtOnce) and not streams.schedule and all(map(has_whole_rounds, parts)):
        state, lockstep = begin("whole rounds"), LockstepRounds(JoinedNetwork(parts), stack, runs)
        try:
            return (restored(lockstep, state) if state else lockstep).run(progress, checkpoints)
        except OutOfTimeError:
            for samples in (samples for part in runs for samples in part):
                samples.clear()
    state, windows = begin("windows" if stacked else ONE_BY_ONE), _Windows(JoinedNetwork(parts), stack, runs)
    return (restored(windows, state) if state else windows).run(progress, streams.schedule, checkpoints)


class _Windows:
    SAVED = ("_timetable", "_tallies", "_evaluation", "_watches", "_until")

    def __init__(self, network: JoinedNetwork, stack: Stack, runs: Sequence[Sequence[Samples]]) -> None:
        self._network, self._settings, self._until = network, stack.settings, np.zeros(len(runs), np.int64)
        self._timetable, self._tallies = Timetable(network), Tallies(network)
        self._evaluation = Evaluation(network, stack)
        start = self._evaluation.start
        self._watches = [Watch(part, own, self._timetable, self._tallies, start) for part, own in enumerate(runs)]

    def run(self, progress: Progress, schedule: BinaryIO | None, checkpoints: Checkpoints | None) -> list[list[Ending]]:
        network, watches, wakes = self._network, self._watches, self._timetable.wakes
        spans = [WindowSpans(part, len(watches), self._settings) for part in network.parts]
        progress(0.0)
        while going := [part for part, watch in enumerate(watches) if not watch.is_over]:
            upcoming, until = np.minimum.reduceat(wakes.upcoming, network.first_agents[:-1]), self._until.copy()
            for part in going:
                until[part] = spans[part].next_end(int(until[part]), int(upcoming[part]), watches[part].rounds_made())
            if checkpoints:
                checkpoints.add(saved(self), now := int(self._until[0]), np.maximum(wakes.number - 1, 0))
                until[0] = checkpoints.within_reach(now, int(until[0]))
            self._play(until, going, schedule)
            shares = [network.parts[i].plan.share_done(watches[i].rounds_made(), int(until[i])) for i in going]
            progress((len(watches) - len(going) + sum(shares)) / len(watches))
        return [[watch.endings[setting] for setting in range(self._settings)] for watch in watches]

    def _play(self, until: Ints, going: list[int], schedule: BinaryIO | None) -> None:
        self._until, window, first = until, self._timetable.advance(until), self._watches[0]
        history = self._evaluation.advance(window)
        for part in going:
            self._watches[part].observe(window, history)
        self._tallies.close(window)
        if schedule:
            _write_schedule(schedule, window, first.end if first.is_over else int(until[0]))


class WindowSpans:
    """Windows long enough for the calls not to matter, and short enough for the processor's cache."""

    def __init__(self, experiment: Experiment, parts: int = 1, settings: int = 1) -> None:
        self._plan, pace, topology = experiment.plan, experiment.pace, experiment.topology
        size, width = topology.links + topology.agents, settings * experiment.layout.width
        messages = min(max(_MESSAGES_IN_WINDOW / parts, _MESSAGES_OF_A_PART), _NUMBERS_IN_WINDOW / (width * parts))
        by_round = experiment.scenario.agents.wake == "rounds"
        self._round = max((pace.slowest or experiment.timeout or 0) * TICKS_PER_UNIT, 1)
        busiest = (topology.out_degrees + 1) @ (1 / np.maximum(experiment.compute.means * TICKS_PER_UNIT, 1))
        rate = size / self._round if by_round else max(float(busiest), size * self._plan.checks / self._plan.every)
        self._longest = max(messages, 3 * size) / rate
        self._by_round, self._rounds_wanted = by_round, max(messages / size, 3)
        # Samples by time are taken even while nothing happens.
        self._longest_idle = NEVER if by_round else int(self._rounds_wanted) * self._plan.every // self._plan.checks

    def next_end(self, last_end: int, upcoming: int, rounds: int) -> int:
        """`upcoming` is the time of the next event, and `rounds` how many the slowest agent has made."""
        # Timeouts and queues can make a round much longer than expected.
        pace = min(max(last_end / (rounds + 1), self._round), 16 * self._round)
        span = self._rounds_wanted * pace if self._by_round else self._longest
        # A run that soon converges or blows up should not pay for a long window.
        span = min(span, max(last_end, 64 * pace), (self._plan.rounds - rounds + 1) * pace * 1.02)
        idle = min(upcoming, last_end + self._longest_idle)
        return int(min(max(last_end + int(span) + 1, idle), self._plan.time))


def _write_schedule(file: BinaryIO, window: Window, end: int) -> None:
    events, messages = window.events, window.messages
    is_update = (events.number > 0) & (events.time <= end)
    is_update[window.first_event[:-1]] = False
    updates: Ints = np.flatnonzero(is_update)
    updates = updates[np.lexsort((events.number[updates], events.time[updates]))]
    ranks = np.full(len(is_update) + 1, NOBODY)
    ranks[updates] = np.arange(len(updates))
    taken = np.flatnonzero(ranks[window.user] != NOBODY)
    mail = messages.link[taken], messages.round[taken], ranks[window.user[taken]]
    write_updates(file, Schedule(events.agent[updates], events.time[updates], *mail))
