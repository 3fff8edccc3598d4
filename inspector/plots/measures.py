"""The curves that say how well runs did: one measure of several runs, or all measures of one."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import Floats
from ...scenarios.storage.result import Run
from ...scenarios.verdicts.measures import FALLING_TO_ZERO, LABELS
from .curves import progress_axis
from .style import COLOURS, DASHES, Picture, drawable, legend, logarithmic, picture, positive, short

COSTS = ("time", "rounds", "messages", "bytes")
_TOP = 1e3


def draw_measure(axes: Axes, runs: Mapping[str, Run], measure: str, against: str | None) -> None:
    """A line for each run, by its name. `against` is one of `COSTS`, or None for the round or time, as agents wake."""
    curves = [run.trajectory[measure] for run in runs.values()]
    sound = [curve for curve, run in zip(curves, runs.values(), strict=True) if run.status != "diverged"] or curves
    on_log_scale = is_logarithmic(measure, np.concatenate(sound)) and any((curve > 0).any() for curve in curves)
    if on_log_scale:
        logarithmic(axes)
    for number, ((name, run), curve) in enumerate(zip(runs.items(), curves, strict=True)):
        label = short(name, 40) + (f" ({run.status})" if run.status in ("diverged", "stalled") else "")
        colour, dash = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
        along, unit = (_cost(run, against), against) if against else progress_axis(run)
        axes.plot(along, (positive if on_log_scale else drawable)(curve), dash, color=colour, label=label)
        axes.set(xlabel=unit, ylabel=axis_label(measure))
        if axes.get_xscale() == "linear":
            axes.locator_params("x", integer=unit != "time", nbins=6)
    # One run that blows up should not flatten all the others.
    if len(sound) < len(curves):
        seen = np.concatenate(sound)
        if on_log_scale:
            axes.set_ylim(top=min(axes.get_ylim()[1], _TOP * max(curves[0][0], 1)))
        elif len(seen := seen[np.isfinite(seen)]):
            margin, (low, high) = np.ptp(seen) or 1.0, axes.get_ylim()
            axes.set_ylim(max(low, seen.min() - margin), min(high, seen.max() + margin))


def is_logarithmic(measure: str, values: Floats) -> bool:
    """Whether a measure gets a logarithmic axis: if it falls to zero, or its `values` span powers of ten."""
    values = values[np.isfinite(values)]
    return measure in FALLING_TO_ZERO or bool(len(values) and 0 < 30 * values.min() < values.max())


def axis_label(measure: str) -> str:
    return short(LABELS.get(measure, measure), 40)


def _cost(run: Run, against: str) -> Floats:
    costs: dict[str, Floats] = {
        "time": run.t,
        "rounds": run.trajectory["updates"].mean(axis=1),
        "messages": run.trajectory["sent"],
        "bytes": run.trajectory.get("bytes", run.trajectory["sent"] * run.summary["message_bytes"]),
    }
    return costs[against]


def one_measure(runs: Mapping[str, Run], measure: str, against: str | None) -> Picture:
    figure = picture(8, 4.8)
    draw_measure(figure.subplots(), runs, measure, against)
    legend(figure, figure.axes[0].lines)
    return figure


def all_measures(runs: Mapping[str, Run], measures: list[str], against: str | None) -> Picture:
    """A panel for each of the `measures`."""
    columns = 2 if len(measures) in (2, 4) else 3
    rows = math.ceil(len(measures) / columns)
    figure = picture(4 * columns, 3 * rows + 0.5)
    for number, measure in enumerate(measures, 1):
        draw_measure(figure.add_subplot(rows, columns, number), runs, measure, against)
    legend(figure, figure.axes[0].lines)
    return figure
