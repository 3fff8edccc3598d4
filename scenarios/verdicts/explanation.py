"""Why a run fell short and what helps, found by running it again with changes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.errors import InputError
from ..building.experiment import Experiment
from ..choices.budget import Budget
from ..choices.choose import choosing
from ..choices.trials import complete, tried
from ..choices.variants import coarse, with_step
from ..engines.rerun import changed, varied
from . import remedies
from .judgement import FEWEST_ROUNDS, Judgement, judge_outcome
from .remedies import EPSILON, STEP, Remedy
from .suspects import Impairment, impairments

_HELPS = 0.8
"""A remedy must bring the residual down to this share, and the removal of a cause to half of that."""


class Attempt(NamedTuple):
    changes: tuple[Remedy | Impairment, ...]
    experiment: Experiment
    judgement: Judgement

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for change in self.changes for key, value in change.settings.items()}

    @property
    def score(self) -> float:
        """Lower is better."""
        status = self.judgement.status
        if self.changes and self.judgement.trend == "growing":
            return math.inf
        return {"diverged": math.inf, "stalled": math.inf, "converged": 0.0}.get(status, self.judgement.residual)


class Explanation:
    """The reruns of one run, and what they have shown."""

    def __init__(self, run: Attempt, budget: Budget) -> None:
        self.run = self.best = run
        self.in_vain: list[Attempt] = []
        """Those that were tried before any helped."""
        self.causes: list[Attempt] = []
        """Those without some impairment that ended much lower."""
        self.cut_short = False
        """Whether a remedy was left untried for its cost."""
        self._budget = budget

    @property
    def is_open(self) -> bool:
        """Whether the best so far still leaves something to be put right."""
        return self.best.judgement.falls_short if self.best is self.run else self.best.judgement.fails

    def attempt(self, changes: Iterable[Remedy], base: Attempt | None = None, afresh: bool = False) -> bool:
        """Try each change on top of `base`, by default the best so far. Gives whether any could be tried."""
        base = base or self.best
        attempts = []
        if self._budget.affords([base.experiment]):
            attempts = self._played([*filter(None, (self._applied(base, change, afresh) for change in changes))])
        self.cut_short = self._budget.ran_out
        winner = min(attempts, key=lambda attempt: attempt.score, default=self.best)
        # A run that has hardly left its start is also helped by twice the progress.
        if winner.score < max(_HELPS * (old := self.best.score), min(old * old, 0.95 * old)):
            self.best = winner
        elif self.best is self.run:
            self.in_vain += attempts
        return bool(attempts)

    def find_causes(self) -> None:
        """Take each impairment away, with ε and the step held."""
        run = self.run
        for impairment in sorted(impairments(run.experiment), key=lambda each: each.rank):
            if not impairment.only_slows and self._budget.affords([run.experiment]):
                without = Attempt((impairment,), varied(run.experiment, impairment.settings), run.judgement)
                self.causes += [each for each in self._played([without]) if each.score < _HELPS / 2 * run.score]

    def _applied(self, base: Attempt, change: Remedy, afresh: bool) -> Attempt | None:
        """The experiment that the user would get by setting these keys."""
        old, algorithm = base.experiment, self.run.experiment.scenario.algorithm
        only_numbers = change.settings.keys() <= {EPSILON, STEP} and "auto" not in change.settings.values()
        values = {EPSILON: (algorithm.epsilon, old.epsilon), STEP: (algorithm.step.scale, old.steps.scale)}
        searched = old.reasons or old.warnings
        # Values that took a search are spelled out, or else each rerun would have to search again.
        settings: dict[str, Any] = change.settings | {
            key: "auto" if afresh else value
            for key, (given, value) in values.items()
            if value is not None
            and key not in change.settings
            and (given == "tuned" or (given == "auto" and searched and not afresh and not only_numbers))
        }
        try:
            if only_numbers:
                new = with_step(old, settings.get(STEP, old.steps.scale))
                new = replace(new, epsilon=settings.get(EPSILON, old.epsilon))
            else:
                new = complete(choosing(changed(self.run.experiment, base.settings | settings)), self._budget)
                self._budget.charge(lowered=len(new.reasons))
        except InputError:
            return None
        return Attempt((*base.changes, Remedy(change.words, settings)), new, base.judgement)

    def _played(self, attempts: list[Attempt]) -> list[Attempt]:
        """As many as the budget allows, each with its own judgement."""
        experiments = [coarse(attempt.experiment) for attempt in attempts]
        try:
            outcomes = tried(self._budget.pay_for(experiments))
        except InputError:
            return []  # The change makes a scenario that cannot run, or a user's rule fail.
        return [each._replace(judgement=judge_outcome(end)) for each, end in zip(attempts, outcomes, strict=False)]


def explanation_of(experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any]) -> Explanation:
    """Try remedies until the run ends well, and then look for causes. `summary` has no notes yet."""
    budget = Budget(experiment, summary["messages"]["sent"], summary["updates"])
    found = Explanation(Attempt((), experiment, judgement), budget)
    for repair in () if judgement.exact else remedies.repairs(experiment, summary):
        found.attempt([repair])
    if judgement.status == "finished" and summary["rounds"] < FEWEST_ROUNDS:
        return found  # So short a run has had no chance to end well.
    for change in remedies.automatic_values(experiment):
        if found.is_open:
            found.attempt([change])
    repaired = found.best
    numbers = [(remedies.other_values(repaired.experiment, repaired.judgement), False)]
    ways = [([change], True) for change in remedies.other_ways(repaired.experiment)]
    # Another step can hide a bias, by making the run end just as it passes x*.
    for changes, afresh in [*ways, *numbers] if repaired.judgement.trend == "level" else [*numbers, *ways]:
        if found.is_open:
            found.attempt(changes, repaired, afresh)
    for change in remedies.longer(experiment, found.best.judgement):
        if found.is_open and found.best.judgement.trend in ("falling", None) and found.attempt([change]):
            break
    if judgement.falls_short and judgement.status != "stalled":
        found.find_causes()
    return found
