"""Finds the first place at which two logs, or two trajectories, disagree."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, zip_longest
from typing import Any, TypeAlias

import numpy as np

from ...scenarios.storage.result import Run
from ..logs.logfile import Event, Log, whole_state

Place: TypeAlias = dict[str, Any]
"""`t`, `agent`, `round`, `field` and the two `values`; from logs also the two `events` and their `lines`."""
_Numbered: TypeAlias = tuple[int, Event]
_IDENTITY = ("event", "agent", "sender", "receiver", "round", "duplicate")


def mismatch(a: Any, b: Any, tolerance: float, path: str = "") -> tuple[str, Any, Any] | None:
    """The first field in which two logged values differ by more than rounding, and its two values."""
    if a == b:
        return None
    if isinstance(a, dict) and isinstance(b, dict):
        inner = (mismatch(a.get(key), b.get(key), tolerance, f"{path}.{key}".lstrip(".")) for key in a | b)
        return next(filter(None, inner), None)
    if isinstance(a, list) and isinstance(b, list) and len(a) == len(b):
        # Rounding grows with a vector's largest number.
        size = max([1.0, *(abs(number) for number in a + b if isinstance(number, float))])
        pairs = enumerate(zip(a, b, strict=True))
        return next(filter(None, (mismatch(*pair, tolerance * size, f"{path}[{at}]") for at, pair in pairs)), None)
    if isinstance(a, float) and isinstance(b, float) and abs(a - b) <= tolerance:
        return None
    return path, a, b


def first_event(logs: tuple[Log, Log], tolerance: float) -> Place | None:
    """The order of events within one instant carries no meaning, so it is not compared."""
    instants = (groupby(enumerate(log, 1), lambda numbered: numbered[1]["t"]) for log in logs)
    for (t_a, a), (t_b, b) in zip_longest(*instants, fillvalue=(math.inf, iter(()))):
        if places := list(_within_an_instant(a if t_a <= t_b else (), b if t_b <= t_a else (), tolerance)):
            return min(places, key=lambda place: min(filter(None, place["lines"])))
    return None


def _within_an_instant(a: Iterable[_Numbered], b: Iterable[_Numbered], tolerance: float) -> Iterator[Place]:
    unmatched: list[dict[tuple[Any, ...], list[_Numbered]]] = [{}, {}]
    found = False
    for both in zip_longest(a, b):
        if both[0] and both[1] and both[0][1] == both[1][1]:
            continue
        for side, numbered in ((side, numbered) for side, numbered in enumerate(both) if numbered):
            key = tuple(map(numbered[1].get, _IDENTITY))
            if key not in unmatched[1 - side]:
                unmatched[side].setdefault(key, []).append(numbered)
                continue
            partner, *others = unmatched[1 - side].pop(key)
            if others:
                unmatched[1 - side][key] = others
            pair = (partner, numbered) if side else (numbered, partner)
            if not found and (field := mismatch(_canonical(pair[0][1]), _canonical(pair[1][1]), tolerance)):
                found = True
                yield _place(pair, field)
    for side, waiting in enumerate(unmatched):
        if waiting:
            alone = min(queue[0] for queue in waiting.values())
            yield _place((None, alone) if side else (alone, None), None)


def _canonical(event: Event) -> Event:
    """Without what depends only on how links are numbered, or on the order in which mail was picked up."""
    if event["event"] != "update":
        return {key: value for key, value in event.items() if key != "message"}
    return event | {"used": sorted(event["used"]), "pushed": sorted(event["pushed"], key=lambda e: e["message"])}


def first_state(logs: tuple[Log, Log], tolerance: float) -> Place | None:
    """Compares each agent after the same number of its updates. The first is the earliest in either run."""

    def states(side: int) -> Iterator[tuple[float, int, int, Event]]:
        numbered = enumerate(logs[side], 1)
        return ((e["t"], side, line, e) for line, e in numbered if e["event"] in ("start", "update"))

    # Only the state is kept of an update, since one run may be far ahead of the other.
    ahead: dict[tuple[str, int], _Numbered] = {}
    first = None
    for t, side, line, event in heapq.merge(states(0), states(1)):
        key = event["agent"], event["round"]
        mine = line, {"t": t, "agent": key[0], "round": key[1], "state": whole_state(event)}
        if theirs := ahead.pop(key, None):
            pair = (theirs, mine) if side else (mine, theirs)
            if field := _in_common(pair[0][1]["state"], pair[1][1]["state"], tolerance):
                first = _place(pair, field) | {"t": theirs[1]["t"], "events": None}
                ahead = {key: waiting for key, waiting in ahead.items() if waiting[1]["t"] < first["t"]}
        elif not first:
            ahead[key] = mine
        if first and not ahead:
            break
    return first


def _in_common(a: Mapping[str, Any], b: Mapping[str, Any], tolerance: float) -> tuple[str, Any, Any] | None:
    return next(filter(None, (mismatch(a[name], b[name], tolerance, name) for name in a if name in b)), None)


def _place(pair: tuple[_Numbered | None, _Numbered | None], field: tuple[str, Any, Any] | None) -> Place:
    event = next(filter(None, pair))[1]
    return {
        "t": event["t"],
        "agent": event["agent"],
        "round": event.get("round"),
        "field": field and field[0],
        "values": field and list(field[1:]),
        "lines": [numbered and numbered[0] for numbered in pair],
        "events": [numbered and numbered[1] for numbered in pair],
    }


def first_samples(a: Run, b: Run, tolerance: float) -> tuple[Place | None, Place | None, int]:
    """Where two trajectories first part; where their states do; and how many samples they have in common."""
    if sorted(a.agents) != sorted(b.agents):
        return _sampled(a, 0, None, ("agents", a.agents, b.agents)), None, 0
    by_round = a.summary["wake"] == b.summary["wake"] == "rounds"
    keys = (run.trajectory["updates"].max(axis=1) if by_round else run.t for run in (a, b))
    _, in_a, in_b = np.intersect1d(*keys, return_indices=True)  # type: ignore[call-overload]
    order, first = np.argsort(b.agents)[np.argsort(np.argsort(a.agents))], None
    for i, j in zip(in_a.tolist(), in_b.tolist(), strict=True):
        state = _first_agent(a, b, i, j, order, tolerance)
        first = first or state or _in_time(a, b, i, j, order)
        if state:
            return first, state, len(in_a)
    last = len(a.t) - 1, len(b.t) - 1
    return first or _in_time(a, b, *last, order), None, len(in_a)


def _first_agent(a: Run, b: Run, i: int, j: int, order: Any, tolerance: float) -> Place | None:
    names = [name for name in "xy" if name in a.trajectory and name in b.trajectory]
    ours, theirs = {n: a.trajectory[n][i] for n in names}, {n: b.trajectory[n][j][order] for n in names}
    suspect = np.zeros(len(order), dtype=bool)
    for name in names:
        alike = ours[name].shape == theirs[name].shape
        suspect |= ~np.isclose(ours[name], theirs[name], 0, tolerance, True).all(axis=1) if alike else True
    for agent in np.flatnonzero(suspect).tolist():
        rows = ({name: _logged(values[agent]) for name, values in side.items()} for side in (ours, theirs))
        if field := _in_common(next(rows), next(rows), tolerance):
            return _sampled(a, i, agent, field)
    return None


def _in_time(a: Run, b: Run, i: int, j: int, order: Any) -> Place | None:
    ours, theirs = a.trajectory["updates"][i], b.trajectory["updates"][j][order]
    earlier = (a, i) if a.t[i] <= b.t[j] else (b, j)
    for agent in np.flatnonzero(ours != theirs)[:1].tolist():
        place = _sampled(*earlier, None, ("updates", int(ours[agent]), int(theirs[agent])))
        return place | {"agent": a.agents[agent]}
    return None if a.t[i] == b.t[j] else _sampled(*earlier, None, ("t", float(a.t[i]), float(b.t[j])))


def _logged(vector: Any) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in vector.tolist()]


def _sampled(run: Run, sample: int, agent: int | None, field: tuple[str, Any, Any]) -> Place:
    updates = run.trajectory["updates"][sample]
    return {
        "t": float(run.t[sample]),
        "agent": None if agent is None else run.agents[agent],
        "round": int(updates.min() if agent is None else updates[agent]),
        "field": field[0],
        "values": list(field[1:]),
        "lines": None,
        "events": None,
    }
