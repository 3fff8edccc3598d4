"""The step size α."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

SUMMED_EXACTLY = 64


@dataclass(frozen=True)
class Steps:
    """α_k = scale / (k + 1)^decay.

    With a `period`, k counts periods of that many ticks, not updates, and an update takes all the
    step that has built up since the last one. A fast agent then has no more say than a slow one.
    """

    scale: float
    decay: float
    period: int | None

    def as_table(self) -> dict[str, float | str]:
        """As a scenario's `algorithm.step` would say it."""
        return {"scale": self.scale, "decay": self.decay, "follow": "time" if self.period else "updates"}

    def at(self, k: int) -> float:
        """α_k."""
        step: float = self.scale / (k + 1.0) ** self.decay
        return step

    def earned(self, since: int, now: int, paused: int) -> tuple[float, float]:
        """With a `period`: an update's step, and the periods that it stands for.

        A pause earns none, or the agent would return with a leap.
        """
        assert self.period
        awake = max(now - since - paused, 1)
        return self._between(now - awake, now), awake / self.period

    def _between(self, start: int, end: int) -> float:
        """The integral of α from one tick to another."""
        assert self.period
        first, into_first = divmod(start, self.period)
        last, into_last = divmod(end, self.period)
        if last == first + 1 and not into_first and not into_last:
            return self.at(first)
        ends = (self.at(last) * into_last - self.at(first) * into_first) / self.period
        middle = min(last, first + SUMMED_EXACTLY)
        return ends + sum(map(self.at, range(first, middle))) + self._long_sum(middle, last)

    def _long_sum(self, first: int, last: int) -> float:
        """The midpoint rule, backwards."""
        if first == last:
            return 0.0
        if self.decay == 1:
            return self.scale * math.log((last + 0.5) / (first + 0.5))
        power = 1 - self.decay
        return float(self.scale * ((last + 0.5) ** power - (first + 0.5) ** power) / power)


class CachedSteps:
    """The same, sooner, for a built-in rule. Agents that update together ask for the same step.

    Each is an array of no dimensions, which multiplies faster than a float.
    """

    def __init__(self, steps: Steps) -> None:
        def earned(since: int, now: int, paused: int) -> tuple[Any, float]:
            step, elapsed = steps.earned(since, now, paused)
            return np.array(step), elapsed

        self.period, self.earned = steps.period, lru_cache(earned)
        self.at: Callable[[int], Any] = lru_cache(lambda k: np.array(steps.at(k)))
