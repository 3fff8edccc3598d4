"""The commands that simulate: run, resume, compare and paper."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Exit, Json, RunCode, RunFolder, Scenario, Settings
from .terminal import progress, say, say_json, say_paragraph, say_table

if TYPE_CHECKING:
    from ..scenarios import Run

Explain = Annotated[bool, typer.Option(help="Try causes and remedies, by reruns, if it falls short.")]
_EXITS = {"diverged": Exit.DIVERGED_OR_STALLED, "stalled": Exit.DIVERGED_OR_STALLED, "interrupted": Exit.INTERRUPTED}


class Cost(StrEnum):
    time = "time"
    rounds = "rounds"
    messages = "messages"
    bytes = "bytes"


def run(
    scenario: Scenario,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Store the run, its log and its plots here.")] = None,
    explain: Explain = True,
    as_json: Json = False,
) -> None:
    """Simulate a scenario, and compare it with the matrix form."""
    from .. import scenarios
    from ..scenarios.schema.loading import parse_settings

    with progress("running") as show:
        result = scenarios.run(scenario, parse_settings(settings or ()), out=out, progress=show, explain=explain)
    _report(result, as_json, plots=True)


def resume(
    folder: RunFolder,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="stop.KEY=VALUE", help="The new end, as in stop.rounds=5000.")
    ] = None,
    run_code: RunCode = False,
    explain: Explain = True,
    as_json: Json = False,
) -> None:
    """Go on with a stored run: to a later end, or to the one that it did not reach."""
    from .. import scenarios
    from ..scenarios.schema.loading import parse_settings
    from ..scenarios.storage.folder import PICTURES, SUMMARY

    # A run that was killed never got as far as its plots.
    had_plots = (folder / PICTURES[0]).exists() or not (folder / SUMMARY).exists()
    with progress("running") as show:
        changes = parse_settings(settings or ())
        result = scenarios.resume(folder, changes, run_code=run_code, progress=show, explain=explain)
    _report(result, as_json, plots=had_plots and not (folder / PICTURES[0]).exists())


def _report(result: "Run", as_json: bool, plots: bool) -> None:
    from ..scenarios.verdicts.headline import headline_rows

    if as_json:
        say_json(result.summary)
    else:
        if title := result.summary["title"]:
            say(f"{title}\n")
        say_table(headline_rows(result.summary))
        for note in result.summary["inputs"] + result.summary["notes"]:
            say()
            say_paragraph(note)
    if result.folder and plots:
        from ..inspector import save_plots

        save_plots(result)
    if result.folder and not as_json:
        say(f"\nThe run {'and its plots are' if plots else 'is'} in {result.folder}.")
        if result.status == "interrupted":
            say(f"To finish it: ddgd resume {shlex.quote(str(result.folder))}")
    raise typer.Exit(_EXITS.get(result.status, Exit.DONE))


def compare(
    scenario: Scenario,
    algorithms: Annotated[
        list[str] | None,
        typer.Option("--algorithms", metavar="A,B,…", help="Built-in names or my_rule.py:MyRule; by default, four."),
    ] = None,
    settings: Settings = None,
    tune: Annotated[bool, typer.Option("--tune", help="Give each the step, and ε, that do best in trials.")] = False,
    measure: Annotated[str | None, typer.Option(metavar="NAME", help="What to plot; by default, the residual.")] = None,
    against: Annotated[Cost, typer.Option(help="The plot's horizontal axis.")] = Cost.time,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write compare.csv and compare.png here.")] = None,
    as_json: Json = False,
) -> None:
    """Run several algorithms on the same graph, data and link draws."""
    from .. import scenarios
    from ..inspector.reports import require_room, save_comparison
    from ..scenarios.schema.loading import parse_settings
    from ..scenarios.studies.compare import cells, remarks

    listed = ",".join(algorithms or ["ddgd,dgd,gradient-push,push-pull"]).split(",")
    if out:
        require_room(out, "compare")
    with progress("running") as show:
        names = [name.strip() for name in listed if name.strip()]
        changes = parse_settings(settings or ())
        comparison = scenarios.compare(scenario, changes, algorithms=names, tune=tune, progress=show)
    if as_json:
        say_json(comparison.table())
    else:
        header, rows = cells(comparison)
        say_table(rows, header)
        for remark in remarks(comparison):
            say()
            say_paragraph(remark)
    if out:
        save_comparison(comparison, against.value, out, measure)
        if not as_json:
            say(f"\nThe table and the plot are in {out}.")
    if any(result.status == "interrupted" for result in comparison.values()):
        raise typer.Exit(Exit.INTERRUPTED)


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the figures and the table here.")],
    as_json: Json = False,
) -> None:
    """Redo the experiments of Xi, Wu and Khan, and test each claim."""
    from ..inspector.reports import require_room, save_paper
    from ..scenarios.studies.paper import ABOUT, redo_paper

    require_room(out, "paper")
    with progress("running") as show:
        findings = redo_paper(show)
    save_paper(findings, out)
    if as_json:
        say_json([claim._asdict() for claim in findings.claims])
        return
    say_table([claim.cells() for claim in findings.claims], ("claim", "holds", "measured"))
    say()
    say_paragraph(ABOUT)
    say(f"\nThe figures and the table are in {out}.")
