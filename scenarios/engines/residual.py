"""How far the agents are from their goal, and whether that means they have diverged."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ...agents.problems.problem import Problem
from ...core.arrays import Floats, Ints
from ...network.clock import ticks
from ..building.experiment import Experiment
from ..building.goal import Stage

_HOPELESS = 1e12
_ByLeftOut: TypeAlias = dict[tuple[int, ...], float]
_SCALES: WeakKeyDictionary[Problem, tuple[_ByLeftOut, _ByLeftOut]] = WeakKeyDictionary()
"""All runs of a problem share these, since each may cost a call of a user's gradient for every agent."""


def main_measure(results: Mapping[str, Any]) -> tuple[str, Any]:
    """The name of the measure that a run is judged by, and a trajectory's curve or a summary's last value of it."""
    name = "stationarity" if "stationarity" in results else "residual"
    return name, results[name]


class Score(NamedTuple):
    """How a sample stands, or each of many, over the agents that count."""

    residual: Any
    """The paper's ‖X − X*‖ / ‖X⁰ − X*‖. Without x*, the stationarity takes its place."""
    disagreement: Any
    """‖X − mean(X)‖, on the residual's scale; without x*, as it is."""
    hopeless: Any
    """Whether the run is not worth going on with."""


class ResidualMeter:
    """Scores a run's samples. `name` is what the first number of a score is stored as.

    The stationarity is √(‖∇f(mean x)‖² + n L² ‖X − mean(X)‖²), over its value at the start, where L is the
    agents' mean curvature. Like the residual, it is small only if the agents both agree and are right.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._goal, self._problem = experiment.goal, experiment.problem
        self.name = "residual" if self._problem.has_optimum else "stationarity"
        self._first_distances, self._naturals = _SCALES.setdefault(self._problem, ({}, {}))

    def score(self, times: Ints, x: Floats) -> Score:
        """The scores of x, [sample, agent, dimension], each by the goal at its tick."""
        if (stage := self._goal.at(times[0])) is self._goal.at(times[-1]):
            return self.score_in(stage, x)
        half = len(times) // 2
        halves = self.score(times[:half], x[:half]), self.score(times[half:], x[half:])
        return Score(*map(np.concatenate, zip(*halves, strict=True)))

    def score_in(self, stage: Stage, x: Floats) -> Score:
        """The score of x, [agent, dimension], or the scores of many samples, all by one stage of the goal."""
        # NumPy adds in an order that depends on how an array lies in memory, and on how many points a matrix meets at
        # once. A score must not depend on which samples are scored with it, or a resumed run would get other bits.
        counted = np.ascontiguousarray(stage.select(x))
        spread = _size(counted - counted.mean(axis=-2, keepdims=True))
        first = self._first_distance(stage)
        residual = self._distance(counted, stage) / first
        disagreement = spread / first if self._problem.has_optimum else spread
        return Score(residual, disagreement, self.is_hopeless(residual, stage))

    def is_hopeless(self, residual: Any, stage: Stage) -> Any:
        over = np.logical_not(residual < _HOPELESS)
        return np.logical_not(residual < _HOPELESS * self.natural(stage)) if over.any() else over

    def natural(self, stage: Stage) -> float:
        """A score of at least 1 that is no sign of trouble: agents that start near x* are still pulled to their own."""
        if stage.left_out not in self._naturals:
            self._naturals[stage.left_out] = max(self._natural_distance(stage) / self._first_distance(stage), 1.0)
        return self._naturals[stage.left_out]

    def _natural_distance(self, stage: Stage) -> float:
        problem = self._problem
        there = np.broadcast_to(stage.target if problem.has_optimum else problem.start, problem.start.shape).copy()
        pull, curvature = _size(problem.stacked().gradient(there, 0)), problem.smoothness().max() or 1.0
        if problem.has_optimum:
            return float(max(_size(there), pull / curvature))
        return float(np.sqrt(len(there)) * (pull or _size(there) * curvature))

    def _first_distance(self, stage: Stage) -> float:
        if stage.left_out not in self._first_distances:
            distance = float(self._distance(stage.select(self._problem.start), stage))
            # A run that starts at the optimum has no distance to be measured against.
            self._first_distances[stage.left_out] = distance or 1.0
        return self._first_distances[stage.left_out]

    def _distance(self, counted: Floats, stage: Stage) -> Any:
        problem = self._problem
        if problem.has_optimum:
            return _size(counted - stage.target)
        means = counted.mean(axis=-2, keepdims=True)
        norms = np.array(
            [problem.gradient_norms(mean, stage.weights) for mean in means.reshape(-1, 1, means.shape[-1])]
        )
        spread = _size(counted - means) * np.sqrt(counted.shape[-2]) * (problem.smoothness().mean() or 1.0)
        return np.hypot(norms.reshape(spread.shape), spread)


def end_shown(experiment: Experiment, trajectory: Mapping[str, Any]) -> str | None:
    """The status that a run's last sample gives it; None if the run would go on from there."""
    end, plan, last = ticks(trajectory["t"][-1]), experiment.plan, main_measure(trajectory)[1][-1]
    stage = experiment.goal.at(end)
    if ResidualMeter(experiment).is_hopeless(last, stage):
        return "diverged"
    if last <= (experiment.scenario.stop.residual or -1):
        return "converged"
    return "finished" if trajectory["updates"][-1, stage.counted].min() >= plan.rounds or end >= plan.time else None


def _size(x: Floats) -> Any:
    """The Frobenius norm over the last two axes."""
    flat = x.reshape(*x.shape[:-2], -1)
    return np.sqrt(np.vecdot(flat, flat))
