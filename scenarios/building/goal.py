"""For any time of a run: which agents count, and what they should have reached."""

from bisect import bisect_right
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...agents.problems.problem import Problem
from ...core.arrays import Bools, Floats, Ints
from ...network.outages import Outages

ARRAYS = ("counted", "target")


class Goal:
    """A run's stages, one after another. Times are in ticks.

    Only the constructor knows why an agent does not count. An x* is solved for when it is first asked for.
    """

    def __init__(self, problem: Problem, outages: Outages, like: "Goal | None" = None) -> None:
        """`like` is another goal of the same problem, with which this one shares its solutions."""
        self._optima: dict[tuple[int, ...], Floats] = like._optima if like else {}
        self._has_optimum = problem.has_optimum
        self._starts = sorted({0, *outages.crashes.values()})
        self._stages = [
            Stage(start, {"crashed": outages.crashed_by(start)}, problem, self._optima) for start in self._starts
        ]
        self.whole = Stage(0, {}, problem, self._optima)
        """That of the problem as it was posed, with every agent. The matrix form never leaves it."""

    def at(self, time: int) -> "Stage":
        return self._stages[bisect_right(self._starts, time) - 1]

    def stretches(self, times: Ints) -> Iterator[tuple[slice, "Stage"]]:
        """Each stretch of these rising times that lies within one stage."""
        bounds = [*np.searchsorted(times, self._starts).tolist(), len(times)]
        for (first, end), stage in zip(pairwise(bounds), self._stages, strict=True):
            if first < end:
                yield slice(first, end), stage

    def arrays(self, times: Ints) -> dict[str, Any]:
        """A trajectory's `counted`, [sample, agent], and if there is an x* its `target`, [sample, dimension]."""
        stages = [(stage, samples.stop - samples.start) for samples, stage in self.stretches(times)]
        return {
            name: np.repeat([getattr(stage, name) for stage, _ in stages], [count for _, count in stages], axis=0)
            for name in ARRAYS[: 1 + self._has_optimum]
        }


@dataclass(frozen=True, eq=False)
class Stage:
    """The goal from one of its changes to the next."""

    since: int
    reasons: Mapping[str, list[int]]
    """The agents that do not count, by the words for what they did."""
    _problem: Problem
    _optima: dict[tuple[int, ...], Floats]

    @cached_property
    def left_out(self) -> tuple[int, ...]:
        return tuple(sorted(set().union(*self.reasons.values())))

    @cached_property
    def counted(self) -> Bools:
        return ~np.isin(np.arange(len(self._problem.start)), self.left_out)

    @property
    def weights(self) -> Floats:
        """Of each f_i in the sum that is to be minimised."""
        return self.counted.astype(np.float64)

    @property
    def target(self) -> Floats:
        """x*, the minimiser of that sum. Only for a problem that `has_optimum`."""
        if self.left_out not in self._optima:
            self._optima[self.left_out] = self._problem.optimum(self.weights)
        return self._optima[self.left_out]

    def select(self, values: Any, axis: int = -2) -> Any:
        """The part of `values` that belongs to the agents that count, who lie along `axis`."""
        return np.delete(values, self.left_out, axis) if self.left_out else values


def stored_name(name: str, metrics: Container[str]) -> str:
    """What a trajectory calls one of `ARRAYS`. Users' metrics could have these names first, and so they keep them."""
    return f"goal:{name}" if name in metrics else name


def stored_array(trajectory: Mapping[str, Any], name: str) -> Any:
    """One of `ARRAYS` under either name, or None. A metric has only one axis."""
    found: Any = (trajectory.get(key) for key in (name, stored_name(name, [name])))
    return next((values for values in found if np.ndim(values) == 2), None)


def alike(*arrays: Any) -> list[slice]:
    """The stretches of samples over which each of these arrays, [sample, any], keeps the same row."""
    changes = [((rows[1:] != rows[:-1]) & ~(np.isnan(rows[1:]) & np.isnan(rows[:-1]))).any(axis=1) for rows in arrays]
    starts = np.flatnonzero(np.any(changes, axis=0)) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(arrays[0])])]
