"""A run as tidy tables: one observation a row, and one value a cell."""

import csv
import math
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, TextIO, TypeAlias

import numpy as np

from ...core.escaping import inert_cell
from ...scenarios.storage.result import Run
from ..logs.index import Index
from ..logs.logfile import Log, variables
from ..logs.messages import MessageIndex

Rows: TypeAlias = Iterator[Sequence[Any]]

COLUMNS = {
    "trajectory": ("sample", "t", "agent", "round", "variable", "coordinate", "value"),
    "measures": ("sample", "t", "round", "messages", "measure", "value"),
    "updates": ("line", "t", "agent", "round", "variable", "coordinate", "value"),
    "messages": ("message", "sender", "receiver", "round", "sent", "delivered", "dropped", "reason", "used"),
    "events": ("line", "t", "event", "agent", "round", "message", "sender", "receiver", "reason", "duplicate", "up"),
}


def write_table(file: TextIO, table: str, rows: Rows) -> None:
    """Text stays inert, and what is not finite is left blank."""
    writer = csv.writer(file)
    writer.writerow(COLUMNS[table])
    writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return inert_cell(value) if isinstance(value, str) else value


def trajectory_rows(run: Run, first: float, last: float) -> Rows:
    labels, names = run.agents, [name for name in "xy" if name in run.trajectory]
    for sample in _samples_within(run, first, last):
        t, rounds = float(run.t[sample]), run.trajectory["updates"][sample].tolist()
        states = {name: run.trajectory[name][sample].tolist() for name in names}
        for agent, label in enumerate(labels):
            for name, values in states.items():
                yield from ((sample, t, label, rounds[agent], name, *entry) for entry in enumerate(values[agent]))


def measure_rows(run: Run, first: float, last: float) -> Rows:
    """The round is the agents' mean."""
    costs = run.t, run.trajectory["updates"].mean(axis=1), run.trajectory["sent"]
    for sample in _samples_within(run, first, last):
        place = [cost[sample].item() for cost in costs]
        yield from ((sample, *place, name, run.trajectory[name][sample].item()) for name in run.measures)


def _samples_within(run: Run, first: float, last: float) -> list[int]:
    return list(np.flatnonzero((first <= run.t) & (run.t <= last)).tolist())


def update_rows(log: Log, first: float, last: float) -> Rows:
    """Every number of every state in the log."""
    for line, event in log.between(first, last):
        for name, values in variables(event).items() if event["event"] in ("start", "update") else ():
            yield from ((line, event["t"], event["agent"], event["round"], name, *entry) for entry in enumerate(values))


def event_rows(log: Log, first: float, last: float) -> Rows:
    return ((line, *map(event.get, COLUMNS["events"][1:])) for line, event in log.between(first, last))


def message_rows(log: Log, first: float, last: float) -> Rows:
    """Those sent within the window, each with its whole life."""
    index = Index(log)
    messages = MessageIndex(index)
    rows = np.argsort(messages.sent)
    sent = index.t[messages.sent[rows]]
    cells = attrgetter("id", *COLUMNS["messages"][1:])
    return (cells(messages[row]) for row in rows[(first <= sent) & (sent <= last)])
