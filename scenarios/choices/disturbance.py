"""An estimate of growth that needs no recursion: put a disturbance in, run the scenario, and watch it."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.problems.averaging import Averaging
from ...agents.problems.constraints import Box
from ...core.arrays import Floats
from ...core.limits import ROUNDING
from ..building.experiment import Experiment
from ..building.goal import Goal
from ..engines.rerun import Outcome
from .budget import WorkLimit, affordable_periods
from .linearised import centre_and_size, noise
from .trials import Search
from .variants import lasting, period_of

_AMPLITUDE = 2.0**50
"""Of an impulse: so large that the links' rounding and noise are nothing beside it."""
_IMPULSE_DECAY = 20.0
"""A decay that leaves a millionth of the step for the second period."""


class Growth(NamedTuple):
    """What becomes of a disturbance. It can be that it neither clearly fades nor clearly grows."""

    factor: float
    """By which it grows in one period; NaN if that could not be found."""
    exact: bool
    fades: bool
    grows: bool
    watched: bool = True
    """False if it comes from eigenvalues, which show even the slowest fading."""
    brief: bool = False
    """Whether the budget cut the watching short."""

    @property
    def stable(self) -> bool:
        return self.factor < 1

    @property
    def settles(self) -> bool:
        """Whether it is sure to die out, however slowly."""
        return self.fades or (self.stable and not self.watched)

    def in_words(self) -> str:
        """Such as "grows by a factor of 1.069 a period"."""
        digits = 3 - min(math.floor(math.log10(abs(self.factor - 1) or 1)), 0) if math.isfinite(self.factor) else 3
        if not (self.stable or self.grows or self.exact):
            return "hardly changes"
        about = "" if self.exact else "about "
        return f"{'shrinks' if self.stable else 'grows'} by a factor of {about}{self.factor:.{digits}g} a period"

    @property
    def rate(self) -> float:
        """How fast it fades: by a factor of e in one over this many periods."""
        return -math.log(max(self.factor, 1e-300))

    @property
    def halving(self) -> float:
        """In periods."""
        return math.log(2) / self.rate if self.stable else math.inf


UNKNOWN = Growth(math.nan, False, False, False)


def watch(variants: Sequence[Experiment], periods: int, samples: int, limit: WorkLimit) -> Search[list[Growth]]:
    """The growth of each variant over so many periods, or over as many as the budget allows."""
    twins = _twins(variants) if variants[0].steps.scale else [_impulses(variants)]
    trials = [trial for each in zip(*twins, strict=True) for trial in each]
    if not (allowed := affordable_periods(trials, periods, limit)):
        return [UNKNOWN] * len(variants)
    outcomes = yield [lasting(each, allowed, samples) for each in trials]
    found = (_growth(*outcomes[first : first + len(twins)]) for first in range(0, len(trials), len(twins)))
    return [growth._replace(brief=allowed < periods) for growth in found]


def _twins(variants: Sequence[Experiment]) -> list[Sequence[Experiment]]:
    """Two runs from different starts meet the same draws, so their difference is the disturbance alone."""
    problem = copy.copy(variants[0].problem)
    problem.start = problem.project(problem.start + centre_and_size(variants[0])[1] * noise(*problem.start.shape))
    return [[replace(each, problem=problem) for each in variants], variants]


def _impulses(variants: Sequence[Experiment]) -> Sequence[Experiment]:
    """Runs with a gradient in their first period alone.

    A random start would not do: on a symmetric graph it leaves the agents' mean at rest, unstable though that may be.
    """
    first = variants[0]
    agents, dimension = first.problem.start.shape
    # The dimension matters only to the time that a message takes.
    dimension = dimension if any(model.bandwidth for model, _ in first.links.in_use) else 1
    start, values = _AMPLITUDE * noise(2, agents, dimension)
    # Under a constraint, even one that is no bound at all, an average has the gradient x − value.
    problem = Averaging(values + _AMPLITUDE, start=start, constraint=Box(np.array(-np.inf), np.array(np.inf)))
    steps = replace(first.steps, scale=0.5, decay=_IMPULSE_DECAY)
    return [replace(each, problem=problem, steps=steps, goal=Goal(problem, each.outages)) for each in variants]


def _growth(disturbed: Outcome, plain: Outcome | None = None) -> Growth:
    """Goes by the change from sample to sample, in which a lasting shift of all agents does not show."""
    experiment, x = disturbed.experiment, disturbed.trajectory["x"]
    if plain:
        x = x[: len(plain.trajectory["x"])] - plain.trajectory["x"][: len(x)]
    changes = np.linalg.norm(np.diff(x, axis=0), axis=(1, 2))
    spacing = (experiment.scenario.record.every or 0) / period_of(experiment)
    usable = np.isfinite(changes) & (changes >= ROUNDING * np.linalg.norm(x[0]))
    count = len(changes) - int(usable[::-1].argmax()) if usable.any() else 0
    blew_up = disturbed.status == "diverged"
    if disturbed.status not in ("finished", "diverged"):
        return UNKNOWN
    if count < 4:
        # It was over within a few samples, one way or the other.
        factor = (ROUNDING ** (-1 if blew_up else 1)) ** (1 / (spacing * (count + 1)))
        return Growth(factor, False, not blew_up, blew_up)
    (kept,) = usable[:count].nonzero()
    logs = np.log(changes[kept])
    slope, doubt = _slope(kept[len(kept) // 2 :], logs[len(kept) // 2 :])
    grows = blew_up or (slope > doubt and logs[-1] > logs.min() + 1)
    died = count < len(changes) or logs[-3:].max() < logs[:3].max() - math.log(300)
    return Growth(math.exp(slope / spacing), False, not grows and (slope < -doubt or died), grows)


def _slope(places: Floats, logs: Floats) -> tuple[float, float]:
    """The slope of a line through the points, and one that could be chance."""
    if len(places) < 2:
        return 0.0, math.inf
    slope, offset = np.polyfit(places, logs, 1)
    scatter = np.std(logs - slope * places - offset)
    return float(slope), float((0.5 + 2 * scatter) / (places[-1] - places[0]))
