"""What reruns may cost."""

from collections.abc import Sequence
from typing import NamedTuple

from ..building.experiment import Experiment
from ..engines.work import work
from .variants import lasting

_FEWEST_PERIODS = 20


class Budget(NamedTuple):
    """What one batch of trials may cost: so many seconds of work, or this share of the run's own if that is more."""

    seconds: float
    share: float

    def of(self, experiment: Experiment) -> float:
        """In seconds of work."""
        return max(self.seconds, self.share * work([experiment]))

    def periods(self, trials: Sequence[Experiment], wanted: int) -> int:
        """For how many of the periods wanted some variants of a run can go on; 0 if too few to show anything."""
        periods = int(wanted * min(self.of(trials[0]) / work([lasting(each, wanted, 1) for each in trials]), 1.0))
        return periods if periods >= _FEWEST_PERIODS else 0
