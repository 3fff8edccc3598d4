"""Agents whose labels are numbers are matched to other input by those numbers."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Ints
from .tables.numerals import number

_PLAIN = re.compile(r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")


def whole_number(label: str) -> int | None:
    """The number in a label such as 7, 007, 7.0 or 7.000e+00."""
    if label.isdecimal() and len(label) < 100:
        return int(label)
    value = number(label, ".") if _PLAIN.fullmatch(label) else None
    return int(value) if value is not None and value.is_integer() else None


def ranks_by_number(labels: Sequence[str]) -> Ints:
    """Each agent's row in a list by rising number; 0, 1, 2, … unless all labels are different whole numbers."""
    agents = _by_number(labels)
    if len(agents) < len(labels):
        return np.arange(len(labels))
    rows = {agents[value]: row for row, value in enumerate(sorted(agents))}
    return np.array([rows[label] for label in labels], np.int64)


def spelled_as(labels: Sequence[str], names: Sequence[str]) -> list[str]:
    """`names` with numbers spelt as in the graph's `labels`, since pandas and NumPy turn 2 into 2.0."""
    unknown = set(names).difference(labels)
    agents = _by_number(labels) if unknown else {}
    spellings = {name: agents[value] for name in unknown if (value := whole_number(name)) in agents}
    return [spellings.get(name, name) for name in names]


def _by_number(labels: Sequence[str]) -> dict[int, str]:
    """The labels that are alone in having their number."""
    found: dict[int | None, list[str]] = {}
    for label in labels:
        found.setdefault(whole_number(label), []).append(label)
    return {value: alike[0] for value, alike in found.items() if value is not None and len(alike) == 1}
