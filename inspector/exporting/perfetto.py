"""A trace for Perfetto, in Chrome's JSON format: a track for each agent and an arrow for each delivery."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import orjson

from ...core.escaping import one_line
from ..logs.logfile import Event

OPENING = '{"otherData":{"source":"ddgd"},"traceEvents":['

_MICROSECONDS_PER_UNIT = 10**6
# An arrow binds to the slice that encloses its end. So each event is a slice of its own, one
# microsecond long, and those of one instant follow each other with a gap.
_LENGTH, _STRIDE = 1, 2


def write_perfetto(file: TextIO, labels: Sequence[str], events: Iterable[Event]) -> None:
    """A unit of time shows as a second."""
    file.write(OPENING)
    for number, entry in enumerate(_entries(labels, events)):
        file.write(f"{',' if number else ''}\n{orjson.dumps({'pid': 1, **entry}).decode()}")
    file.write("\n]}\n")


def _entries(labels: Sequence[str], events: Iterable[Event]) -> Iterator[dict[str, Any]]:
    tracks = {label: track for track, label in enumerate(labels, 1)}
    yield {"ph": "M", "name": "process_name", "args": {"name": "agents"}}
    for label, track in tracks.items():
        yield {"ph": "M", "tid": track, "name": "thread_name", "args": {"name": one_line(label)}}
        yield {"ph": "M", "tid": track, "name": "thread_sort_index", "args": {"sort_index": track}}

    free = dict.fromkeys(tracks.values(), 0)
    round_began: dict[int, int] = {}
    sent: dict[int, int] = {}
    for event in events:
        kind, track = event["event"], tracks[event["agent"]]
        departure = sent.get(event["message"]) if kind == "deliver" else None
        ts = max(round(event["t"] * _MICROSECONDS_PER_UNIT), free[track], 0 if departure is None else departure + 1)
        free[track] = ts + _STRIDE
        if kind == "update" and track in round_began:
            yield _slice(track, "round", f"round {event['round']}", round_began[track], ts + _LENGTH)
        if kind in ("start", "update"):
            round_began[track] = ts + _LENGTH
        title = f"{kind} #{event['message']}" if "message" in event else kind
        yield _slice(track, kind, title, ts, ts + _LENGTH) | {"args": event}
        if kind == "send":
            sent[event["message"]] = ts
        elif departure is not None:
            flow = {"id": 2 * event["message"] + event.get("duplicate", 0), "cat": "message", "name": "message"}
            yield {"ph": "s", "tid": tracks[event["sender"]], "ts": departure, **flow}
            yield {"ph": "f", "bp": "e", "tid": track, "ts": ts, **flow}


def _slice(track: int, category: str, name: str, start: int, end: int) -> dict[str, Any]:
    return {"ph": "X", "tid": track, "cat": category, "name": name, "ts": start, "dur": end - start}
