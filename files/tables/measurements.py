"""Delays, losses and deliveries, read in the light of their heading and their units."""

import re
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..source import Source, quoted
from .names import measurements_named, says_percent, time_unit
from .numerals import TIME_UNITS, Strings, as_strings, contains, split_duration
from .table import SAMPLE_ROWS, Table

_NANOSECONDS = {"ns": 1, "µs": 10**3, "ms": 10**6, "s": 10**9}
# A scale up to this can only be meant to turn percentages into fractions.
_PERCENT_SCALE = 0.02


def read_column(table: Table, column: int, kind: str, scale: float) -> Floats:
    """`read_measurements` for a column, whose units may stand in the next column."""
    cells = table.cells[:, column]
    if kind == "delay" and holds_units(table, column + 1):
        cells = np.strings.add(cells, np.where(cells == "", "", table.cells[:, column + 1]))

    def parse(numerals: Strings) -> Floats:
        return table.with_column(column, numerals).numbers(column)

    return read_measurements(cells, parse, table.heading(column), kind, scale, table.source)


def holds_units(table: Table, column: int) -> bool:
    """Whether there is such a column, and its first cells are all such as `ms`, or blank."""
    if column >= table.width or column in table.label_columns:
        return False
    words = {cell.casefold() for cell in table.cells[:SAMPLE_ROWS, column]} - {""}
    return bool(words) and words <= TIME_UNITS.keys()


def read_measurements(
    cells: Strings, parse: Callable[[Strings], Floats], heading: str, kind: str, scale: float, source: Source
) -> Floats:
    """Delays in one unit, or losses or deliveries as fractions, with NaN for blanks and not yet times `scale`.

    `parse` turns cells without units into numbers, or raises. A `heading` that names another `kind` is refused.
    """
    if (named := measurements_named(heading)) and kind not in named:
        other = min(named)
        remedy = f"Set graph.{other} in place of graph.{kind}" if source.section == "graph" else "Choose another column"
        raise source.error(
            f"{quoted(heading)} names a {other}, but is to be read as a {kind}. {remedy}, or correct that name."
        )
    if kind == "delay":
        return _delays(cells, parse, time_unit(heading), scale, source)
    if scale == 1 and re.search(r"(?i)‰|per ?mill|\bppm\b", heading):
        raise source.error(f"{quoted(heading)} is no fraction. Set graph.{kind}.scale to make it one.")
    values = parse(cells)
    if not says_percent(heading) and scale != 0.01:
        return values
    if contains(cells, "%").any():
        if scale == 0.01:
            raise source.error(f"cells with % are read as fractions already. Remove graph.{kind}.scale.")
    elif scale == 1:
        source.note(f"{quoted(heading)} is in per cent, so 1 is a {kind} of 0.01.")
        return np.where(values > 0, values / 100, values)
    elif scale > _PERCENT_SCALE:
        raise source.error(
            f"{quoted(heading)} is in per cent, which graph.{kind}.scale must include. Set it to {scale / 100:g}."
        )
    return values


def parse_durations(cells: Strings, parse: Callable[[Strings], Floats]) -> tuple[Floats, Strings | None]:
    """The numbers in cells such as `10 ms`, and each one's unit or a blank; None if none has a unit."""
    try:
        return parse(cells), None
    except InputError:
        parts = [split_duration(cell) or (cell, "") for cell in cells.flat]
    numerals, units = (as_strings(list(part)).reshape(cells.shape) for part in zip(*parts, strict=True))
    return parse(numerals), units


def _delays(
    cells: Strings, parse: Callable[[Strings], Floats], unit: str | None, scale: float, source: Source
) -> Floats:
    values, units = parse_durations(cells, parse)
    if units is not None:
        bare = (units == "") & np.isfinite(values) & (values > 0)
        if bare.any() and not unit:
            raise source.error(
                f"the delay {quoted(cells[bare][0])} has no unit, but {quoted(cells[units != ''][0])} has. "
                "Give every delay a unit, or none."
            )
        units[bare] = unit
        used = set(units.flat) - {""}
        unit = min(used) if len(used) == 1 else unit or "ms"
        for other in sorted(used - {unit}):
            with np.errstate(over="ignore"):
                values[units == other] = values[units == other] * _NANOSECONDS[other] / _NANOSECONDS[unit]
            source.note(f"Turned delays in {other} into {unit}.")
    if unit:
        note_unit(unit, scale, source)
    return values


def note_unit(unit: str, scale: float, source: Source) -> None:
    """Say which unit the run's time is in, once delays in `unit` are multiplied by `scale`."""
    scaled = [name for name, size in _NANOSECONDS.items() if np.isclose(size * scale / _NANOSECONDS[unit], 1)]
    if scaled:
        source.note(
            f"Delays are in {unit}{'' if scale == 1 else f', times {scale:g}'}, so the run's time is in {scaled[0]}."
        )
    else:
        source.note(f"Delays are in {unit}, and 1 {unit} in the file is {scale:g} in the run's time.")
