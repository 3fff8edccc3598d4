"""The measures that papers plot, worked out from the sampled x once a run is over."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggest
from ...network.clock import all_ticks
from ..building.experiment import Experiment

LABELS = {
    "residual": "residual",
    "stationarity": "stationarity",
    "disagreement": "disagreement",
    "objective": "objective f",
    "objective_gap": "objective gap f − f*",
    "gradient_norm": "gradient norm",
    "test_loss": "test loss",
    "test_accuracy": "test accuracy",
}
"""The built-in measures in their usual order, and what an axis calls each."""
FALLING_TO_ZERO = ("residual", "stationarity", "disagreement", "objective_gap", "gradient_norm")
_NEEDS = {
    "residual": "an x*",
    "stationarity": 'problem.optimum = "none"',
    "objective": "more of f than its gradient",
    "objective_gap": "an x*, and more of f than its gradient",
    "test_loss": "problem.test",
    "test_accuracy": 'problem.test and problem.kind = "logistic"',
}


def measures_of(summary: Mapping[str, Any]) -> list[str]:
    """The names of a run's measures, the main one first. Each is a curve in its trajectory and a key of its summary."""
    return list(summary.get("measures", ("residual", "disagreement")))


def worth_showing(names: Sequence[str]) -> list[str]:
    """The objective differs from its gap only by a constant."""
    return [name for name in names if name != "objective" or "objective_gap" not in names]


def require_measure(key: str, name: str, choices: Sequence[str]) -> None:
    """Refuse a `name`, given as `key`, that is not among the `choices`, and say what a built-in measure needs."""
    if name not in choices:
        needs = f" It needs {_NEEDS[name]}." if name in _NEEDS else ""
        hint = suggest("" if needs else str(name), dict.fromkeys(choices))
        raise InputError(f"{key}: {name!r} is not allowed here.{needs} {hint}")


def measure(experiment: Experiment, trajectory: Mapping[str, Any]) -> dict[str, Floats]:
    """The curves that an engine does not keep: the user's own, and the others at the counted agents' mean."""
    problem, x = experiment.problem, trajectory["x"]
    curves: dict[str, Floats] = defaultdict(lambda: np.full(len(x), np.nan))
    for samples, stage in experiment.goal.stretches(all_ticks(trajectory["t"])):
        weights, means = stage.weights, stage.select(x[samples]).mean(axis=1)
        optimum = [stage.target] if problem.has_optimum else []
        if (values := problem.total_values(np.vstack([means, *optimum]), weights)) is not None:
            curves["objective"][samples] = values[: len(means)]
            if optimum:
                curves["objective_gap"][samples] = values[:-1] - values[-1]
        curves["gradient_norm"][samples] = problem.gradient_norms(means, weights)
        for name, scores in problem.test_scores(means).items():
            curves[name][samples] = scores
    for name, function in (experiment.objects.metrics or {}).items():
        curves[name] = np.array([own_measure(name, function, sample) for sample in x])
    return dict(curves)


def last_measures(experiment: Experiment, trajectory: Mapping[str, Any]) -> dict[str, Any]:
    """A summary's part: each measure's last value, None for the usual ones that the run lacks, and their names."""
    names = [name for name in dict.fromkeys([*LABELS, *(experiment.objects.metrics or ())]) if name in trajectory]
    usual = dict.fromkeys(("residual", "disagreement", "objective", "objective_gap", "gradient_norm"))
    return {**usual, **{name: trajectory[name][-1] for name in names}, "measures": names}


def own_measure(name: str, function: Callable[[Floats], Any], x: Floats) -> float:
    """What a user's `function` makes of one sample."""
    if not np.isfinite(x).all():
        return np.nan
    result = np.asarray(given := function(x.copy()))
    if result.size != 1 or result.dtype.kind not in "biuf":
        what = f"an array of shape {result.shape}" if result.size != 1 else repr(given)
        raise InputError(
            f"metrics[{name!r}] returned {what}. It gets x of shape {x.shape}, and must return one number."
        )
    return float(result.item())
