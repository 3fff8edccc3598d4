"""Simulated time is counted in whole ticks, so that 0.1 + 0.2 is 0.3 and ties are real ties."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Annotated, Any

import numpy as np
import simpy
from pydantic import Field
from simpy.events import EventPriority

from ..core.arrays import Floats, Ints

TICKS_PER_UNIT = 10**9
LONGEST = 10**9
END_OF_TIME = 2 * LONGEST * TICKS_PER_UNIT
NEVER = 2**62

Time = Annotated[float, Field(ge=0, le=LONGEST, strict=True)]
PositiveTime = Annotated[float, Field(ge=1 / TICKS_PER_UNIT, le=LONGEST, strict=True)]

# The order of SimPy's events at one instant.
CRASH, WAKE, LAST = map(EventPriority, range(3))


def ticks(time: float) -> int:
    """The whole number of ticks nearest to `time`."""
    return round(time * TICKS_PER_UNIT)


def all_ticks(times: Floats) -> Ints:
    """`ticks` for an array of `times`, each cut off at LONGEST."""
    return np.asarray(np.rint(np.minimum(times, LONGEST) * TICKS_PER_UNIT), np.int64)


class Moment(simpy.Event):
    """A timeout that can be waited for before its time is known, and that has a place in its instant."""

    _ok = True
    _value = None

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.callbacks = []


class Clock(simpy.Environment):
    """A SimPy environment whose time is an integer number of ticks."""

    _now: int
    now: int = property(attrgetter("_now"))  # type: ignore[assignment]

    @property
    def queue(self) -> Sequence[tuple[Any, ...]]:
        """The heap of events, each with its time first. Looking at it is quicker than a call of `peek`."""
        return self._queue

    @property
    def has_failure(self) -> bool:
        """Whether a process has raised an error. SimPy passes it on only when that event's turn comes."""
        return not all(event.ok for *_, event in self._queue)

    def call_at(self, time: int, priority: EventPriority, action: Callable[[], object]) -> None:
        """Call `action` at `time`. `priority` is its place among the events of that instant."""

        def act(_: simpy.Event) -> None:
            action()

        moment = Moment(self)
        moment.callbacks.append(act)
        self.schedule(moment, priority, time - self._now)


class Alarm:
    """Wakes its one sleeper at the earliest of the times that it is set to."""

    SAVED = ("time", "priority")

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.event = Moment(clock)
        """What the sleeper waits for. The same one serves every sleep."""
        self.time, self.priority = 0, int(WAKE)
        self.ringing: Moment | None = None

    def after(self, ticks: int) -> simpy.Event:
        """Begin a sleep of a fixed length. It is SimPy's timeout, without the cost of a new event."""
        self.event.callbacks = []
        self._clock.schedule(self.event, WAKE, ticks)
        return self.event

    def sleep(self, time: int, priority: int = WAKE) -> simpy.Event:
        """Begin a sleep that `set` can cut short. `time` may be NEVER, and `priority` is its place in its instant."""
        self.time, self.priority, self.event.callbacks = NEVER, priority, []
        self.set(time)
        return self.event

    def set(self, time: int) -> None:
        """Ring at `time`, unless it is set to ring sooner, or has rung."""
        if (time := max(time, self._clock.now)) < self.time:
            self.ring_at(time)

    def ring_at(self, time: int) -> None:
        self.time, self.ringing = time, Moment(self._clock)
        self.ringing.callbacks.append(self._ring)
        self._clock.schedule(self.ringing, EventPriority(self.priority), time - self._clock.now)

    def _ring(self, moment: simpy.Event) -> None:
        if moment is self.ringing:
            self._clock.schedule(self.event, WAKE)
