"""Numbers as people write them: decimal commas, thousands marks, words for "missing"."""

import math
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats

# Of StringDType: sixteen bytes a cell, a quarter of what Python's strings take.
Strings: TypeAlias = NDArray[Any]

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "–", "—", "."})
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_WORDS |= {"infinity": math.inf, "∞": math.inf, **dict.fromkeys(MISSING, math.nan)}
# By their spellings after casefold(), which turns the micro sign into a Greek letter.
TIME_UNITS = {
    spelling: symbol
    for symbol, short, prefix in [
        ("ns", "n", "nano"),
        ("µs", "u", "micro"),
        ("µs", "μ", "micro"),
        ("ms", "m", "milli"),
        ("s", "", ""),
    ]
    for spelling in (f"{short}s", f"{short}sec", f"{short}secs", f"{prefix}s", f"{prefix}seconds")
}
_DURATION = re.compile(r"(.*[\d.]|nan|inf)\s*([^\W\d_]+)", re.IGNORECASE)
_FULL_WIDTH = str.maketrans("．，－＋％", ".,-+%")
_NUMERALS = {
    mark: re.compile(
        rf"([-+−–]?)((?:[1-9]\d{{0,2}}(?:[{other}\s'’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:(?:[eE]|D(?=[-+]))([-+]?\d+))?(\s?%)?"  # Fortran writes 1.5D+03
    )
    for mark, other in (".,", ",.")
}


def as_strings(cells: list[str]) -> Strings:
    return np.array(cells, dtype=np.dtypes.StringDType())


def number(cell: str, decimal: str) -> float | None:
    """A cell's value under this decimal mark: NaN if it is missing, None if it is text."""
    match = _NUMERALS[decimal].fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH))
    if not match:
        return _WORDS.get(cell.lower())
    sign, digits, exponent, percent = match.groups("")
    whole, _, fraction = digits.partition(decimal)
    value = float(f"{''.join(filter(str.isdecimal, whole))}.{fraction}e{exponent or 0}")
    return (value if sign in "+" else -value) / (100 if percent else 1)


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number nor missing."""
    return number(cell, ".") is None and number(cell, ",") is None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not is_word(cell) and cell.lower() not in MISSING


def is_count(cell: str) -> bool:
    """Whether a cell is only digits, and few enough to count something. int() refuses thousands of them."""
    return cell.isdecimal() and len(cell) < 20


def split_duration(cell: str) -> tuple[str, str] | None:
    """The number as written and the unit's symbol, if the cell is such as `10 ms`."""
    match = _DURATION.fullmatch(cell)
    unit = match and TIME_UNITS.get(match[2].casefold())
    return (match[1], unit) if match and unit and not is_word(match[1]) else None


def is_amount(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit of time."""
    return is_number(cell) or split_duration(cell) is not None


def is_name(cell: str) -> bool:
    """Whether a cell is a word, and not such as `10 ms`."""
    return is_word(cell) and split_duration(cell) is None


def is_ambiguous(cell: str) -> bool:
    """Whether a cell is a thousand times more under one decimal mark than under the other, as 1,234 is."""
    point, comma = number(cell, "."), number(cell, ",")
    return point is not None and comma is not None and abs(point - comma) > 0


def needs_mark(cell: str, mark: str) -> bool:
    """Whether a cell is a number only under this decimal mark."""
    return number(cell, "," if mark == "." else ".") is None and number(cell, mark) is not None


def shows_mark(columns: Iterable[Strings], mark: str) -> bool:
    return any(needs_mark(cell, mark) for column in columns for cell in column[contains(column, mark)])


def contains(cells: Strings, part: str) -> Bools:
    return np.strings.find(cells, part) >= 0


def to_numbers(cells: Strings, decimal: str) -> tuple[Floats, Bools]:
    """Each cell's value, NaN where there is none, and which cells hold text."""
    # Python would read 1_000 as a number, and 1.000 as 1 whatever the decimal mark.
    if not contains(cells, "_").any() and (decimal == "." or not contains(cells, ".").any()):
        plain = cells if decimal == "." else np.strings.replace(cells, ",", ".")
        try:
            with np.errstate(over="ignore"):
                return plain.astype(np.float64), np.zeros(len(cells), dtype=np.bool_)
        except ValueError:
            pass
    written: list[str] = cells.tolist()
    known = {cell: number(cell, decimal) for cell in set(written)}
    values = [known[cell] for cell in written]
    return np.array(values, dtype=np.float64), np.array([value is None for value in values], dtype=np.bool_)
