"""An agent's SimPy process. It sends, waits and updates, and it pauses and crashes when its faults say so."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import simpy

from ..core.arrays import Floats
from ..network.clock import NEVER, Clock
from ..network.mailboxes import Message
from ..network.outages import LinkNews, Outage, cause_at, paused_between
from ..network.ports import Port
from .agent import Agent
from .log import AgentLog
from .wake import Wake


@dataclass(slots=True, eq=False)
class Process:
    number: int
    agent: Agent
    clock: Clock
    port: Port
    wake: Wake
    log: AgentLog | None
    observe: Callable[["Process", Floats, list[Message]], None]
    """Told of each update, with the pushed sum and the mail that went into it."""
    news: LinkNews | None = None
    """What the agent learns of its incoming links, if they can go down."""
    last_round: int = NEVER
    lifetime: int = NEVER
    pauses: Sequence[Outage] = ()
    has_started: bool = False

    SAVED = ("agent", "wake", "has_started")

    def live(self, resumed: bool = False) -> Generator[simpy.Event, None, None]:
        """Send, wait and update, until the last round or the crash."""
        agent, clock, port = self.agent, self.clock, self.port
        yield from (self._go_on() if resumed else self._start())
        while (k := agent.updates) < self.last_round and (now := clock.now) < self.lifetime:
            port.transmit(now, k, agent.send(port.listeners(now, k)))
            yield from self.wake.wait(k)
            if self.pauses:
                yield from self._sit_out_pauses()
            self._update()

    def _update(self) -> None:
        agent, now = self.agent, self.clock.now
        if now >= self.lifetime:
            return
        mail = self.wake.mailbox.collect()
        cut_off = self.news.outdated(now, agent.inbox.sent) if self.news else ()
        paused = paused_between(self.pauses, agent.updated_at, now) if self.pauses else 0
        kept, unsent = agent.outbox.kept, agent.outbox.unsent
        heard, pushed = agent.update(now, mail, cut_off, paused)
        if self.log:
            self.log.updated(agent, heard, kept, unsent, mail)
        self.observe(self, pushed, mail)

    def _sit_out_pauses(self) -> Iterator[simpy.Event]:
        while (now := self.clock.now) < self.lifetime and (pause := cause_at(self.pauses, now)):
            yield self.wake.mailbox.alarm.after(pause.next_end(now) - now)

    def _start(self) -> Iterator[simpy.Event]:
        if self.log:
            self.log.started(self.agent.state)
        yield from self._sit_out_pauses()
        self.has_started = True

    def _go_on(self) -> Iterator[simpy.Event]:
        """The rest of the pause before the start, or of the round, in which the run was saved."""
        yield self.wake.mailbox.alarm.event
        if self.has_started:
            self.port.skip_to(self.agent.updates + 1)
            yield from self.wake.go_on(self.agent.updates)
        yield from self._sit_out_pauses()
        if self.has_started:
            self._update()
        self.has_started = True
