"""Splitting text into rows of cells: quotes, comments, and cells that hold the delimiter."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import TypeAlias

from ..source import Source
from ..text import numbered_lines
from .numerals import TIME_UNITS, is_amount, is_number, is_word

Row: TypeAlias = tuple[int, list[str]]  # the line's number and its cells

COMMENT_MARKS = ("#", "%", "//")
EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?[^\w\n]*\n', re.IGNORECASE)
TUPLE = r"(?:\([^(),]*+,[^()]*+\)|\[[^\[\],]*+,[^\[\]]*+\])(?![^\s,;|])"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*"
DATE = rf"(?:\d{{1,4}}[-/.]\w{{1,3}}[-/.]\d{{1,4}}|\d\d? {_MONTH} \d{{4}}|{_MONTH} +\d\d?(?: \d{{4}})?)\b"
TIME_OF_DAY = r"\d\d?:\d\d[\d:.]*(?: ?(?:[AP]M|Z|UTC|GMT|[-+]\d\d:?\d\d)\b)*"
_MOMENT = re.compile(f"{DATE} {TIME_OF_DAY}")
_SPACED_CELL = re.compile(rf'"((?:[^"]|"")*+)"(?!\S)|({TUPLE}(?!\S)|\S+)')
_END_COMMENT = re.compile(r"\s#\s.*")
_SPREADSHEET_ERRORS = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}
_RULE = re.compile(r"[|+]? ?:?[-=_]{3}[-=_+|:,;\s]*|```\w*")


@dataclass(frozen=True)
class SkippedLines:
    """The lines that gave no row."""

    comments: list[Row] = field(default_factory=list)
    # Those that hold one empty cell, which is how pandas writes a missing value in a single column.
    blanks: list[int] = field(default_factory=list)


def split_rows(text: str, delimiter: str, skip: int, skipped: SkippedLines, source: Source) -> Iterator[Row]:
    """The rows that hold something, below the first `skip` lines. Other lines are added to `skipped` as they pass."""
    marked_labels = _marked_labels(text, delimiter) | _SPREADSHEET_ERRORS
    may_have_tuples = delimiter in " ," and ("(" in text or "[" in text)
    lines = islice(numbered_lines(text), min(skip, len(text)) or bool(EXCEL_HINT.match(text)), None)
    for number, line in lines:
        start = line.lstrip()[:2]
        if start.startswith(COMMENT_MARKS) and plain_cells(line, delimiter)[0] not in marked_labels:
            skipped.comments.append((number, plain_cells(line.lstrip().lstrip("#%/").lstrip(" "), delimiter)))
            continue
        if start.startswith(("--", "==", "__", "|", "+-", "``")) and _RULE.fullmatch(line.strip()):
            continue
        if '"' not in line:
            bare = _uncommented(line, delimiter) if "#" in line else line
            cells = _bracketed_cells(bare, delimiter) if may_have_tuples else plain_cells(bare, delimiter)
        elif delimiter == " ":
            cells = _spaced_cells(line)
        else:
            cells = _quoted_cells(number, line, lines, delimiter, source)
        if any(cells):
            yield number, cells
        elif start == '""':
            skipped.blanks.append(number)


def plain_cells(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line without quotes. A space stands for any run of white space."""
    return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))


def rejoined(cells: list[str]) -> list[str]:
    """Undo a split at the space between a date and its time of day, or a number and its unit."""
    joined: list[str] = []
    for cell in cells:
        joined.append(cell)
        # A date has up to three words.
        for count in (4, 3, 2) if ":" in "".join(joined[-2:]) else ():
            if _MOMENT.fullmatch(moment := " ".join(joined[-count:])):
                joined[-count:] = [moment]
                break
        if len(joined) > 1 and _is_unit_of(*joined[-2:]):
            joined[-2:] = [" ".join(joined[-2:])]
    return joined


def needs_rejoining(rows: list[list[str]]) -> bool:
    """Whether rows that were split at spaces fit their header, or each other, only when rejoined."""
    if not any(":" in cell or cell.casefold() in TIME_UNITS for row in rows for cell in row):
        return False
    above = list(takewhile(lambda row: not any(map(is_amount, row)), rows))
    body = rows[len(above) :]
    split, joined = {len(row) for row in body}, {len(rejoined(row)) for row in body}
    if len(joined) != 1 or joined == split:
        return False
    if above:
        # A matrix has no cell in its corner.
        return {len(above[-1])} != split and min(joined) - len(above[-1]) in (0, 1)
    return len(split) > 1 or sum(map(_is_unit_of, body[0], body[0][1:])) > 1


def _is_unit_of(before: str, cell: str) -> bool:
    return cell.casefold() in TIME_UNITS and not is_word(before)


def _spaced_cells(line: str) -> list[str]:
    return [bare or inner.replace('""', '"') for inner, bare in _SPACED_CELL.findall(line)]


def _bracketed_cells(line: str, delimiter: str) -> list[str]:
    """A tuple such as (0, 1) is one label, unless it is the whole line."""
    if "," not in line or ("(" not in line and "[" not in line) or re.fullmatch(TUPLE, line.strip()):
        return plain_cells(line, delimiter)
    if delimiter == " ":
        return _spaced_cells(line)
    return list(map(str.strip, re.findall(rf"(?:^|,)(\s*{TUPLE}\s*(?=,|$)|[^,]*)", f" {line}")))


def _uncommented(line: str, delimiter: str) -> str:
    """Where cells may hold spaces, as in Room # 5, only a # after a last number starts a comment."""
    bare = _END_COMMENT.sub("", line)
    if delimiter == " ":
        return bare
    is_last = delimiter not in line[len(bare) :]
    return bare if is_last and is_number(bare.rpartition(delimiter)[2].strip()) else line


def _marked_labels(text: str, delimiter: str) -> set[str]:
    """Cells such as #1 that stand later in a row. A line that starts with one is no comment."""
    if not any(mark in text for mark in COMMENT_MARKS):
        return set()
    between = r" \t" if delimiter == " " else re.escape(delimiter)
    pattern = rf"[{between}] ?((?:#|%|//)[^{between}\n]*)"
    return {cell.strip() for cell in re.findall(pattern, text)} - set(COMMENT_MARKS if delimiter == " " else ())


def _quoted_cells(
    number: int, line: str, following: Iterator[tuple[int, str]], delimiter: str, source: Source
) -> list[str]:
    taken = [line + "\n"]

    def record() -> Iterator[str]:
        yield taken[0]
        for _, more in following:
            taken.append(more + "\n")
            yield taken[-1]
        raise csv.Error

    try:
        cells = next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True))
        if len(taken) > 1:
            # Two stray quotes must not swallow the rows between them.
            next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise source.error('a quote (") opens here and is not closed. Close or remove it.', number) from error
    return list(map(str.strip, cells))
