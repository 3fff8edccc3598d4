"""`"tuned"`: the ε and the step that do best in trials of the whole scenario."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...core.errors import InputError, counted
from ...core.limits import ROUNDING
from ..building.experiment import Experiment
from ..building.setup import Setup
from ..building.spectrum import significant
from ..engines.progress import Progress, share_of
from ..engines.rerun import Outcome
from .trials import tried
from .variants import coarse, with_step

_STEPS = [4.0**power for power in range(-2, 6)]
_EPSILONS = [2.0**power for power in range(-5, 4)]
_NEARBY = (2.0, 2**0.5, 2**0.25)
"""The factors by which the best so far is varied, coarse to fine."""
_MOST_MOVES = 12

_Point = tuple[float | None, float]
"""ε and the step."""


def is_tuned(setup: Setup) -> bool:
    return any(_wanted(setup))


def tune(experiment: Experiment, progress: Progress | None) -> Experiment:
    """Search widely around the automatic values that `experiment` has, and then ever more closely around the best."""
    for_epsilon, for_step = _wanted(experiment)
    search = _GridSearch(experiment, progress, for_epsilon + for_step + len(_NEARBY))
    if for_step:
        search.stage([1.0], _STEPS)
    if for_epsilon:
        search.stage(_EPSILONS, [1.0])
    for factor in _NEARBY:
        around = [1 / factor, 1.0, factor]
        search.stage(around if for_epsilon else [1.0], around if for_step else [1.0], until_settled=True)
    (epsilon, scale), usual = search.best, search.ends[experiment.epsilon, experiment.steps.scale]
    values = " and ".join([f"ε = {epsilon or 0:g}"] * for_epsilon + [f"a step of {scale:g}"] * for_step)
    reason = (
        f"Tuning took {values}, the best of {counted(len(search.ends), 'trial')}. That trial ended at "
        f"{search.ends[search.best]:.1e}, and the automatic choice at {usual:.1e}."
    )
    return replace(with_step(experiment, scale), epsilon=epsilon, reasons=(reason,), warnings=(), halving=0.0)


def _wanted(setup: Setup) -> tuple[bool, bool]:
    algorithm = setup.scenario.algorithm
    return setup.has_epsilon and algorithm.epsilon == "tuned", algorithm.step.scale == "tuned"


class _GridSearch:
    def __init__(self, experiment: Experiment, progress: Progress | None, stages: int) -> None:
        self._trial, self._progress, self._stages, self._done = coarse(experiment, 100), progress, stages, 0
        self._scores: dict[_Point, tuple[float, float]] = {}
        self.ends: dict[_Point, float] = {}
        self.best: _Point = experiment.epsilon, experiment.steps.scale

    def stage(self, epsilons: Sequence[float], steps: Sequence[float], until_settled: bool = False) -> None:
        """Try these multiples of the best so far."""
        for move in range(_MOST_MOVES if until_settled else 1):
            epsilon, scale = before = self.best
            points = product([epsilon and _times(epsilon, by) for by in epsilons], [_times(scale, by) for by in steps])
            since, until = ((self._done + 1 - 0.5**moves) / self._stages for moves in (move, move + 1))
            self._try([point for point in dict.fromkeys([before, *points]) if point not in self.ends], since, until)
            self.best = min(self._scores, key=self._scores.__getitem__)
            if self.best == before:
                break
        self._done += 1

    def _try(self, points: list[_Point], since: float, until: float) -> None:
        trials = [replace(with_step(self._trial, scale), epsilon=epsilon) for epsilon, scale in points]
        try:
            outcomes = tried(trials, share_of(self._progress, since, until))
        except InputError:
            # A user's rule may fail under a wild value. Under the automatic ones, that is the user's to see.
            if len(points) > 1:
                for point in points:
                    self._try([point], until, until)
            elif not self.ends:
                raise
            else:
                self.ends[points[0]] = np.inf
            return
        for point, outcome in zip(points, outcomes, strict=True):
            self._scores[point], self.ends[point] = _score(outcome), outcome.residual


def _times(value: float, factor: float) -> float:
    return value if factor == 1 else significant(value * factor)


def _score(outcome: Outcome) -> tuple[float, float]:
    """When it got to the goal for good, and how high it was near the end: one sample could be a lucky swing."""
    residuals = np.nan_to_num(outcome.residuals, nan=np.inf, posinf=np.inf)
    if outcome.status == "converged":
        return outcome.time, 0.0
    if outcome.status != "finished":
        return np.inf, np.inf
    if residuals[-1] <= ROUNDING:
        return outcome.trajectory["t"][np.flatnonzero(residuals > ROUNDING).max(initial=-1) + 1], residuals[-1]
    return np.inf, residuals[-3:].max()
