"""Two variants of the plain `Inbox`: one for a graph that changes, and a fast one for whole rounds."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats
from ..network.mailboxes import Message
from ..network.sequences import OwnLinks
from .inbox import UNHEARD, Inbox
from .layout import Layout


class ChangingInbox(Inbox):
    """For a graph that changes by round. A pulled value counts once, with the weight of the round it was sent in."""

    def __init__(self, links: OwnLinks, layout: Layout, running_sums: bool) -> None:
        super().__init__(links.row_of_a(0), layout, running_sums)
        self._links = links

    def _usable(self, cut_off: Sequence[int]) -> list[int]:
        used = super()._usable(range(len(self.rounds)))
        weights = self._links.row_of_a(self.updates)
        for column, round in enumerate(used, 1):
            if round not in (UNHEARD, self.updates):
                weights[column] = self._links.row_of_a(round)[column]
        self.weights = weights / weights.sum()
        return used


@lru_cache
def _coefficients(weights: tuple[float, ...], kept: float) -> Floats:
    """Agents with the same weights get one array, so that more of a run fits in the processor's cache."""
    own, *others = weights
    return np.array([[*others, own], [*[1.0] * len(others), kept]])


class WholeRoundInbox(Inbox):
    """Both sums in one product, where every update has exactly one new message in each slot and `kept` is fixed."""

    def __init__(self, weights: Floats, layout: Layout, kept: float) -> None:
        super().__init__(weights, layout, False)
        self._both = _coefficients(tuple(weights.tolist()), kept)
        # Filling the same array again, by way of its bytes, is quicker than making a new one.
        self._values = np.zeros((len(weights), layout.width))
        self._memory = self._values.data.cast("B")

    def mix(
        self, now: int, own: bytes, kept: float, mail: list[Message], cut_off: Sequence[int]
    ) -> tuple[Floats, Floats]:
        payloads, ages = [own] * (len(self._ages) + 1), self._ages
        for _, sent, slot, _, payload in mail:
            payloads[slot] = payload
            ages[slot] += now - sent
        self.updates += 1
        self._memory[:] = b"".join(payloads)
        sums = self._both.dot(self._values)
        return sums[0], sums[1]

    def last_use(self, mail: list[Message]) -> tuple[Sequence[int], Sequence[tuple[int, int, int]]]:
        slots, round = len(self._ages), self.updates - 1
        return [round] * slots, [(slot, round, UNHEARD) for slot in range(slots)]
