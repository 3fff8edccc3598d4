"""Events, labels and tables as plain text."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from ...core.escaping import legible, one_line, quoted_label
from .logfile import Event, variables

_SHOWN = 4


def arrow(sender: str, receiver: str, name: Callable[[str], str] = quoted_label) -> str:
    return f"{name(sender)} -> {name(receiver)}"


def digits(number: float | None) -> str:
    # Adding zero turns −0 into 0.
    return "nan" if number is None or math.isnan(number) else f"{number + 0.0:.6g}"


def moment(t: float) -> str:
    """A time to the tick, so that it can be typed back in."""
    return f"{t:.9f}".rstrip("0").rstrip(".")


def values(named: Mapping[str, Any]) -> str:
    """The `named` vectors, each cut short after its first few coordinates."""

    def vector(numbers: Sequence[float | None]) -> str:
        return ", ".join([*map(digits, numbers[:_SHOWN]), *["…"] * (len(numbers) > _SHOWN)])

    return " ".join(f"{one_line(key)}=[{vector(numbers)}]" for key, numbers in named.items())


def aligned(rows: Iterable[Sequence[str]], right: range = range(0)) -> str:
    """Rows of equal length as a table. The columns in `right` hold numbers."""
    cells = [[legible(one_line(cell), sys.stdout) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        room = " " * (widths[column] - cell_len(cell))
        return room + cell if column in right else cell + room

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row) if widths[cell[0]]).rstrip() for row in cells)


def line(number: int, event: Event) -> str:
    """An event as `ddgd log` prints it."""
    lead = f"{number:>7}  t={moment(event['t']):<13} {quoted_label(event['agent']):<4}"
    return f"{lead} {event['event']:<7} {detail(event)}".rstrip()


def detail(event: Event, name: Callable[[str], str] = quoted_label) -> str:
    """All that is worth saying of an event beyond its time, agent and kind."""
    match event["event"]:
        case "send" | "deliver" | "drop":
            link = arrow(event["sender"], event["receiver"], name)
            return ", ".join([f"#{event['message']} {link}", f"round {event['round']}", *_about_a_message(event)])
        case "withhold":
            return f"{arrow(event['sender'], event['receiver'], name)}, round {event['round']}"
        case "start":
            return values(variables(event))
        case "update":
            used = " ".join(f"#{message}" for message in event["used"]) or "no message"
            return f"round {event['round']}, took in {used}, {values(variables(event))}"
        case "timeout":
            return f"gave up waiting for {', '.join(map(name, event['waiting_for']))}"
        case "cut" | "restore" | "learn":
            link = arrow(event["agent"], event["receiver"], name)
            if "up" in event:
                return f"{link} is known to be {'up' if event['up'] else 'down'}"
            return f"{link}, reason: {event['reason']}" if "reason" in event else link
    return ""


def _about_a_message(event: Event) -> Iterable[str]:
    if "reason" in event:
        yield f"reason: {event['reason']}"
    if event.get("duplicate"):
        yield "a second copy, thrown away"
    if "resent" in event:
        yield f"on try {event['resent'] + 1}"
    if "bytes" in event:
        yield f"{digits(event['bytes'])} bytes"
    if "payload" in event:
        yield ("distorted to " if event["event"] == "deliver" else "") + values(event["payload"])
