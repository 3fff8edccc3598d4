"""How a run ended, judged from its samples alone. Nothing is run again, so this is cheap."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np

from ...core.arrays import Floats
from ...network.clock import TICKS_PER_UNIT, ticks
from ...network.faults import Cut, Partition, Pause
from ..building.experiment import Experiment
from ..choices.variants import periods_in
from ..engines.rerun import Outcome
from ..engines.residual import ResidualMeter, main_measure
from ..engines.samples import Status
from .trend import Curve, Trend

Shortfall: TypeAlias = Literal["slow", "biased", "growing", "unclear"]

FAR = 0.1
"""A run that ends above this residual is far from x*."""
NEAR = 0.05
"""A run that is still falling above this residual is slow."""
_BLOWN_UP = 100.0
_CLOSE, _ROUNDING = 1e-6, 1e-11
FEWEST_ROUNDS = 16
"""A shorter run has no trend."""
_SHORTFALLS: dict[Trend | None, Shortfall] = {"falling": "slow", "level": "biased", "growing": "growing"}


class Judgement(NamedTuple):
    """What `judge` finds."""

    status: Status
    trend: Trend | None
    """None if the run is too short to tell."""
    residual: float
    """At the end; infinite if the run overflowed. Without x*, the stationarity."""
    shortfall: Shortfall | None
    """What is wrong with a run that diverged or ended above `FAR`; None for any other."""
    stretch: float | None = None
    """For a falling run, how many times as long it would have to be to reach its goal; see `goal_of`."""
    exact: bool = False
    """Whether it reached x* to within rounding."""
    missed: bool = False
    """Whether it ended short of its `stop.residual`."""

    @property
    def fails(self) -> bool:
        """Whether it diverged, stalled, ended far from x* or missed its target."""
        return bool(self.shortfall or self.missed or self.status == "stalled") and self.status != "converged"

    @property
    def falls_short(self) -> bool:
        """Whether it fails, is not yet near x*, or has stopped getting nearer."""
        stuck = self.trend in ("level", "growing") and self.residual > _CLOSE and not self.exact
        return self.fails or (self.status == "finished" and (stuck or self.residual > NEAR))


def judge(experiment: Experiment, status: str, trajectory: Mapping[str, Any]) -> Judgement:
    """Judge a run by the course of its residual. Some thirty samples are enough.

    Args:
        experiment: What was run.
        status: Why the engine stopped. Only "finished" can change, into "diverged".
        trajectory: The samples, of a `Run` or of an `Outcome`.

    Returns:
        The final status, the trend, and whether a run far from x* is slow, biased or growing.
    """
    with np.errstate(all="ignore"):
        residuals = np.nan_to_num(main_measure(trajectory)[1], nan=np.inf, posinf=np.inf)
        natural = ResidualMeter(experiment).natural(experiment.goal.at(ticks(trajectory["t"][-1])))
        last = float(residuals[-1])
        if status == "diverged" or last == np.inf:
            return Judgement("diverged", "growing", last, "growing")
        floored = np.maximum(residuals, _ROUNDING * natural)
        curve = _curve(experiment, trajectory, floored)
        if curve.trend == "level" and (mended := _last_mended(experiment, trajectory["t"][-1])):
            # The hump that a passing fault leaves can hide that the run is falling again.
            recovery = _curve(experiment, trajectory, floored, mended)
            curve = recovery if recovery.trend == "falling" else curve
        trend = curve.trend
        if status == "finished" and (_has_diverged(curve, last / natural) or _y_explodes(experiment, trajectory)):
            return Judgement("diverged", trend and "growing", last, "growing")
        exact = last <= _ROUNDING * natural
        shortfall = _shortfall(experiment, trend, last) if last > FAR else None
        target = experiment.scenario.stop.residual
        stretch = curve.stretch_to(goal_of(experiment, last)) if trend == "falling" else None
    missed = bool(target) and status == "finished"
    return Judgement(cast(Status, status), trend, last, shortfall, stretch, exact, missed)


def judge_outcome(outcome: Outcome) -> Judgement:
    """`judge` for what `rerun` returns."""
    return judge(outcome.experiment, outcome.status, outcome.trajectory)


def goal_of(experiment: Experiment, residual: float) -> float:
    """The residual that a slow run is told how long it would take to reach."""
    return experiment.scenario.stop.residual or (NEAR if residual > FAR else NEAR / 5)


def is_settling(experiment: Experiment, residual: float) -> bool:
    """Whether the network is known to need longer than the run to settle, so that a level stretch is no bias."""
    return periods_in(experiment) / 5 < experiment.halving < np.inf and residual < 2


def _shortfall(experiment: Experiment, trend: Trend | None, residual: float) -> Shortfall:
    if trend == "level" and is_settling(experiment, residual):
        return "slow"
    if trend == "level" and not (experiment.problem.has_optimum or experiment.problem.smooth):
        return "unclear"  # At a kink, even the optimum has a gradient.
    return _SHORTFALLS.get(trend, "unclear")


def _has_diverged(curve: Curve, height: float) -> bool:
    """`height` is the last residual, as a multiple of one that is no sign of trouble."""
    if curve.trend == "growing":
        return curve.multiplies or height > 1
    if curve.trend == "level":
        return height > _BLOWN_UP and not curve.is_steady
    return height > _BLOWN_UP and curve.trend is None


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
    spells = [fault for fault in experiment.scenario.faults if isinstance(fault, Cut | Partition | Pause)]
    return max((spell.until for spell in spells if spell.until and spell.until < end and not spell.every), default=0.0)


def _curve(experiment: Experiment, trajectory: Mapping[str, Any], residuals: Floats, since: float = 0.0) -> Curve:
    times, updates = trajectory["t"], trajectory["updates"]
    at = updates.max(axis=1) if experiment.scenario.agents.wake == "rounds" else times
    # A crash moves x*, so the residuals before it are of another problem.
    crashes = [crash for crash in experiment.outages.crashes.values() if crash <= ticks(times[-1])]
    first = min(int(np.searchsorted(times, max(since, max(crashes, default=0) / TICKS_PER_UNIT))), len(times) - 1)
    if (updates[-1] - updates[first]).max() < FEWEST_ROUNDS:
        first = len(times) - 1
    at = at[first:] - at[first]
    return Curve(at / (at[-1] or 1), np.log(residuals[first:]))
