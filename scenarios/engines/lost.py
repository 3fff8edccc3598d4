"""The messages that a run lost, which no run stores unless it has a log."""

import io
from typing import Any, NamedTuple

import numpy as np
import orjson

from ...core.arrays import Floats, Ints
from ...network.clock import TICKS_PER_UNIT, ticks
from ..building.experiment import Experiment
from .arrays.engine import WindowSpans
from .arrays.timetable.network import JoinedNetwork
from .arrays.timetable.transit import Fate
from .arrays.timetable.windows import Timetable
from .processes.engine import run_processes
from .samples import Samples, Streams


class LostMessages(NamedTuple):
    link: Ints
    round: Ints
    t: Floats
    """When it was sent."""
    reason: Any
    """The word that the log would give."""


def lost_messages(experiment: Experiment, end: float) -> LostMessages:
    rows = _from_log(experiment) if experiment.sends else _from_timetable(experiment, ticks(end))
    t, link, round, reason = zip(*sorted(rows), strict=True) if rows else ((),) * 4
    return LostMessages(
        np.array(link, np.int64), np.array(round, np.int64), np.array(t, np.float64), np.array(reason, np.str_)
    )


def _from_timetable(experiment: Experiment, end: int) -> list[tuple[float, int, int, str]]:
    timetable, spans, rows, until = Timetable(JoinedNetwork([experiment])), WindowSpans(experiment), [], -1
    while until < end:
        until = min(spans.next_end(max(until, 0), int(timetable.wakes.upcoming.min()), 0), end)
        window = timetable.advance(np.array([until]))
        new = window.messages.take(window.new)
        lost = new.take(np.flatnonzero((new.fate != Fate.POSTED) & (new.fate != Fate.UNSENT) & (new.time <= end)))
        for link, round, sent, fate, time in zip(*(column.tolist() for column in lost[:5]), strict=True):
            hit = experiment.outages.destroyer(link, sent, time + 1) if fate == Fate.OUTAGE else None
            rows.append((sent / TICKS_PER_UNIT, link, round, hit[1] if hit else Fate(fate).name.lower()))
    return rows


def _from_log(experiment: Experiment) -> list[tuple[float, int, int, str]]:
    """A rule that decides what to send has no timetable apart from its values."""
    log, sent, rows = io.BytesIO(), {}, []
    with np.errstate(all="ignore"):
        run_processes(Samples(experiment), lambda _: None, Streams(events=log))
    for event in map(orjson.loads, log.getvalue().splitlines()):
        if event["event"] == "send":
            sent[event["message"]] = event["t"]
        elif event["event"] == "drop":
            rows.append(
                (sent[event["message"]], event["message"] % experiment.topology.links, event["round"], event["reason"])
            )
    return rows
