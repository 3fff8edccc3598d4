"""A few numbers for each event, so that any moment of a run can be looked up rather than replayed.

Events are known by their line number, from 1. Entry 0 of each column stands for the time before them.
"""

from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import orjson

from ...core.arrays import Ints
from ...core.errors import InputError
from ...scenarios.storage import folder as files
from .event_schema import KINDS
from .logfile import Event, Log, known_agent

CODES = {kind: code for code, kind in enumerate(KINDS)}
NONE = -1


class Index:
    """The time, kind, agent and place in the file of each event in `log`."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._stamp = self._written()
        self.labels = log.agents
        if len(self.labels) < log.manifest["agents"]:
            raise InputError(f"{log.path}: it ends before every agent has started. Run the scenario again.")
        self.numbers = {label: number for number, label in enumerate(self.labels)}
        self._scan()
        self.events = len(self.t) - 1
        if len(backwards := np.flatnonzero(np.diff(self.t) < 0)):
            raise log.damaged(backwards[0] + 1)
        self.crashes, self.withholdings = self.of_kind("crash"), self.of_kind("withhold")
        self._interruptions = self.of_kind("pause", "resume", "crash")
        states = self.of_kind("start", "update")
        ends = np.cumsum(np.bincount(self.agent[states], minlength=len(self.labels)))
        self.states: list[Ints] = np.split(states[np.argsort(self.agent[states], kind="stable")], ends[:-1])
        """For each agent, the events that hold its state after 0, 1, 2, … updates."""
        self._require_every_update()

    def _require_every_update(self) -> None:
        for states, last in zip(self.states, self.read(states[-1] for states in self.states), strict=True):
            if last["round"] != len(states) - 1:
                raise InputError(
                    f"{self.log.path}: it has {len(states) - 1:,} updates of agent {last['agent']!r}, but the last is "
                    f"number {last['round']}. Run the scenario again."
                )

    def _scan(self) -> None:
        times, kinds, sizes = array("d", [0]), array("b", [NONE]), array("q", [0])
        agents, receivers, messages = array("i", [NONE]), array("i", [NONE]), array("q", [NONE])
        used, counts = array("q"), array("q")
        numbers: dict[str | None, int] = {None: NONE} | self.numbers
        try:
            for event, size in self.log.with_sizes():
                kinds.append(CODES[event["event"]])
                times.append(event["t"])
                agents.append(numbers[event["agent"]])
                receivers.append(numbers[event.get("receiver")])
                messages.append(event.get("message", NONE))
                if event["event"] == "update":
                    used.extend(event["used"])
                    counts.append(len(event["used"]))
                sizes.append(size)
        except (KeyError, TypeError, OverflowError):
            raise self.log.damaged(len(sizes)) from None
        self.t, self.kind, self.agent = np.asarray(times), np.asarray(kinds), np.asarray(agents)
        self.receiver, self.message = np.asarray(receivers), np.asarray(messages)
        self._ends = np.cumsum(sizes)
        self.used, self.users = np.asarray(used), np.repeat(self.of_kind("update"), counts)
        """Each message that an update took in, and that update."""

    def number(self, agent: object) -> int:
        return self.numbers[known_agent(agent, self.numbers)]

    def of_kind(self, *kinds: str) -> Ints:
        return np.flatnonzero(np.logical_or.reduce([self.kind == CODES[kind] for kind in kinds]))

    def matching(self, kind: str | None, agent: int | None) -> Ints:
        """The numbers of the events of this `kind` and `agent`. None stands for any."""
        events = np.arange(1, self.events + 1) if kind is None else self.of_kind(kind)
        return events if agent is None else events[self.agent[events] == agent]

    def updates_by(self, agent: int, position: int) -> int:
        """How many updates `agent` has made after event `position`."""
        return max(int(np.searchsorted(self.states[agent], position, "right")) - 1, 0)

    def status(self, agent: int, position: int) -> str:
        events = self._interruptions
        kinds = self.kind[events[(self.agent[events] == agent) & (events <= position)]].tolist()
        return "crashed" if CODES["crash"] in kinds else "paused" if kinds[-1:] == [CODES["pause"]] else "running"

    @cached_property
    def round_ends(self) -> Ints:
        """Round r ends with the event after which every agent has made r updates or crashed."""
        crashes = {int(self.agent[event]): event for event in self.crashes}
        rounds = min(len(self.states[agent]) for agent in range(len(self.labels)) if agent not in crashes)
        ends = np.zeros(rounds, np.int64)
        for agent, states in enumerate(self.states):
            reached = np.append(states[:rounds], np.full(max(rounds - len(states), 0), crashes.get(agent, 0)))
            np.maximum(ends, reached, out=ends)
        return ends

    def read(self, events: Iterable[int]) -> Iterator[Event]:
        """The `events` with these numbers, whole, from the file."""
        if self._written() != self._stamp:
            raise InputError(f"{self.log.folder}: another run has taken this one's place. Open it again.")
        with self.log.path.open("rb") as file:
            for number in events:
                file.seek(self._ends[number - 1])
                try:
                    yield orjson.loads(file.readline())
                except orjson.JSONDecodeError:
                    raise self.log.damaged(number) from None

    def __getitem__(self, number: int) -> Event:
        (event,) = self.read([number])
        return event

    def _written(self) -> int:
        return (self.log.folder / files.MANIFEST).stat().st_mtime_ns
