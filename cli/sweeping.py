"""The sweep command."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import counted
from .options import Exit, Json, Scenario, Settings
from .terminal import complain, progress, say, say_json, say_paragraph, say_table

if TYPE_CHECKING:
    from ..scenarios import Sweep

_MOST_ERRORS_SHOWN = 3


def sweep(
    scenario: Scenario,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write results.csv and plots here. A sweep found here is resumed.")
    ],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=V1,V2,…", help="A key and its values. Repeat it for a grid.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds, from the scenario's own on.")] = 1,
    settings: Settings = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Cells to run at once; by default, one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    measure: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to show and plot; by default, the residual.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a grid of settings, times seeds, on local processes or a cluster."""
    from .. import scenarios
    from ..core.workers import usable_cores
    from ..inspector.plotting import save_sweep_plots
    from ..scenarios.schema.loading import parse_settings
    from ..scenarios.sweeps.result import different_choices, headline, medians_in_words, statuses
    from ..scenarios.sweeps.values import parse_vary

    grid = parse_vary(vary or ())
    cells = seeds * math.prod(map(len, grid.values()))
    reused: int | None = None
    with progress("sweeping") as show:

        def report(share: float) -> None:
            nonlocal reused
            if reused is None:
                reused = round(share * cells)
                complain("sweeping", f"{cells - reused:,} to run" + (f", {reused:,} done already" if reused else ""))
            show(share)

        result = scenarios.sweep(
            scenario,
            parse_settings(settings or ()),
            vary=grid,
            seeds=seeds,
            out=out,
            jobs=usable_cores() if jobs is None and scheduler is None else jobs,
            scheduler=scheduler,
            progress=report,
        )
    counts = statuses(result)
    if as_json:
        about = {"complete": result.complete, "cells": cells, "reused": reused or 0, "statuses": counts}
        say_json({**about, "medians": result.medians(measure), "results": result.table()})
    if not result.complete:
        complain("interrupted", f"{headline(result)}. The same command goes on from here.")
        raise typer.Exit(Exit.INTERRUPTED)
    if not as_json:
        header, *rows = medians_in_words(result, measure)
        say_table(rows, header)
        for sentence in different_choices(result).values():
            say()
            say_paragraph(sentence)
        say(f"\n{headline(result)}. The table and the plots are in {out}.")
    _warn(result)
    save_sweep_plots(result, out, measure)
    if counts["failed"] == cells:
        raise typer.Exit(Exit.BAD_INPUT)


def _warn(result: "Sweep") -> None:
    rows, main = result.table(), result.measures[0]
    for error, count in Counter(row["error"] for row in rows if row["error"]).most_common(_MOST_ERRORS_SHOWN):
        complain("warning", f"{counted(count, 'cell')} failed: {error}")
    seeds, residuals = len(result.seeds), [row[main] for row in rows]
    outcomes = [set(residuals[first : first + seeds]) for first in range(0, len(rows), seeds)]
    if seeds > 1 and all(len(each) == 1 for each in outcomes) and set(residuals) - {None, math.inf}:
        complain("warning", f"Every seed gave the same {main}: nothing random bears on it, so one seed would do.")
