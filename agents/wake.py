"""The wake policies: what an agent waits for before each update. docs/time.md compares them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import simpy

from ..network.clock import NEVER, Clock
from ..network.draws import Stream
from ..network.mailboxes import AnyMailbox, Mailbox, RoundMailbox, TimedRoundMailbox
from ..network.outages import LinkNews
from ..network.sequences import OwnLinks


class Wake:
    """`clock`: compute for one period, and use whatever has arrived. The other policies listen for mail first.

    `k` is always the number of updates that the agent has made.
    """

    SAVED: tuple[str, ...] = ("mailbox", "_listens")

    def __init__(self, clock: Clock, mailbox: AnyMailbox, compute_times: Stream[int]) -> None:
        self.mailbox, self._clock, self._listens = mailbox, clock, False
        self._compute_times, self._compute = compute_times, compute_times(0)

    def wait(self, k: int) -> Iterable[simpy.Event]:
        """The events to sleep through before the next update."""
        return (self.mailbox.alarm.after(next(self._compute)),)

    def go_on(self, k: int) -> Iterable[simpy.Event]:
        """In a resumed run: the rest of those events, after the one in which the run was saved."""
        self._compute = self._compute_times(k if self._listens else k + 1)
        return self._after_listening() if self._listens else ()

    def awaited(self) -> Sequence[int]:
        """The slots that the agent is waiting on."""
        return ()

    def _after_listening(self) -> Iterator[simpy.Event]:
        self._listens = False
        yield self.mailbox.alarm.after(next(self._compute))


class Arrival(Wake):
    """Wait for any message or time out, compute, and then use all that came meanwhile."""

    mailbox: Mailbox

    def __init__(
        self,
        clock: Clock,
        mailbox: Mailbox,
        compute_times: Stream[int],
        slots: int,
        timeout: int,
        lifetime: int,
        timed_out: Callable[[Sequence[int]], None],
    ) -> None:
        super().__init__(clock, mailbox, compute_times)
        self._slots, self._timeout, self._lifetime, self._timed_out = slots, timeout, lifetime, timed_out

    def wait(self, k: int) -> Iterable[simpy.Event]:
        if self._slots and not self.mailbox.has_mail():
            self._listens = True
            yield self.mailbox.arrival(min(self._clock.now + self._timeout, self._lifetime))
        yield from self._after_listening()

    def awaited(self) -> Sequence[int]:
        return range(self._slots)

    def _after_listening(self) -> Iterator[simpy.Event]:
        if self._listens and not self.mailbox.has_mail():
            self._timed_out(self.awaited())
        return super()._after_listening()


class Rounds(Wake):
    """Wait for this round's message from every in-neighbour not known to be cut off, or time out. Then compute."""

    SAVED = (*Wake.SAVED, "_began", "_bad_news")
    mailbox: TimedRoundMailbox

    def __init__(
        self,
        clock: Clock,
        mailbox: TimedRoundMailbox,
        compute_times: Stream[int],
        links: OwnLinks,
        news: LinkNews | None,
        lifetime: int,
        timed_out: Callable[[Sequence[int]], None],
    ) -> None:
        super().__init__(clock, mailbox, compute_times)
        self._links, self._news, self._lifetime, self._timed_out = links, news, lifetime, timed_out
        self._began, self._bad_news = 0, NEVER
        """When the wait began, and when the agent will next learn that an awaited link is down."""

    def wait(self, k: int) -> Iterable[simpy.Event]:
        self._listens, self._began = True, self._clock.now
        yield self._listen(self._links.slots_in(k))
        yield from self._after_listening()

    def awaited(self) -> Sequence[int]:
        return self.mailbox.missing()

    def _listen(self, slots: Sequence[int]) -> simpy.Event:
        if self._news:
            down = self._news.down(self._clock.now)
            slots = [slot for slot in slots if slot not in down]
            self._bad_news = self._news.next_down(slots, self._clock.now)
        return self.mailbox.round_in(slots, self._began, min(self._bad_news, self._lifetime))

    def _after_listening(self) -> Iterator[simpy.Event]:
        while self._clock.now >= self._bad_news:
            yield self._listen(self.mailbox.expected)
        if missing := self.mailbox.missing():
            self._timed_out(missing)
        yield from super()._after_listening()


class WholeRounds(Wake):
    """`Rounds`, faster, where every link brings every round and there is no timeout: one event waits and computes."""

    mailbox: RoundMailbox

    def wait(self, k: int) -> Iterable[simpy.Event]:
        return (self.mailbox.round_in(next(self._compute)),)
