"""One link at work: it carries each payload to the receiver's mailbox, or fails to."""

from collections import deque
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from ..core.arrays import Floats
from .clock import TICKS_PER_UNIT, Clock, ticks
from .log import Entry, EventLog
from .mailboxes import NOTICE, AnyMailbox, Mailbox
from .models.links import LinkModels
from .models.sampling import ABSENT
from .outages import Outages


@dataclass
class Medium:
    """What all links share."""

    clock: Clock
    models: LinkModels
    outages: Outages
    log: EventLog | None
    missing: Floats
    """The sum of all that was sent and will not arrive as sent, number by number."""
    sized: bool
    """Whether the rule can say how many bytes a message has."""

    SAVED = ("missing",)


class Link:
    """A link with everything that can go wrong on one, in the order that a message meets it."""

    SAVED = (
        *("sent", "dropped", "duplicated", "resent", "withheld", "volume", "delay", "latest"),
        *("drops_due", "repeats_due", "_departures", "_last_arrival"),
    )

    def __init__(self, mailbox: AnyMailbox, slot: int, number: int, medium: Medium) -> None:
        self._post = mailbox.post
        self._slot = slot
        self.number = number
        self._medium = medium
        self._model = medium.models.models[medium.models.model_of[number]]
        self._distorts = self._model.distorts()
        self._sender, self._receiver = medium.models.topology.ends(number)
        self._links = medium.models.topology.links
        self._doomed_rounds = medium.outages.drops.get(number, ())
        self._has_outages = number in medium.outages.of_link
        self._is_read_later = isinstance(mailbox, Mailbox)
        """Whether a message that takes no time misses the wakes of that instant."""
        self._departures: deque[int] = deque()
        self._last_arrival = 0

        self.sent = self.dropped = self.duplicated = self.resent = self.withheld = 0
        self.volume = 0.0
        """Bytes sent."""
        self.delay = 0
        """Total ticks under way of the messages posted."""
        self.latest = b""
        """The last payload sent."""
        self.drops_due: list[int] = []
        self.repeats_due: list[int] = []
        """Times of drops and of second copies that are counted already, but may fall after the run's end."""

    def carry(self, now: int, round: int, drawn: tuple[int, int, int], payload: bytes, size: float) -> None:
        """Send a message that counts as `size` bytes. `drawn` are its entries of `Draws`."""
        delay, repeat, resent = drawn
        self.sent += 1
        self.volume += size
        self.latest = payload
        if log := self._medium.log:
            entry = self._entry("send", now, self._sender, round)
            entry["payload"] = log.rendered(payload)
            if self._medium.sized:
                entry["bytes"] = size
            log.write(entry)
        if self._has_outages and (hit := self._medium.outages.destroyer(self.number, now, now)):
            return self._lose(round, payload, *hit)
        departure = self._departure(now, size) if self._model.bandwidth else now
        if departure is None:
            return self._lose(round, payload, now, "queue")
        if delay == ABSENT:
            return self._lose(round, payload, now, "loss")
        arrival = self._in_order(departure + delay) if self._model.fifo else departure + delay
        if round in self._doomed_rounds:
            return self._lose(round, payload, now, "fault")
        if self._has_outages and (hit := self._medium.outages.destroyer(self.number, now, arrival)):
            return self._lose(round, payload, *hit)
        self.resent += resent
        self._deliver(now, arrival, round, payload, resent)
        if repeat != ABSENT:
            self._repeat(now, max(arrival, departure + repeat), round)
        return None

    def withhold(self, now: int, round: int, delay: int) -> None:
        """Send nothing in `round`. An agent under `rounds` stops waiting after `delay`, which was drawn for it."""
        self.withheld += 1
        if not self._is_read_later:
            self._post((now + max(delay, 0), now, self._slot, round, NOTICE))
        if log := self._medium.log:
            entry = self._entry("withhold", now, self._sender, round)
            del entry["message"]
            log.write(entry)

    def _departure(self, now: int, size: float) -> int | None:
        """When the message will have left the sender; None if the queue is full."""
        assert self._model.bandwidth
        departures = self._departures
        while departures and departures[0] <= now:
            departures.popleft()
        if len(departures) > self._model.queue:
            return None
        departures.append((departures[-1] if departures else now) + ticks(size / self._model.bandwidth))
        return departures[-1]

    def _in_order(self, arrival: int) -> int:
        self._last_arrival = max(self._last_arrival, arrival)
        return self._last_arrival

    def _deliver(self, now: int, arrival: int, round: int, payload: bytes, resent: int) -> None:
        medium = self._medium
        if self._distorts:
            values = np.frombuffer(payload)
            received = medium.models.distort(self.number, round, values)
            medium.missing += values - received
            payload = received.tobytes()
        self.delay += arrival - now
        self._post((arrival, now, self._slot, round, payload))
        if log := medium.log:
            entry = self._entry("deliver", arrival, self._receiver, round)
            if resent:
                entry["resent"] = resent
            if self._distorts:
                entry["payload"] = log.rendered(payload)
            log.foresee(arrival, entry, arrival == now and self._is_read_later)

    def _repeat(self, now: int, arrival: int, round: int) -> None:
        """The second copy is known by its round and thrown away, so it is only counted and logged."""
        medium = self._medium
        if self._has_outages and medium.outages.destroyer(self.number, now, arrival):
            return
        self.duplicated += 1
        _note(self.repeats_due, arrival, now)
        if log := medium.log:
            entry = self._entry("deliver", arrival, self._receiver, round) | {"duplicate": True}
            log.foresee(arrival, entry, arrival == now and self._is_read_later)

    def _lose(self, round: int, payload: bytes, time: int, reason: str) -> None:
        medium = self._medium
        medium.missing += np.frombuffer(payload)
        self.dropped += 1
        if time > medium.clock.now:
            _note(self.drops_due, time, medium.clock.now)
        if log := medium.log:
            log.foresee(time, self._entry("drop", time, self._receiver, round) | {"reason": reason}, False)

    def _entry(self, event: str, time: int, agent: str, round: int) -> Entry:
        return {
            "event": event,
            "t": time / TICKS_PER_UNIT,
            "agent": agent,
            "message": round * self._links + self.number,
            "sender": self._sender,
            "receiver": self._receiver,
            "round": round,
        }


def _note(due: list[int], time: int, now: int) -> None:
    """Add to a heap of times, and forget those that are past."""
    heappush(due, time)
    while due and due[0] <= now:
        heappop(due)
