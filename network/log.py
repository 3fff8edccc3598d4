"""The event log: one structlog JSON object a line. docs/logs.md describes the events."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any, BinaryIO, TypeAlias

import orjson
import structlog

from .clock import NEVER, TICKS_PER_UNIT, Clock
from .outages import Outages, changes
from .topology import Topology

Entry: TypeAlias = dict[str, Any]
_Fault: TypeAlias = tuple[int, str, str, Entry]
_JSON = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
_BATCH = 128
"""Entries that are rendered together. Batches of a thousand are slower again."""


def _render(_: object, __: str, entry: Any) -> bytes:
    return orjson.dumps(entry, None, _JSON)


class _Logger(structlog.BoundLoggerBase):
    """Takes each entry as its context, and writes many lines at once, with no lock or flush."""

    def write(self, entries: list[Entry]) -> None:
        process, lines = self._process_event, []
        for self._context in entries:
            lines.append(process("info", None, {})[0][0])
        self._logger.write(b"".join(lines))


class EventLog:
    """A logger of its own: the host program's structlog and logging set-up is neither read nor changed.

    Faults and arrivals are known ahead. They wait here for their turn, which spares each a SimPy event.
    """

    def __init__(
        self, file: BinaryIO, clock: Clock, topology: Topology, outages: Outages, unpack: Callable[[bytes], object]
    ) -> None:
        self._logger = _Logger(file, [_render], {})
        self._batch: list[Entry] = []
        self._clock = clock
        self._unpack = unpack
        self._payload, self._rendered = b"", orjson.Fragment(b"null")
        self._orders, self._faults_queued = count(), 0
        self._ahead: list[tuple[int, int, Entry]] = [(2 * NEVER, 0, {})]
        """A heap of (half ticks, order, entry). The order of a fault is −1."""
        self._faults: Iterator[_Fault] = heapq.merge(*_fault_entries(topology, outages), key=lambda fault: fault[0])
        self._queue_next_fault()

    @property
    def t(self) -> float:
        """The time now, in the scenario's units."""
        return self._clock.now / TICKS_PER_UNIT

    def write(self, entry: Entry) -> None:
        """Log what happens now."""
        if self._ahead[0][0] <= (due := 2 * self._clock.now):
            self._catch_up(due)
        self._batch.append(entry)
        if len(self._batch) >= _BATCH:
            self.flush()

    def flush(self) -> None:
        """Write out the entries that are due."""
        batch, self._batch = self._batch, []
        self._logger.write(batch)

    def foresee(self, time: int, entry: Entry, after_wakes: bool) -> None:
        """Log what will happen at `time`: first in that instant, or else after all else in it."""
        heapq.heappush(self._ahead, (2 * time + after_wakes, next(self._orders), entry))

    def save(self) -> Any:
        """Write out the entries that are due, and give the others as plain data."""
        self.flush()
        ahead = [(time, order, orjson.dumps(entry)) for time, order, entry in self._ahead]
        return ahead, next(self._orders), self._faults_queued

    def restore(self, data: Any) -> None:
        ahead, order, queued = data
        self._orders = count(order)
        self._ahead = [(time, order, orjson.loads(entry)) for time, order, entry in ahead]
        self._faults, self._faults_queued = islice(self._faults, queued - self._faults_queued, None), queued

    def close(self, end: int) -> None:
        """Write out all that happens up to the time `end`."""
        self._catch_up(2 * end + 1)
        self.flush()

    def rendered(self, payload: bytes) -> orjson.Fragment:
        """A payload's variables. A broadcast asks for the same ones link after link."""
        if payload is not self._payload:
            self._payload, self._rendered = payload, orjson.Fragment(orjson.dumps(self._unpack(payload)))
        return self._rendered

    def _catch_up(self, due: int) -> None:
        ahead = self._ahead
        while ahead[0][0] <= due:
            _, order, entry = heapq.heappop(ahead)
            self._batch.append(entry)
            if order < 0:
                # A changing graph has faults without end, and they would pile up while agents sleep.
                self.flush()
                self._queue_next_fault()

    def _queue_next_fault(self) -> None:
        if fault := next(self._faults, None):
            self._faults_queued += 1
            time, event, agent, fields = fault
            entry = {"event": event, "t": time / TICKS_PER_UNIT, "agent": agent, **fields}
            heapq.heappush(self._ahead, (2 * time, -1, entry))


def _fault_entries(topology: Topology, outages: Outages) -> Iterator[Iterator[_Fault]]:
    def of_link(link: int, learning: bool) -> Iterator[_Fault]:
        sender, receiver = topology.ends(link)
        for time, cause in changes(outages.of_link[link]):
            if learning:
                yield time + outages.lag, "learn", sender, {"receiver": receiver, "up": cause is None}
            elif cause:
                yield time, "cut", sender, {"receiver": receiver, "reason": cause.reason}
            else:
                yield time, "restore", sender, {"receiver": receiver}

    def of_agent(agent: int) -> Iterator[_Fault]:
        for time, cause in changes(outages.pauses[agent]):
            yield time, "pause" if cause else "resume", topology.labels[agent], {}

    yield iter(sorted((time, "crash", topology.labels[i], {}) for i, time in outages.crashes.items()))
    yield from map(of_agent, sorted(outages.pauses))
    for learning in (False, True):
        yield from (of_link(link, learning) for link in sorted(outages.of_link))
