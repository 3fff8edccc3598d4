"""Whether a run converged, judged from its samples alone. The notes, `blame` and `grade` all go by this."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from ...core.arrays import Floats
from ...core.limits import ROUNDING
from ...network.clock import TICKS_PER_UNIT, ticks
from ...network.faults import Spell
from ..building.experiment import Experiment
from ..engines.rerun import Outcome
from ..engines.residual import ResidualMeter, main_measure
from ..engines.samples import Status
from .trend import Curve, Trend

FAR, NEAR, SOLVED = 0.1, 0.05, 1e-6
"""Residuals: above the first a run has failed, above the second it is slow, and below the third it needs no help."""
_EXACT = 10 * ROUNDING
"""Rounding piles up over a long run."""
_BLOWN_UP = 100.0
FEWEST_ROUNDS = 16
"""A shorter run has no trend."""


class Judgement(NamedTuple):
    status: Status
    trend: Trend | None
    """None if the run is too short to tell."""
    residual: float
    """At the end; infinite if the run overflowed. Without x*, the stationarity."""
    scaled: float
    """The residual, as a multiple of one that is no sign of trouble."""
    stretch: float | None = None
    """For a falling run, how many times as long it would have to be to reach `residual_wanted`."""
    missed: bool = False
    """Whether it ended short of its `stop.residual`."""

    @property
    def exact(self) -> bool:
        """Whether it reached x* to within rounding."""
        return self.status != "diverged" and self.scaled <= _EXACT

    @property
    def sound(self) -> bool:
        """Whether it got to its end without blowing up."""
        return self.status in ("finished", "converged") and self.scaled <= 1

    @property
    def fails(self) -> bool:
        off = self.residual > FAR or self.missed
        return self.status in ("diverged", "stalled") or (off and self.status != "converged")

    @property
    def falls_short(self) -> bool:
        """Whether it fails, is not yet near x*, or has stopped getting nearer."""
        stuck = self.trend in ("level", "growing") and self.residual > SOLVED and not self.exact
        return self.fails or (self.status == "finished" and (stuck or self.residual > NEAR))


def judge(experiment: Experiment, status: str, trajectory: Mapping[str, Any]) -> Judgement:
    """`status` is why the engine stopped, and only "finished" can change.

    It goes by ratios of residuals, so the scale of the data does not matter. Some thirty samples are enough.
    """
    with np.errstate(all="ignore"):
        residuals = np.nan_to_num(main_measure(trajectory)[1], nan=np.inf, posinf=np.inf)
        natural = ResidualMeter(experiment).natural(experiment.goal.at(ticks(trajectory["t"][-1])))
        last = float(residuals[-1])
        scaled = last / natural
        if status == "diverged" or last == np.inf:
            return Judgement("diverged", "growing", last, scaled)
        floored = np.maximum(residuals, _EXACT * natural)
        curve = _curve(experiment, trajectory, floored)
        if curve.trend == "level" and (mended := _last_mended(experiment, trajectory["t"][-1])):
            # The hump that a passing fault leaves can hide that the run is falling again.
            recovery = _curve(experiment, trajectory, floored, mended)
            curve = recovery if recovery.trend == "falling" else curve
        if status == "finished" and (_has_diverged(curve, scaled) or _y_explodes(experiment, trajectory)):
            return Judgement("diverged", curve.trend and "growing", last, scaled)
        stretch = curve.stretch_to(residual_wanted(experiment, last)) if curve.trend == "falling" else None
    missed = bool(experiment.scenario.stop.residual) and status == "finished"
    return Judgement(cast(Status, status), curve.trend, last, scaled, stretch, missed)


def judge_outcome(outcome: Outcome) -> Judgement:
    return judge(outcome.experiment, outcome.status, outcome.trajectory)


def residual_wanted(experiment: Experiment, residual: float) -> float:
    """The residual that a slow run is told how long it would take to reach."""
    return experiment.scenario.stop.residual or (NEAR if residual > FAR else NEAR / 5)


def _has_diverged(curve: Curve, scaled: float) -> bool:
    if curve.trend == "growing":
        return curve.multiplies or scaled > 1
    if curve.trend == "level":
        return scaled > _BLOWN_UP and not curve.is_steady
    return scaled > _BLOWN_UP and curve.trend is None


def _y_explodes(experiment: Experiment, trajectory: Mapping[str, Any]) -> bool:
    """A constraint holds x in, so an instability shows only in y."""
    if experiment.problem.constraint is None or "y" not in trajectory:
        return False
    sizes = np.linalg.norm(trajectory["y"], axis=(1, 2))
    floor = _BLOWN_UP * max(sizes[:2].min(), abs(trajectory["x"]).max())
    return not np.isfinite(sizes[-1]) or (
        sizes[-1] > floor and _curve(experiment, trajectory, sizes + floor).multiplies
    )


def _last_mended(experiment: Experiment, end: float) -> float:
    spells = [fault for fault in experiment.scenario.faults if isinstance(fault, Spell)]
    return max((spell.until for spell in spells if spell.until and spell.until < end and not spell.every), default=0.0)


def _curve(experiment: Experiment, trajectory: Mapping[str, Any], residuals: Floats, since: float = 0.0) -> Curve:
    times, updates = trajectory["t"], trajectory["updates"]
    at = updates.max(axis=1) if experiment.scenario.agents.wake == "rounds" else times
    # The residuals before the goal last changed are of another problem.
    since = max(since, experiment.goal.at(ticks(times[-1])).since / TICKS_PER_UNIT)
    first = min(int(np.searchsorted(times, since)), len(times) - 1)
    if (updates[-1] - updates[first]).max() < FEWEST_ROUNDS:
        first = len(times) - 1
    at = at[first:] - at[first]
    return Curve(at / (at[-1] or 1), np.log(residuals[first:]))
