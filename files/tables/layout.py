"""Finding the table in a text file or workbook: below any title, without empty columns."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice
from statistics import median_high

import numpy as np

from ...core import limits
from ...core.arrays import Ints
from ...core.errors import counted
from ..options import TableFile
from ..source import Source, quoted
from .delimiters import DELIMITER_NAMES, HeaderTest, guess_delimiter
from .numerals import Strings, as_strings, is_name, is_number, is_word
from .pasted import as_plain_rows
from .rows import Row, SkippedLines, needs_rejoining, rejoined, split_rows
from .table import SAMPLE_ROWS, Table, counts_from
from .workbooks import sheet_rows

_TITLE_ROWS = 20
_BLOCK_CELLS = 2**14


def read_table(content: str | bytes, options: TableFile, source: Source, is_header: HeaderTest) -> Table:
    """The table in a text or in a workbook's bytes, with any header still as its first row."""
    skipped = SkippedLines()
    if isinstance(content, bytes):
        delimiter, rows = None, iter(sheet_rows(content, options, is_header, skipped, source))
    else:
        content = content if options.delimiter or options.skip else as_plain_rows(content, source)
        delimiter = options.delimiter or guess_delimiter(content, is_header, source)
        rows = split_rows(content, delimiter, options.skip or 0, skipped, source)
    top = list(islice(rows, SAMPLE_ROWS))
    if not top:
        raise source.error("there are no rows in it. Check that it is the right file and was saved in full.")
    if isinstance(content, str):
        source.limit(content.count("\n") * len(top[-1][1]), limits.DATA_CELLS, "cells")
    if delimiter == " " and needs_rejoining([cells[: _TITLE_ROWS**2] for _, cells in top[:_TITLE_ROWS]]):
        rows = ((line, rejoined(cells)) for line, cells in chain(top, rows))
        top = list(islice(rows, SAMPLE_ROWS))
    if delimiter == " " and top[0][1][1:2] in (["\\"], ["/"]):  # a corner such as To \ From
        top[0][1][:3] = [" ".join(top[0][1][:3])]
    top = _join_pivot_header(top)
    if isinstance(content, str) and _lacks_corner(content, top, is_header):
        top[0][1].insert(0, "")
    elif options.skip is None and (titles := _count_titles([cells for _, cells in top], delimiter, is_header)):
        title = quoted(" ".join(filter(None, top[0][1])))
        source.note(f"Skipped {counted(titles, 'line')} above the table, from {title}.")
        top = top[titles:]
    first_line, first = top[0]
    above = [comment for comment in skipped.comments if comment[0] < first_line]
    # SNAP and numpy.savetxt put the header in a comment.
    if above and options.header is not False and not is_header(first):
        last = above[-1][1]
        if len(last) == len(first) and is_header(last):
            top.insert(0, above[-1])
            skipped.comments.remove(above[-1])
    cells, lines, widths = _stack(chain(top, rows), source)
    if skipped.comments:
        source.note(f"Skipped {counted(len(skipped.comments), 'comment line')}.")
    if delimiter and cells.shape[1] > 1:
        source.note(f"Cells are separated by {DELIMITER_NAMES.get(delimiter, repr(delimiter))}.")
    filled = (cells != "").any(axis=0)
    if not filled.all():
        cells, widths = cells[:, filled], np.cumsum(filled)[widths - 1]
    remarks = [" ".join(words) for _, words in above]
    table = Table(source, cells, lines, widths, delimiter, options.decimal, remarks)
    return _with_blanks(table, skipped.blanks) if table.width == 1 else table


def _with_blanks(table: Table, blanks: list[int]) -> Table:
    """In a single column, an empty cell is a missing value and no empty row."""
    if not blanks and table.delimiter is None:
        blanks = list(range(table.lines[0], table.lines[-1]))
    if is_name(table.cells[0, 0]):
        blanks = [line for line in blanks if line > table.lines[0]]
    if not blanks:
        return table
    lines = np.union1d(table.lines, blanks)
    cells = np.zeros((len(lines), 1), table.cells.dtype)
    cells[np.isin(lines, table.lines)] = table.cells
    return replace(table, cells=cells, lines=lines, widths=np.ones_like(lines))


def _join_pivot_header(top: list[Row]) -> list[Row]:
    """pandas may name a pivot table's values, columns and rows on a line each. They become one corner cell."""
    start = int(len(set(top[0][1]) - {""}) == 1)
    if len(top) < start + 4:
        return top
    (line, (across, *labels)), (_, (down, *rest)), *body = top[start:]
    shared = {cells[0] for _, cells in body}.intersection(labels)
    if any(rest) or not is_word(across) or not is_word(down) or down in labels or len(shared) < 2:
        return top
    return [(line, [f"{down} \\ {across}", *labels]), *body]


def _lacks_corner(text: str, top: list[Row], is_header: HeaderTest) -> bool:
    """R's write.table and a printed DataFrame have no cell above the names of the rows."""
    header, *body = (cells for _, cells in top)
    names = [cells[0] for cells in body]
    if {len(cells) for cells in body} != {len(header) + 1} or len(set(names)) < len(names):
        return False
    if counts_from(0, names) and len(names) > 1:
        is_printed = text.startswith("  ") and (all(map(is_word, header)) or counts_from(0, header))
        if is_printed or (len(header) > 1 and is_header(header)):
            return True
    return bool(re.match(r'".*"\n"', text)) and len(header) > 1


def _count_titles(rows: list[list[str]], delimiter: str | None, is_header: HeaderTest) -> int:
    filled = [list(filter(None, row)) for row in rows]
    usual = median_high(len(row) for row in filled[len(rows) // 2 :])

    def is_apart(index: int) -> bool:
        """Rows of the table share labels with other rows. A title does not."""
        below = chain.from_iterable(row for row in filled[index + 1 :] if row != filled[index])
        return set(filter(is_word, filled[index])).isdisjoint(below)

    def is_title(index: int) -> bool:
        count = len(filled[index])
        if is_number(filled[index][0]):
            return len(rows[index]) == 1 < usual
        misfit = count != usual if delimiter == " " else count < usual - (not rows[index][0])
        return misfit and is_apart(index)

    candidates = range(min(_TITLE_ROWS, len(rows) - 1))
    for index in candidates:
        fits = len(filled[index]) == usual or (delimiter != " " and 2 * len(filled[index]) > usual)
        is_wordy = 2 * sum(map(is_word, filled[index])) > len(filled[index])
        if fits and is_wordy and is_header(rows[index]) and is_apart(index):
            return index
        if all(map(is_number, filled[index])) and len(filled[index]) >= usual:
            break
    return next((index for index in candidates if not is_title(index)), len(candidates))


def _stack(rows: Iterable[Row], source: Source) -> tuple[Strings, Ints, Ints]:
    """The rows as one array of cells, with their line numbers and lengths."""
    blocks: list[Strings] = []
    pending: list[str] = []
    numbers, lengths, stored = array("q"), array("q"), 0
    for number, row in rows:
        numbers.append(number)
        lengths.append(len(row))
        pending += row
        if len(pending) >= _BLOCK_CELLS:
            stored += len(pending)
            source.limit(stored, limits.DATA_CELLS, "cells")
            blocks.append(as_strings(pending))
            pending.clear()
    flat = np.concatenate([*blocks, as_strings(pending)])
    blocks.clear()
    lines, widths = np.array(numbers), np.array(lengths)
    height, width = len(widths), int(widths.max())
    source.limit(height * width, limits.DATA_CELLS, "cells")
    if height * width == len(flat):
        return flat.reshape(height, width), lines, widths
    if height * width > 10 * len(flat) + 2**20:
        raise source.error(
            f"this row has {width:,} cells, far more than most. Shorten it{source.or_set('delimiter')}.",
            int(lines[widths.argmax()]),
        )
    cells = np.zeros((height, width), dtype=flat.dtype)
    cells[np.arange(width) < widths[:, None]] = flat
    return cells, lines, widths
