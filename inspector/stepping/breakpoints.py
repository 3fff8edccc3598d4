"""Where a run should stop. A breakpoint is worked out once, into the list of events at which it holds."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, suggest
from ...core.escaping import quoted_label
from ...scenarios.building.goal import stored_array
from ...scenarios.storage.result import open_run
from ..logs.index import Index
from ..logs.logfile import Event, known_kind, numbers, whole_state
from ..logs.messages import MessageIndex
from .arithmetic import heard_lists
from .mass import Mass

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_THRESHOLD = re.compile(r"\s*(\w+)\s*(?:\[(\d{1,9})\])?\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
DERIVED = ("gradient", "staleness", "residual", "lost")


@dataclass(frozen=True, eq=False)
class Breakpoint:
    """A condition to stop at, worked out for the whole log."""

    description: str
    events: Ints = field(repr=False)
    """The numbers of the events at which it stops."""
    values: Floats | None = field(default=None, repr=False)
    """For a threshold, the quantity at each of them."""


def make_breakpoint(
    index: Index, messages: MessageIndex, mass: Mass, agent: int | None, kind: str | None, threshold: str | None
) -> Breakpoint:
    place = "" if agent is None else f" at agent {quoted_label(index.labels[agent])}"
    if threshold is None:
        if agent is None and kind is None:
            raise InputError("a breakpoint needs an agent, a kind of event or a threshold. Give one.")
        return Breakpoint((kind or "any event") + place, index.matching(kind and known_kind(kind), agent))
    if kind not in (None, "update"):
        raise InputError(f"a threshold is tested at updates, not at {kind!r}. Leave the kind of event out.")
    with np.errstate(all="ignore"):
        return Breakpoint(threshold.strip() + place, *_crossings(index, messages, mass, agent, threshold))


def _crossings(
    index: Index, messages: MessageIndex, mass: Mass, agent: int | None, threshold: str
) -> tuple[Ints, Floats]:
    """Only where the threshold comes to hold: otherwise, once past it, a run would stop at every update."""
    if not (match := _THRESHOLD.fullmatch(threshold)):
        raise InputError(f"{threshold!r} is not a threshold. Write one like x > 10, y[0] < -1 or residual < 1e-3.")
    quantity, coordinate = match[1], None if match[2] is None else int(match[2])
    holds, bound = _COMPARISONS[match[3]], float(match[4])
    known = [*index.log.rule["variables"], *DERIVED]
    if quantity not in known:
        raise InputError(f"there is no quantity {quantity!r}. {suggest(quantity, known)}")
    if quantity in ("staleness", "residual") and coordinate is not None:
        raise InputError(f"{quantity} is a single number. Leave out [{coordinate}].")
    if quantity in ("residual", "lost") and quantity not in index.log.rule["variables"]:
        if agent is not None:
            what = "residual" if quantity == "residual" else "lost mass"
            raise InputError(f"the {what} belongs to all agents together. Leave the agent out.")
        series = [_residuals(index) if quantity == "residual" else _lost(mass, coordinate)]
    else:
        measure = _staleness(index, messages) if quantity == "staleness" else _size(quantity, coordinate)
        chosen = index.states if agent is None else [index.states[agent]]
        chosen = [events[1:] for events in chosen] if quantity in DERIVED else chosen
        series = [(events, numbers(list(map(measure, index.read(events))))) for events in chosen]
    crossings: list[tuple[int, float]] = []
    for events, sizes in series:
        # What has overflowed is above any bound.
        met = holds(np.nan_to_num(sizes, nan=np.inf, posinf=np.inf), bound)
        newly = met & ~np.append(False, met)[:-1]
        crossings += zip(events[newly].tolist(), sizes[newly].tolist(), strict=True)
    crossings.sort()
    return np.array([event for event, _ in crossings], np.int64), numbers([size for _, size in crossings])


def _size(quantity: str, coordinate: int | None) -> Callable[[Event], float]:
    def measure(event: Event) -> float:
        value = event[quantity] if quantity in ("x", "gradient") else whole_state(event)[quantity]
        if quantity in event.get("tables", ()):
            raise InputError(f"{quantity} is a table, and a threshold needs a vector. Choose another quantity.")
        if value is None:
            raise InputError("this rule takes no gradient at some updates. Choose another quantity.")
        if coordinate is None:
            return np.nan if None in value else math.hypot(*value)
        if coordinate >= len(value):
            raise InputError(f"{quantity} has coordinates 0 to {len(value) - 1}. Choose one of them.")
        return np.nan if value[coordinate] is None else float(value[coordinate])

    return measure


def _staleness(index: Index, messages: MessageIndex) -> Callable[[Event], float]:
    """The age of the oldest message in an update's sums."""
    lists, sent = heard_lists(index.log.rule), index.t[messages.sent]

    def measure(update: Event) -> float:
        ids = [entry["message"] for key in lists for entry in update[key] if entry["message"] is not None]
        return round(float(update["t"] - sent[messages.ids.searchsorted(ids)].min()), 9) if ids else 0.0

    return measure


def _lost(mass: Mass, coordinate: int | None) -> tuple[Ints, Floats]:
    events, totals = mass.losses
    if not (width := totals.shape[1]):
        raise InputError("this rule pushes nothing, so it has no mass to lose. Use `break drop`.")
    if coordinate is not None and coordinate >= width:
        raise InputError(f"lost has coordinates 0 to {width - 1}. Choose one of them.")
    return np.maximum(events, 1), np.linalg.norm(totals, axis=1) if coordinate is None else totals[:, coordinate]


def _residuals(index: Index) -> tuple[Ints, Floats]:
    """After each update, from the newest x of every agent, by the goal that the run ends with."""
    if index.log.summary is None:
        raise InputError("this run did not finish, so x* is not known. Set a threshold on x instead.")
    trajectory = open_run(index.log.folder).trajectory
    if (targets := stored_array(trajectory, "target")) is None:
        raise InputError("this run has no x*, and so no residual. Set a threshold on the gradient or on x instead.")
    counted, target = stored_array(trajectory, "counted")[-1], targets[-1].tolist()

    def distances(events: Iterable[int]) -> Iterator[float]:
        return (np.nan if None in e["x"] else math.dist(e["x"], target) for e in index.read(events))

    squares = np.square(list(distances(states[0] for states in index.states))) * counted
    first, updates = squares.sum() or 1.0, index.of_kind("update")
    updates = updates[counted[index.agent[updates]]]
    totals = []
    for agent, distance in zip(index.agent[updates].tolist(), distances(updates), strict=True):
        squares[agent] = distance * distance
        # Summed afresh: a running total would keep the rounding error from when it was largest.
        totals.append(squares.sum())
    return updates, np.sqrt(numbers(totals) / first)
