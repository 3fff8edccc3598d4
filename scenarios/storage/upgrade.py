"""What a folder of ddgd 0.1.0 lacks, worked out again from its own files. No code of the user's is run."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.problems.problem import Problem
from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...network.clock import NEVER, all_ticks, ticks
from ..building.goal import alike
from ..building.objects import Objects
from ..building.problems import problem_again
from ..schema.loading import Table
from . import folder as files


def old_goal(folder: Path, scenario: Table, summary: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """`counted`, and `target` if the run has an x*. An earlier x* that cannot be known is NaN."""
    counted = _counted(folder, scenario, summary, arrays)
    if summary["x_star"] is None:
        return {"counted": counted}
    target = np.tile(np.array(summary["x_star"], np.float64), (len(counted), 1))
    *earlier, last = alike(counted)
    target[: last.start] = np.nan
    if isinstance(given := scenario.get("problem", {}).get("optimum"), list) and earlier and counted[0].all():
        target[earlier.pop(0)] = given
    if earlier and (problem := problem_again(scenario, folder, Objects(), arrays)) and problem.has_optimum:
        # The files may have changed, or be read otherwise today. What they give must be what the run was scored by.
        with suppress(InputError), np.errstate(all="ignore"):
            if _confirmed_optimum(problem, counted, last, arrays) is not None:
                for samples in earlier:
                    if (optimum := _confirmed_optimum(problem, counted, samples, arrays)) is not None:
                        target[samples] = optimum
    return {"counted": counted, "target": target}


def _counted(folder: Path, scenario: Table, summary: Mapping[str, Any], arrays: Mapping[str, Any]) -> Bools:
    """In 0.1.0 an agent counted until it crashed, and that was for good."""
    labels, crashed = arrays["agents"], summary.get("crashed", [])
    ends = np.full(len(labels), NEVER)
    # A fault that was edited into nonsense shows in the comparison below.
    with suppress(LookupError, TypeError, AttributeError):
        for fault in scenario["faults"] if crashed else ():
            if fault["kind"] == "crash":
                ends[(labels == str(fault["agent"])) & (ends > ticks(fault["at"]))] = ticks(fault["at"])
    counted: Bools = all_ticks(arrays["t"])[:, None] < ends
    if labels[~counted[-1]].tolist() != crashed:
        raise InputError(
            f"{folder / files.SCENARIO}: its crashes are not those that {files.SUMMARY} reports. "
            "Undo any edit of its faults, or run it again."
        )
    return counted


def _confirmed_optimum(problem: Problem, counted: Bools, samples: slice, arrays: Mapping[str, Any]) -> Floats | None:
    """The x* of these samples, if it gives their stored residuals."""
    agents = counted[samples.start]
    optimum = problem.optimum(agents.astype(np.float64))
    distances = np.linalg.norm(arrays["x"][samples, agents] - optimum, axis=(1, 2))
    residuals = distances / (np.linalg.norm(problem.start[agents] - optimum) or 1.0)
    return optimum if np.allclose(residuals, arrays["residual"][samples], 1e-6, 1e-7, equal_nan=True) else None
