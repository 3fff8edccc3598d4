"""Square tables of numbers, with or without labels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core import limits
from ...core.arrays import Floats
from ...core.errors import some_of
from ..numbering import whole_number
from ..source import quoted
from ..text import loosely
from .header_rows import SUMMARY_WORDS, has_numbered_header, is_numbered
from .names import End, end_of_rows
from .numerals import Strings, is_name, is_number
from .table import SAMPLE_ROWS, Table

_FRACTION = re.compile(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})")


@dataclass(frozen=True)
class SquareMatrix:
    """A matrix's cells, with its columns in the order of its rows."""

    labels: list[str] | None
    entries: Table
    corner: str | None = None  # None unless it is labelled on both sides
    remark: str | None = None  # on rows or columns that were added or left out

    def numbers(self, cells: Strings) -> Floats:
        """Read the entries' `cells`, which may be fractions. A blank is NaN."""
        table = replace(self.entries, cells=cells)
        is_crossed_out = _is_crossed_out(table)
        values = np.empty(table.cells.shape)
        for column in range(table.width):
            values[:, column], is_text = table.parse(column)
            for row in np.flatnonzero(is_text).tolist():
                if row == column and is_crossed_out:
                    continue
                fraction = _FRACTION.fullmatch(table.cells[row, column])
                if not fraction:
                    raise table.not_a_number(row, column)
                values[row, column] = int(fraction[1]) / int(fraction[2])
        return values

    def is_transposed(self, usual: End) -> bool:
        """Whether the corner says that the rows are not the `usual` end of a link. If so, that is noted."""
        corner = self.corner or ""
        stated = end_of_rows(corner) or usual
        if stated != usual:
            self.entries.source.note(f"The corner {quoted(corner)} says that the rows in the file are the {stated}s.")
        return stated != usual


def require_square(table: Table, header: bool | None, key: str) -> SquareMatrix:
    """Read a table that the scenario's `key` needs to be a matrix."""
    square = find_square(table, header)
    if square is None and is_mostly_numbers(table):
        square = SquareMatrix(None, table)  # so that reading it names the cell that is wrong
    if square is None:
        table.require_rectangular("Give every row a number for each agent.")
        _require_matching_labels(table)
        raise table.source.error(
            f"{key} needs a square matrix. This table is {table.height:,} × {table.width:,}. "
            "Give each agent one row and one column, labelled alike."
        )
    if square.corner is None or table.delimiter == " ":
        square.entries.require_rectangular("Give every row a number for each agent.")
    if square.remark:
        table.source.note(square.remark)
    return square


def is_mostly_numbers(table: Table) -> bool:
    """Whether it is square, with too few words along its edges to be labels. They may be typing errors."""
    edges = table.row(0), table.column(0)
    return table.height == table.width and all(2 * sum(map(_is_label, edge)) < len(edge) for edge in edges)


def _require_matching_labels(table: Table) -> None:
    across, down = table.row(0)[1:], table.column(0)[1:]
    if set(across).isdisjoint(down) or not (_is_label(down[0]) or not table.cells[0, 0]):
        return
    for labels, others, has, lacks in ((down, across, "row", "column"), (across, down, "column", "row")):
        if unmatched := sorted(set(labels) - {"", *others}):
            raise table.source.error(
                f"{quoted(unmatched[0])} has a {has} but no {lacks}. "
                "Give each agent one row and one column, labelled alike, and remove the others."
            )


def find_square(table: Table, header: bool | None) -> SquareMatrix | None:
    """The table as a matrix, if it is one. Its labels may be above the columns, before the rows, both or neither."""
    if header is not False and (square := _labelled_twice(table, header)):
        return square
    if abs(table.height - table.width) > 1:
        return None
    top, side = table.row(0), table.column(0)
    is_square = table.height == table.width
    edges = top[1:] + side[1:] if _is_crossed_out(table) else top + side
    if is_square and not header and not any(map(_is_label, edges)):
        return SquareMatrix(None, table)
    counts_columns = bool(top[0]) and is_numbered(table) and (table.width > 2 or has_numbered_header(table))
    if table.height > table.width and (counts_columns or all(map(_is_label, top)) if header is None else header):
        labels, entries = top, _submatrix(table, 1, list(range(table.width)), top)
    elif table.height < table.width and not header and all(map(_is_label, side)):
        labels, entries = side, _submatrix(table, 0, list(range(1, table.width)), side)
    else:
        return None
    if any(map(_is_label, entries.row(0))) or len(set(labels)) < len(labels):
        return None
    return SquareMatrix(labels, entries)


def _is_crossed_out(table: Table) -> bool:
    """People put a mark on the diagonal, where an agent meets itself."""
    marks = set(table.cells.diagonal())
    return len(marks) == 1 and marks <= set("xX×\\/*")


def _is_label(cell: str) -> bool:
    return is_name(cell) and not _FRACTION.fullmatch(cell)


def _labelled_twice(table: Table, header: bool | None) -> SquareMatrix | None:
    if min(table.height, table.width) < 2:
        return None
    corner = "" if table.widths[0] == table.width - 1 else table.cells[0, 0]
    trimmed = _without_margins(table)
    remark = None if trimmed is table else "Left out the last row or column, as totals or means."
    table = trimmed
    if table.height == table.width and (columns := _columns_in_row_order(table, header)):
        down = table.column(0)[1:]
        return SquareMatrix(down, _submatrix(table, 1, columns, down), corner, remark)
    return _padded(table, corner)


def _without_margins(table: Table) -> Table:
    """A pivot table may end with a row and a column of totals."""
    has_row, has_column = (
        loosely(cell) in {"all", *SUMMARY_WORDS} for cell in (table.cells[-1, 0], table.cells[0, -1])
    )
    if not (has_row or has_column) or min(table.height, table.width) < 4:
        return table
    # An agent may have such a name too, but then its entry for itself is empty.
    if has_row and has_column and not table.cells[-1, -1].strip("0.,-"):
        return table
    if has_row != has_column and table.height - has_row != table.width - has_column:
        return table
    return _submatrix(table.rows(slice(-1 if has_row else None)), 0, list(range(table.width - has_column)), [])


def _padded(table: Table, corner: str) -> SquareMatrix | None:
    """An agent that only sends or only receives has no column or no row in a pivot table."""
    across = table.row(0)[1:]
    if len(set(across)) < len(across) or corner in across:
        return None
    if table.delimiter == " " and table.widths.min() < table.width:
        return None
    is_pivot = end_of_rows(corner) is not None
    if not (is_pivot or all(map(_is_label, across))) or any(map(_is_label, table.cells[1:SAMPLE_ROWS, 1:3].flat)):
        return None
    down = table.column(0)[1:]
    shared = set(across).intersection(down)
    is_nested = len(shared) == min(len(across), len(down))
    if len(set(down)) < len(down) or not all(across + down) or len(shared) < 2 or not (is_nested or is_pivot):
        return None
    if not all(any(table.row(row)[1:]) for row, label in enumerate(down, 1) if label not in shared):
        return None  # a footer
    labels = list(dict.fromkeys(down + across))
    table.source.limit(len(labels) ** 2, limits.DATA_CELLS, "cells")
    place = {label: index for index, label in enumerate(labels)}
    cells = np.zeros((len(labels), len(labels)), table.cells.dtype)
    cells[: len(down), [place[label] for label in across]] = table.cells[1:, 1:]
    lines = np.append(table.lines[1:], np.full(len(labels) - len(down), table.lines[0]))
    widths = np.append(table.widths[1:] - table.width, np.zeros(len(labels) - len(down), np.int64)) + len(labels)
    lone = some_of([label for label in labels if label not in shared])
    entries = replace(table, cells=cells, lines=lines, widths=widths, names=labels)
    remark = f"Only a row or only a column is given for {lone}; the other is blank."
    return SquareMatrix(labels, entries, corner, remark)


def _has_whole_edges(table: Table) -> bool:
    """A pivot table of unnamed columns has a number in its corner, but only its labels are whole."""
    across, inside = table.row(0)[1:], table.cells[1:SAMPLE_ROWS, 1:SAMPLE_ROWS]
    if len(across) < 2 or across != table.column(0)[1:] or not all(map(str.isdecimal, across)):
        return False
    return not any(map(str.isdecimal, inside.flat)) and not any(map(is_number, inside.diagonal()))


def _as_number(label: str) -> str:
    return label if (value := whole_number(label)) is None else str(value)


def _columns_in_row_order(table: Table, header: bool | None) -> list[int] | None:
    """Where each row's label stands in the first row, if the table is labelled on both sides."""
    corner, *across = top = table.row(0)
    down = table.column(0)[1:]
    if table.widths[0] == table.width - 1 and corner:
        # Spaces cannot mark an empty corner, so the labels start one cell early.
        across = top[:-1]
    elif not (header or not corner or is_name(corner) or _has_whole_edges(table)):
        return None
    if not all(down) or len(set(down)) < len(down):
        return None
    for spelling in (str, _as_number, loosely):
        position = {spelling(label): column for column, label in enumerate(across, 1)}
        if len(position) == len(down) and position.keys() == set(map(spelling, down)):
            return [position[spelling(label)] for label in down]
    # R numbers the rows and calls the columns V1, V2, …
    is_in_order = not corner and all(map(_is_label, across)) and set(across).isdisjoint(down)
    return list(range(1, table.width)) if is_in_order else None


def _submatrix(table: Table, first_row: int, columns: list[int], names: list[str]) -> Table:
    body = table.rows(slice(first_row, None))
    return replace(
        body, cells=body.cells[:, columns], widths=np.minimum(body.widths - min(columns), len(columns)), names=names
    )
