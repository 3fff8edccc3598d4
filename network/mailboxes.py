"""Where messages wait for their receiver.

A message is posted when it is sent, stamped with its time of arrival, and cannot be collected before
then. The receiver sleeps until the arrival that it cares about, so the others cost no SimPy event.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import chain
from typing import TypeAlias

import simpy

from .clock import LAST, NEVER, WAKE, Alarm, Clock

# (arrival, time sent, the receiver's slot for the link, round, payload). A bare tuple, for speed.
Message: TypeAlias = tuple[int, int, int, int, bytes]

NOTICE = b""
"""The payload that tells an agent under `rounds` not to wait for a message that was withheld."""


class Mailbox:
    """Hands over whatever has arrived. `wakes` says whether its receiver ever waits for mail."""

    SAVED = ("_messages", "alarm")

    def __init__(self, clock: Clock, wakes: bool) -> None:
        self._clock, self.alarm = clock, Alarm(clock)
        self._messages: list[Message] = []
        self.post: Callable[[Message], None] = self._post_and_wake if wakes else partial(heappush, self._messages)

    def __iter__(self) -> Iterator[Message]:
        return iter(self._messages)

    def _post_and_wake(self, message: Message) -> None:
        heappush(self._messages, message)
        if message[0] < self.alarm.time:
            self.alarm.set(message[0])

    def arrival(self, deadline: int) -> simpy.Event:
        """Fires once there is mail, or at the deadline."""
        return self.alarm.sleep(min(deadline, self._messages[0][0] if self._messages else NEVER))

    def is_stuck(self) -> bool:
        """Whether the receiver waits, and only a new message can wake it."""
        return self.alarm.time == NEVER

    def has_mail(self) -> bool:
        """Whether a message has arrived."""
        return bool(self._messages) and self._messages[0][0] <= self._clock.now

    def collect(self) -> list[Message]:
        """What was sent in this very instant is left, or the order in which agents wake would matter."""
        now, waiting, collected = (self._clock.now,) * 2, self._messages, []
        while waiting and waiting[0] < now:
            collected.append(heappop(waiting))
        return collected


class RoundMailbox:
    """Hands over one whole round at a time. For `senders` whose every message comes."""

    __slots__ = ("_clock", "_round", "_then", "alarm", "awaited", "rounds", "senders")
    SAVED = ("rounds", "_round", "awaited", "_then")

    def __init__(self, clock: Clock, senders: int) -> None:
        self._clock, self.senders, self.alarm = clock, senders, Alarm(clock)
        self.rounds: dict[int, list[Message]] = defaultdict(list)
        self._round = self._then = 0
        self.awaited: int | None = None

    def __iter__(self) -> Iterator[Message]:
        return chain.from_iterable(self.rounds.values())

    def post(self, message: Message) -> None:
        """Put `message` with its round, and wake the receiver if that completes the one that it waits for."""
        batch = self.rounds[message[3]]
        batch.append(message)
        if len(batch) == self.senders and message[3] == self.awaited:
            self.ring(batch)

    def round_in(self, then: int) -> simpy.Event:
        """Fires `then` ticks after the last message of the current round has arrived."""
        self.awaited, self._then, event = self._round, then, self.alarm.event
        event.callbacks = []
        if len(batch := self.rounds[self._round]) == self.senders:
            self.ring(batch)
        return event

    def is_stuck(self) -> bool:
        return self.awaited is not None and len(self.rounds[self._round]) < self.senders

    def ring(self, batch: list[Message]) -> None:
        wait = max(batch)[0] - self._clock.now if batch else 0
        self._clock.schedule(self.alarm.event, WAKE, wait + self._then if wait > 0 else self._then)

    def collect(self) -> list[Message]:
        self.awaited, self._round = None, (round := self._round) + 1
        return self.rounds.pop(round)


class TimedRoundMailbox:
    """Hands over a round, or as much of it as came within the `timeout`, with any latecomers from earlier rounds.

    With `by_round`, waits for lower rounds end first within an instant. That matters only if some agent takes no time
    to update, and so can answer within the instant.
    """

    SAVED = ("_rounds", "_round", "_late", "expected", "alarm")

    def __init__(self, clock: Clock, timeout: int, by_round: bool) -> None:
        self._clock, self._timeout, self._by_round, self.alarm = clock, timeout, by_round, Alarm(clock)
        self._rounds: dict[int, list[Message]] = defaultdict(list)
        self._late: list[Message] = []
        self._round = 0
        self.expected: Sequence[int] = ()

    def __iter__(self) -> Iterator[Message]:
        return iter(_without_notices(chain(self._late, *self._rounds.values())))

    def post(self, message: Message) -> None:
        """Put `message` with its round, and bring the end of the wait forward if it can."""
        _, now, _, round, _ = message
        if round < self._round:
            heappush(self._late, message)
            return
        batch = self._rounds[round]
        batch.append(message)
        if now < self.alarm.time and round == self._round + 1:
            self.alarm.set(message[0] + self._timeout)
        elif now < self.alarm.time and round == self._round and len(batch) >= len(self.expected):
            self.alarm.set(self._ready())

    def round_in(self, expected: Sequence[int], began: int, deadline: int) -> simpy.Event:
        """Fires when the current round has come on all `expected` slots, or time is up."""
        self.expected = expected
        priority = LAST + self._round if self._by_round else WAKE
        return self.alarm.sleep(min(deadline, began + self._timeout, self._ready()), priority)

    def is_stuck(self) -> bool:
        return self.alarm.time == NEVER

    def _ready(self) -> int:
        arrivals = {slot: arrival for arrival, _, slot, _, _ in self._rounds[self._round]}
        complete = max((arrivals.get(slot, NEVER) for slot in self.expected), default=0)
        # Mail of the next round starts the timeout too. Otherwise an agent that fell behind would
        # sit out every loss in full, and never catch up.
        overtaken = min(self._rounds.get(self._round + 1, ()), default=(NEVER,))[0]
        return min(complete, overtaken + self._timeout)

    def missing(self) -> list[int]:
        """The expected slots on which the current round has not arrived."""
        now = self._clock.now
        here = {slot for arrival, _, slot, _, _ in self._rounds[self._round] if arrival <= now}
        return [slot for slot in self.expected if slot not in here]

    def collect(self) -> list[Message]:
        """What was sent in this very instant is left, unless the wait ended in it too: see `Mailbox.collect`."""
        now, collected = self._clock.now, []
        limit = now, now + (self.alarm.time == now)
        for message in self._rounds.pop(self._round, ()):
            heappush(self._late, message)
        self._round += 1
        while self._late and self._late[0] < limit:
            collected.append(heappop(self._late))
        return _without_notices(collected)


def _without_notices(messages: Iterable[Message]) -> list[Message]:
    return [message for message in messages if message[4]]


AnyMailbox: TypeAlias = Mailbox | RoundMailbox | TimedRoundMailbox
