"""Where each value of a window is kept, and which weighted sums of them the agents hear and send."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ....core.arrays import Bools, Floats, Ints, bounds_of
from .sums import Sums
from .timetable.transit import UNSENT
from .timetable.windows import NOBODY, Window


class Mixing:
    """Rows go by layer, so that each layer writes a slice.

    The events come first, then the messages from before, then the new ones. Where links round or add noise, all
    messages follow once more, as they are received.
    """

    def __init__(self, window: Window, kept: Floats) -> None:
        """`kept` is what each agent kept at its last event before the window."""
        self._window, self._network = window, window.network
        network, events = self._network, window.events
        self.running_sums = network.parts[0].scenario.algorithm.running_sums

        layers = [window.first_event[:-1], *window.layers()]
        self.order = np.concatenate(layers)
        """The event in each row."""
        self.event_rows = np.empty_like(self.order)
        self.event_rows[self.order] = np.arange(len(self.order))
        self.layer_ends = np.cumsum([len(layer) for layer in layers])

        sends = network.out_degrees.take(events.agent.take(self.order))
        sends[: network.agents] = 0
        self.first_message_row = len(self.order) + len(window.carried)
        first_sends = self.first_message_row + bounds_of(sends)
        self.send_ends = first_sends.take(self.layer_ends)

        self._new_links, self._source_rows = window.messages.link.take(window.new), self.event_rows.take(window.source)
        self._new_rows = first_sends.take(self._source_rows) + network.out_slots.take(self._new_links)
        self.sent_rows = self._for_messages(self._new_rows)
        self.received_rows = self.sent_rows + len(self.sent_rows) * network.distorts
        self.pulled_rows = self.received_rows if network.distorts else self._for_messages(self._source_rows)
        """A pulled value that arrives as it was sent needs no row of its own."""
        self._shares, self.kept = self._split(kept)

    def pulls(self) -> Sums:
        window, network, events = self._window, self._network, self._window.events
        links, newest, reader = window.reading_link, window.newest, window.reader
        rounds, own_rows = window.messages.round.take(newest), self._previous_rows
        usable = window.fresh if network.sequence else rounds >= 0
        if network.cuts.any:
            now = events.time.take(reader)
            stale = network.believed_down(links, now) | network.has_expired(links, window.messages.sent[newest], now)
            usable = usable & (window.fresh | ~stale)
        rows = self.pulled_rows.take(newest)
        (unusable,) = (~usable).nonzero()
        rows[unusable] = own_rows.take(reader.take(unusable))

        if network.sequence:
            own = network.in_turn("own_a", events.agent, events.number - 1)
            weights = network.in_turn("a", links, np.where(usable, rounds, events.number.take(reader) - 1))
            whole = own + np.bincount(reader, weights, len(own))
            own, weights = own / whole, weights / whole.take(reader)
        else:
            own, weights = network.own_a.take(events.agent), network.a.take(links)
        bounds, last, places = self._places
        return Sums.placed(bounds, (last, own_rows, own), (places, rows, weights))

    def pushes(self) -> Sums:
        window, rows = self._window, self.received_rows
        kept = self._previous_rows, np.roll(self.kept, 1)
        if not self.running_sums:
            (taken,) = (window.user != NOBODY).nonzero()
            credits = self.event_rows.take(window.user.take(taken)), rows.take(taken), 1.0
            return Sums.of(len(self.order), (self.event_rows, *kept), credits)
        # Each link's newest total, less the one before it; both count 0 if they are the same.
        bounds, last, places = self._places
        places, totals, fresh = 2 * places, rows.take(window.newest), window.fresh.astype(np.float64)
        own = (2 * last, *kept), (2 * last + 1, self._previous_rows, 0.0)
        return Sums.placed(2 * bounds, *own, (places, totals, fresh), (places + 1, np.roll(totals, 1), -fresh))

    def payloads(self, pushed: bool) -> Sums:
        """The new messages, counted from `first_message_row`."""
        into = self._new_rows - self.first_message_row
        if not (pushed and self.running_sums):
            return Sums.placed(np.arange(len(into) + 1), (into, self._source_rows, self._shares if pushed else 1.0))
        totals = 2 * into + 1, self.sent_rows.take(self._window.new - 1), 1.0
        return Sums.placed(2 * np.arange(len(into) + 1), (2 * into, self._source_rows, self._shares), totals)

    def gathered_rows(self) -> tuple[list[Ints], list[Bools]]:
        """For the event in each row: the rows of its in-neighbours' newest values, and which of them are fresh."""
        window = self._window
        heard = window.messages.round.take(window.newest) >= 0
        rows = np.where(heard, self.pulled_rows.take(window.newest), self._previous_rows.take(window.reader))
        bounds, _, places = self._places
        in_order, fresh = np.zeros(bounds[-1], np.int64), np.zeros(bounds[-1], bool)
        in_order[places], fresh[places] = rows, window.fresh
        spans = [slice(first, end - 1) for first, end in pairwise(bounds.tolist())]
        return [in_order[span] for span in spans], [fresh[span] for span in spans]

    @cached_property
    def _places(self) -> tuple[Ints, Ints, Ints]:
        """For sums with a term for each in-link and the agent's own: their bounds, and where those terms go.

        The agent's own comes last, since a small one would be lost beside two large totals that cancel.
        """
        window, network = self._window, self._network
        bounds = bounds_of(network.in_degrees.take(window.events.agent.take(self.order)) + 1)
        places = bounds.take(self.event_rows).take(window.reader) + network.in_slots.take(window.reading_link)
        return bounds, bounds[1:].take(self.event_rows) - 1, places

    @cached_property
    def _previous_rows(self) -> Ints:
        """For each event, the row of the state that it starts from."""
        return np.roll(self.event_rows, 1)

    def _for_messages(self, new_rows: Ints) -> Ints:
        rows = np.empty(len(self._window.user), np.int64)
        rows[self._window.carried], rows[self._window.new] = (
            np.arange(len(self.order), self.first_message_row),
            new_rows,
        )
        return rows

    def _split(self, kept_before: Floats) -> tuple[Floats, Floats]:
        """The share of the pushed variables that goes into each new message, and that stays after each event."""
        window, network, events = self._window, self._network, self._window.events
        if network.sequence:
            shares = network.in_turn("b", self._new_links, events.number.take(window.source))
            own = network.in_turn("own_b", events.agent, events.number)
        else:
            shares, own = network.b.take(self._new_links), network.own_b.take(events.agent)
        shares *= window.messages.fate.take(window.new) != UNSENT
        whole = own + np.bincount(window.source, shares, len(own))
        kept = own / whole
        kept[window.first_event[:-1]] = kept_before
        return shares / whole.take(window.source), kept
