"""A run over time: its residual, its agents' paths and its mass."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import Floats
from ...scenarios.building.goal import stored_array
from ...scenarios.engines.residual import main_measure
from ...scenarios.storage.result import Run
from .style import (
    BLACK,
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    GREY,
    PINK,
    RED,
    Picture,
    drawable,
    legend,
    logarithmic,
    picture,
    positive,
    short,
)

_MOST_AGENTS = 12
_MOST_COORDINATES = 3


def progress_axis(run: Run) -> tuple[Floats, str]:
    """The round or the time of each sample, as the agents wake, and the word for it."""
    if run.summary["wake"] == "rounds":
        return run.trajectory["updates"].max(axis=1), "round"
    return run.t, "time"


def residual(run: Run) -> Picture:
    """The main measure and the disagreement, and below them the deviation from the matrix form."""
    arrays, (along, unit) = run.trajectory, progress_axis(run)
    compared = "deviation" in arrays
    figure = picture(8, 6.2 if compared else 4.5)
    top, *below = figure.subplots(1 + compared, sharex=True, squeeze=False, height_ratios=[2, 1][: 1 + compared]).flat
    logarithmic(top)
    if "matrix_residual" in arrays:
        top.plot(
            along, positive(arrays["matrix_residual"]), color=GREY, lw=5, alpha=0.45, label="matrix form's residual"
        )
    name, curve = main_measure(arrays)
    label, scale = ("residual ‖X − X*‖", "relative to the start") if name == "residual" else (name, "")
    top.plot(along, positive(curve), color=BLUE, label=label)
    top.plot(along, positive(arrays["disagreement"]), "--", color=RED, lw=1, label="disagreement ‖X − mean‖")
    top.set(title=f"{short(run.summary['algorithm'], 30)}: {run.status}", ylabel=scale)
    for axes in below:
        logarithmic(axes)
        axes.plot(along, positive(np.maximum(arrays["deviation"], 1e-17)), color=GREEN, lw=1)
        axes.set(title="Largest deviation from the ideal matrix form")
    figure.axes[-1].set_xlabel(unit)
    top.locator_params("x", integer=unit == "round")
    legend(figure)
    return figure


def paths(run: Run) -> Picture:
    """The first coordinates of some agents' x and y."""
    names = [name for name in "xy" if name in run.trajectory]
    agents, dimension = run.x.shape[1:]
    columns = min(dimension, _MOST_COORDINATES)
    shown = np.linspace(0, agents - 1, min(agents, _MOST_AGENTS)).astype(int)
    figure = picture(max(3.8 * columns, 8), 2.8 * len(names) + 1.4)
    grid = figure.subplots(len(names), columns, sharex=True, squeeze=False)
    for row, name in zip(grid, names, strict=True):
        for coordinate, axes in enumerate(row):
            if coordinate < run.trajectory[name].shape[2]:
                _paths_of(axes, run, name, coordinate, shown)
    for axes in grid[-1]:
        axes.set_xlabel(progress_axis(run)[1] + " (logarithmic)" * (axes.get_xscale() != "linear"))
    parts = [f"{len(shown)} of {agents:,} agents"] * (len(shown) < agents)
    parts += [f"{columns} of {dimension:,} coordinates"] * (columns < dimension)
    figure.suptitle(": ".join(["The agents' paths", *filter(None, [", ".join(parts)])]), x=0.01, ha="left")
    legend(figure)
    return figure


def _paths_of(axes: Axes, run: Run, name: str, coordinate: int, shown: Any) -> None:
    along, labels = progress_axis(run)[0], run.trajectory["agents"]
    values = drawable(run.trajectory[name][:, shown, coordinate])
    for number, agent in enumerate(shown):
        colour, dash = COLOURS[number % 6], DASHES[number // 6]
        axes.plot(along, values[:, number], dash, color=colour, lw=1, label=f"agent {short(str(labels[agent]))}")
    if (ideal := run.trajectory.get(f"matrix_{name}")) is not None:
        lines = axes.plot(along, drawable(ideal[:, shown, coordinate]), color="#DDDDDD", lw=4, zorder=1)
        lines[0].set_label("matrix form")
    if name == "x" and (target := stored_array(run.trajectory, "target")) is not None:
        axes.step(along, target[:, coordinate], where="post", color=BLACK, ls=":", label="x*")
    if len(along) > 50 and not run.scenario.get("faults"):
        # With no fault to come, nearly all the movement is in the first few rounds.
        axes.set_xscale("symlog", linthresh=next((step for step in along if step > 0), 1), linscale=0.4)
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.locator_params("x", integer=run.summary["wake"] == "rounds")
    axes.set(title=f"{name}[{coordinate}]", xlim=(0, along[-1] or 1))


def mass(run: Run) -> Picture:
    """The ledger's accounts, in the coordinate that lost the most."""
    figure = picture(8, 6)
    top, bottom = figure.subplots(2, sharex=True)
    along, unit = progress_axis(run)
    arrays = {name.removeprefix("mass_"): drawable(v) for name, v in run.trajectory.items() if name.startswith("mass_")}
    bottom.set_xlabel(unit)
    bottom.locator_params("x", integer=unit == "round")
    if not arrays["agents"].shape[1]:
        top.set_title("This algorithm pushes nothing, so it has no mass to lose")
        return figure
    column = int(np.nan_to_num(abs(arrays["lost"][-1])).argmax())
    accounted = arrays["agents"] + arrays["in_flight"] + arrays["owed"] + arrays["lost"]
    due = accounted[0] - arrays["steps"]
    top.plot(along, due[:, column], color=GREY, lw=5, alpha=0.45, label="initial mass − steps")
    top.plot(along, accounted[:, column], "--", color=BLACK, lw=1, label="all accounts together")
    top.plot(along, arrays["agents"][:, column], color=BLUE, lw=1, label="in agents")
    for name, colour in (("in_flight", GREEN), ("owed", PINK), ("lost", RED)):
        bottom.plot(along, arrays[name][:, column], color=colour, lw=1.2, label=name.replace("_", " "))
    top.set_title(f"The mass ledger, coordinate {column}")
    bottom.set_title("Mass outside the agents")
    legend(figure, [*top.lines, *bottom.lines])
    return figure
