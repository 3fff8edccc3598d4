"""The sending half of an agent: it splits the pushed variables by B, and passes the pulled ones on whole."""

import numpy as np

from ..core.arrays import Floats
from ..network.ports import Listeners, Post
from .layout import Layout
from .rules.sending import Outgoing


class Outbox:
    """Gives every listener the same share b_ji, every time. So all that it needs to know is how many there are."""

    SAVED = ("kept", "unsent", "_totals")

    def __init__(self, shares: Floats, own_share: float, layout: Layout, running_sums: bool) -> None:
        self._layout, self._own_share = layout, own_share
        self._factors = np.where(layout.is_pushed, shares[0] if len(shares) else 0.0, 1.0)
        """For each number of a payload: b_ji if it is pushed, and else 1."""
        self._totals = np.zeros(layout.width)[layout.pushed] if running_sums else None
        self.kept = 1.0
        """The share of the pushed variables that is still here."""
        self.unsent: Floats | None = None
        """Mass that stays behind because the rule sent something else in a pushed variable's place."""

    def split(self, shared: bytes, listeners: Listeners | None, choice: Outgoing | None) -> Post:
        """(x_i, y_i) becomes the payload (x_i, b_ji y_i), and b_ii y_i stays."""
        payload = np.frombuffer(shared) * self._factors
        self.kept = self._own_share
        if self._totals is not None:  # The total so far travels in the share's place.
            share = payload[self._layout.pushed]
            share += self._totals
            self._totals = share
        return payload.tobytes()


class WholeRoundOutbox(Outbox):
    """The same, sooner, without running sums. Filling one array by way of its bytes is quicker than making another."""

    def __init__(self, shares: Floats, own_share: float, layout: Layout) -> None:
        super().__init__(shares, own_share, layout, False)
        self._own = np.zeros(layout.width)
        self._memory = self._own.data.cast("B")

    def split(self, shared: bytes, listeners: Listeners | None, choice: Outgoing | None) -> Post:
        self._memory[:], self.kept = shared, self._own_share
        return (self._own * self._factors).tobytes()


class FlexibleOutbox(Outbox):
    """For when the listeners, their shares or the rule's choices differ from link to link or from round to round."""

    _situation: object = None

    def split(self, shared: bytes, listeners: Listeners | None, choice: Outgoing | None) -> Post:
        """A parcel for each channel. The shares of those known to be gone go to the rest, the agent included."""
        assert listeners
        own, channels, pushed = np.frombuffer(shared), len(listeners.counts), self._layout.pushed
        to, sizes, values = [True] * channels, [float(len(shared))] * channels, own
        if choice:
            to, sizes = choice.to[:channels].tolist(), choice.bytes[:channels].tolist()
            values = choice.values[:channels]
        if (situation := (listeners.counts, to, listeners.shares.tobytes(), listeners.own_share)) != self._situation:
            self._situation, self._column = situation, self._column_of_b(listeners, to)
        factors, given, self.kept = self._column

        if choice and choice.alters_mass:
            self.unsent = np.where(self._layout.is_pushed, given @ (own - values), 0)
        rows = values * factors
        if self._totals is not None:
            self._totals = rows[:, pushed] = self._totals + rows[:, pushed]
        return [(row.tobytes(), size) if sent else None for row, size, sent in zip(rows, sizes, to, strict=True)]

    def _column_of_b(self, listeners: Listeners, to: list[bool]) -> tuple[Floats, Floats, float]:
        """What each channel's payload is multiplied by, the share that leaves on each, and the share that stays."""
        counts, shares, own_share = listeners
        offered = shares * counts
        given, whole = offered * to, own_share + offered.sum()
        factors = np.where(self._layout.is_pushed, (shares * (given > 0))[:, None] / whole, 1.0)
        return factors, given / whole, float((own_share + (offered - given).sum()) / whole)
