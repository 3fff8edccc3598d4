"""Reading a trace from a list, a table, an array or ping's output."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import Field

from ...core.arrays import Floats
from ...core.errors import counted, some_of
from ...core.section import Label
from ..arrays.variables import Arrays, as_table
from ..opening import Content, open_file
from ..options import TableFile
from ..source import Source
from ..tables.header_rows import has_numbered_header, note_numbered_row, recurs, with_header
from ..tables.layout import read_table
from ..tables.measurements import holds_units, note_unit, read_column
from ..tables.names import best_named, in_words, is_moment, measurements_named
from ..tables.numerals import TIME_UNITS, contains, is_amount, is_word
from ..tables.outcomes import marked_lost, says_lost
from ..tables.pasted import refuse_printed_sparse
from ..tables.table import SAMPLE_ROWS, Table, counts_from
from ..text import loosely
from .ping import is_ping, read_ping

_KEY = "links.trace"
# Its spaces must not be taken for delimiters.
_TIMED_OUT = re.compile(r"(?:[Rr]equest )?[Tt]imed out\.?(?=\n|\Z)")
_NO_DELAYS = {"seq", "sequence", "id", "index", "bytes", "size", "ttl", "throughput", "bandwidth", "mbps", "kbps"}
# Independent delays come in rising order by chance once in 8! = 40,320 times.
_RISING = 8
_SECONDS_SINCE_1970 = 1e9


class TraceFile(TableFile):
    """The scenario keys that say how to read a trace."""

    file: str = Field(description="One delay per message, or a word such as `lost`; or the output of ping.")
    column: Label | None = Field(default=None, description="The column of delays, by name or number from 1.")
    scale: float = Field(default=1.0, gt=0, description="What each delay is multiplied by.")


def read_trace(options: TraceFile) -> tuple[Floats, list[str]]:
    """The scaled delays, with NaN for each lost message, and notes on how the file was understood."""
    source, content = open_file(Path(options.file), _KEY, options)
    if isinstance(content, str) and not options.delimiter and is_ping(content):
        delays = read_ping(content, source)
        note_unit("ms", options.scale, source)
    else:
        delays = _read_delays(_table(content, options, source), options)
    return np.where(np.isinf(delays), np.nan, delays) * options.scale, source.notes


def _table(content: Content, options: TraceFile, source: Source) -> Table:
    def is_header(row: list[str]) -> bool:
        if options.column and is_word(options.column):
            return loosely(options.column) in map(loosely, row)
        names = (cell for cell in row if cell not in TIME_UNITS)
        return any("delay" in measurements_named(name) for name in names) and not any(map(is_amount, row))

    if isinstance(content, Arrays):
        array = content.loaders[content.choose("variable", options.variable, None, any)]()
        return as_table(array.T if array.shape[:1] == (1,) and not options.column else array, source)
    if isinstance(content, str):
        refuse_printed_sparse(content, source)
        content = _TIMED_OUT.sub("lost", content)
    table = read_table(content, options, source, is_header)
    first = table.row(0)
    names = [cell for cell in first if is_word(cell) and not says_lost(cell)]
    has_numbers = any(is_amount(cell) or cell[:1].isdigit() for cell in first)
    is_named = bool(names) and (is_header(first) or not (has_numbers or recurs(table, 0, names)))
    if options.header or (options.header is None and (is_named or has_numbered_header(table))):
        return with_header(table, may_have_units=table.height < 2 or not any(map(says_lost, table.row(1))))
    if table.height == 1 and table.width > 2 and not options.column:  # all on one line
        ones = np.ones(table.width, np.int64)
        return replace(table, cells=table.cells.T, lines=table.lines[0] * ones, widths=ones)
    if options.header is None:
        note_numbered_row(table)
    return table


def _read_delays(table: Table, options: TraceFile) -> Floats:
    column = table.find(options.column, f"{_KEY}.column") if options.column else _delay_column(table)
    lost = marked_lost(table, column)
    if not holds_units(table, column + 1):
        table.require_rectangular('For a lost message, write "lost".')
    if lost.any():
        table = table.with_column(column, np.where(lost, "", table.cells[:, column]))
    if table.width > 1:
        table.source.note(f"The delays are in {table.title(column)}.")
    delays = read_column(table, column, "delay", options.scale)
    if (negative := delays < 0).any():
        raise table.error('a delay cannot be negative. For a lost message, write "lost".', int(negative.argmax()))
    if not options.column and "delay" not in measurements_named(table.heading(column)):
        _refuse_timestamps(table, column, delays)
    _note_gaps(table)
    return delays


def _delay_column(table: Table) -> int:
    fitting = best_named("delay", range(table.width), table.heading)
    if len(fitting) == 1:
        return fitting[0]
    columns = [column for column in range(table.width) if column not in table.unnamed] or [table.width - 1]
    # Without a header, "1,5" may be one number, and not a count and a delay.
    is_open = table.delimiter == "," and table.width == 2 and not table.names and not contains(table.cells, ".").any()
    if len(columns) > 1 and not is_open and table.height > 1 and not holds_units(table, columns[0] + 1):
        first = table.column(columns[0])
        if counts_from(0, first) or counts_from(1, first):
            del columns[0]
    columns = [column for column in fitting or columns if _may_hold_delays(table, column)]
    if len(columns) == 1:
        return columns[0]
    choices = some_of(table.names) if table.names else f"1 to {table.width}"
    if not columns:
        raise table.source.error(
            f"no column holds delays, to judge by its name and content. "
            f"Add one, or set {_KEY}.column to one of {choices}."
        )
    remedy = f', or for numbers with decimal commas set {_KEY}.delimiter = ";"' if is_open else ""
    raise table.source.error(f"several columns could hold the delays. Set {_KEY}.column to one of {choices}{remedy}.")


def _may_hold_delays(table: Table, column: int) -> bool:
    name = table.heading(column)
    if is_moment(name) or _NO_DELAYS.intersection(in_words(name).split()) or measurements_named(name) - {"delay"}:
        return False
    return table.width == 1 or any(map(is_amount, table.cells[: SAMPLE_ROWS**2, column]))


def _refuse_timestamps(table: Table, column: int, delays: Floats) -> None:
    steps = np.diff(delays)
    if not (steps >= 0).all() or not steps.any():
        return
    # 1, 2, 3, … is how people make up a trace to try something out.
    is_made_up = (steps == 1).all() and delays[0] <= 1
    if delays[0] > _SECONDS_SINCE_1970 or (len(delays) >= _RISING and np.count_nonzero(steps) > 3 and not is_made_up):
        raise table.source.error(
            "these numbers never fall, so they look like timestamps and not like delays. Give each message's time "
            f"under way or, if these are delays, set {_KEY}.column = {column + 1}."
        )
    if len(delays) > 3:
        table.source.note("The numbers never fall. Check that they are delays, and not timestamps.")


def _note_gaps(table: Table) -> None:
    if empty := int(table.lines[-1] - table.lines[0]) + 1 - len(np.unique(table.lines)):
        table.source.note(f'{counted(empty, "line")} between the rows gave no message. For a lost one, write "lost".')
    for column, name in enumerate(table.names):
        if {"seq", "sequence"}.intersection(in_words(name).split()):
            steps = np.diff(table.parse(column)[0])
            if (steps >= 1).all() and (steps > 1).any():
                table.source.note(
                    f"The numbers in {table.title(column)} have gaps, which are not counted as losses. "
                    'Add a row with "lost" for each.'
                )
