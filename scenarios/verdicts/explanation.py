"""Why a run fell short and what helps, found by running it again with changes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.errors import InputError
from ..building.experiment import Experiment
from ..choices.choose import choosing
from ..choices.recursion import in_step
from ..choices.trials import answer, tried
from ..choices.variants import coarse, with_step
from ..engines.rerun import changed, varied
from ..engines.work import work
from . import remedies
from .judgement import FEWEST_ROUNDS, Judgement, judge_outcome
from .remedies import EPSILON, STEP, Change

_HELPS = 0.8
"""A remedy must bring the residual down to this share, and the removal of a cause to half of that."""
_SHARE, _MARGIN = 0.65, 1.45
"""The share of the time allowed that is planned for, since estimates of work are rough; and how far it may stretch."""
_CHOOSING = 0.15
"""The work of the eigenvalues that it takes to lower an automatic value."""


class Trial(NamedTuple):
    """A rerun with some changes, and how it ended."""

    changes: tuple[Change, ...]
    experiment: Experiment
    judgement: Judgement

    @property
    def settings(self) -> dict[str, Any]:
        """All that differs from the scenario."""
        return {key: value for change in self.changes for key, value in change.settings.items()}

    @property
    def score(self) -> float:
        """Lower is better."""
        status = self.judgement.status
        if self.changes and self.judgement.trend == "growing":
            return math.inf
        return {"diverged": math.inf, "stalled": math.inf, "converged": 0.0}.get(status, self.judgement.residual)


class Explanation(NamedTuple):
    """What the reruns showed."""

    remedy: Trial | None
    """The changes that helped most."""
    in_vain: list[Trial]
    """Those that were tried before any helped."""
    causes: list[Trial]
    """Reruns without a part of the network that ended much lower."""
    cut_short: bool
    """Whether something was left untried for its cost."""


def explanation_of(experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any]) -> Explanation:
    """Try remedies until the run ends well, and then look for causes, within a budget of work.

    Args:
        experiment: What was run.
        judgement: How it ended.
        summary: Its summary, but for the notes.

    Returns:
        The best remedy and the causes, each with the rerun that shows it.
    """
    search = _Search(Trial((), experiment, judgement), _budget(experiment, summary))
    for repair in () if judgement.exact else remedies.repairs(experiment, summary):
        search.attempt([repair])
    if judgement.status == "finished" and summary["rounds"] < FEWEST_ROUNDS:
        # So short a run has had no chance to end well.
        return search.found([])
    for change in remedies.automatic_values(experiment):
        if search.is_open:
            search.attempt([change])
    repaired = search.best
    numbers = [(remedies.other_values(repaired.experiment, repaired.judgement), False)]
    ways = [([change], True) for change in remedies.other_ways(repaired.experiment)]
    # Another step can hide a bias, by making the run end just as it passes x*.
    for changes, afresh in [*ways, *numbers] if repaired.judgement.trend == "level" else [*numbers, *ways]:
        if search.is_open:
            search.attempt(changes, repaired, afresh)
    for change in remedies.longer(experiment, search.best.judgement):
        if search.is_open and search.best.judgement.trend in ("falling", None) and search.attempt([change]):
            break
    causes = search.causes() if judgement.falls_short and judgement.status != "stalled" else []
    return search.found(causes)


def _budget(experiment: Experiment, summary: Mapping[str, Any]) -> float:
    """What choosing has left of a second, or of a quarter of the run's own work."""
    own = work([experiment])
    if experiment.scenario.engine == "simpy":
        own = 4e-6 * summary["messages"]["sent"] + 12e-6 * summary["updates"]
    spent = 0.3 if experiment.reasons or experiment.warnings else 0.0 if in_step(experiment) else 0.1
    # For these the estimates of work run low.
    is_irregular = (
        experiment.scenario.agents.wake == "arrival" or experiment.scenario.faults or experiment.one_at_a_time
    )
    return max(1.0, own / 4) * (_SHARE - spent) * (0.7 if is_irregular else 1.0)


class _Search:
    def __init__(self, run: Trial, budget: float) -> None:
        self._run, self._budget = run, budget
        self._bill: list[float] = []
        self.best, self._cut_short, self._has_tried = run, False, False
        self._in_vain: list[Trial] = []

    @property
    def is_open(self) -> bool:
        """Whether the best so far still leaves something to be put right."""
        judgement = self.best.judgement
        return judgement.falls_short if self.best is self._run else judgement.fails

    def attempt(self, changes: Iterable[Change], base: Trial | None = None, afresh: bool = False) -> bool:
        """Try each change on top of `base`, by default the best so far. Gives whether any could be tried."""
        base = base or self.best
        if not self._affords([base.experiment]):
            return False
        built = (self._applied(base, change, afresh) for change in changes)
        trials = self._ended([trial for trial in built if trial])
        winner = min(trials, key=lambda trial: trial.score, default=self.best)
        # A run that has hardly left its start is also helped by twice the progress.
        if winner.score < max(_HELPS * (old := self.best.score), min(old * old, 0.95 * old)):
            self.best = winner
        elif self.best is self._run:
            self._in_vain += trials
        return bool(trials)

    def found(self, causes: list[Trial]) -> Explanation:
        """All that the search has shown."""
        return Explanation(self.best if self.best.changes else None, self._in_vain, causes, self._cut_short)

    def causes(self) -> list[Trial]:
        """Take each suspect away, with ε and the step held."""
        run, found = self._run, []
        for suspect in remedies.suspects(run.experiment):
            if self._affords([run.experiment]):
                found += self._ended([Trial((suspect,), varied(run.experiment, suspect.settings), run.judgement)])
        return [trial for trial in found if trial.score < _HELPS / 2 * run.score]

    def _applied(self, base: Trial, change: Change, afresh: bool) -> Trial | None:
        """The experiment that the user would get by setting these keys."""
        old, algorithm = base.experiment, self._run.experiment.scenario.algorithm
        only_numbers = change.settings.keys() <= {EPSILON, STEP} and "auto" not in change.settings.values()
        values = {EPSILON: (algorithm.epsilon, old.epsilon), STEP: (algorithm.step.scale, old.steps.scale)}
        searched = old.reasons or old.warnings
        # Values that took a search are spelled out, or else each trial would have to search again.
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
                new = answer(choosing(changed(self._run.experiment, base.settings | settings)), self._bill)
                self._bill.append(_CHOOSING * len(new.reasons))
        except InputError:
            return None
        return Trial((*base.changes, Change(change.words, settings)), new, base.judgement)

    def _ended(self, trials: list[Trial]) -> list[Trial]:
        """As many of the trials as the budget allows, each with its own judgement."""
        experiments = [coarse(trial.experiment) for trial in trials]
        try:
            while experiments and not self._affords(experiments):
                experiments.pop()
            self._bill.append(work(experiments))
            self._has_tried |= bool(experiments)
            outcomes = tried(experiments)
        except InputError:
            return []  # The change makes a scenario that cannot run, or a user's rule fail.
        return [trial._replace(judgement=judge_outcome(end)) for trial, end in zip(trials, outcomes, strict=False)]

    def _affords(self, experiments: Sequence[Experiment]) -> bool:
        # One trial is worth far more than none, so the first may use up the margin too.
        limit = self._budget * (1.0 if self._has_tried or len(experiments) > 1 else _MARGIN)
        affords = sum(self._bill) + work(experiments) <= limit
        self._cut_short |= not affords
        return affords
