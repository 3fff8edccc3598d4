"""Names for the array types used throughout, and lists of unequal length laid end to end."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def starts_of(counts: Ints) -> Ints:
    """Where each of several lists begins, when they are laid end to end."""
    return np.cumsum(counts) - counts


def bounds_of(counts: Ints) -> Ints:
    """Where each of them begins, and then where the last ends."""
    return np.append(0, np.cumsum(counts))


def runs_of(counts: Ints) -> tuple[Ints, Ints]:
    """For each entry of lists with these lengths: which list it is in, and its place there."""
    lists = np.arange(len(counts)).repeat(counts)
    return lists, np.arange(len(lists)) - starts_of(counts).take(lists)
