"""Telling a header from a row, and taking it off with what goes with it."""

from dataclasses import replace

import numpy as np

from ...core.errors import counted, some_of
from ..text import loosely
from .numerals import is_amount, is_number, is_word
from .table import SAMPLE_ROWS, Table, counts_from

SUMMARY_WORDS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "mean", "average"}


def starts_with_words(table: Table) -> bool:
    """Whether the first row has a word above a column of numbers."""
    for first, *below in table.cells[:SAMPLE_ROWS].T.tolist():
        if is_word(first):
            amounts = sum(map(is_number if is_amount(first) else is_amount, below))
            if 2 * amounts > sum(is_word(cell) or is_number(cell) for cell in below):
                return True
    return False


def is_numbered(table: Table) -> bool:
    """Whether the first row is 0, 1, 2, …, perhaps after an empty corner, as pandas heads unnamed columns."""
    first = table.row(0)
    return table.height > 1 and any(first) and counts_from(0, first if first[0] else first[1:])


def has_numbered_header(table: Table) -> bool:
    """Whether the first row is numbered, and stands above an index or a column without plain whole numbers."""
    if not is_numbered(table):
        return False
    if not table.cells[0, 0]:
        return bool((table.cells[1:, 0] != "").all())
    filled = (column for column in table.cells[1:].T if (column != "").any())
    return not all(np.strings.isdecimal(np.strings.lstrip(column, "-")).any() for column in filled)


def note_numbered_row(table: Table) -> None:
    """Say that a first row of 0, 1, 2, … was kept, since nothing shows that it is a header."""
    if is_numbered(table) and table.delimiter != " ":
        table.source.note(
            f"Line {table.lines[0]} was read as a row. If it only numbers the columns, as pandas does, "
            f"remove it{table.source.or_set('header')} = true."
        )


def with_header(table: Table, may_have_units: bool = True) -> Table:
    """Take the first row as the header, and leave out the units, repeated headers and total that go with one."""
    names, body = table.row(0), table.rows(slice(1, None))
    table.source.note(f"Line {table.lines[0]} names the columns: {some_of(names, most=8)}.")
    beyond = (body.cells[:, table.widths[0] :] != "").any(axis=1)
    if table.delimiter and beyond.any():
        raise body.error(
            f"this row has more cells than the header's {table.widths[0]}. Name every column, "
            f"quote cells that hold the delimiter{table.source.or_set('delimiter')}.",
            int(beyond.argmax()),
        )
    # Below a header of numbers, the same numbers are a row like any other.
    repeated = (body.cells == table.cells[0]).all(axis=1) & any(map(is_word, names))
    if repeated.any():
        table.source.note(f"Skipped {counted(int(repeated.sum()), 'repeat')} of the header.")
        body = body.rows(~repeated)
    if may_have_units and body.height > 1 and _starts_with_units(body):
        table.source.note(f"Skipped line {body.lines[0]} as units or a second header.")
        body = replace(body.rows(slice(1, None)), units=body.row(0))
    if body.height > 1 and _ends_with_summary(body):
        table.source.note(f"Skipped line {body.lines[-1]} as a total or mean.")
        body = body.rows(slice(-1))
    if not body.height:
        raise table.error(f"there are no rows under the header. Add some{table.source.or_set('header')}.", 0)
    return replace(body, names=names)


def _starts_with_units(table: Table) -> bool:
    first = table.row(0)
    if table.width > 1 and set(first) <= {"-", ""}:
        return True
    # Such as "about 5" and #DIV/0! are values gone wrong.
    has_values = any(is_amount(word) or (word.startswith("#") and word != "#") for word in " ".join(first).split())
    return not has_values and starts_with_words(table) and not recurs(table, 0, first)


def _ends_with_summary(table: Table) -> bool:
    words = list(filter(is_word, table.row(-1)))
    return len(words) == 1 and loosely(words[0]) in SUMMARY_WORDS and not recurs(table, -1, words)


def recurs(table: Table, row: int, cells: list[str]) -> bool:
    """Whether a word among these cells of the first row (0) or the last (−1) is in another row too."""
    others = table.cells[1:] if row == 0 else table.cells[:-1]
    return not set(filter(is_word, cells)).isdisjoint(others.flat)
