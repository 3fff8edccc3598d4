"""What reruns may cost. It is counted in estimated work and never by the clock, so every machine gets one answer."""

from collections.abc import Sequence
from typing import NamedTuple

from ..building.experiment import Experiment
from ..engines.work import work
from .variants import lasting

_FEWEST_PERIODS = 20


class WorkLimit(NamedTuple):
    """So many seconds of work, or this multiple of the run's own if that is more."""

    seconds: float
    multiple: float

    def seconds_for(self, own: float) -> float:
        return max(self.seconds, self.multiple * own)


FOR_ROUGH, FOR_NORMAL, FOR_FINEST = WorkLimit(0.1, 0.1), WorkLimit(0.25, 0.2), WorkLimit(2.0, 0.1)
"""For one batch of trials that measure growth, by its accuracy."""
FOR_FIRST_ROUNDS = WorkLimit(0.1, 0.05)
FOR_REMEDIES = WorkLimit(1.0, 0.25)
FOR_BLAME = WorkLimit(8.0, 48)
"""For each kind of suspect."""


def affordable_periods(trials: Sequence[Experiment], wanted: int, limit: WorkLimit) -> int:
    """For how many of the periods wanted some trials can be played; 0 if too few to show anything."""
    share = limit.seconds_for(work(trials[:1])) / work([lasting(each, wanted, 1) for each in trials])
    periods = int(wanted * min(share, 1.0))
    return periods if periods >= _FEWEST_PERIODS else 0


class Budget:
    """The seconds that are left for a series of reruns."""

    def __init__(self, seconds: float) -> None:
        self.left, self.ran_out = seconds, False
        # One rerun is worth far more than none, so the first may go over the budget.
        self._overdraft = 0.45 * seconds

    def affords(self, trials: Sequence[Experiment]) -> bool:
        """Whether these can be played in full. A refusal sets `ran_out`."""
        affords = work(trials) <= self.left + (self._overdraft if len(trials) == 1 else 0.0)
        self.ran_out |= not affords
        return affords

    def pay_for(self, trials: Sequence[Experiment]) -> Sequence[Experiment]:
        """As many of the first trials as it affords."""
        while trials and not self.affords(trials):
            trials = trials[:-1]
        if trials:
            self.left, self._overdraft = self.left - work(trials), 0.0
        return trials
