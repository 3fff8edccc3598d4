"""The search for a step and a length at which a rule arrives at x*."""

from collections.abc import Callable
from functools import cache

from ....core.errors import InputError
from ...building.experiment import Experiment
from ...building.spectrum import significant
from ...engines.rerun import rerun
from ...verdicts.judgement import NEAR
from .trials import ARRIVED, MOST_ROUNDS, ROUNDS, SAMPLES, Trial

_UNSTABLE = ("grows", "swings")
_MOST_CHANGE = 4**7


def length(experiment: Experiment, rounds: int) -> dict[str, float]:
    """The key that ends `experiment` after so many `rounds`, or periods of a clock."""
    return {"stop.rounds": rounds} if experiment.scenario.agents.wake == "rounds" else {"stop.time": float(rounds)}


def search(experiment: Experiment, patient: bool = True) -> Trial:
    """A trial that arrives, with another step or more rounds if need be; or else the one that says most.

    If `patient`, it goes on to the longest runs even if the agents are far from x*, or the rule is costly.
    """
    starts_there = not (experiment.problem.start - experiment.optimum()).any()

    @cache
    def attempt(factor: float, rounds: int) -> Trial:
        settings = {
            **length(experiment, rounds),
            "algorithm.step.scale": significant(experiment.steps.scale * factor),
            "record.every": rounds / SAMPLES,
            "stop.residual": None if starts_there else ARRIVED,
        }
        shorter = attempt(factor, rounds // 4) if rounds > ROUNDS else None
        return Trial(rerun(experiment, [settings])[0], factor, rounds, shorter)

    first = attempt(1.0, ROUNDS)
    if first.passes:
        return first
    is_costly = experiment.one_at_a_time
    needs_time = first.fate not in _UNSTABLE and first.level() < (2 if is_costly else 4) * NEAR
    if needs_time and attempt(1.0, 4 * ROUNDS).passes:
        return attempt(1.0, 4 * ROUNDS)
    trial = _with_best_step(attempt, first)
    while not (trial.passes or trial.fate in _UNSTABLE) and trial.rounds < MOST_ROUNDS:
        shorter, trial = trial, attempt(trial.factor, 4 * trial.rounds)
        recedes = trial.fate == "drifts" and trial.miss > shorter.miss
        is_worth_it = patient or (trial.level() < NEAR and not is_costly)
        if recedes or trial.fate == "settles" or not is_worth_it:
            break
    if patient and trial.rounds > ROUNDS and trial.fate in ("drifts", *_UNSTABLE):
        # A step that is only just too large takes this long to show it.
        gentler = attempt(trial.factor / 4, trial.rounds)
        trial = gentler if gentler.passes else trial
    # A small enough step makes any growth look like a drift.
    return first if first.fate in _UNSTABLE and trial.fate in ("drifts", *_UNSTABLE) else trial


def _with_best_step(attempt: Callable[[float, int], Trial], trial: Trial) -> Trial:
    if trial.fate in _UNSTABLE and attempt(1 / _MOST_CHANGE, ROUNDS).fate in _UNSTABLE:
        return trial
    while trial.fate in _UNSTABLE:
        trial = attempt(trial.factor / 4, ROUNDS)
    for change in (1 / 4, 4):
        before = trial
        while (trial.level() > NEAR or trial is not before) and 1 / _MOST_CHANGE < trial.factor < _MOST_CHANGE:
            try:
                other = attempt(trial.factor * change, ROUNDS)
            except InputError:
                break  # The rule is not to blame for what a step of our choosing does to it.
            # Far from x*, a step that is much too small shows only in how far the agents have come.
            gains = other.level() < 0.7 * trial.level() or 1 - other.level() > 2 * (1 - trial.level()) > 0
            if not gains or other.fate in _UNSTABLE or trial.passes:
                break
            trial = other
        if trial is not before or trial.factor < 1:
            break
    return trial
