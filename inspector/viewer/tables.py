"""Events as columns of numbers, which are a tenth the size of the log and need no parsing. run.js reads them."""

from array import array
from collections.abc import Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from ...core.escaping import one_line
from ..logs.event_schema import KINDS
from ..logs.logfile import Event, variables
from .excerpt import Entry
from .window import RunWindow

PAGE_KINDS = (*KINDS, "duplicate")
_TABLE_ROWS = 6
_NONE, _USED_EARLIER = -1, -2
_WHOLE = {
    "event": ("kind", "agent", "row", "note"),
    "message": ("link", "round", "used"),
    "state": ("round", "pulled", "pushed", "gathered", "table_rows"),
    "pulled": ("link", "message"),
    "pushed": ("message", "since"),
    "gathered": ("link", "message", "fresh"),
}
_REAL = {
    "event": ("number", "t"),
    "message": ("id", "share", "sent", "received"),
    "state": ("values", "heard", "gradient", "step", "own_weight", "kept", "unsent", "tables"),
    "pulled": ("weight",),
    "gathered": ("values",),
}


class Tables:
    """An event's `row` is a state, a message or a link, according to its kind. `rule` is as in the manifest."""

    def __init__(self, window: RunWindow, rule: Mapping[str, Any], graph_changes: bool) -> None:
        self._window, self._sends, self._graph_changes = window, rule["sends"], graph_changes
        self._variables, self._gathered, self._pushed = rule["variables"], rule["gather"], rule["push"]
        self._shared = rule["pull"] + self._gathered + self._pushed
        self._agents, self._links = window.agent_numbers, window.link_numbers
        self._shares = window.run.trajectory["link_b"][window.links].tolist()
        self._messages: dict[int, int] = {}
        self._columns: dict[str, array[Any]] = {
            f"{table}.{name}": array(code)
            for code, tables in (("i", _WHOLE), ("d", _REAL))
            for table, names in tables.items()
            for name in names
        }
        self._blank = [nan] * len(window.coordinates)
        self.notes: dict[str, int] = {"": 0}
        self.widths: dict[str, int] = {}
        self.table_names: list[str] = []
        self.earlier = 0

    def arrays(self) -> dict[str, np.ndarray]:
        """Each column, by its table's name and its own."""
        arrays = {name: np.asarray(column) for name, column in self._columns.items()}
        if np.array_equal(arrays["message.sent"], arrays["message.received"], equal_nan=True):
            del arrays["message.received"]
        return arrays

    def add(self, entry: Entry) -> None:
        event = entry.event
        kind = "duplicate" if event.get("duplicate") else event["event"]
        if kind in ("start", "update"):
            row = self._state(event, kind == "update" and not entry.earlier)
        elif "message" in event:
            row = self._message(entry)
        else:
            row = self._links[event["agent"], event["receiver"]] if "receiver" in event else _NONE
        note = self.notes.setdefault(_note(event), len(self.notes))
        agent = self._agents[event["agent"]]
        self._append(
            "event", number=entry.number, t=event["t"], kind=PAGE_KINDS.index(kind), agent=agent, row=row, note=note
        )
        self.earlier += entry.earlier

    def _append(self, table: str, **cells: float | None) -> None:
        for name, value in cells.items():
            self._columns[f"{table}.{name}"].append(nan if value is None else value)

    def _picked(self, vector: Sequence[float | None] | None) -> list[float]:
        """The window's coordinates. A single number, such as a push-sum weight, stands in each."""
        if not vector:
            return self._blank
        if len(vector) == 1:
            return [nan if vector[0] is None else vector[0]] * len(self._blank)
        values = (vector[at] if at < len(vector) else None for at in self._window.coordinates)
        return [nan if value is None else value for value in values]

    def _packed(self, vectors: Mapping[str, Any], names: Sequence[str]) -> list[float]:
        return [value for name in names for value in self._picked(vectors.get(name))]

    def _state(self, event: Event, with_terms: bool) -> int:
        columns, state = self._columns, variables(event)
        row = len(columns["state.round"])
        self.widths = self.widths or {name: len(vector) for name, vector in state.items()}
        columns["state.values"].extend(self._packed(state, self._variables))
        columns["state.heard"].extend(self._packed(event.get("heard", {}), self._shared))
        columns["state.gradient"].extend(self._picked(event.get("gradient")))
        self._append("state", **{name: event.get(name) for name in ("round", "step", "own_weight", "kept")})
        if self._sends:
            columns["state.unsent"].extend(self._packed(event.get("unsent", {}), self._pushed))
        if "tables" in event:
            self._tables(event["tables"])
        if with_terms:
            self._terms(event, row)
        for table in ("pulled", "pushed", "gathered"):
            columns[f"state.{table}"].append(len(columns[f"{table}.message"]))
        return row

    def _tables(self, tables: Mapping[str, Any]) -> None:
        """A rule's tables may have a row for each of an agent's links or data. The page gets the first few."""
        self.table_names = self.table_names or list(tables)
        for name in self.table_names:
            self._columns["state.table_rows"].append(len(tables[name]))
            for vector in (tables[name][:_TABLE_ROWS] + [None] * _TABLE_ROWS)[:_TABLE_ROWS]:
                self._columns["state.tables"].extend(self._picked(vector))

    def _terms(self, event: Event, state: int) -> None:
        def row(message: int | None) -> int:
            return _NONE if message is None else self._messages[message]

        for message in event["used"]:
            self._columns["message.used"][row(message)] = state
        for term in event["pulled"]:
            link = self._links[term["sender"], event["agent"]]
            self._append("pulled", link=link, message=row(term["message"]), weight=term["weight"])
        for term in event["pushed"]:
            self._append("pushed", message=row(term["message"]), since=row(term["since"]))
        for term in event.get("gathered", ()):
            link = self._links[term["sender"], event["agent"]]
            self._append("gathered", link=link, message=row(term["message"]), fresh=term["fresh"])
            self._columns["gathered.values"].extend(self._packed(term["values"], self._gathered))

    def _message(self, entry: Entry) -> int:
        event, columns = entry.event, self._columns
        payload = self._packed(event.get("payload", {}), self._shared)
        row = self._messages.setdefault(event["message"], len(self._messages))
        if row == len(columns["message.id"]):
            link = self._links[event["sender"], event["receiver"]]
            share = self._share(entry, link) if event["event"] == "send" else nan
            used = _USED_EARLIER if entry.used else _NONE
            self._append("message", id=event["message"], link=link, round=event["round"], used=used, share=share)
            columns["message.sent"].extend(payload)
            columns["message.received"].extend(payload)
        elif "payload" in event:
            columns["message.received"][row * len(payload) : (row + 1) * len(payload)] = array("d", payload)
        return row

    def _share(self, entry: Entry, link: int) -> float:
        """The b_ij of this very message, which is not B's once the sender knows that a listener is gone."""
        if self._sends:
            return nan  # The rule may have sent something other than its state, so the two do not tell.
        if entry.state and self._pushed:
            name = self._pushed[0]
            for part, whole in zip(entry.event["payload"][name], variables(entry.state)[name], strict=True):
                if part and whole:
                    return float(f"{part / whole:.12g}")
        return nan if self._graph_changes else float(self._shares[link])


def _note(event: Event) -> str:
    if "waiting_for" in event:
        return ", ".join(map(one_line, event["waiting_for"]))
    if event["event"] == "withhold":
        return str(event["round"])
    if "up" in event:
        return "up" if event["up"] else "down"
    return one_line(str(event.get("reason", event.get("resent", ""))))
