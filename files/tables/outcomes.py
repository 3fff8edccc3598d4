"""Columns that say whether a message was lost."""

import re

import numpy as np

from ...core.arrays import Bools
from ...core.errors import counted, some_of
from ..text import loosely
from .names import in_words, measurements_named
from .numerals import MISSING, is_word, number
from .table import SAMPLE_ROWS, Table

_LOST = re.compile(
    r"lost|drop(?:ped)?|miss(?:ed|ing)|down|ko|nok|err|\*"
    r"|(?:no|not)(?:reply|response|answer|ack|ok|received|delivered)|un(?:successful|delivered)"
    r"|.*(?:timed?out|unreachable|expired|fail(?:ed|ure)?|error|refused)"
)
_DELIVERED = re.compile(
    r"ok|success(?:ful)?|succeeded|received|delivered|repl(?:y|ied)|ack(?:ed)?|up|alive|reachable|pass(?:ed)?"
)
_STATUS = re.compile(r"\b(?:status|result|outcome)\b")
_FLAGS = {"yes": 1.0, "y": 1.0, "t": 1.0, "x": 1.0, "no": 0.0, "n": 0.0, "f": 0.0}


def says_lost(cell: str) -> bool:
    """Whether a cell is such as `lost`, `*` or `Request timed out`."""
    return bool(_LOST.fullmatch(loosely(cell))) and loosely(cell) != "noerror"


def marked_lost(table: Table, delay_column: int) -> Bools:
    """The rows of a trace that a word in the column of delays, or in any other, calls lost."""
    delays = table.cells[:, delay_column]
    lost = np.zeros(table.height, np.bool_)
    if table.parse(delay_column)[1].any():
        lost = _among(table, delay_column, set(filter(says_lost, set(delays))))
    for column in sorted(set(range(table.width)) - {delay_column}):
        words = _words_for_lost(table, column, delay_column)
        if words and (marked := _among(table, column, words)).any():
            count = counted(int(marked.sum()), "message")
            table.source.note(f"Counted {count} as lost, for {some_of(sorted(words))} in {table.title(column)}.")
            lost |= marked
    return lost


def failed_probes(table: Table, columns: list[int]) -> Bools:
    """The rows of an edge list that a status among `columns` calls lost. A link that is down was still measured."""
    failed = np.zeros(table.height, np.bool_)
    for column in columns:
        if _STATUS.search(in_words(table.heading(column))):
            words = {cell for cell in set(table.column(column)) if says_lost(cell) and loosely(cell) != "down"}
            failed |= _among(table, column, words)
    return failed


def _among(table: Table, column: int, words: set[str]) -> Bools:
    return np.array([cell in words for cell in table.column(column)], np.bool_)


def _words_for_lost(table: Table, column: int, delay_column: int) -> set[str]:
    name = table.heading(column)
    words, kinds = in_words(name), measurements_named(name)
    means_loss = kinds == {"loss"} or any(map(says_lost, [name, *words.split()[-1:]]))
    means_delivery = kinds == {"delivery"} or any(map(_DELIVERED.fullmatch, words.split()[-1:]))
    is_status = bool(_STATUS.search(words))
    if not (means_loss or means_delivery or is_status or any(map(is_word, table.cells[:SAMPLE_ROWS, column]))):
        return set()
    cells = {cell for cell in set(table.column(column)) if cell.lower() not in MISSING}
    flags = {cell: _FLAGS.get(cell.lower(), number(cell, ".")) for cell in cells}
    is_boolean = not any(cell.isdecimal() for cell in cells) and set(flags.values()) <= {0, 1}
    if (means_loss or means_delivery or (is_status and is_boolean)) and set(flags.values()) <= {0, 1, 100}:
        is_loss = means_loss and kinds != {"delivery"}
        return {cell for cell, flag in flags.items() if bool(flag) == is_loss}
    lost = set(filter(says_lost, cells))
    unknown = {cell for cell in cells - lost if not _DELIVERED.fullmatch(loosely(cell))}
    if not (is_status or (means_loss and all(map(is_word, cells)))):
        # Under any other name, up and down may be directions.
        return set() if unknown or (cells <= {"up", "down"} and "state" not in words) else lost
    if not is_status:
        return lost | unknown
    # Rows that have no delay are lost anyway, so only the words beside a delay matter.
    delays, is_text = table.parse(delay_column)
    beside = set(table.cells[~np.isnan(delays) | is_text, column]) & cells - lost
    if len(beside) > 1 and beside & unknown:
        raise table.source.error(
            f"{table.title(column)} holds {some_of(sorted(beside))}, and it is unclear which of them mean a lost "
            'message. Write "lost" and "ok" there, or give the column another name.'
        )
    return lost
