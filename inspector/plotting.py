"""The way in to the plots of runs and sweeps. It imports matplotlib only when one is asked for."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError, suggest
from ..scenarios.storage.result import Run, RunSource, as_run
from ..scenarios.sweeps.result import Sweep, open_sweep
from ..scenarios.sweeps.store import PICTURES
from ..scenarios.verdicts.measures import LABELS, require_measure, worth_showing

if TYPE_CHECKING:
    from .plots.style import Picture

KINDS = ("residual", "measures", "paths", "mass", "graph", "links")
_KEYS_NEEDED = {"residual": 0, "final": 1, "map": 2}
"""For each kind of plot of a sweep, how many keys it must vary."""


def plot(run: RunSource | Mapping[str, Run], kind: str = "residual", *, against: str | None = None) -> "Picture":
    """Draw a run, or several runs together.

    Args:
        run: A run or its folder; or a comparison, or any dict of runs by name.
        kind: "residual", which without an x* shows the stationarity; the name of a measure, such as
            "test_accuracy"; or "measures" for all of those. One run also has "paths", "mass", "graph" and "links".
        against: The horizontal axis of a measure: "time", "rounds", "messages" or "bytes". By default it is
            the time, or the round for one run whose agents wake on rounds.

    Returns:
        A matplotlib figure, which shows itself in a notebook.
    """
    from .plots import curves, measures, network
    from .plots.style import styled

    if against is not None and against not in measures.COSTS:
        raise InputError(f"against: {against!r} is not allowed here. {suggest(against, measures.COSTS)}")
    with styled():
        if isinstance(run, Mapping):
            runs, against, kinds = run, against or "time", ["residual", "measures"]
        else:
            run = as_run(run)
            drawers = {"paths": curves.paths, "mass": curves.mass, "graph": network.graph, "links": network.links}
            if not against:
                drawers["residual"] = curves.residual
            if kind in drawers:
                return drawers[kind](run)
            runs, kinds = {run.summary["algorithm"]: run}, list(KINDS)
        shared = _shared_measures(runs.values())
        if kind in LABELS and kind not in shared and any("measures" not in each.summary for each in runs.values()):
            raise InputError(f"kind: this run was stored before there was a measure {kind!r}. Run its scenario again.")
        require_measure("kind", kind, [*kinds, *shared])
        if kind == "measures":
            return measures.all_measures(runs, worth_showing(shared), against)
        return measures.one_measure(runs, shared[0] if kind == "residual" else kind, against)


def _shared_measures(runs: Iterable[Run]) -> list[str]:
    each = [run.measures for run in runs]
    if not each:
        raise InputError("run: there are no runs to plot. Pass at least one.")
    shared = [name for name in each[0] if all(name in names for names in each)]
    if shared[0] != each[0][0]:
        # The disagreement is on another scale without x*, so not even that can be compared.
        raise InputError("run: only some of these runs have an x*, so their measures differ. Plot them apart.")
    return shared


def save_plots(run: RunSource) -> None:
    """Write every plot of a stored run into its folder, as `ddgd run --out` does.

    Args:
        run: A run that was given `out`, or its folder.
    """
    from .plots.style import save

    run = as_run(run)
    if run.folder is None:
        raise InputError("This run has no folder. Pass out=... to run(), or use plot(run).savefig(...).")
    for kind in KINDS:
        save(plot(run, kind), Path(run.folder, f"{kind}.png"))


def plot_sweep(
    sweep: Sweep | str | os.PathLike[str], kind: str = "residual", *, measure: str | None = None
) -> "Picture":
    """Draw a sweep, with medians over its seeds.

    Args:
        sweep: A sweep or its folder.
        kind: "residual" for curves over time, "final" for the last value against the first key, or "map" for
            the last value over the first two keys.
        measure: One of `sweep.measures`. By default it is the residual, or without an x* the stationarity.

    Returns:
        A matplotlib figure, which shows itself in a notebook.
    """
    from .plots import sweep_map, sweeps
    from .plots.style import styled

    if kind not in _KEYS_NEEDED:
        raise InputError(f"kind: {kind!r} is not allowed here. {suggest(kind, _KEYS_NEEDED)}")
    sweep = sweep if isinstance(sweep, Sweep) else open_sweep(sweep)
    if len(sweep.vary) < _KEYS_NEEDED[kind]:
        raise InputError(f'kind: this sweep varies too few keys for {kind!r}. Plot its "residual".')
    require_measure("measure", measure := measure or sweep.measures[0], sweep.measures)
    drawers = {"residual": sweeps.over_time, "final": sweeps.final, "map": sweep_map.heat_map}
    with styled():
        return drawers[kind](sweep, sweeps.Scale.of(sweep, measure))


def save_sweep_plots(sweep: Sweep, folder: Path, measure: str | None = None) -> None:
    """Write into `folder` each kind of plot of the `measure` that the sweep has enough keys for."""
    from .plots.style import save

    for kind, needed in _KEYS_NEEDED.items():
        if len(sweep.vary) >= needed:
            save(plot_sweep(sweep, kind, measure=measure), folder / PICTURES[kind])
