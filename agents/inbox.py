"""The receiving half of an agent: from its mail to the two weighted sums of (4a) and (4b)."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Bools, Floats
from ..network.mailboxes import Message
from .layout import Layout

UNHEARD = -1


class Inbox:
    """A *slot* for each in-neighbour, which holds its newest message.

    A pulled value, such as x_j, stands until a newer one comes; before the first, the agent's own stands in.
    A pushed value, such as b_ij y_j, is mass, and is credited exactly once.
    """

    SAVED = ("newest", "rounds", "sent", "updates", "_totals", "_ages", "_unheard")

    def __init__(self, weights: Floats, layout: Layout, running_sums: bool) -> None:
        self.weights = weights
        """The agent's row of A, its own weight first."""
        self._layout, slots = layout, len(weights) - 1
        self.newest, self.rounds, self.sent = [layout.zeros] * slots, [UNHEARD] * slots, [0] * slots
        """Each slot's newest message: its payload, its round and when it was sent."""
        self._before = self._used = self.rounds
        """The rounds that were newest before the last update, and those that it pulled."""
        self._totals = layout.rows(self.newest) if running_sums else None
        """Under running sums, what has been credited from each slot."""
        self.updates, self._ages, self._unheard = 0, [0] * slots, [0] * slots

    def mix(
        self, now: int, own: bytes, kept: float, mail: list[Message], cut_off: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """The pulled and the pushed sum, as payloads. `kept` is b_ii, the share of y that the agent did not send."""
        self._take_in(now, mail)
        self._used = self._usable(cut_off)
        self.updates += 1

        values = self._layout.rows([own, *self._standing(own, self._used)])  # A row for each j, with j = i first.
        pulled = self.weights.dot(values)  # Σ_j a_ij x_j

        if self._totals is None:
            shares = self._layout.rows([payload for _, _, _, _, payload in mail])
        else:  # A running sum holds all that was ever pushed on its link, so only its growth is new.
            totals = self._layout.rows(self.newest)
            shares, self._totals = totals - self._totals, totals
        pushed = np.add.reduce(shares) + kept * values[0]  # Σ_j b_ij y_j, since each sender has applied its b_ij.
        return pulled, pushed

    def gather(self, own: bytes) -> tuple[Floats, Bools]:
        """After `mix`: a row for each slot's newest payload, or else for `own`; and which of them are new."""
        return self._layout.rows(self._standing(own, self.rounds)), np.not_equal(self.rounds, self._before)

    def _take_in(self, now: int, mail: list[Message]) -> None:
        newest, rounds, times, ages = self.newest, self.rounds, self.sent, self._ages
        self._before = rounds.copy()
        for _, sent, slot, round, payload in mail:
            if round > rounds[slot]:
                newest[slot], rounds[slot], times[slot] = payload, round, sent
        for slot, sent in enumerate(times):
            if rounds[slot] == UNHEARD:
                self._unheard[slot] += 1
            else:
                ages[slot] += now - sent

    def _usable(self, cut_off: Sequence[int]) -> list[int]:
        """The round to pull from each slot. One that is cut off counts only if it has just brought something."""
        used = self.rounds.copy() if cut_off else self.rounds
        for slot in cut_off:
            if used[slot] == self._before[slot]:
                used[slot] = UNHEARD
        return used

    def _standing(self, own: bytes, rounds: list[int]) -> list[bytes]:
        if UNHEARD not in rounds:
            return self.newest
        return [own if round == UNHEARD else payload for round, payload in zip(rounds, self.newest, strict=True)]

    # The rest is for the log, the ledger and the links' statistics.

    def last_use(self, mail: list[Message]) -> tuple[Sequence[int], Sequence[tuple[int, int, int]]]:
        """After `mix` of `mail`: each slot's round pulled, and each (slot, round credited, total taken off)."""
        if self._totals is None:
            return self._used, [(slot, round, UNHEARD) for _, _, slot, round, _ in mail]
        pairs = enumerate(zip(self.rounds, self._before, strict=True))
        return self._used, [(slot, new, old) for slot, (new, old) in pairs if new != old]

    def newest_after(self, mail: Iterable[Message]) -> list[bytes]:
        """Each slot's newest payload, were `mail` taken in too."""
        newest, rounds = self.newest.copy(), self.rounds.copy()
        for _, _, slot, round, payload in mail:
            if round > rounds[slot]:
                newest[slot], rounds[slot] = payload, round
        return newest

    def mean_ages(self) -> Floats:
        """For each slot, how many ticks old its newest message was at an update, on average."""
        return np.asarray(np.array(self._ages, np.float64) / [self.updates - unheard for unheard in self._unheard])
