"""An agent's entries in the event log."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.arrays import Floats
from ..network.log import Entry, EventLog
from ..network.mailboxes import Message
from .agent import Agent
from .inbox import UNHEARD
from .layout import Layout
from .rules.rule import State


@dataclass(frozen=True)
class AgentLog:
    """Writes one agent's events. docs/logs.md describes their fields."""

    log: EventLog
    label: str
    senders: Sequence[str]
    links: Sequence[int]
    """The number of the link in each slot."""
    all_links: int
    layout: Layout

    def started(self, state: State) -> None:
        self.log.write(self._entry("start", 0, state))

    def timed_out(self, slots: Sequence[int]) -> None:
        """Log that the agent gave up waiting for these `slots`."""
        waiting_for = [self.senders[slot] for slot in slots]
        self.log.write({"event": "timeout", "t": self.log.t, "agent": self.label, "waiting_for": waiting_for})

    def updated(self, agent: Agent, heard: State, kept: float, unsent: Floats | None, messages: list[Message]) -> None:
        """Log the update just made, with every term of its sums. `kept` and `unsent` are the outbox's before it."""
        inbox, local = agent.inbox, agent.local
        pulled, credits = inbox.last_use(messages)
        own_weight, *weights = inbox.weights.tolist()
        senders, links, stride = self.senders, self.links, self.all_links
        entry = self._entry("update", agent.updates, agent.state)
        entry["step"] = float(local.step)
        entry["gradient"] = local.last_gradient
        entry["heard"] = sums = vars(heard).copy()
        entry["used"] = [round * stride + links[slot] for _, _, slot, round, _ in messages]
        entry["own_weight"] = own_weight
        entry["pulled"] = [
            {"sender": sender, "message": None if round == UNHEARD else round * stride + link, "weight": weight}
            for sender, link, weight, round in zip(senders, links, weights, pulled, strict=True)
        ]
        entry["kept"] = kept
        entry["pushed"] = [
            {
                "sender": senders[slot],
                "message": round * stride + links[slot],
                "since": None if since == UNHEARD else since * stride + links[slot],
            }
            for slot, round, since in credits
        ]
        if unsent is not None:
            entry["unsent"] = {name: unsent[columns] for name, columns in self.layout.pushes}
        if self.layout.gathers:
            gathered = {name: sums.pop(name) for name, _ in self.layout.gathers}
            entry["gathered"] = [
                {
                    "sender": senders[slot],
                    "message": None if round == UNHEARD else round * stride + links[slot],
                    "fresh": fresh,
                    "values": {name: rows[slot] for name, rows in gathered.items()},
                }
                for slot, (round, fresh) in enumerate(zip(inbox.rounds, local.fresh.tolist(), strict=True))
            ]
        self.log.write(entry)

    def _entry(self, event: str, round: int, state: State) -> Entry:
        other = vars(state).copy()
        entry = {"event": event, "t": self.log.t, "agent": self.label, "round": round, "x": other.pop("x")}
        if "y" in other:
            entry["y"] = other.pop("y")
        if other and (tables := {name: other.pop(name).tolist() for name in list(other) if other[name].ndim > 1}):
            entry["tables"] = tables
        if other:
            entry["other"] = other
        return entry
