"""What each link has carried, at any moment of the latest window."""

from typing import Any

import numpy as np

from .....core.arrays import Ints
from .....network.clock import TICKS_PER_UNIT
from .....network.models.sampling import ABSENT
from .....network.traffic import Traffic
from .network import JoinedNetwork
from .transit import POSTED, UNSENT
from .windows import Window

_COUNTS = ("sent", "arrived", "dropped", "repeated", "duplicated", "resent", "readings")
_TICKS = ("delay", "ages")
_LOW_BITS = 30


class Tallies:
    """Totals of all that earlier windows are done with. What a window carries over is counted with the next."""

    SAVED = ("_totals",)

    def __init__(self, network: JoinedNetwork) -> None:
        self._totals = {name: np.zeros((1 + (name in _TICKS), network.links)) for name in _COUNTS + _TICKS}

    def close(self, window: Window) -> None:
        settled = np.ones(len(window.user), bool)
        settled[window.still_needed] = False
        for name, counts in _counts(window, 0, window.network.links, settled, None).items():
            self._totals[name] += counts

    def traffic(self, window: Window, part: int, end: int) -> Traffic:
        first, last = window.network.first_links[part : part + 2]
        counts = _counts(window, first, last, None, end)
        total = {name: (totals[:, first:last] + counts[name]).sum(axis=0) for name, totals in self._totals.items()}
        total["delivered"] = total["arrived"] + total["repeated"]
        return Traffic(
            **{name: total[name].astype(np.int64) for name in ("sent", "delivered", "dropped", "duplicated", "resent")},
            delay=total["delay"] / TICKS_PER_UNIT / total["arrived"],
            staleness=total["ages"] / total["readings"] / TICKS_PER_UNIT,
        )


def _counts(window: Window, first: int, last: int, settled: Any, end: int | None) -> dict[str, Any]:
    """On a range of links, either of the `settled` messages or of all that has happened by `end`."""
    bounds = window.first_message[first : last + 1]
    _, _, sent, fate, time, repeat, resent = (column[bounds[0] : bounds[-1]] for column in window.messages)
    left, landed, came_again = (settled,) * 3 if end is None else (sent <= end, time <= end, repeat <= end)
    posted, twice = fate == POSTED, repeat != ABSENT
    of_messages = {
        "sent": left & (fate != UNSENT),
        "arrived": landed & posted,
        "dropped": landed & ~posted & (fate != UNSENT),
        "repeated": came_again & twice,
        "duplicated": left & twice,
        "resent": resent * (left & posted),
        "delay": (time - sent) * (landed & posted),
    }

    reading_bounds = window.first_reading[first : last + 1]
    newest, reader = (column[reading_bounds[0] : reading_bounds[-1]] for column in (window.newest, window.reader))
    now, counted = window.events.time.take(reader), window.messages.round.take(newest) >= 0
    counted[reading_bounds[:-1] - reading_bounds[0]] = False
    if end is not None:
        counted &= now <= end
    of_readings = {"readings": counted, "ages": (now - window.messages.sent.take(newest)) * counted}

    return {
        name: _totals(values, firsts[:-1] - firsts[0], name in _TICKS) if values.any() else 0.0
        for table, firsts in ((of_messages, bounds), (of_readings, reading_bounds))
        for name, values in table.items()
    }


def _totals(values: Any, firsts: Ints, are_ticks: bool) -> Any:
    """Ticks go in a high and a low part, whose sums are exact, and so do not depend on where the windows end."""
    if not are_ticks:
        return np.add.reduceat(values.astype(np.int32 if values.dtype == bool else np.float64), firsts)
    high, low = (np.add.reduceat(part, firsts) for part in (values >> _LOW_BITS, values & (2**_LOW_BITS - 1)))
    return np.array([high * 2.0**_LOW_BITS, low])
