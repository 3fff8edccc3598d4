"""The samples that the page's charts draw, thinned to what a screen can show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenarios.engines.residual import main_measure
from .window import RunWindow

_MOST_SAMPLES = 1001
_FEWEST_SAMPLES = 200
_NUMBERS_A_CHART = 40_000
_ACCOUNTS = ("agents", "in_flight", "owed", "lost")


def kept_samples(window: RunWindow, until: float) -> Ints:
    """Evenly over the whole run, and as many again from the window's start to `until`, where the page ends."""
    times = window.run.t
    curves = len(window.followed) * len(window.coordinates)
    most = min(max(_NUMBERS_A_CHART // curves, _FEWEST_SAMPLES), _MOST_SAMPLES)
    inside = np.flatnonzero((times >= window.since) & (times <= until))
    spreads = [each[:: -(-len(each) // most) or 1] for each in (np.arange(len(times)), inside)]
    return np.unique(np.concatenate([*spreads, [len(times) - 1]]))


def measures(window: RunWindow) -> list[str]:
    """Those that get a chart."""
    arrays = window.run.trajectory
    return [main_measure(arrays)[0], *["test_accuracy"] * ("test_accuracy" in arrays)]


def paths(window: RunWindow, samples: Ints) -> dict[str, np.ndarray]:
    """The curves by name, each with its samples side by side: x is [agent, coordinate, sample]."""
    arrays = window.run.trajectory
    curves = {name: arrays[name][samples] for name in ("t", "matrix_residual", *measures(window)) if name in arrays}
    rows = np.ix_(samples, np.array(window.followed))
    curves["updates"] = arrays["updates"][rows].T
    for name in ("x", "y", "matrix_x", "matrix_y"):
        if name in arrays:
            curves[name] = _picked(arrays[name][rows], window).transpose(1, 2, 0)
    return curves


def mass(
    window: RunWindow, samples: Ints, rule: Mapping[str, Any], widths: Mapping[str, int]
) -> tuple[str, dict[str, np.ndarray]]:
    """What the mass counts, such as "Σx + Σy", and each account as [coordinate, sample]. Of several, it is y's."""
    arrays, pushed = window.run.trajectory, rule["push"]
    total = arrays["mass_agents"].shape[1] if "mass_agents" in arrays else 0
    if not total or not (len(pushed) == 1 or (pushed and widths)):
        return "", {}
    name = "y" if "y" in pushed else pushed[0]
    first = sum(widths[other] for other in pushed[: pushed.index(name)])
    columns = slice(first, first + widths.get(name, total))
    curves = {account: arrays[f"mass_{account}"][samples, columns] for account in _ACCOUNTS}
    counted = [*filter(None, [rule["surplus"].get(name)]), name]
    if all(f"matrix_{each}" in arrays for each in counted):
        curves["matrix"] = sum(arrays[f"matrix_{each}"][samples].sum(axis=1) for each in counted)
    return " + ".join(f"Σ{each}" for each in counted), {key: _picked(v, window).T for key, v in curves.items()}


def _picked(values: Floats, window: RunWindow) -> Floats:
    """The window's coordinates of the last axis. A single number stands in each."""
    width, wanted = values.shape[-1], np.array(window.coordinates)
    return np.where((wanted < width) | (width == 1), values[..., np.minimum(wanted, width - 1)], np.nan)
