"""Who may be to blame for a run, and what to call each."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Ints
from ....core.escaping import quoted_label as name
from ...engines.rerun import Outcome
from .removal import Removal, Suspect, describe_fault, message_of
from .typical import slow_agents

MOST_MESSAGES = 50_000
"""Each message to deliver is an entry in a scenario, so of more than these only the first and the last are tried."""
_PLACE = ("sender", "receiver", "round", "agent")


class Suspects:
    """The single messages, links, agents and faults of one run. verdicts/suspects.py lists whole impairments."""

    def __init__(self, outcome: Outcome) -> None:
        self._experiment = outcome.experiment
        self.removal = removal = Removal(outcome.experiment)
        self._stalled = outcome.status == "stalled"
        self._flaws = removal.typical_link.flaws()
        lost = outcome.lost_messages()
        by_chance = np.flatnonzero(lost.reason == "loss")
        self.left_out = max(len(by_chance) - MOST_MESSAGES, 0)
        by_chance = np.delete(by_chance, np.s_[MOST_MESSAGES // 2 : MOST_MESSAGES // 2 + self.left_out])

        def messages(rows: Ints) -> Iterator[Suspect]:
            ends = self._experiment.topology.ends
            columns = (column[rows].tolist() for column in (lost.link, lost.round, lost.t))
            return (Suspect("message", t, *ends(link), round) for link, round, t in zip(*columns, strict=True))

        self.lost = list(messages(by_chance))
        drops = {message_of(fault): number for number, fault in enumerate(removal.faults) if fault["kind"] == "drop"}
        named = messages(np.flatnonzero(lost.reason == "fault"))
        dropped = [one._replace(fault=drops[one.message]) for one in named]
        self._first_loss = {(one.sender, one.receiver): one.t for one in reversed(self.lost)}
        self.links = [self._link(*self._experiment.topology.ends(link)) for link in self._flaws]
        faults = [
            Suspect("fault", fault.get("at", 0.0), fault=number, **{key: fault.get(key) for key in _PLACE})
            for number, fault in enumerate(removal.faults)
            if fault["kind"] != "drop"
        ]
        self.by_kind = {
            "lost messages": self.lost,
            "drop faults": dropped,
            "unusual links": self.links,
            "link overrides": list(self._fans()),
            "slow agents": [Suspect("agent", 0.0, agent=label) for label in slow_agents(self._experiment)],
            "faults": faults,
        }
        """Each list is in an order that puts like suspects side by side."""

    def message_id(self, suspect: Suspect) -> int:
        """The number by which the log knows the message that a suspect names."""
        (link,) = self.removal.links_between(suspect.sender, suspect.receiver)
        return suspect.message[2] * self._experiment.topology.links + link

    def describe(self, suspect: Suspect) -> str:
        """A phrase that can follow "without"."""
        sender, receiver, agent = (name(label or "") for label in (suspect.sender, suspect.receiver, suspect.agent))
        link = f"{sender} -> {receiver}"
        if suspect.kind == "agent":
            return f"the slow agent {agent}"
        if suspect.kind == "link":
            links = self.removal.links_between(suspect.sender, suspect.receiver)
            flaws = {self._flaws[link] for link in links}
            flaw = flaws.pop() if len(flaws) == 1 else "unusual"
            fan = f"to {receiver}" if suspect.sender is None else f"from {sender}"
            return f"the {flaw} link {link}" if len(links) == 1 else f"the {flaw} links {fan}"
        if suspect.kind == "message":
            return f"the loss of message #{self.message_id(suspect)}, {link} in round {suspect.round}"
        return describe_fault(self.removal.faults[suspect.fault or 0])

    def stepper_commands(self, suspect: Suspect) -> list[str]:
        """What to type in `ddgd step` to see the suspect at work."""
        if suspect.round is not None:
            id = self.message_id(suspect)
            # In a stall, the update that waits for the message may never come.
            return [f"message {id}", *(("jump end", "state") if self._stalled else (f"next message {id}", "why"))]
        if suspect.kind == "link":
            link = self.removal.links_between(suspect.sender, suspect.receiver)[0]
            sender, receiver = map(name, self._experiment.topology.ends(link))
            return [*[f"jump {suspect.t}"] * bool(suspect.t), f"next link {sender} -> {receiver}", f"why {receiver}"]
        return [f"next agent {name(suspect.agent or '')}" if suspect.kind == "agent" else f"jump {suspect.t}", "state"]

    def _link(self, sender: str, receiver: str) -> Suspect:
        lossy = "lossy" in self._flaws[self.removal.links_between(sender, receiver)[0]]
        return Suspect("link", self._first_loss.get((sender, receiver), 0.0) * lossy, sender, receiver)

    def _fans(self) -> Iterator[Suspect]:
        """All links from or to one agent, where one override names them together."""
        for ends in dict.fromkeys((each.get("sender"), each.get("receiver")) for each in self.removal.overrides):
            links = self.removal.links_between(*ends)
            if len(links) > 1 and all(link in self._flaws for link in links):
                yield Suspect("link", self._link(*self._experiment.topology.ends(links[0])).t, *ends)
