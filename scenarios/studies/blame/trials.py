"""Reruns of one run with something taken out, and how much better each ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ....network.clock import LONGEST, TICKS_PER_UNIT
from ...building.experiment import Experiment
from ...engines.rerun import Outcome, rerun, varied
from ...engines.residual import ResidualMeter
from ...engines.samples import Progress
from ...schema.loading import Table

_ROUNDING = 1e-12
"""Residuals below this differ only by rounding."""
_SOLVED = 1e-6
_BATCH = 256
_MESSAGES = 8_000_000
"""How many messages the reruns for one kind of suspect may simulate in all."""
_SLOWER_ALONE = 10
"""A rule that cannot be played for all agents at once takes about this many times as long."""
_FEWEST, _MOST = 48, 4096


class End(NamedTuple):
    """All that is kept of a rerun."""

    status: str
    residual: float
    time: float
    sound: bool
    """Whether it got to its end without blowing up."""


class Trials:
    """Plays the run itself again first, so that every comparison is between runs of the same engine."""

    def __init__(self, experiment: Experiment, progress: Progress | None) -> None:
        self._experiment, self._progress = experiment, progress
        self.made, self.planned = 0, math.inf
        (self.outcome,) = self._rerun([experiment])
        meter = ResidualMeter(experiment)
        self.measure, self._natural = meter.name, meter.natural(experiment.goal.whole)
        """`measure` names what stands for the residual in a run without x*."""
        self.end = self._end_of(self.outcome)
        self.floor = max(experiment.scenario.stop.residual or 0, _ROUNDING)
        """A residual at or below this is as good as any."""
        self.is_solved = self.end.residual < _SOLVED
        """Whether the residual is so small that time matters more than further digits."""
        self._sent = max(int(self.outcome.trajectory["sent"][-1]), 1)
        self._budget = (
            _MESSAGES / (_SLOWER_ALONE if experiment.one_at_a_time else 1) / (1 + experiment.layout.width / 100)
        )
        self.affordable = min(max(int(self._budget / self._sent), _FEWEST), _MOST)
        """How many reruns one kind of suspect may have."""

    def run(self, changes: Sequence[Table]) -> list[End]:
        """The end of a rerun with each of these settings."""
        ends: list[End] = []
        for first in range(0, len(changes), _BATCH):
            ends += map(
                self._end_of, self._rerun([self._variant(settings) for settings in changes[first : first + _BATCH]])
            )
        return ends

    def round_limit(self, settings: Table) -> int | None:
        """Where to stop a rerun that would fit too many rounds into `stop.time`, as one without delays may."""
        stop = self._experiment.scenario.stop
        if stop.rounds or not stop.time:
            return None
        most = int(max(20 * self._sent, self._budget / 10) / max(self._experiment.topology.links, 1))
        period = varied(self._experiment, settings | {"stop.rounds": most}).pace.slowest
        return most if most * period < stop.time else None

    def residual_gain(self, end: End) -> float:
        """How many times smaller the residual is than the run's own."""
        if end.status == "diverged" or (end.status == "stalled" and self.end.status != "stalled"):
            return 0.0
        return min(max(self.end.residual, self.floor), 1e300) / max(end.residual, self.floor)

    def time_gain(self, end: End) -> float:
        """How many times sooner it ends than the run. To stall or blow up sooner is no gain."""
        return self.end.time / max(end.time, 1 / TICKS_PER_UNIT) if end.sound and self.end.sound else 0.0

    def _end_of(self, outcome: Outcome) -> End:
        sound = outcome.status in ("finished", "converged") and outcome.residual <= self._natural
        return End(outcome.status, outcome.residual, outcome.time, sound)

    def _variant(self, settings: Table) -> Experiment:
        scenario = self._experiment.scenario
        if self.end.status == "finished" and not scenario.stop.residual:
            # Only the end is wanted, and samples do not change it.
            rounds = int(self.outcome.trajectory["updates"].max())
            span = rounds if scenario.agents.wake == "rounds" else self.end.time
            return varied(self._experiment, settings | {"record.every": math.ceil(span / 4) or 1})
        variant = varied(self._experiment, settings)
        if self.end.status != "converged":
            return variant
        # A rerun that misses the target might go on for ever. A limit of under 1,000 rounds would move its samples.
        limit = max(2 * self.end.time, 1000 * variant.pace.slowest)
        return varied(variant, {"stop.time": limit}) if 0 < limit < (scenario.stop.time or LONGEST) else variant

    def _rerun(self, experiments: list[Experiment]) -> list[Outcome]:
        def report(share: float) -> None:
            if self._progress:
                self._progress(min((self.made + share * len(experiments)) / self.planned, 1.0))

        outcomes = rerun(self._experiment, experiments, report)
        self.made += len(outcomes)
        return outcomes
