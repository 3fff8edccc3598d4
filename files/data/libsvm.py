"""LIBSVM's sparse text: `label index:value …` on each line."""

import math
import re
from array import array
from typing import Any

import numpy as np

from ..source import Source, quoted
from ..tables.rows import DATE
from ..text import numbered_lines

_OPENING = re.compile(
    r"(?:\s+|#.*|[-+\d.e]++[ \t]*\n)*+"
    rf"(?!{DATE})"  # a time of day would pass for a pair
    r"(?:[^\s,;:]+|[\d,]+)[ \t]+(?:qid:\d+[ \t]+)?\d+:[-+\d.eE]+(?:,\d+)?(?!\S)"
)


def is_libsvm(text: str) -> bool:
    """Whether the text begins with a label and an index:value pair."""
    return bool(_OPENING.match(text))


def read_libsvm(text: str, source: Source) -> tuple[Any, int, list[str]]:
    """The sparse features, the index of the first as it is written, and each row's label."""
    from scipy.sparse import coo_array

    labels: list[str] = []
    lengths, indices, values = array("q"), array("q"), array("d")
    for number, line in numbered_lines(text):
        words = line.partition("#")[0].split()
        if not words:
            continue
        pairs = [word.partition(":") for word in words[1:] if not word.startswith("qid:")]
        try:
            row = {int(index): float(value) for index, _, value in pairs}
            indices.extend(row)
        except (ValueError, OverflowError):
            row = {}
        if (
            len(row) < len(pairs)
            or min(row, default=0) < 0
            or not all(map(math.isfinite, row.values()))
            or re.search("[:,]", words[0])
        ):
            raise source.error(
                f"{quoted(line)} is not one label and index:value pairs, each index once. "
                "Correct it, use decimal points, or set problem.format.",
                number,
            )
        labels.append(words[0])
        lengths.append(len(row))
        values.extend(row.values())
    columns = np.array(indices)
    first, last = int(columns.min(initial=1)), int(columns.max(initial=0))
    with source.parsing("LIBSVM data"):
        places = np.repeat(np.arange(len(labels)), lengths), columns - first
        features = coo_array((np.array(values), places), shape=(len(labels), last - first + 1))
    source.note(f"Read LIBSVM data with features numbered from {first}. Those that a line omits are zero.")
    return features, first, labels
