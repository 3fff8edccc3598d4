"""Where the pushed mass is at any moment of a log, counted from the states and the messages."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenarios.engines.samples import Ledger
from ..logs.index import Index
from ..logs.logfile import numbers, variables
from ..logs.messages import MessageIndex


class Mass:
    """A vector of mass is the pushed variables, one after the other. Arrays with an entry for each message
    follow the rows of `MessageIndex`, and hold event numbers unless they say otherwise."""

    def __init__(self, index: Index, messages: MessageIndex) -> None:
        self._index, self._messages = index, messages
        self._running, self._surplus = index.log.manifest["running_sums"], index.log.rule["surplus"]
        self._pushed: list[str] = index.log.rule["push"]

    def carried(self, rows: Ints) -> Floats:
        """What each of these messages carries. A running sum carries what it adds to the one before."""
        sent = self._messages.sent
        mass = self._payloads(sent[rows])
        if self._running:
            before = self._previous[rows]
            mass[before >= 0] -= self._payloads(sent[before[before >= 0]])
        return mass

    def by_variable(self, mass: Floats) -> dict[str, Floats]:
        return dict(zip(self._pushed, np.split(mass, np.cumsum(self._widths)[:-1]), strict=False))

    def ledger(self, position: int) -> Ledger:
        messages, index = self._messages, self._index
        crashed = index.agent[index.crashes[index.crashes <= position]]
        held = self._held(np.setdiff1d(np.arange(len(index.labels)), crashed), position)
        unsettled = (messages.sent <= position) & (position < np.minimum(self.credited, self._lost_at))
        owing = unsettled & (messages.ended <= position) & (position < self._covered)
        in_flight, owed = (self.carried(np.flatnonzero(rows)).sum(axis=0) for rows in (unsettled & ~owing, owing))
        if len(self._distorted):
            changed = self._distorted[unsettled[self._distorted] & (messages.ended[self._distorted] <= position)]
            in_flight -= self._distortion(changed).sum(axis=0)
        events, totals = self.losses
        lost = totals[events.searchsorted(position, "right") - 1]
        first = self._states(states[0] for states in index.states)
        return Ledger(held, in_flight, owed, lost, first - held - in_flight - owed - lost)

    @cached_property
    def losses(self) -> tuple[Ints, Floats]:
        """The events at which mass is lost for good, from event 0, and the total after each."""
        messages, index = self._messages, self._index
        rows = np.flatnonzero(self._lost_at < messages.never)
        unread = np.intersect1d(rows, self._distorted)
        parts = [
            (np.zeros(1, np.int64), np.zeros((1, sum(self._widths)))),
            (self._lost_at[rows], self.carried(rows)),
            (messages.ended[self._distorted], self._distortion(self._distorted)),
            (self._lost_at[unread], -self._distortion(unread)),
            *((crash[None], self._held(index.agent[crash][None], crash)[None]) for crash in index.crashes),
        ]
        events, mass = map(np.concatenate, zip(*parts, strict=True))
        distinct, place = np.unique(events, return_inverse=True)
        totals = np.zeros((len(distinct), mass.shape[1]))
        np.add.at(totals, place, mass)
        return distinct, totals.cumsum(axis=0)

    @cached_property
    def credited(self) -> Ints:
        """The update that credits each message's mass. Under running sums, any later message can bring it."""
        return self._earliest_onwards(self._messages.used) if self._running else self._messages.used

    @cached_property
    def _covered(self) -> Ints:
        """The first sending of a message that carries this one's mass and is not dropped."""
        messages = self._messages
        sent = np.where(messages.arrives | (messages.ended == messages.never), messages.sent, messages.never)
        return self._earliest_onwards(sent) if self._running else sent

    @cached_property
    def _lost_at(self) -> Ints:
        messages, index = self._messages, self._index
        crash = np.full(len(index.labels), messages.never)
        crash[index.agent[index.crashes]] = index.crashes
        # A dropped running sum is only owed, until its link is down for good.
        hopeless = self._down_for_good() if self._running else 0
        since = np.where(self._covered == messages.never, hopeless, crash[messages.receiver])
        return np.where(self.credited == messages.never, np.maximum(since, messages.ended), messages.never)

    def _down_for_good(self) -> Ints:
        """The log cannot tell whether a cut would have ended after the run did, but the scenario can."""
        messages, index = self._messages, self._index
        events = np.full(len(messages.ids), messages.never)
        for fault in index.log.scenario().get("faults", ()):
            if "until" not in fault and (at := fault.get("at", 0.0)) <= index.t[-1]:
                severed = self._severed_by(fault)
                events[severed] = np.minimum(events[severed], max(int(index.t.searchsorted(at)), 1))
        return events

    def _severed_by(self, fault: Mapping[str, Any]) -> Any:
        def among(ends: Ints, labels: Iterable[object]) -> Any:
            return np.isin(ends, [self._index.number(label) for label in labels])

        senders, receivers = self._messages.sender, self._messages.receiver
        if fault["kind"] == "cut":
            return among(senders, [fault["sender"]]) & among(receivers, [fault["receiver"]])
        side = [fault["agent"]] if fault["kind"] == "crash" else fault.get("group", [])
        out, into = among(senders, side) & ~among(receivers, side), ~among(senders, side) & among(receivers, side)
        return {"out": out, "in": into, "both": out | into}[fault.get("direction", "both")]

    @cached_property
    def _distorted(self) -> Ints:
        """The rows that noise or rounding takes mass from. Between running sums, such errors cancel."""
        arrived = np.flatnonzero(self._messages.arrives & (not self._running))
        on_link = self._messages.link[arrived]
        links, first = np.unique(on_link, return_index=True)
        noisy = ["payload" in event for event in self._index.read(self._messages.ended[arrived[first]])]
        return arrived[np.isin(on_link, links[noisy])]

    def _distortion(self, rows: Ints) -> Floats:
        return self._payloads(self._messages.sent[rows]) - self._payloads(self._messages.ended[rows])

    def _held(self, agents: Ints, position: int) -> Floats:
        """What these agents had after their last updates, less what they have sent since."""
        messages, index = self._messages, self._index
        since = np.full(len(index.labels), messages.never)
        since[agents] = [index.states[agent][index.updates_by(agent, position)] for agent in agents]
        sent = np.flatnonzero((since[messages.sender] < messages.sent) & (messages.sent <= position))
        return np.asarray(self._states(since[agents]) - self.carried(sent).sum(axis=0))

    def _states(self, events: Iterable[int]) -> Floats:
        def mass(state: Mapping[str, Any]) -> Iterator[Floats]:
            for name in self._pushed:
                yield numbers(state[name]) + (numbers(state[self._surplus[name]]) if name in self._surplus else 0)

        rows = (np.concatenate([[], *mass(variables(event))]) for event in self._index.read(events))
        return sum(rows, np.zeros(sum(self._widths)))

    def _payloads(self, events: Ints) -> Floats:
        read = self._index.read(events)
        flat = numbers([number for event in read for name in self._pushed for number in event["payload"][name]])
        return flat.reshape(len(events), sum(self._widths))

    def _earliest_onwards(self, events: Ints) -> Ints:
        """For each message, the earliest among it and the later ones on its link."""
        # The offsets keep one link's events from reaching into the link before.
        links = self._messages.link
        order, offsets = np.argsort(links, kind="stable")[::-1], links * (self._messages.never + 1)
        earliest = np.empty_like(events)
        earliest[order] = np.minimum.accumulate((events + offsets)[order])
        return np.asarray(earliest - offsets)

    @cached_property
    def _previous(self) -> Ints:
        """The row of the message before on the same link, or −1."""
        links = self._messages.link
        order, previous = np.argsort(links, kind="stable"), np.full(len(links), -1)
        previous[order[1:]] = np.where(np.diff(links[order]) == 0, order[:-1], -1)
        return previous

    @cached_property
    def _widths(self) -> list[int]:
        first = variables(self._index[self._index.states[0][0]])
        return [len(first[name]) for name in self._pushed]
