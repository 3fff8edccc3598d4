"""When each link and agent is out of service, and when the agents get to know."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools
from ..core.errors import InputError
from .clock import NEVER, ticks
from .faults import Crash, Cut, Drop, Fault, Partition, Pause
from .topology import Topology


class Outage(NamedTuple):
    """From `start` up to `end`, and again every `period` ticks."""

    reason: str
    start: int
    end: int = NEVER
    period: int = NEVER
    severs: bool = True
    """Whether it also destroys the messages already under way."""

    def covers(self, time: int) -> bool:
        """Whether service is out at `time`."""
        return time >= self.start and (time - self.start) % self.period < self.end - self.start

    def next_start(self, time: int) -> int:
        """The first start after `time`."""
        return self.start if time < self.start else time + self.period - (time - self.start) % self.period

    def next_end(self, time: int) -> int:
        """The end of the spell that covers `time`."""
        return time - (time - self.start) % self.period + self.end - self.start

    def edges(self) -> Iterator[int]:
        """Each start and end, in order. May be endless."""
        for shift in count(0, self.period):
            if self.start + shift >= NEVER:
                return
            yield self.start + shift
            yield self.end + shift


def cause_at(outages: Sequence[Outage], time: int) -> Outage | None:
    """The first of `outages` that covers `time`, if any."""
    return next((outage for outage in outages if outage.covers(time)), None)


def paused_between(pauses: Sequence[Outage], start: int, end: int) -> int:
    """How many ticks from `start` to `end` fall within a pause."""
    paused, time = 0, start
    while pauses and time < end:
        if pause := cause_at(pauses, time):
            resumed = min(pause.next_end(time), end)
            paused, time = paused + resumed - time, resumed
        else:
            time = min(pause.next_start(time) for pause in pauses)
    return paused


def changes(outages: Sequence[Outage]) -> Iterator[tuple[int, Outage | None]]:
    """The times at which service stops, with the cause, or returns, with None. May be endless."""
    down = False
    for time in heapq.merge(*(outage.edges() for outage in outages)):
        if time >= NEVER:
            return
        cause = cause_at(outages, time)
        if down != (cause is not None):
            down = not down
            yield time, cause
        if any(outage.end == NEVER and outage.covers(time) for outage in outages):
            return


class Outages:
    """The faults of a scenario, sorted by the link or agent that they strike."""

    def __init__(self, topology: Topology, faults: Sequence[Fault], lag: float | None) -> None:
        """`lag` is how long the ends of a link take to learn of a change; None if they never do."""
        self._topology = topology
        self.lag = NEVER if lag is None else ticks(lag)
        self.of_link: dict[int, list[Outage]] = defaultdict(list)
        self.pauses: dict[int, list[Outage]] = defaultdict(list)
        self.crashes: dict[int, int] = {}
        self.drops: dict[int, set[int]] = defaultdict(set)
        for number, fault in enumerate(faults):
            self._add(fault, f"faults.{number}")
        if len(self.crashes) == topology.agents:
            raise InputError("faults: every agent crashes, so there is nothing to measure. Spare one.")
        for agent, pauses in self.pauses.items():
            if not _ever_lets_up(pauses):
                raise InputError(
                    f"faults: the pauses of {topology.labels[agent]!r} follow each other without a gap, so it would "
                    "never wake. Leave a gap, or make it a crash."
                )

    def _add(self, fault: Fault, key: str) -> None:
        topology = self._topology
        match fault:
            case Drop():
                self.drops[topology.link(fault.sender, fault.receiver, key)].add(fault.round)
            case Cut():
                self.of_link[topology.link(fault.sender, fault.receiver, key)].append(_spell(fault))
            case Pause():
                self.pauses[topology.agent(fault.agent, key)].append(_spell(fault))
            case Partition():
                group = [topology.agent(label, key) for label in fault.group]
                inside_from, inside_to = np.isin(topology.senders, group), np.isin(topology.receivers, group)
                leaving, entering = inside_from & ~inside_to, ~inside_from & inside_to
                across = {"out": leaving, "in": entering, "both": leaving | entering}[fault.direction]
                for link in np.flatnonzero(across).tolist():
                    self.of_link[link].append(_spell(fault))
            case Crash():
                agent, time = topology.agent(fault.agent, key), ticks(fault.at)
                self.crashes[agent] = min(time, self.crashes.get(agent, NEVER))
                for link in topology.in_links[agent].tolist():
                    self.of_link[link].append(Outage("crash", time))
                for link in topology.out_links[agent].tolist():
                    self.of_link[link].append(Outage("crash", time, severs=False))

    def take_turns(self, phases: Sequence[Bools], period: float) -> None:
        """Make the graph go through `phases`, each a choice of links, for `period` each and then again."""
        length = ticks(period)
        for link in range(self._topology.links):
            for turn, links in enumerate(phases):
                if not links[link]:
                    spell = Outage("phase", turn * length, (turn + 1) * length, len(phases) * length, False)
                    self.of_link[link].append(spell)

    @property
    def lose_messages(self) -> bool:
        """Whether any of them can destroy a message."""
        return bool(self.of_link or self.drops)

    def known_down(self, link: int, time: int, for_good: bool = False) -> bool:
        """Whether the link's ends believe that it is down; with `for_good`, that it will stay so."""
        return any(
            outage.covers(time - self.lag) and (outage.end == NEVER or not for_good)
            for outage in self.of_link.get(link, ())
        )

    def next_known_down(self, link: int, time: int) -> int:
        """When the link's ends will next learn that it has gone down."""
        starts = (outage.next_start(time - self.lag) for outage in self.of_link.get(link, ()))
        return min(min(starts, default=NEVER) + self.lag, NEVER)

    def expiry(self, link: int, sent: int) -> int:
        """When a value that was `sent` may no longer be pulled: once its link is believed to be out of its phase."""
        time, phases = sent - self.lag, [outage for outage in self.of_link.get(link, ()) if outage.reason == "phase"]
        starts = (time if phase.covers(time) else phase.next_start(time) for phase in phases)
        return min(min(starts, default=2 * NEVER) + self.lag, NEVER)

    def gone_by(self, time: int) -> list[int]:
        """The links that are down for good."""
        return [
            link
            for link, outages in self.of_link.items()
            if any(outage.end == NEVER and outage.start <= time for outage in outages)
        ]

    def destroyer(self, link: int, sent: int, arrival: int) -> tuple[int, str] | None:
        """When and why a message on its way between these times is destroyed, if it is."""
        outages = self.of_link.get(link, ())
        if cause := cause_at(outages, sent):
            return sent, cause.reason
        hits = [(outage.next_start(sent), outage.reason) for outage in outages if outage.severs]
        return min(hits) if hits and min(hits)[0] < arrival else None

    def start_of(self, agent: int) -> int:
        """When an agent first sends, which a pause may put off; 0 if it crashes before that."""
        time, lifetime = 0, self.crashes.get(agent, NEVER)
        while time < lifetime and (pause := cause_at(self.pauses.get(agent, ()), time)):
            time = pause.next_end(time)
        return time if time < lifetime else 0

    def crashed_by(self, time: int) -> list[int]:
        """The agents that have crashed at or before `time`."""
        return sorted(agent for agent, crash in self.crashes.items() if crash <= time)


class LinkNews:
    """What one agent knows of the outages of its incoming `links`, by slot."""

    def __init__(self, outages: Outages, links: Sequence[int], has_phases: bool) -> None:
        self._outages, self._links, self._has_phases = outages, links, has_phases
        self._fallible = [(slot, link) for slot, link in enumerate(links) if link in outages.of_link]

    def down(self, now: int) -> list[int]:
        return [slot for slot, link in self._fallible if self._outages.known_down(link, now)]

    def next_down(self, slots: Sequence[int], now: int) -> int:
        return min((self._outages.next_known_down(self._links[slot], now) for slot in slots), default=NEVER)

    def outdated(self, now: int, sent: Sequence[int]) -> list[int]:
        """The slots that are down, or have been out of their phase since their newest message was `sent`."""
        phased = self._fallible if self._has_phases else ()
        return self.down(now) + [slot for slot, link in phased if now >= self._outages.expiry(link, sent[slot])]


def _ever_lets_up(pauses: Sequence[Outage]) -> bool:
    time = max(pause.start if pause.period < NEVER else pause.end for pause in pauses)
    for _ in range(1000):
        if not (pause := cause_at(pauses, time)):
            return True
        time = pause.next_end(time)
    return False


def _spell(fault: Cut | Partition | Pause) -> Outage:
    end = NEVER if fault.until is None else ticks(fault.until)
    return Outage(fault.kind, ticks(fault.at), end, NEVER if fault.every is None else ticks(fault.every))
