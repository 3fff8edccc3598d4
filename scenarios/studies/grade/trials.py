"""One run of a case. The judge says how it ended, and this adds where it was heading.

Under a shrinking step a right rule is still some way from x* when any run ends, so the last residual cannot tell
it from a rule with a small bias. But its error is a power of the round, and that can be extrapolated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ....core.arrays import Floats
from ...engines.rerun import Outcome
from ...verdicts.judgement import NEAR, judge_outcome

Fate: TypeAlias = Literal["arrives", "approaches", "settles", "drifts", "swings", "grows"]

ROUNDS, MOST_ROUNDS, SAMPLES = 480, 7680, 160
# Three stretches of the samples, each twice as late as the one before.
_STRETCHES = (slice(20, 40), slice(40, 80, 2), slice(80, 160, 4))
ARRIVED = 1e-7
"""A residual that counts as zero, and so a trial's `stop.residual`."""
_VERY_NEAR = 1e-3


@dataclass(frozen=True)
class Trial:
    """So many `rounds` with `factor` times the default step, sampled at the start and `SAMPLES` times more."""

    outcome: Outcome
    factor: float
    rounds: int
    shorter: "Trial | None"
    """The same with a quarter of the rounds, if there is one."""

    @property
    def passes(self) -> bool:
        return self.fate == "arrives"

    @cached_property
    def fate(self) -> Fate:
        """The judge's answer if it reached x* or diverged, and else where it is heading."""
        judgement = judge_outcome(self.outcome)
        if judgement.residual <= ARRIVED:
            return "arrives"
        if judgement.status == "diverged":
            return "grows"
        falls = judgement.trend == "falling"
        if falls and self._heads_for_optimum():
            return "arrives"
        course = self._course(falls)
        return "arrives" if course == "approaches" and self._is_near_enough() else course

    def _heads_for_optimum(self) -> bool:
        level = self.level()
        # Random links blur the limit.
        allowed = min(level / 4, 0.005) if self.outcome.experiment.lockstep else min(level / 2, 0.01)
        return level < _VERY_NEAR or (level < NEAR and self.miss < allowed)

    def _course(self, falls: bool) -> Fate:
        level, (quarter, half, end) = self.level(), self.x[[SAMPLES // 4, SAMPLES // 2, -1]]
        moved = self.size(end - half)
        if not falls and self.wandering > max(level, moved):
            # Noise hides a slow fall from the trend, so look further back.
            return "approaches" if self.level(0.5) < 0.8 * self.level(1 / 16, 1 / 8) else "swings"
        slows = moved < max(self.size(half - quarter), ARRIVED / 100)
        # Near x*, what is left of the start can mislead the extrapolation, so two lengths of run must agree.
        is_sure = level > NEAR or (self.shorter and self.size(self.limit - self.shorter.limit) < self.miss / 5)
        if slows and is_sure and self.size(self.limit - end) < level / 2 < self.miss:
            return "settles"
        return "approaches" if level < self.level(0.25, 0.5) else "drifts"

    def _is_near_enough(self) -> bool:
        """Whether it is near x* and gaining, where a longer run is not to be had or would be no clearer."""
        if self.level() > NEAR or not self.shorter:
            return False
        no_clearer = self.wandering > self.level() or self.outcome.experiment.one_at_a_time
        return self.rounds == MOST_ROUNDS or (no_clearer and self.level() < 0.8 * self.shorter.level())

    @property
    def x(self) -> Floats:
        """The estimates, [sample, agent, coordinate]."""
        return np.asarray(self.outcome.trajectory["x"])

    @cached_property
    def limit(self) -> Floats:
        """Where each agent is heading, by Aitken's extrapolation. Where it is, if it does not slow down."""
        if len(self.x) <= SAMPLES:
            return np.asarray(self.x[-1])
        early, middle, late = (self.x[stretch].mean(axis=0) for stretch in _STRETCHES)
        before, after = np.linalg.norm(middle - early), np.linalg.norm(late - middle)
        return np.asarray(late + (late - middle) * after / (before - after) if after < before else self.x[-1])

    @property
    def miss(self) -> float:
        """How far the limit is from x*."""
        return self.size(self.limit - self.outcome.experiment.optimum())

    @property
    def disagreement(self) -> float:
        """How far apart the agents are heading."""
        return self.size(self.limit - self.limit.mean(axis=0))

    @property
    def agrees(self) -> bool:
        if self.passes or self.fate == "grows":
            return self.passes
        apart = self.outcome.trajectory["disagreement"]
        return bool(self.disagreement <= max(ARRIVED, apart[-1] / 2) or apart[-1] < 0.7 * apart[len(apart) // 4])

    @property
    def wandering(self) -> float:
        """How much the estimates change from sample to sample in the second half."""
        return self.size(np.diff(self.x[SAMPLES // 2 :], axis=0))

    def size(self, difference: Floats) -> float:
        """The size of a `difference` between estimates, on the scale of the residual."""
        unit = np.linalg.norm(self.x[0] - self.outcome.experiment.optimum())
        return float(np.linalg.norm(difference) / (unit or 1.0))

    def level(self, since: float = 0.75, until: float = 1.0) -> float:
        """The median residual between two shares of the run, which spikes do not move; infinite if it blew up."""
        residuals = self.outcome.residuals
        if len(residuals) <= SAMPLES:
            return self.outcome.residual if self.outcome.residual <= ARRIVED else np.inf
        return float(np.median(residuals[int(since * SAMPLES) : int(until * SAMPLES) + 1]))
