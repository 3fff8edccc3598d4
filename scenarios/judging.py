"""From what an engine handed in to a run: its measures, the matrix form beside it, and its summary with notes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from ..core.arrays import Floats, Ints
from .building.experiment import Experiment
from .central.matrix_form import matrix_forms
from .engines.playing import Outcome
from .engines.residual import end_shown
from .storage.resolved import resolve
from .storage.result import Run
from .verdicts.explanation import explanation_of
from .verdicts.judgement import judge
from .verdicts.measures import measure
from .verdicts.notes import notes_on
from .verdicts.summary import beside_matrix_form, collect, facts_of

MatrixForms: TypeAlias = Callable[[Sequence[Experiment], Sequence[Ints]], list[dict[str, Floats]]]


def judged(
    outcomes: Sequence[Outcome], warnings: Sequence[list[str]], explain: bool, forms: MatrixForms = matrix_forms
) -> list[Run]:
    """With `explain`, each is rerun in search of causes and remedies."""
    pairs = [(outcome.experiment, collect(outcome)) for outcome in outcomes]
    # A diverging run overflows. That is a result, and is reported as one.
    with np.errstate(all="ignore"):
        compared = list(compress(pairs, map(_gets_matrix_form, outcomes)))
        try:
            for experiment, trajectory in pairs:
                trajectory |= measure(experiment, trajectory)
            ideals = forms([each for each, _ in compared], [trajectory["updates"] for _, trajectory in compared])
            for (experiment, trajectory), ideal in zip(compared, ideals, strict=True):
                trajectory |= beside_matrix_form(experiment, trajectory, ideal)
        except KeyboardInterrupt:
            outcomes = [replace(outcome, status="interrupted") for outcome in outcomes]
        return [
            _summed_up(outcome, trajectory, warned, explain)
            for outcome, (_, trajectory), warned in zip(outcomes, pairs, warnings, strict=True)
        ]


def _gets_matrix_form(outcome: Outcome) -> bool:
    """If Ctrl-C came too late to cost a sample, the matrix form is what it cuts off. `verify` tells it by that."""
    experiment = outcome.experiment
    is_cut_off = outcome.status == "interrupted" and end_shown(experiment, outcome.trajectory)
    return experiment.scenario.record.matrix_form and not is_cut_off


def _summed_up(outcome: Outcome, trajectory: dict[str, Any], warnings: list[str], explain: bool) -> Run:
    experiment, stopped = outcome.experiment, outcome.status
    judgement, found = judge(experiment, stopped, trajectory), None
    summary = facts_of(experiment, judgement, trajectory)
    summary |= {"timeouts": outcome.ending.timeouts, "waiting": outcome.ending.waiting}
    summary |= {"inputs": experiment.notes, "warnings": warnings}
    if explain and stopped != "interrupted":
        with suppress(KeyboardInterrupt):
            found = explanation_of(experiment, judgement, summary)
    summary["notes"] = notes_on(experiment, judgement, summary, trajectory, found)
    return Run(summary, trajectory, resolve(experiment), None, experiment.objects)
