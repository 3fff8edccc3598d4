"""What the matrix form and the replay have in common: samples of their steps, and a way to feel for rounding."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...agents.rules.rule import State
from ...core.arrays import Floats, Ints
from .algorithm import Heard

_JITTER = 1e-13


def sample(states: Iterator[State], steps: Ints, agents: Ints) -> dict[str, Floats]:
    """Rows of x and y, each of one of `agents` after some `steps`. `states` is read no further than needed."""
    order = np.argsort(steps, kind="stable")
    owners, ends = agents[order], np.cumsum(np.bincount(steps)).tolist()
    found: dict[str, Floats] = {}
    for start, end, state in zip([0, *ends[:-1]], ends, states, strict=False):
        if not found:
            found = {name: np.empty((len(steps), vars(state)[name].shape[1])) for name in "xy" if name in vars(state)}
        for name, rows in found.items() if start < end else ():
            rows[start:end] = getattr(state, name).take(owners[start:end], 0)
    for rows in found.values():
        rows[order] = rows.copy()
    return found


class Jitter:
    """Errors like those of rounding, but a thousand times larger, to see how much a run would magnify them.

    The two values of `sign` give opposite errors, so that between them an exact tie is decided both ways.
    """

    def __init__(self, sign: int) -> None:
        self._size, self._random = sign * _JITTER, np.random.default_rng(0)

    def __call__(self, heard: Heard, step: Any) -> tuple[Heard, Any]:
        """The weighted sums and the step of an update, each slightly off."""
        noise = self._random.standard_normal
        sums = {name: rows * (1 + self._size * noise(rows.shape)) for name, rows in heard.sums.items()}
        return heard._replace(sums=sums), step * (1 + self._size * noise())
