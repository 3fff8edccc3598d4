"""What reruns may cost. It is counted in estimated work and never by the clock, so every machine gets one answer."""

from collections.abc import Sequence
from typing import NamedTuple

from ..building.experiment import Experiment
from ..engines.work import work
from .variants import lasting

_FEWEST_PERIODS = 20


class Allowance(NamedTuple):
    """So many seconds of work, or this multiple of the run's own if that is more."""

    seconds: float
    multiple: float


FOR_A_GLANCE, FOR_A_LOOK, FOR_A_STUDY = Allowance(0.1, 0.1), Allowance(0.25, 0.2), Allowance(2.0, 0.1)
"""For one batch of trials that measure growth."""
FOR_FIRST_ROUNDS = Allowance(0.1, 0.05)
FOR_REMEDIES = Allowance(1.0, 0.25)
FOR_BLAME = Allowance(8.0, 48)
"""For each kind of suspect."""


class Budget:
    """What is left of an allowance, for a run whose work is `own`."""

    def __init__(self, allowance: Allowance, own: float) -> None:
        self.left = max(allowance.seconds, allowance.multiple * own)
        self.ran_out = False

    def spend(self, seconds: float) -> None:
        self.left -= seconds

    def affords(self, trials: Sequence[Experiment], overdraft: float = 0.0) -> bool:
        """Whether these can be played in full. A refusal sets `ran_out`."""
        affords = work(trials) <= self.left + overdraft
        self.ran_out |= not affords
        return affords

    def runs(self, each: float) -> float:
        """How many runs can be played, if each takes this much work."""
        return round(self.left / each, 6)

    def periods(self, trials: Sequence[Experiment], wanted: int) -> int:
        """For how many of the periods wanted they can be played; 0 if too few to show anything."""
        periods = int(wanted * min(self.left / work([lasting(each, wanted, 1) for each in trials]), 1.0))
        return periods if periods >= _FEWEST_PERIODS else 0
