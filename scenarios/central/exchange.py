"""What goes onto each link, and what the receivers make of it, as arithmetic on one row for each link.

It says again what the agents' outboxes and inboxes do, and shares no code with them or with the array engine.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ..building.experiment import Experiment
from .algorithm import Algorithm, Heard

WeightsIn: TypeAlias = Callable[[Ints, Ints], tuple[Floats, Floats]]
"""From links, and a round for each, to their weights in A and in B."""


class Mail(NamedTuple):
    """Messages, one in each row."""

    links: Ints
    rounds: Ints
    payloads: Floats


class Exchange:
    """All links' memory. It reads the `algorithm`'s variables. `weights_in` is for a graph that changes by round."""

    SAVED = ("_at_home", "_totals", "_newest", "newest_round")

    def __init__(
        self, experiment: Experiment, algorithm: Algorithm, weights_in: WeightsIn | None, running_sums: bool = False
    ) -> None:
        topology, weights, width = experiment.topology, experiment.weights, algorithm.layout.width
        self._algorithm, self._layout, self._running_sums = algorithm, algorithm.layout, running_sums
        self._changes = weights_in is not None
        self._weights_in: WeightsIn = weights_in or (lambda links, _: (weights.a[links], weights.b[links]))
        self._senders, self._receivers, self._links = topology.senders, topology.receivers, np.arange(topology.links)
        self._into, self._out_of = (
            sparse.csr_array((np.ones(topology.links), (ends, self._links)), (topology.agents, topology.links))
            for ends in (self._receivers, self._senders)
        )
        pushed = self._layout.pushed
        self._at_home = np.zeros((topology.agents, pushed.stop - pushed.start))
        self._totals = np.zeros((topology.links, pushed.stop - pushed.start))
        self._newest = np.zeros((topology.links, width))
        self.newest_round = np.full(topology.links, -1)

    def send(self, sending: Bools, counts: Ints, down: Bools | None = None) -> Mail:
        """The messages of the `sending` agents, after `counts` updates, on the links not believed to be `down`."""
        pushed, links = self._layout.pushed, np.flatnonzero(sending[self._senders])
        senders = self._senders[links]
        planned = self._weights_in(links, counts[senders])[1]
        given = planned if down is None else planned * ~down[links]
        whole = 1 - np.bincount(senders, planned - given, len(counts))
        to, payloads = self._algorithm.offer(links, counts[senders])
        shares = to * given / whole[senders]

        moved = np.zeros_like(self._totals)
        moved[links] = shares[:, None] * payloads[:, pushed]
        left = self._layout.pack(self._algorithm.state)[:, pushed] - self._out_of @ moved
        self._at_home[sending] = left[sending]
        self._totals += moved
        payloads[:, pushed] = (self._totals if self._running_sums else moved)[links]
        return Mail(links[shares > 0], counts[senders[shares > 0]], payloads[shares > 0])

    def receive(self, mail: Mail, counts: Ints, outdated: Bools | None = None) -> Heard:
        """What the agents that update hear; the other rows mean nothing. `outdated` links' old values go unused."""
        layout, own = self._layout, self._layout.pack(self._algorithm.state)
        old_rounds, old_totals = self.newest_round.copy(), self._newest[:, layout.pushed].copy()
        np.maximum.at(self.newest_round, mail.links, mail.rounds)
        is_newest = mail.rounds == self.newest_round[mail.links]
        self._newest[mail.links[is_newest]] = mail.payloads[is_newest]
        fresh, heard_from = self.newest_round > old_rounds, self.newest_round >= 0

        sums = own.copy()
        if self._running_sums:
            sums[:, layout.pushed] = self._at_home + self._into @ (self._newest[:, layout.pushed] - old_totals)
        else:
            sums[:, layout.pushed] = self._at_home
            np.add.at(sums[:, layout.pushed], self._receivers[mail.links], mail.payloads[:, layout.pushed])
        used = fresh if self._changes else heard_from if outdated is None else fresh | (heard_from & ~outdated)
        sums[:, layout.pulled] = self._average(own[:, layout.pulled], used, counts)

        gathered = {
            name: np.where(heard_from[:, None], self._newest[:, columns], own[self._receivers, columns])
            for name, columns in layout.gathers
        }
        named = {name: sums[:, columns] for name, columns in layout.pulls + layout.pushes}
        return Heard(named, gathered, fresh if gathered else None)

    def _average(self, own: Floats, used: Bools, counts: Ints) -> Floats:
        """A message has the weight of the round that it was sent in. The agent takes that of each unused link."""
        weights = used * self._weights_in(self._links, self.newest_round)[0]
        own_weights = 1 - self._into @ (used * self._weights_in(self._links, counts[self._receivers])[0])
        total = own_weights[:, None] * own + self._into @ (weights[:, None] * self._newest[:, self._layout.pulled])
        return np.asarray(total / (own_weights + self._into @ weights)[:, None])
