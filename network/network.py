"""All links of a SimPy run, wired to their ports and mailboxes."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .clock import TICKS_PER_UNIT
from .mailboxes import AnyMailbox, RoundMailbox
from .models.sampling import ABSENT, LinkSampler, block_length
from .ports import BroadcastPort, FullPort, NeighborPort, PlainPort, Port, WholeRoundPort
from .sequences import OwnLinks
from .traffic import Traffic
from .transport import Link, Medium


class Network(ABC):
    """Joins each agent's port to its listeners' `mailboxes`, over a `medium`."""

    ports: Sequence[Port]
    """Each agent's."""

    def __init__(self, medium: Medium, mailboxes: Sequence[AnyMailbox]) -> None:
        self._medium = medium
        self._mailboxes = mailboxes
        self._topology = medium.models.topology

    @abstractmethod
    def sent(self) -> int:
        """How many messages have been sent."""

    def bytes_sent(self) -> float | None:
        """Their sizes, added up; None if the rule has no say in them."""
        return None

    @abstractmethod
    def latest_payloads(self) -> list[bytes]:
        """The last payload sent on each link; empty before the first."""

    @abstractmethod
    def _tallies(self, end: int) -> Mapping[str, Any]:
        """For each link, the counts that `traffic` names. What is under way is counted as if it were over."""

    def traffic(self, end: int, staleness: Floats) -> Traffic:
        """What each link had carried by the time `end`. Its `staleness` is measured by the receivers."""
        tallies = self._tallies(end)
        arrived, delays = tallies["sent"] - tallies["dropped"], list(tallies["delay"])
        for mailbox, links in zip(self._mailboxes, self._topology.in_links, strict=True):
            for arrival, sent, slot, _, _ in mailbox:
                if arrival > end:
                    arrived[links[slot]] -= 1
                    delays[links[slot]] -= arrival - sent
        return Traffic(
            sent=tallies["sent"],
            delivered=arrived + tallies["duplicated"] - tallies["repeats_due"],
            dropped=tallies["dropped"] - tallies["drops_due"],
            duplicated=tallies["duplicated"],
            resent=tallies["resent"],
            delay=np.array(delays, np.float64) / TICKS_PER_UNIT / arrived,
            staleness=staleness,
            withheld=tallies["withheld"] if self._medium.sized else None,
            bytes=tallies["bytes"] if self._medium.sized else None,
        )

    def _addresses(self) -> list[tuple[AnyMailbox, int]]:
        """Each link's mailbox, and its slot there."""
        slots = np.empty(self._topology.links, np.int64)
        for links in self._topology.in_links:
            slots[links] = np.arange(len(links))
        mailboxes = [self._mailboxes[receiver] for receiver in self._topology.receivers.tolist()]
        return list(zip(mailboxes, slots.tolist(), strict=True))


class FullNetwork(Network):
    """Links on which anything can happen. `flexible` has the agents whose listeners or shares can differ.

    `broadcast` says that agents cannot address their links, and `totals` that payloads hold running sums.
    """

    SAVED = ("_medium", "_links")

    def __init__(
        self,
        medium: Medium,
        mailboxes: Sequence[AnyMailbox],
        flexible: Mapping[int, OwnLinks],
        broadcast: bool,
        totals: bool,
    ) -> None:
        super().__init__(medium, mailboxes)
        self._links = [Link(*address, number, medium) for number, address in enumerate(self._addresses())]
        # A broadcast total cannot skip one listener. So one that will be back keeps its share, and collects it then.
        kind, count_absent = BroadcastPort if broadcast else NeighborPort, broadcast and totals
        self.ports: list[Port] = []
        for agent, numbers in enumerate(self._topology.out_links):
            ends = medium, numbers, [self._links[number] for number in numbers]
            self.ports.append(kind(*ends, flexible[agent], count_absent) if agent in flexible else FullPort(*ends))

    def sent(self) -> int:
        return sum([link.sent for link in self._links])

    def bytes_sent(self) -> float | None:
        return sum([link.volume for link in self._links], 0.0) if self._medium.sized else None

    def latest_payloads(self) -> list[bytes]:
        return [link.latest for link in self._links]

    def _tallies(self, end: int) -> Mapping[str, Any]:
        names = ("sent", "dropped", "duplicated", "resent", "withheld")
        counts = {name: [getattr(link, name) for link in self._links] for name in names}
        for name in ("drops_due", "repeats_due"):
            counts[name] = [sum(time > end for time in getattr(link, name)) for link in self._links]
        arrays = {name: np.array(values, np.int64) for name, values in counts.items()}
        volumes = np.array([link.volume for link in self._links])
        return {**arrays, "bytes": volumes, "delay": [link.delay for link in self._links]}


class PlainNetwork(Network):
    """The same run, faster, where links only delay and lose. Nothing is counted for each message as it goes."""

    SAVED = ("_medium", "ports")
    ports: Sequence[PlainPort]

    def __init__(self, medium: Medium, mailboxes: Sequence[AnyMailbox]) -> None:
        super().__init__(medium, mailboxes)
        addresses, kind = self._addresses(), WholeRoundPort if isinstance(mailboxes[0], RoundMailbox) else PlainPort
        self.ports = [kind(medium, own, [addresses[link] for link in own]) for own in self._topology.out_links]

    def sent(self) -> int:
        return int(self._topology.out_degrees @ [port.sent for port in self.ports])

    def latest_payloads(self) -> list[bytes]:
        return [self.ports[sender].latest for sender in self._topology.senders.tolist()]

    def _tallies(self, end: int) -> Mapping[str, Any]:
        """The delays and losses are drawn again, in bulk."""
        sent = np.array([port.sent for port in self.ports])[self._topology.senders]
        sampler, count = LinkSampler(self._medium.models, np.arange(len(sent))), block_length(len(sent))
        # In two halves, whose sums cannot overflow.
        halves = np.zeros((2, len(sent)), np.int64)
        dropped, resent = np.zeros((2, len(sent)), np.int64)
        for first in range(0, sent.max(initial=0), count):
            drawn, was_sent = sampler.draw(first, count), np.arange(first, first + count)[:, None] < sent
            dropped += ((drawn.delay == ABSENT) & was_sent).sum(axis=0)
            resent += drawn.resent.sum(axis=0, where=was_sent)
            delays = np.maximum(drawn.delay, 0) * was_sent
            halves += (delays >> 30).sum(axis=0), (delays & (2**30 - 1)).sum(axis=0)
        totals = [(high << 30) + low for high, low in halves.T.tolist()]
        return defaultdict(lambda: np.zeros_like(sent), sent=sent, dropped=dropped, resent=resent, delay=totals)
