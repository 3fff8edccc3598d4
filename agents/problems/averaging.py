"""Plain averaging: the goal is the mean of the agents' values, which minimises Σ ‖x − value_i‖² / 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from .constraints import Constraint
from .objectives import Block, Objective, one_row
from .problem import Problem


@dataclass(eq=False)
class _Value(Block):
    """No objective at all, as mixing alone finds the mean.

    A projection changes the mean, so under a constraint each agent is drawn to its value by ‖x − value‖² / 2.
    """

    values: Floats
    constraint: Constraint | None

    @property
    def rows(self) -> Any:
        return 1 if self.values.ndim == 1 else np.ones((len(self), 1), np.int64)

    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        return one_row(x - self.values if self.constraint else np.zeros_like(x), rows)

    def value(self, x: Floats) -> Any:
        return (self.gradient(x, 0) ** 2).sum(axis=-1, keepdims=x.ndim == 2) / 2

    def prox(self, v: Floats, t: Any) -> Floats:
        return (v + t * self.values) / (1 + t) if self.constraint else v

    def __len__(self) -> int:
        return len(self.values)

    def _take(self, agents: Ints) -> "_Value":
        return _Value(self.values.take(agents, axis=0), self.constraint)

    def concatenate(self, others: Sequence["_Value"]) -> "_Value":
        return _Value(np.concatenate([each.values for each in (self, *others)]), self.constraint)


@dataclass(eq=False)
class Averaging(Problem):
    """`values` has a row for each agent."""

    values: Floats

    def objective(self, agent: int) -> Objective:
        return _Value(self.values[agent], self.constraint)

    def stacked(self) -> Objective:
        return _Value(self.values, self.constraint)

    def _minimiser(self, weights: Floats) -> Floats:
        return self.project(self._mean(weights))

    def _mean(self, weights: Floats) -> Floats:
        return np.asarray(weights @ self.values / weights.sum())

    def total_values(self, points: Floats, weights: Floats) -> Floats:
        mean = self._mean(weights)
        least = weights @ ((self.values - mean) ** 2).sum(axis=1)
        return np.asarray((least + weights.sum() * ((points - mean) ** 2).sum(axis=1)) / 2)

    def total_gradients(self, points: Floats, weights: Floats) -> Floats:
        if not (self.has_optimum or self.constraint):
            # Without the mean as its goal, a run has only to agree, as on a maximum or a leader.
            return np.zeros_like(points)
        return np.asarray(weights.sum() * (points - self._mean(weights)))

    def smoothness(self) -> Floats:
        return np.ones(len(self.start))

    def curvatures(self) -> Floats:
        return np.full(self.start.shape[1], float(len(self.start)))
