"""The rows of an xlsx workbook's sheet, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, TypeAlias

from ...core import limits
from ...core.errors import some_of, suggest
from ..options import TableFile
from ..source import Source, quoted, zip_members
from ..text import loosely
from .delimiters import HeaderTest
from .names import says_percent
from .numerals import is_word, needs_mark
from .rows import Row, SkippedLines

_EXCEL_ROWS = 2**20
_HEADING_ROWS = 20
_BARE_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_TypedRow: TypeAlias = tuple[int, list[str | float]]


def sheet_rows(
    content: bytes, options: TableFile, is_header: HeaderTest, skipped: SkippedLines, source: Source
) -> list[Row]:
    """The rows that hold something, of the sheet that the scenario names or else of the most promising."""
    members = zip_members(content, source)
    if "xl/workbook.xml" not in members:
        raise source.error(
            f"this zip archive of {some_of(members) or 'nothing'} is not an xlsx workbook. "
            "Extract the file you mean, or save it as xlsx or CSV."
        )
    # openpyxl parses through defusedxml when that is installed, so entities are refused.
    from openpyxl import load_workbook

    # Its warnings are about styles and extensions, which do not matter here.
    with source.parsing("an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in workbook.worksheets}

        def promise(title: str) -> tuple[bool, bool, bool]:
            top = [cells for _, cells in _as_text(list(islice(_rows(sheets[title], options, [], source), 30)))]
            is_table = sum(sum(map(bool, cells)) > 1 for cells in top) > 1
            return sheets[title].sheet_state == "visible", any(map(is_header, top)), is_table

        title = _named(options.sheet, list(sheets), source) if options.sheet else max(sheets, key=promise)
        others = [other for other in sheets if other != title]
        source.note(f"Read sheet {quoted(title)} of the workbook.")
        if others and not options.sheet:
            source.note(f"It also has {some_of(others)}. To use another, put it first{source.or_set('sheet')}.")
        rows = list(_rows(sheets[title], options, skipped.blanks, source))
        if _may_lack_results(content):
            formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            _require_results(sheets[title], formulas[title], source)
        return _as_text(rows, options.decimal)


def _may_lack_results(content: bytes) -> bool:
    """A quick look that spares most workbooks a second reading."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if member.filename.startswith("xl/worksheets/"):
                with archive.open(member) as sheet:
                    if _BARE_FORMULA.search(sheet.read(member.file_size)):
                        return True
    return False


def _require_results(results: Any, formulas: Any, source: Source) -> None:
    """Scripts write formulas without their results, and those cells would read as blank."""
    formulas.reset_dimensions()
    for result, cell in zip(*(chain.from_iterable(sheet.iter_rows()) for sheet in (results, formulas)), strict=True):
        if cell.data_type == "f" and result.value is None and result.data_type == "n":
            raise source.error(
                f"the formula in cell {cell.coordinate} has no saved result. "
                "Open the workbook in a spreadsheet program and save it."
            )


def _named(wanted: str, titles: list[str], source: Source) -> str:
    spellings = {str(number): title for number, title in enumerate(titles, 1)}
    spellings |= {loosely(title): title for title in titles}
    title = wanted if wanted in titles else spellings.get(loosely(wanted))
    if title is None:
        raise source.error(f"{source.section}.sheet: no sheet is named {quoted(wanted)}. {suggest(wanted, titles)}")
    return title


def _rows(sheet: Any, options: TableFile, blanks: list[int], source: Source) -> Iterator[_TypedRow]:
    # The size that a sheet declares is often wrong, and rows beyond it would be lost.
    sheet.reset_dimensions()
    seen = written = 0
    in_percent: set[int] = set()
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        source.limit(number, _EXCEL_ROWS, "rows in a sheet")
        source.limit(seen, limits.DATA_CELLS, "cells")
        if number <= (options.skip or 0):
            continue
        values = (cell.value for cell in row)
        cells = [value if isinstance(value, float) else "" if value is None else str(value).strip() for value in values]
        # A cell that shows 5% holds 0.05, and a heading that says % must not divide that again.
        for column in in_percent:
            if column < len(row) and isinstance(row[column].value, int | float) and "%" in row[column].number_format:
                cells[column] = f"{row[column].value * 100:.15g}%".replace(".", options.decimal or ".")
        if written < _HEADING_ROWS:
            words = (pair for pair in enumerate(cells) if isinstance(pair[1], str) and is_word(pair[1]))
            for column in (column for column, word in words if says_percent(str(word))):
                in_percent.update(range(column, len(row)))  # a matrix's corner speaks for all columns
        if cells.count("") < len(cells):
            written += 1
            yield number, cells
        elif any(cell.data_type != "n" for cell in row):
            blanks.append(number)


def _as_text(rows: list[_TypedRow], decimal: str | None = None) -> list[Row]:
    """Real numbers get the decimal mark of the numbers that were typed as text in their column."""
    with_commas = {
        column
        for _, cells in rows
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and "," in cell and needs_mark(cell, ",")
    }

    def written(cell: str | float, column: int) -> str:
        if isinstance(cell, str):
            return cell
        return repr(cell).removesuffix(".0").replace(".", decimal or ("," if column in with_commas else "."))

    return [(number, [written(cell, column) for column, cell in enumerate(cells)]) for number, cells in rows]
