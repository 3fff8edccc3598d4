"""A position in a run's log, and the ways of moving it."""

import math
from bisect import bisect_right
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, suggest
from ...scenarios.storage.result import RunSource
from ..logs.event_schema import KINDS
from ..logs.index import Index
from ..logs.logfile import Log
from ..logs.messages import MessageIndex
from ..logs.wording import moment
from .breakpoints import Breakpoint, make_breakpoint
from .mass import Mass
from .missing import MissingMessages

UNITS = ("event", "round", *KINDS)


class Cursor:
    """The moving half of a `Stepper`. A move that would leave the log stops at its end."""

    def __init__(self, run: RunSource) -> None:
        self._index = Index(Log(run))
        self._messages = MessageIndex(self._index)
        self._mass = Mass(self._index, self._messages)
        self._missing = MissingMessages(self._index, self._messages, self._mass)
        self._position = 0
        self.agents = list(self._index.labels)
        self.events = self._index.events
        self.breakpoints: list[Breakpoint] = []

    def __repr__(self) -> str:
        return f"<Stepper: event {self.position:,} of {self.events:,}, t={moment(self.time)}, round {self.round}>"

    @property
    def position(self) -> int:
        """How many events have happened, from 0 to `events`."""
        return self._position

    @property
    def time(self) -> float:
        """The time of the event that has just happened."""
        return float(self._index.t[self._position])

    @property
    def round(self) -> int:
        """How many updates every agent that has not crashed has made."""
        return max(int(np.searchsorted(self._index.round_ends, self._position, "right")) - 1, 0)

    @property
    def event(self) -> dict[str, Any] | None:
        """The event that has just happened; None at position 0."""
        return self._index[self._position] if self._position else None

    def next(
        self,
        count: int = 1,
        *,
        by: str | None = None,
        agent: Hashable = None,
        message: int | None = None,
        link: tuple[Hashable, Hashable] | None = None,
    ) -> dict[str, Any] | None:
        """Go forward.

        Args:
            count: How many steps to take.
            by: What a step is: "event" (the default), "round", or a kind of event such as "drop".
            agent: Count only this agent's events; without `by`, its updates.
            message: Go by the updates that the message with this id touches: those that use it, miss it, or
                make good its mass.
            link: Go by the updates that take in or miss a message on this link, given as (sender, receiver).

        Returns:
            The event reached.
        """
        return self._move(self._stops(by, agent, message, link), _whole(count, "the count", 1))

    def back(
        self,
        count: int = 1,
        *,
        by: str | None = None,
        agent: Hashable = None,
        message: int | None = None,
        link: tuple[Hashable, Hashable] | None = None,
    ) -> dict[str, Any] | None:
        """Go back.

        Args:
            count, by, agent, message, link: As for `next`.

        Returns:
            The event reached; None at the start.
        """
        return self._move(self._stops(by, agent, message, link), -_whole(count, "the count", 1))

    def jump(
        self,
        time: float | None = None,
        *,
        event: int | None = None,
        round: int | None = None,
        message: int | None = None,
    ) -> dict[str, Any] | None:
        """Go straight to a moment. Give exactly one argument.

        Args:
            time: Go to just after all that happens by then.
            event: Go to the event with this number.
            round: Go to the end of this round.
            message: Go to the sending of the message with this id.

        Returns:
            The event reached; None at the start.
        """
        if [time, event, round, message].count(None) != 3:
            raise InputError("jump needs one of a time, an event, a round and a message. Give exactly one.")
        if time is not None:
            if math.isnan(time):
                raise InputError("the time is not a number. Give one such as 12.5.")
            event = max(int(np.searchsorted(self._index.t, time, "right")) - 1, 0)
        elif round is not None:
            ends = self._index.round_ends
            event = int(ends[round]) if _whole(round, "the round", 0) < len(ends) else self.events
        elif message is not None:
            event = int(self._messages.sent[self._messages.row(message)])
        self._position = min(_whole(event, "the event", 0), self.events)
        return self.event

    def break_on(self, *, agent: Hashable = None, event: str | None = None, when: str | None = None) -> Breakpoint:
        """Set a breakpoint for `resume`.

        Args:
            agent: Stop only at this agent's events.
            event: Stop at this kind of event.
            when: Stop where a threshold comes to hold, such as "x > 10", "residual < 1e-3" or "lost > 0.1".

        Returns:
            The breakpoint, which is also added to `breakpoints`.
        """
        point = make_breakpoint(self._index, self._messages, self._mass, self._number(agent), event, when)
        self.breakpoints.append(point)
        return point

    def resume(self, *, backwards: bool = False) -> Breakpoint | None:
        """Go to the next breakpoint.

        Args:
            backwards: Go to the previous one instead.

        Returns:
            The breakpoint reached; None at an end of the log.
        """
        count = -1 if backwards else 1
        stops = [(stop, point) for point in self.breakpoints if (stop := self._find(point.events, count))]
        end = (0 if backwards else self.events, None)
        self._position, point = min(stops, key=lambda stop: count * stop[0], default=end)
        return point

    def _number(self, agent: Hashable) -> int | None:
        return None if agent is None else self._index.number(agent)

    def _stops(
        self, by: str | None, agent: Hashable, message: int | None, link: tuple[Hashable, Hashable] | None
    ) -> Ints | range:
        if (message is not None or link is not None) and [by, agent, message, link].count(None) != 3:
            raise InputError("a message or a link says by itself where to go. Give nothing else with it.")
        if message is not None:
            return self._missing.touched_by(message)
        if link is not None:
            return self._on_link(link)
        by = by or ("event" if agent is None else "update")
        if by not in UNITS:
            raise InputError(f"cannot step by {by!r}. {suggest(str(by), UNITS)}")
        if by == "round" and agent is None:
            return np.unique(self._index.round_ends[1:])
        if by == "event" and agent is None:
            return range(1, self.events + 1)
        return self._index.matching({"event": None, "round": "update"}.get(by, by), self._number(agent))

    def _on_link(self, link: tuple[Hashable, Hashable]) -> Ints:
        if not isinstance(link, tuple | list) or len(link) != 2:
            raise InputError(f"link: give a pair (sender, receiver), not {link!r}.")
        sender, receiver = map(self._index.number, link)
        if not len(rows := self._messages.on_link(sender, receiver)):
            ends = self.agents[sender], self.agents[receiver]
            raise InputError("no message is sent from {!r} to {!r}. Name the sender first.".format(*ends))
        return self._missing.touched_by_any(rows, receiver)

    def _find(self, stops: Ints | range, count: int) -> int | None:
        """The stop that is `count` ahead, or behind if that is negative."""
        at = bisect_right(stops, self._position - (count < 0)) + count - (count > 0)
        return int(stops[at]) if 0 <= at < len(stops) else None

    def _move(self, stops: Ints | range, count: int) -> dict[str, Any] | None:
        return self.jump(event=self._find(stops, count) or (self.events if count > 0 else 0))


def _whole(number: object, what: str, least: int) -> int:
    if not isinstance(number, int | np.integer) or number < least:
        raise InputError(f"{what} cannot be {number!r}. Give a whole number from {least}.")
    return int(number)
