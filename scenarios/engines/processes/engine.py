"""The SimPy engine: runs the agents' processes, and watches them from outside."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from ....agents.process import Process
from ....core.arrays import Floats
from ....core.saving import restored, saved
from ....network.clock import CRASH, NEVER, TICKS_PER_UNIT, Clock, ticks
from ....network.mailboxes import Message
from ..checkpoints import Checkpoints
from ..progress import Progress
from ..samples import Ending, Sample, Samples, Streams
from ..schedule import ScheduleWriter
from .ledger import Auditor
from .saving import restore_world, save_world
from .wiring import World, has_plain_network

PROCESS_PATHS = ("processes", "processes on plain links")


def run_processes(
    samples: Samples, progress: Progress, streams: Streams, checkpoints: Checkpoints | None = None
) -> Ending:
    watcher = _ByRound if samples.experiment.scenario.agents.wake == "rounds" else _ByTime
    with _rare_collections():
        return watcher(samples, progress, streams, checkpoints).run()


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Messages form no cycles, yet in a large network the collector would search them over and over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _Watcher:
    SAVED: tuple[str, ...] = ("_auditor", "_living")
    _every: int
    """`_reached` hears of the updates whose number is a multiple of this, and of the last two."""

    def __init__(self, samples: Samples, progress: Progress, streams: Streams, checkpoints: Checkpoints | None) -> None:
        self._experiment = experiment = samples.experiment
        self._samples, self._progress, self._checkpoints = samples, progress, checkpoints
        self._rounds, self._until = experiment.plan.rounds, experiment.plan.time
        # A run whose log has been deleted goes on with the full network that the log needed.
        had_full_network = checkpoints and checkpoints.path == PROCESS_PATHS[False]
        plain = has_plain_network(experiment) and not (streams.events or had_full_network)
        state = checkpoints and checkpoints.begin(PROCESS_PATHS[plain], samples, streams)
        now, world, own = state or (0, None, None)

        self._world = World(experiment, Clock(now), plain, streams.events, self._observe)
        self._auditor = Auditor(experiment, self._world)
        self._schedule = streams.schedule and ScheduleWriter(streams.schedule, experiment.topology)
        self._flushes, self._is_last_chance = count(), False
        self._living = set(range(experiment.topology.agents))
        self._starved: set[int] = set()
        """The agents that have stalled while others go on."""
        self._pending: dict[int, dict[int, dict[str, Any]]] = {}
        """Under `rounds`: for each round that is to be sampled, the variables of the agents that have got there."""
        if own:
            restored(self, own)
            restore_world(self._world, world)
        for agent, time in sorted(experiment.outages.crashes.items()):
            if agent in self._living:
                self._world.clock.call_at(time, CRASH, partial(self._crashed, agent))
        if not own:
            for process in self._world.processes:
                self._world.clock.process(process.live())
            samples.add(self._snapshot(0))

    def run(self) -> Ending:
        world, topology = self._world, self._experiment.topology
        try:
            end = self._play()
        finally:
            # If a rule fails, the log must still show all that led there.
            if world.log:
                world.log.flush()
        self._flush()
        if world.log:
            world.log.close(end)
        staleness = np.empty(topology.links)
        for agent, links in zip(world.agents, topology.in_links, strict=True):
            staleness[links] = agent.inbox.mean_ages() / TICKS_PER_UNIT
        waiting = self._waiting() if self._samples.status == "stalled" else {}
        return Ending(world.network.traffic(end, staleness), world.timeouts, waiting)

    def _play(self) -> int:
        """Run to the end, and give its time."""
        raise NotImplementedError

    def _reached(self, process: Process) -> None:
        raise NotImplementedError

    def _crashed(self, agent: int) -> None:
        raise NotImplementedError

    def _advance(self) -> None:
        samples, queue, step = self._samples, self._world.clock.queue, self._world.clock.step
        checkpoints = self._checkpoints
        while samples.status is None and queue and queue[0][0] <= self._until:
            step()
            if checkpoints and (self._is_last_chance or checkpoints.is_due()):
                self._checkpoint()

    def _checkpoint(self) -> None:
        self._is_last_chance, now = False, self._world.clock.now
        updates = np.array([agent.updates for agent in self._world.agents])
        is_over = self._samples.has_blown_up or self._samples.status == "finished" or self._world.clock.has_failure
        # Before the first update, some processes may not have begun.
        if self._checkpoints and updates.any() and not is_over:
            self._flush()
            self._checkpoints.add((now, save_world(self._world), saved(self)), now, updates)

    def _stalled_at(self) -> int | None:
        """If nothing more can happen, when the last thing did. Alarms that were set and overtaken do not count."""
        processes, outages = self._world.processes, self._experiment.outages
        if any(agent in self._living for agent in outages.crashes):
            return None
        living = (processes[agent] for agent in self._living)
        if not all(each.agent.updates == each.last_round or each.wake.mailbox.is_stuck() for each in living):
            return None
        last_acts = (each.agent.updated_at or outages.start_of(each.number) for each in processes)
        return max([*outages.crashes.values(), *last_acts])

    def _observe(self, process: Process, pushed: Floats, mail: list[Message]) -> None:
        agent, journal = process.agent, self._auditor.journal
        journal += pushed.tobytes(), agent.shared
        if self._schedule:
            self._schedule.add(process.number, agent.updated_at, mail)
        if not agent.updates % self._every or agent.updates >= self._rounds - 1:
            self._reached(process)
        if len(journal) >= self._auditor.capacity:
            self._auditor.book()
            self._flush()

    def _flush(self) -> None:
        if self._schedule:
            self._schedule.flush()
        # Finding the slowest agent takes a look at them all, so a large network does it less often.
        if not next(self._flushes) % (1 + len(self._living) // 16):
            self._progress(self._experiment.plan.share_done(self._slowest_rounds(), self._world.clock.now))

    def _slowest_rounds(self) -> float:
        """With the part of a round that has passed since its last, as a fast agent may make millions meanwhile."""
        now, round = self._world.clock.now, max(ticks(self._experiment.pace.slowest), 1)
        lasting = [process.agent for process in self._world.processes if process.lifetime == NEVER]
        fewest = min([agent.updates for agent in lasting])
        latest = max([agent.updated_at for agent in lasting if agent.updates == fewest])
        return fewest + min((now - latest) / round, 0.99)

    def _snapshot(self, time: int) -> Sample:
        return self._sample(time, [(vars(agent.state), agent.updates) for agent in self._world.agents])

    def _sample(self, time: int, moments: list[tuple[dict[str, Any], int]]) -> Sample:
        self._flush()
        return Sample(
            time,
            np.array([variables["x"] for variables, _ in moments]),
            np.array([variables["y"] for variables, _ in moments]) if "y" in self._experiment.variables else None,
            np.array([updates for _, updates in moments]),
            self._world.network.sent(),
            self._auditor.ledger(time),
            self._world.network.bytes_sent(),
        )

    def _waiting(self) -> dict[str, list[str]]:
        stuck, waiting = self._starved or self._living, {}
        for process in self._world.processes:
            if process.number in stuck and process.agent.updates < process.last_round:
                senders = self._world.senders_of(process.number)
                label = self._experiment.topology.labels[process.number]
                waiting[label] = [senders[slot] for slot in process.wake.awaited()]
        return {label: senders for label, senders in waiting.items() if senders}


class _ByRound(_Watcher):
    """A sample is each agent's state after the same number of its own updates, whenever that was."""

    SAVED = (*_Watcher.SAVED, "_pending")

    def _play(self) -> int:
        samples, clock = self._samples, self._world.clock
        self._every = math.gcd(*samples.spacings)
        self._front = max(agent.updates for agent in self._world.agents)
        self._pending = {round: states for round, states in self._pending.items() if samples.is_due(round)}
        self._take_all_that_are_complete()
        self._advance()
        self._checkpoint()
        if samples.status in ("converged", "diverged"):
            # The rest of the instant counts too, unless time never passes at all.
            while clock.peek() == clock.now and self._experiment.pace.slowest:
                clock.step()
            samples.settle(self._snapshot(clock.now))
            return clock.now
        end = clock.now if samples.status else self._until
        if not samples.status and (stalled := self._stalled_at()) is not None:
            end = stalled
            samples.stop("stalled")
        samples.add_if_new(self._snapshot(end))
        samples.stop_at_end_of_time()
        return end

    def _reached(self, process: Process) -> None:
        round = process.agent.updates
        if round > self._front:
            self._front, self._is_last_chance = round, round == self._rounds - 1
        if round in self._pending or self._samples.is_due(round):
            states = self._pending.setdefault(round, {})
            states[process.number] = vars(process.agent.state)
            if len(states) >= len(self._living):
                self._take_if_complete(round)

    def _crashed(self, agent: int) -> None:
        self._living.remove(agent)
        self._take_all_that_are_complete()

    def _take_all_that_are_complete(self) -> None:
        for round in sorted(self._pending):
            self._take_if_complete(round)

    def _take_if_complete(self, round: int) -> None:
        states = self._pending[round]
        if self._samples.status not in (None, "interrupted") or not self._living <= states.keys():
            return
        del self._pending[round]
        moments = [
            (states[number], round) if number in states else (vars(agent.state), agent.updates)
            for number, agent in enumerate(self._world.agents)
        ]
        self._samples.add(self._sample(self._world.clock.now, moments), is_end=round == self._rounds)
        if round == self._rounds:
            self._samples.stop("finished")


class _ByTime(_Watcher):
    """A sample is all agents' states at one instant, after everything that happens in it."""

    def _play(self) -> int:
        samples, plan, agents = self._samples, self._experiment.plan, self._world.agents
        self._every = self._rounds
        self._behind = {agent for agent in self._living if agents[agent].updates < self._rounds}
        while True:
            end = self._until = min(samples.next_due(), plan.time)
            self._advance()
            stalled, starved = None, set()
            if samples.status or not self._behind:
                end = self._world.clock.now
            elif (stalled := self._stalled_at()) is not None:
                end = stalled
            elif end == plan.time or not samples.is_spare(end):
                starved = self._long_idle(end)
            if samples.status or not self._behind or stalled is not None or starved or end == plan.time:
                break
            samples.add(self._snapshot(end))
            if samples.status:
                break
        self._checkpoint()
        if stalled is not None:
            samples.stop("stalled")
        if samples.status not in ("converged", "diverged"):
            samples.add_if_new(self._snapshot(max(end, samples.time)))
        if not self._behind:
            samples.stop("finished")
        elif starved and not samples.status:
            self._starved = starved
            samples.stop("stalled")
        samples.stop_at_end_of_time()
        return samples.time

    def _reached(self, process: Process) -> None:
        if process.agent.updates == self._rounds:
            self._no_longer_behind(process.number)

    def _crashed(self, agent: int) -> None:
        self._living.remove(agent)
        self._no_longer_behind(agent)

    def _long_idle(self, now: int) -> set[int]:
        since, agents = now - self._experiment.plan.patience, self._world.agents
        return {agent for agent in self._behind if agents[agent].updated_at < since} if since > 0 else set()

    def _no_longer_behind(self, agent: int) -> None:
        self._behind.discard(agent)
        if not self._behind:
            self._until = self._world.clock.now
