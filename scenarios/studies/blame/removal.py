"""The settings that take a single message, link, agent or fault out of a scenario."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from ....core.escaping import quoted_label
from ...building.experiment import Experiment
from ...schema.loading import Table
from .typical import TypicalLink, typical_compute

MessageKey: TypeAlias = tuple[str, str, int]
"""Sender, receiver and round."""


class Suspect(NamedTuple):
    """Something that can be taken out of a run. Its fields that apply become a cause's keys."""

    kind: Literal["message", "link", "agent", "fault"]
    t: float
    """When it first shows."""
    sender: str | None = None
    receiver: str | None = None
    """A link suspect with only one of its ends stands for all links from or to that agent."""
    round: int | None = None
    agent: str | None = None
    fault: int | None = None
    """Its position in the scenario's `faults`."""

    @property
    def message(self) -> MessageKey:
        return str(self.sender), str(self.receiver), self.round or 0


def fault_on(kind: str, message: MessageKey) -> Table:
    return {"kind": kind, **dict(zip(("sender", "receiver", "round"), message, strict=True))}


def message_of(fault: Mapping[str, Any]) -> MessageKey | None:
    """The message that a `drop` or `deliver` fault names; None for other faults."""
    return (fault["sender"], fault["receiver"], fault["round"]) if "round" in fault else None


def describe_fault(fault: Mapping[str, Any]) -> str:
    """A phrase for an entry of `faults`, such as "the cut of a -> b at t=5"."""
    ends = " -> ".join(quoted_label(fault[key]) for key in ("sender", "receiver", "agent") if key in fault)
    if "round" in fault:
        return f"the {fault['kind']} fault on {ends} in round {fault['round']}"
    group = [quoted_label(label) for label in fault.get("group", ())]
    whom = ends or ", ".join(group[:3] + ["…"] * (len(group) > 3))
    return f"the {fault['kind']} of {whom} at t={fault.get('at', 0):g}"


def delivering(faults: Iterable[Table], messages: Sequence[MessageKey], by_chance: bool) -> list[Table]:
    """The faults with no `drop` of these messages; and with a `deliver` for each, if they were lost `by_chance`."""
    wanted = set(messages)
    kept = [fault for fault in faults if fault["kind"] != "drop" or message_of(fault) not in wanted]
    return kept + [fault_on("deliver", message) for message in messages if by_chance]


class Removal:
    """Gives dotted keys, as for `--set`, that leave the rest of the scenario as it is."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        table = experiment.scenario.model_dump(mode="json", exclude_none=True)
        self.faults: list[Table] = table["faults"]
        self.overrides: list[Table] = table["links"]["override"]
        self._agents: Table = table["agents"]
        self.typical_link = TypicalLink(experiment.links)

    def of(self, suspects: Sequence[Suspect]) -> Table:
        """The settings that remove some suspects, all of one kind."""
        match suspects[0].kind:
            case "message":
                messages = [one.message for one in suspects]
                return {"faults": delivering(self.faults, messages, suspects[0].fault is None)}
            case "link":
                links = {link for one in suspects for link in self.links_between(one.sender, one.receiver)}
                return {"links.override": self._with_typical_links(links)}
            case "agent":
                return {"agents.override": self._with_typical_agents([str(one.agent) for one in suspects])}
        left_out = {one.fault for one in suspects}
        return {"faults": [fault for number, fault in enumerate(self.faults) if number not in left_out]}

    def links_between(self, sender: str | None, receiver: str | None) -> list[int]:
        """The numbers of the links that an override with these ends would name."""
        topology = self._experiment.topology
        if sender is not None and receiver is not None:
            return [topology.link(sender, receiver, "links.override")]
        if sender is not None:
            return list(topology.out_links[topology.numbers[sender]].tolist())
        return list(topology.in_links[topology.numbers[str(receiver)]].tolist())

    def _with_typical_links(self, links: set[int]) -> list[Table]:
        """An override cannot unset a key, so the links are first taken out of every override that names them."""
        overrides = []
        for override in self.overrides:
            named = self.links_between(override.get("sender"), override.get("receiver"))
            rest = [override | self._ends(link) for link in named if link not in links]
            overrides += [override] if len(rest) == len(named) else rest
        typical = self.typical_link.override
        return overrides + [self._ends(link) | typical for link in sorted(links) if typical]

    def _with_typical_agents(self, labels: list[str]) -> list[Table]:
        typical = typical_compute(self._experiment)
        kept = [override for override in self._agents["override"] if override["agent"] not in labels]
        return kept + [{"agent": label, "compute": typical} for label in labels if typical != self._agents["compute"]]

    def _ends(self, link: int) -> Table:
        return dict(zip(("sender", "receiver"), self._experiment.topology.ends(link), strict=True))
