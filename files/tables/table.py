"""A table of text cells, with its columns found by name and read as numbers."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, counted, suggest
from ..source import Source, quoted
from ..text import loosely
from .numerals import Strings, contains, is_ambiguous, is_number, is_word, shows_mark, to_numbers

# Enough rows to judge a table's layout by.
SAMPLE_ROWS = 100


def counts_from(start: int, cells: list[str]) -> bool:
    """Whether the cells are `start`, the next number, and so on."""
    return all(cell == str(count) for count, cell in enumerate(cells, start))


@dataclass(frozen=True)
class Table:
    """Rows of text cells, and where each came from."""

    source: Source
    cells: Strings  # rows × columns, trimmed, short rows filled with blanks
    lines: Ints  # each row's line in the file
    widths: Ints  # the cells that each row really had
    delimiter: str | None  # None in a workbook
    decimal: str | None  # the user's choice
    comments: list[str]  # those above the table
    names: list[str] = field(default_factory=list)  # empty without a header
    label_columns: tuple[int, ...] = ()  # columns of agents or classes, which may look like numbers
    units: list[str] = field(default_factory=list)  # the line below the header

    @property
    def height(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    def row(self, index: int) -> list[str]:
        return list(self.cells[index])

    def column(self, index: int) -> list[str]:
        cells: list[str] = self.cells[:, index].tolist()
        return cells

    def title(self, column: int) -> str:
        """A column as messages call it, such as `column 'delay'` or `column 3`."""
        return f"column {quoted(self.names[column]) if self.names and self.names[column] else column + 1}"

    def heading(self, column: int) -> str:
        """A column's name and its unit, or nothing if there is no header."""
        return " ".join(line[column] for line in (self.names, self.units) if line).strip()

    @property
    def unnamed(self) -> list[int]:
        """The columns that the header leaves without a name, as pandas and R do with the row numbers."""
        return [column for column, name in enumerate(self.names) if not name or name.startswith("Unnamed: ")]

    def with_column(self, column: int, cells: Strings) -> "Table":
        if np.may_share_memory(cells, self.cells):
            return self
        changed = self.cells.copy()
        changed[:, column] = cells
        return replace(self, cells=changed)

    def error(self, message: str, row: int) -> InputError:
        return self.source.error(message, int(self.lines[row]))

    def rows(self, chosen: slice | Bools) -> "Table":
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen], widths=self.widths[chosen])

    def find(self, name: str, key: str) -> int:
        """The column that the scenario's `key` gives by its name, exactly or else loosely, or by its number from 1."""
        names = self.names
        found = [index for index, known in enumerate(names) if known == name] or [
            index for index, known in enumerate(names) if loosely(known) == loosely(name)
        ]
        if len(found) > 1:
            raise self.source.error(
                f"{key}: {quoted(name)} fits columns {found[0] + 1} and {found[1] + 1}. "
                "Rename one, or give the column's number."
            )
        if found:
            if name.isdecimal():
                self.source.note(f"{key} is the column named {quoted(name)}, which is number {found[0] + 1}.")
            return found[0]
        if name in map(str, range(1, self.width + 1)):
            return int(name) - 1
        remedy = (
            suggest(name, names)
            if names
            else f"With no header, give a number from 1 to {self.width}{self.source.or_set('header')}."
        )
        raise self.source.error(f"{key}: there is no column {quoted(name)}. {remedy}")

    def require_rectangular(self, remedy: str) -> None:
        """Refuse rows of different lengths, in which it is unclear which cell is missing."""
        usual = int(np.bincount(self.widths).argmax())
        odd = (self.widths < min(usual, self.width)) | (self.cells[:, usual:] != "").any(axis=1)
        if self.delimiter and odd.any():
            row = int(odd.argmax())
            found = counted(int(self.widths[row]), "cell")
            raise self.error(f"this row has {found} where most have {usual}. {remedy}", row)

    def parse(self, column: int) -> tuple[Floats, Bools]:
        """A column's values, NaN where there is none, and which of its cells hold text."""
        cells = self.cells[:, column]
        decimal = self.decimal or self._table_decimal or self._column_decimal(column)
        if decimal == ",":
            self.source.note("Numbers have decimal commas.")
        return to_numbers(cells, decimal)

    def numbers(self, column: int, advice: str = "") -> Floats:
        """The values of a column that must hold no text."""
        values, is_text = self.parse(column)
        if is_text.any():
            raise self.not_a_number(int(is_text.argmax()), column, advice)
        return values

    def not_a_number(self, row: int, column: int, advice: str = "") -> InputError:
        cell = self.cells[row, column]
        key = self.source.or_set("decimal") if is_number(cell) else advice
        return self.error(
            f"{quoted(cell)} in {self.title(column)} is not a number like the others. "
            f"Write a plain number or leave it blank{key}.",
            row,
        )

    @cached_property
    def _table_decimal(self) -> str | None:
        """The decimal mark, unless the columns of numbers show both or leave it open."""
        if self.delimiter != ";" and not contains(self.cells, ",").any():
            return "."
        numeric = [
            cells
            for column, cells in enumerate(self.cells.T)
            if column not in self.label_columns and not any(map(is_word, cells[:SAMPLE_ROWS]))
        ]
        point, comma = (shows_mark(numeric, mark) for mark in ".,")
        if comma and self.delimiter in (None, ","):
            # Here only quoted or typed cells can hold commas, so they say nothing of the others.
            return None
        return None if point == comma else "." if point else ","

    def _column_decimal(self, column: int) -> str:
        cells = self.cells[:, column]
        if self.delimiter != ";" and not contains(cells, ",").any():
            return "."
        for mark in ",.":
            if shows_mark([cells], mark):
                return mark
        for row in np.flatnonzero(contains(cells, ",") | contains(cells, ".")).tolist():
            if is_ambiguous(cell := cells[row]):
                raise self.error(
                    f"{quoted(cell)} in {self.title(column)} could have a decimal mark or a thousands mark. "
                    f"Remove thousands marks and write a fourth decimal{self.source.or_set('decimal')}.",
                    row,
                )
        return "."
