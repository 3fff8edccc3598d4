"""What reruns may cost. It is counted in estimated work and never by the clock, so every machine gets one answer."""

from collections.abc import Sequence
from typing import NamedTuple

from ..building.experiment import Experiment
from ..engines.work import work, work_in_batch, work_in_simpy
from .recursion import in_step
from .variants import lasting

_FEWEST_PERIODS = 20
_EIGENVALUES = 0.15
"""The work of those that it takes to lower an automatic value."""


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


def affordable_reruns(experiment: Experiment, messages: int) -> float:
    """How often `blame` can play a run of so many messages again."""
    own = work_in_batch(experiment, messages)
    return round(FOR_BLAME.seconds_for(own) / own, 6)


class Budget:
    """The seconds that are left for trying causes and remedies on a run, which had so many messages and updates."""

    def __init__(self, run: Experiment, messages: int, updates: int) -> None:
        scenario = run.scenario
        own = work_in_simpy(messages, updates) if scenario.engine == "simpy" else work([run])
        # The limit is for choosing ε and the step too, and part is held back since estimates of work can run low.
        choosing = 0.3 if run.reasons or run.warnings else 0.0 if in_step(run) else 0.1
        is_irregular = scenario.agents.wake == "arrival" or scenario.faults or run.one_at_a_time
        share = (0.65 - choosing) * (0.7 if is_irregular else 1.0)
        self._left, self.ran_out = share * FOR_REMEDIES.seconds_for(own), False
        # One rerun is worth far more than none, so the first may go over the budget.
        self._overdraft = 0.45 * self._left

    def affords(self, trials: Sequence[Experiment]) -> bool:
        """Whether these can be played in full. A refusal sets `ran_out`."""
        affords = work(trials) <= self._left + (self._overdraft if len(trials) == 1 else 0.0)
        self.ran_out |= not affords
        return affords

    def pay_for(self, trials: Sequence[Experiment]) -> Sequence[Experiment]:
        """As many of the first trials as it affords."""
        while trials and not self.affords(trials):
            trials = trials[:-1]
        if trials:
            self._left, self._overdraft = self._left - work(trials), 0.0
        return trials

    def charge(self, trials: Sequence[Experiment] = (), lowered: int = 0) -> None:
        """Pay for choosing automatic values, which cannot be cut short: its trials, and each value that it lowered."""
        self._left -= work(trials) + _EIGENVALUES * lowered
