"""The mass ledger of one part of an array run. Each account is counted where its mass lies, not as a remainder."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.arrays import Floats, runs_of
from ...building.experiment import Experiment
from ..samples import Ledger
from .arithmetic import History
from .instants import Instants
from .sums import Sums
from .timetable.network import FOREVER
from .timetable.transit import POSTED, UNSENT
from .timetable.windows import NOBODY


class Accounts:
    """Of one pushed variable, as [instant, setting × width]."""

    SAVED = ("_missing",)

    def __init__(self, experiment: Experiment, name: str, start: Mapping[str, Floats]) -> None:
        self._experiment, self._name = experiment, name
        self._partner = experiment.rule.surplus.get(name)
        self._first_partners = in_order(start[self._partner][None]) if self._partner else 0.0
        self._missing = np.zeros((1, start[name].shape[1]))
        self._gone_at = np.full(experiment.topology.links, FOREVER)
        for link, outages in experiment.outages.of_link.items():
            self._gone_at[link] = min((outage.start for outage in outages if outage.end > FOREVER), default=FOREVER)

    def ledger(self, instants: Instants, history: History) -> Ledger:
        """Call it for every window, even one with no instant."""
        window, mixing, values = instants.window, history.mixing, history.values[self._name]
        rows = mixing.event_rows.take(instants.last_events)
        held = values.take(rows, 0) * mixing.kept.take(instants.last_events)[..., None]
        steps = in_order(history.taken[self._name].take(rows, 0))
        if self._partner:
            held += (partners := history.values[self._partner].take(rows, 0))
            steps = steps - (in_order(partners) - self._first_partners)
        away = self._in_totals if mixing.running_sums else self._in_messages
        in_flight, owed, lost = away(instants, history)
        if not self._experiment.outages.crashes:
            return Ledger(in_order(held), in_flight, owed, lost, steps)
        crashed = (window.network.lifetime[instants.share.agents] <= instants.times[:, None])[..., None]
        return Ledger(in_order(held * ~crashed), in_flight, owed, lost + in_order(held * crashed), steps)

    def _in_messages(self, instants: Instants, history: History) -> tuple[Floats, Floats, Floats]:
        window, times, own = instants.window, instants.times, instants.share.messages
        values, network = history.values[self._name], instants.window.network
        sent_rows, received_rows = history.mixing.sent_rows[own], history.mixing.received_rows[own]
        links, sent, fate = (
            column[own] for column in (window.messages.link, window.messages.sent, window.messages.fate)
        )

        is_new = np.arange(own.start, own.stop) > window.last_old.take(links)
        (harmed,) = (is_new & (fate != UNSENT) & ((fate != POSTED) | self._experiment.links.distorts)).nonzero()
        # Added up in order of time, so that the total does not depend on where the windows end.
        harmed = harmed.take(np.argsort(sent.take(harmed), kind="stable"))
        missing = values.take(sent_rows.take(harmed), 0)
        if network.distorts:
            missing -= values.take(received_rows.take(harmed), 0) * (fate.take(harmed) == POSTED)[:, None]
        totals = np.concatenate([self._missing, missing]).cumsum(axis=0)
        lost, self._missing = totals[sent.take(harmed).searchsorted(times, side="right")], totals[-1:].copy()

        (mail,) = window.unread[own].nonzero()
        user, first = window.user[own].take(mail), times.searchsorted(sent.take(mail))
        end = np.where(
            user == NOBODY, len(times), instants.seen_from.take(user - instants.share.events.start, mode="clip")
        )
        which, nth = runs_of(end - first)
        at, instant = mail.take(which), first.take(which) + nth
        unreadable = network.lifetime.take(network.receivers.take(links.take(at))) <= times.take(instant)
        sums = Sums.of(2 * len(times), (2 * instant + unreadable, received_rows.take(at), 1.0)).over(values)
        return sums[::2], np.zeros_like(lost), lost + sums[1::2]

    def _in_totals(self, instants: Instants, history: History) -> tuple[Floats, Floats, Floats]:
        window, times, own = instants.window, instants.times[:, None], instants.share.messages
        values, mixing, network = history.values[self._name], history.mixing, instants.window.network
        latest = instants.latest_messages()
        credited = window.newest.take(window.first_reading[instants.share.links] + instants.at_ends(network.receivers))
        last_posted = np.maximum.accumulate(np.arange(own.start, own.stop) * (window.messages.fate[own] == POSTED))
        coming = values.take(mixing.received_rows.take(np.maximum(last_posted.take(latest - own.start), credited)), 0)
        in_flight = coming - values.take(mixing.received_rows.take(credited), 0)
        owed = values.take(mixing.sent_rows.take(latest), 0) - coming
        if not self._experiment.outages.of_link:
            return in_order(in_flight), in_order(owed), np.zeros((len(times), values.shape[1]))
        unread = (network.lifetime.take(network.receivers[instants.share.links]) <= times)[..., None]
        unpayable = (self._gone_at <= times)[..., None]
        lost = in_order(in_flight * unread) + in_order(owed * unpayable)
        return in_order(in_flight * ~unread), in_order(owed * ~unpayable), lost


def in_order(values: Floats) -> Any:
    """The sum over the middle axis, term after term. NumPy's own adds in an order that depends on the width."""
    count, terms, width = values.shape
    sums = Sums(np.arange(count + 1) * terms, np.arange(count * terms), np.ones(count * terms))
    return sums.over(values.reshape(-1, width))
