"""Checks a user's own measures, and their names, before the run."""

import re
import warnings
from collections.abc import Mapping

import numpy as np

from ...core.errors import InputError, require_argument
from ..building.experiment import Experiment
from ..building.goal import ARRAYS, stored_name
from .measures import own_measure
from .warnings import ScenarioWarning

# What a trajectory, a summary, an export or a table of runs already holds, or np.savez takes for its own.
_TAKEN = re.compile(
    "(mass|link|matrix)_.*|agents?|algorithm|allow_pickle|bytes|crashed|deviation|engine|epsilon|error|file|inputs"
    "|ledger_error|links|measures|message_bytes|messages|notes|rounds?|seed|sent|status|step|t|time|timeouts?|title"
    "|graph|paths|mass|trend|updates|version|waiting|wake|warnings|x|x_mean|x_star|y"
    "|agent_count|contraction|delivered|dropped|seeds|step_scale"
)


def require_metrics(experiment: Experiment) -> None:
    """Try a user's own measures on the start, so that a slip in one does not cost a run."""
    metrics = experiment.objects.metrics
    if metrics is None:
        return
    require_argument("metrics", metrics, isinstance(metrics, Mapping), 'a dict, as in {"name": function}')
    for name, function in metrics.items():
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w .-]{0,59}", name)):
            raise InputError(
                f"metrics: {name!r} cannot be a name. Use up to 60 letters, digits, spaces, _, - and dots."
            )
        if _TAKEN.fullmatch(name) or name in _built_in(experiment):
            raise InputError(f"metrics: a run already has something called {name!r}. Choose another name.")
        require_argument(f"metrics[{name!r}]", function, callable(function), "a function of the agents' stacked x")
        own_measure(name, function, experiment.problem.start)
        if name in ARRAYS:
            warnings.warn(
                f"metrics: a trajectory has its own {name!r}. Your measure keeps that name, so the trajectory's "
                f"array is called {stored_name(name, metrics)!r}. Rename your measure to have both as usual.",
                ScenarioWarning,
                stacklevel=4,
            )


def _built_in(experiment: Experiment) -> list[str]:
    """A user may supply those measures of a model that the problem itself cannot give."""
    problem = experiment.problem
    points = problem.start[:1]
    known = problem.total_values(points, np.ones(len(problem.start))) is not None
    return [
        *("residual", "stationarity", "disagreement", "gradient_norm"),
        *("objective", "objective_gap")[: known * (1 + problem.has_optimum)],
        *problem.test_scores(points),
    ]
