"""Whether a run's curves follow from its x, and its summary from its trajectory."""

from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.json import as_stored
from ....network.clock import all_ticks
from ...building.goal import ARRAYS, stored_array
from ...engines.residual import ResidualMeter
from ...schema.loading import flattened
from ...storage import folder as files
from ...verdicts.judgement import judge
from ...verdicts.measures import measure, measures_of
from ...verdicts.summary import beside_matrix_form, facts_of, link_arrays
from .stored import Stored

_RELATIVE = 1e-6
_OF_THE_START = 1e-7
"""x* is found by a solver, whose last digits may differ from one machine to the next."""


def misreported(stored: Stored) -> str | None:
    """The first curve or key that is not what it should be, in words. An old run is held to those that it has."""
    trajectory, summary = stored.run.trajectory, stored.run.summary
    for name, curve in _curves(stored).items():
        if name in trajectory and not _is_near(trajectory[name], curve, _OF_THE_START * abs(np.ravel(curve)[:1].sum())):
            return f"{name} in {files.TRAJECTORY} is not that of the stored x and the scenario"
    if wrong := _wrong_goal(stored):
        return f"{wrong} in {files.TRAJECTORY} is not that of the scenario"
    facts = facts_of(stored.experiment, judge(stored.experiment, stored.stopped, trajectory), trajectory)
    facts.pop("measures", None)
    facts |= as_stored({name: np.ravel(trajectory.get(name, np.nan))[-1] for name in measures_of(summary)})
    if stored.is_old and stored.stopped == "finished":
        facts["status"] = _status_as_first_released(stored)
    had, due = dict(flattened(summary)), dict(flattened(facts))
    for key in sorted(due, key=lambda key: key not in facts):  # The plain keys first.
        slack = _slack_of_optimum(stored) if key == "x_star" else 0.0
        if (key in had or not stored.is_old) and not _is_near(had.get(key), due[key], slack):
            return f"{files.SUMMARY} has {key} = {had.get(key)!r}, but the scenario and trajectory give {due[key]!r}"
    return None


def _curves(stored: Stored) -> dict[str, Any]:
    experiment, trajectory = stored.experiment, stored.run.trajectory
    meter = ResidualMeter(experiment)
    scores = meter.score(all_ticks(trajectory["t"]), trajectory["x"])
    curves = {meter.name: scores.residual, "disagreement": scores.disagreement, **link_arrays(experiment)}
    ideal = {name: trajectory[f"matrix_{name}"] for name in "xy" if f"matrix_{name}" in trajectory}
    if ideal and all(values.shape == np.shape(trajectory.get(name, ())) for name, values in ideal.items()):
        curves["deviation"] = beside_matrix_form(experiment, trajectory, ideal)["deviation"]
    return curves | measure(experiment, trajectory)


def _wrong_goal(stored: Stored) -> str | None:
    """Which of the goal's arrays is wrong, if any. A folder of 0.1.0 has neither: they are made as it is opened."""
    assert stored.run.folder
    if files.read_manifest(stored.run.folder).get("ddgd") == "0.1.0":
        return None
    due, slack = stored.experiment.goal.arrays(all_ticks(stored.run.t)), _slack_of_optimum(stored)
    had = {name: stored_array(stored.run.trajectory, name) for name in ARRAYS}
    return next((name for name in ARRAYS if not _is_near(had[name], due.get(name), slack)), None)


def _slack_of_optimum(stored: Stored) -> float:
    return float(_OF_THE_START * abs(stored.run.x[:2]).max())


def _status_as_first_released(stored: Stored) -> str:
    """The first release judged a run by its last residual, and not by its trend."""
    residuals, contraction = stored.run.trajectory["residual"], stored.experiment.contraction or 0
    unstable = contraction > 1 and residuals[-1] > max(min(1, 10 * residuals.min()), 1e-9)
    far = not residuals[-1] < 100 * ResidualMeter(stored.experiment).natural(stored.stage)
    return "diverged" if unstable or far else "finished"


def _is_near(had: Any, due: Any, slack: float) -> bool:
    """Words and counts must be equal. Other numbers may differ in their last digits, and by `slack`."""
    numbers: Floats = np.asarray(due)
    if numbers.dtype.kind != "f":
        return bool(np.array_equal(had, due) if np.ndarray in (type(had), type(due)) else had == due)
    try:
        given = np.asarray(had, np.float64)
    except (TypeError, ValueError):
        return False
    near = given.shape == numbers.shape and np.isclose(given, numbers, _RELATIVE, slack) | ~np.isfinite(numbers)
    return bool(np.all(near))
