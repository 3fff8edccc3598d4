"""The mass ledger of a SimPy run. Each account is counted where its mass lies, not as a remainder."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ...building.experiment import Experiment
from ..samples import Ledger
from .wiring import World

_JOURNAL_NUMBERS = 2048


class Auditor:
    """Keeps the books of the `world` that runs `experiment`."""

    SAVED = ("_taken", "journal")

    def __init__(self, experiment: Experiment, world: World) -> None:
        self._experiment, self._world, self._layout = experiment, world, experiment.layout
        self._rows, self._links_by_slot = self._layout.rows, np.argsort(experiment.topology.receivers, kind="stable")
        self._first_partners, self._taken = self._partners().sum(axis=0), np.zeros(self._layout.width)
        self.journal: list[bytes] = []
        """For each update that is not booked yet, its pushed sum and then the shared variables that it made."""
        self.capacity = 2 * min(max(_JOURNAL_NUMBERS // self._layout.width, 8), 256)

    def book(self) -> None:
        """Call it when the journal is full and at no other time, so that sampling has no say in the rounding."""
        self._taken, self.journal = self._all_taken(), []

    def ledger(self, time: int) -> Ledger:
        """Where the mass is at `time`, which must be now. What a projection removes counts among the steps."""
        agents, crashed = self._world.agents, self._experiment.outages.crashed_by(time)
        partnered = self._partners()
        kept = np.array([agent.outbox.kept for agent in agents])[:, None]
        held = self._rows([agent.shared for agent in agents]) * kept + partnered
        for number, agent in enumerate(agents):
            if agent.outbox.unsent is not None:
                held[number] += agent.outbox.unsent
        running_sums = self._experiment.scenario.algorithm.running_sums
        in_flight, owed, lost = self._in_totals(time, crashed) if running_sums else self._in_messages(crashed)
        buried = held[crashed].sum(axis=0)
        steps = self._all_taken() - (partnered.sum(axis=0) - self._first_partners)
        accounts = (held.sum(axis=0) - buried, in_flight, owed, lost + buried, steps)
        return Ledger(*(account[self._layout.pushed] for account in accounts))

    def _all_taken(self) -> Floats:
        """What the updates so far have taken out of the pushed variables."""
        entries = self._rows(self.journal)
        return np.asarray(self._taken + (entries[::2] - entries[1::2]).sum(axis=0))

    def _partners(self) -> Floats:
        """For each agent, the variables that count as mass along with the pushed ones, as x does with y."""
        agents = self._world.agents
        values = np.zeros((len(agents), self._layout.width))
        for surplus, partner in self._experiment.rule.surplus.items():
            values[:, self._layout.columns[surplus]] = [getattr(agent.state, partner) for agent in agents]
        return values

    def _in_messages(self, crashed: list[int]) -> tuple[Floats, Floats, Floats]:
        def total(mailboxes: Iterable[Any]) -> Floats:
            return np.asarray(self._rows([message[4] for mailbox in mailboxes for message in mailbox]).sum(axis=0))

        mailboxes = self._world.mailboxes
        unread = total(mailboxes[agent] for agent in crashed)
        return total(mailboxes) - unread, np.zeros(self._layout.width), self._world.medium.missing + unread

    def _in_totals(self, time: int, crashed: list[int]) -> tuple[Floats, Floats, Floats]:
        world, links = self._world, self._links_by_slot
        pairs = zip(world.agents, world.mailboxes, strict=True)
        coming = self._rows([total for agent, box in pairs for total in agent.inbox.newest_after(box)])
        credited = self._rows([total for agent in world.agents for total in agent.inbox.newest])
        sent = self._rows([total or self._layout.zeros for total in world.network.latest_payloads()])[links]
        in_flight, owed = coming - credited, sent - coming
        unread = np.isin(self._experiment.topology.receivers[links], crashed)
        unpayable = np.isin(links, self._experiment.outages.gone_by(time))
        lost = in_flight[unread].sum(axis=0) + owed[unpayable].sum(axis=0)
        return in_flight[~unread].sum(axis=0), owed[~unpayable].sum(axis=0), lost
