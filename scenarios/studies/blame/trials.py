"""Reruns of one run with something taken out, and how much better each ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ....core.limits import ROUNDING
from ....network.clock import LONGEST, TICKS_PER_UNIT
from ...building.experiment import Experiment
from ...choices.budget import affordable_reruns
from ...engines.progress import Progress
from ...engines.rerun import Outcome, rerun, varied
from ...engines.residual import main_measure
from ...schema.loading import Table
from ...verdicts.judgement import SOLVED, judge_outcome

_BATCH = 256
_MOST_RERUNS = 4096


class End(NamedTuple):
    """All that is kept of a rerun. `status` is why the engine stopped."""

    status: str
    residual: float
    time: float
    sound: bool

    @classmethod
    def of(cls, outcome: Outcome) -> "End":
        return cls(outcome.status, outcome.residual, outcome.time, judge_outcome(outcome).sound)


class Trials:
    """Plays the run itself again first, so that every comparison is between runs of the same engine."""

    def __init__(self, experiment: Experiment, progress: Progress | None) -> None:
        self._experiment, self._progress = experiment, progress
        self.made, self.planned = 0, math.inf
        (self.outcome,) = self._rerun([experiment])
        self.measure, self.end = main_measure(self.outcome.trajectory)[0], End.of(self.outcome)
        self.is_solved = self.end.residual < SOLVED
        """Whether the residual is so small that time matters more than further digits."""
        self._sent = max(int(self.outcome.trajectory["sent"][-1]), 1)
        self._runs = affordable_reruns(experiment, self._sent)
        self.affordable = min(int(self._runs), _MOST_RERUNS)
        """How many reruns one kind of suspect may have."""

    def run(self, changes: Sequence[Table]) -> list[End]:
        batches = (changes[first : first + _BATCH] for first in range(0, len(changes), _BATCH))
        return [End.of(outcome) for batch in batches for outcome in self._rerun([*map(self._variant, batch)])]

    def round_limit(self, settings: Table) -> int | None:
        """Where to stop a rerun that would fit too many rounds into `stop.time`, as one without delays may."""
        stop = self._experiment.scenario.stop
        if stop.rounds or not stop.time:
            return None
        most = int(max(20, self._runs / 10) * self._sent / max(self._experiment.topology.links, 1))
        period = varied(self._experiment, settings | {"stop.rounds": most}).pace.slowest
        return most if most * period < stop.time else None

    def residual_gain(self, end: End) -> float:
        """How many times smaller the residual is than the run's own."""
        if end.status == "diverged" or (end.status == "stalled" and self.end.status != "stalled"):
            return 0.0
        good_enough = max(self._experiment.scenario.stop.residual or 0, ROUNDING)
        return min(max(self.end.residual, good_enough), 1e300) / max(end.residual, good_enough)

    def time_gain(self, end: End) -> float:
        """How many times sooner it ends than the run. To stall or blow up sooner is no gain."""
        return self.end.time / max(end.time, 1 / TICKS_PER_UNIT) if end.sound and self.end.sound else 0.0

    def _variant(self, settings: Table) -> Experiment:
        scenario = self._experiment.scenario
        if self.end.status == "finished" and not scenario.stop.residual:
            # Samples do not change the end. Only to show that a blow-up was cured does the judge need a trend.
            rounds = int(self.outcome.trajectory["updates"].max())
            span, samples = rounds if scenario.agents.wake == "rounds" else self.end.time, 4 if self.end.sound else 40
            return varied(self._experiment, settings | {"record.every": math.ceil(span / samples) or 1})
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
