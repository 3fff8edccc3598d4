"""Choosing the delimiter, by weighing the readings against each other."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from itertools import islice, pairwise
from typing import TypeAlias

from ...core.errors import InputError
from ..source import Source
from ..text import numbered_lines
from .numerals import is_number, is_word
from .rows import COMMENT_MARKS, DATE, EXCEL_HINT, TIME_OF_DAY, TUPLE, plain_cells

# Recognises a header by the names that the caller expects in it.
HeaderTest: TypeAlias = Callable[[list[str]], bool]

DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_LONE_CELL = re.compile(r"[^\s,;|]+|[-+]?\d+,\d+")
# Whatever is inside these says nothing of the delimiter.
_WHOLE = re.compile(rf'"[^"]*"|(?<![^\s,;|])(?!^{TUPLE}$){TUPLE}|\b{DATE}(?: +{TIME_OF_DAY})?')
_ONLY_NUMBERS = re.compile(r"[-+0-9.eE \t,;|]*")
_ANY_DELIMITER = re.compile(r"[\s,;|]")


class _Split:
    """The first lines, split by one delimiter. A title may fill some, so the later half is the body."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.delimiter = delimiter
        self.rows = [plain_cells(line, delimiter) for line in lines]
        self.body = self.rows[len(lines) // 2 :]
        self.widths = Counter(map(len, self.body))
        self.width = self.widths.most_common(1)[0][0]

    def even_rows(self, among: list[int]) -> int:
        return sum(len(self.rows[row]) == self.width for row in among)

    @cached_property
    def words(self) -> set[str]:
        return set(filter(is_word, {cell for row in self.body for cell in row}))

    @property
    def plausibility(self) -> float:
        """The share of cells that are numbers or stand in several columns, as the labels of agents do."""
        cells = [pair for row in self.rows for pair in enumerate(row)]
        columns = Counter(cell for _, cell in set(cells))
        return sum(columns[cell] > 1 or is_number(cell) for _, cell in cells) / len(cells)

    @property
    def shares_labels(self) -> bool:
        """Whether neighbouring columns have mostly the same words, as senders and receivers do."""
        rows = [row for row in self.rows if len(row) == self.width]
        columns = [set(filter(is_word, set(column))) for column in zip(*rows, strict=True)]
        return any(len(one & other) > max(1, min(len(one), len(other)) / 2) for one, other in pairwise(columns))

    def hidden_numbers(self, delimiter: str) -> int:
        """The most numbers that another delimiter would free from one cell of text."""
        pieces = (plain_cells(word, delimiter) for word in self.words)
        return max((sum(map(is_number, each)) for each in pieces if len(each) > 1), default=0)


def guess_delimiter(text: str, is_header: HeaderTest, source: Source) -> str:
    """The delimiter that makes most sense of the first lines. A space stands for any run of white space."""
    if hint := EXCEL_HINT.match(text):
        return hint[1]
    sample = list(islice((line for _, line in numbered_lines(text) if line.strip(" \t,;")), 200))
    sample = [line for line in sample if line.lstrip().partition(" ")[0] not in COMMENT_MARKS] or sample
    if _is_one_column(sample, is_header):
        return ";"  # any delimiter that is not there
    sample = list(map(_masked, sample))
    body = sample[len(sample) // 2 :]
    readings = [_Split(sample, mark) for mark in "\t;,|" if 2 * sum(mark in line.strip() for line in body) > len(body)]
    if not readings:
        return " "
    if len(readings) > 1:
        rows = _untitled(sample)
        scores = {each: (each.even_rows(rows), each.plausibility) for each in readings}
        readings = [each for each in readings if scores[each] == max(scores.values())]
    best = readings[0]
    # Text often holds commas, but seldom tabs.
    if len(readings) > 1 and best.delimiter != "\t":
        raise _either(best, readings[1], source)
    return " " if _spaces_fit_better(best, sample, is_header, source) else best.delimiter


def _spaces_fit_better(marked: _Split, sample: list[str], is_header: HeaderTest, source: Source) -> bool:
    """Spaces inside cells are ordinary, so they separate only on evidence."""
    mark, spaced = marked.delimiter, _Split(sample, " ")
    if len(spaced.widths) > 1 or spaced.width == 1:
        return False
    if mark == "\t" and (len(marked.widths) > 1 or spaced.body == marked.body):
        return len(marked.widths) > 1
    if any(cell.strip(mark) != cell for row in spaced.body for cell in row):
        return False
    telling = [row for row in _untitled(sample) if mark in sample[row]]
    if marked.even_rows(telling) > spaced.even_rows(telling) or marked.shares_labels:
        return False
    if spaced.shares_labels:
        return True
    freed, lost = marked.hidden_numbers(" "), spaced.hidden_numbers(mark)
    if mark == "\t":
        return freed > 1
    first = marked.rows[telling[0]]
    if not freed or (len(first) == marked.width and not any(map(is_number, re.split(r"[\s,;|]", sample[telling[0]])))):
        return False  # nothing to gain, or a header has the delimiter too
    if lost and (freed < 2 or freed < lost):
        return False
    only_in_numbers = not any(mark in word for word in spaced.words)
    if only_in_numbers or len(marked.widths) > 1 or (not lost and (freed > 1 or is_header(spaced.rows[0]))):
        return True
    raise _either(marked, spaced, source)


def _masked(line: str) -> str:
    if _ONLY_NUMBERS.fullmatch(line):  # much quicker to see
        return line
    return _WHOLE.sub(lambda whole: _ANY_DELIMITER.sub("_", whole[0]), line)


def _untitled(sample: list[str]) -> list[int]:
    """The lines that can speak for a reading. A comma before a space is a title's, if the body has none."""
    is_usual = any(", " in line for line in sample[len(sample) // 2 :])
    return [row for row, line in enumerate(sample) if is_usual or ", " not in line]


def _either(one: _Split, other: _Split, source: Source) -> InputError:
    names = [DELIMITER_NAMES[each.delimiter] for each in (one, other)]
    return source.error(
        f"cells could be separated by {names[0]}, giving {one.width} columns, or by {names[1]}, giving "
        f"{other.width}. Put quotes around each cell of text{source.or_set('delimiter')}."
    )


def _is_one_column(lines: list[str], is_header: HeaderTest) -> bool:
    """Numbers with decimal commas look like two columns, unless a header or a line has no comma."""
    if not lines or not all(_LONE_CELL.fullmatch(line.strip()) for line in lines[1:]):
        return False
    is_named = not re.search(r"[,;|\t]", lines[0]) and is_header(lines[:1])
    return is_named or (bool(_LONE_CELL.fullmatch(lines[0])) and any("," not in line for line in lines[1:-1]))
