"""The text that `ddgd blame` prints, with the commands that show each cause."""

import math
import shlex
from collections.abc import Mapping, Sequence

from ....core.errors import counted
from ....network.clock import LONGEST
from ...building.experiment import Experiment
from ...storage import folder as files
from ...storage.result import Run
from .search import Cause
from .suspects import Suspects
from .trials import End, Trials


def walkthrough(run: Run, experiment: Experiment, suspects: Suspects, causes: Sequence[Cause]) -> tuple[list[str], str]:
    """For each cause, a shell command that leads to its moment in the stepper; and a paragraph with them all."""
    folder, heading, recording = str(run.folder or "RUN"), "To see each cause:", []
    if run.folder is None:
        heading = 'To see each cause, store the run with out="RUN". Then:'
    elif not (run.folder / files.EVENTS).is_file():
        folder, heading = f"{run.folder.absolute()}-log", "The run has no log. To record one, and see each cause:"
        last = max((cause.suspect.t for cause in causes), default=0.0)
        wait = 10 * (experiment.pace.slowest + (experiment.timeout or 0) + experiment.transit[1])
        until = min(math.ceil(last + wait + experiment.pace.pause) or 1, experiment.scenario.stop.time or LONGEST)
        options = ["--set", "record.events=true", "--set", "engine=simpy", "--set", f"stop.time={until}"]
        recording = [shlex.join(["ddgd", "run", str(run.folder), *options, "--out", folder])]
    typed = [shlex.join(suspects.stepper_commands(cause.suspect)) for cause in causes]
    steps = [rf"printf '%s\n' {lines} | ddgd step {shlex.quote(folder)}" for lines in typed]
    numbered = [f"{rank}. {step}" for rank, step in enumerate(steps, 1)]
    return ["; ".join([*recording, step]) for step in steps], "\n  ".join([heading, *recording, *numbered])


def report(
    trials: Trials, findings: Sequence[str], causes: Sequence[Cause], groups: Mapping[str, End], how_to_see: str
) -> str:
    """The findings, a row for each rerun that is worth showing, and the commands."""
    table = [f"{trials.measure:>12}  {'time':>9}", _row(trials.end, "the run as it was")]
    table += [_row(cause.end, f"{rank}. without {cause.description}") for rank, cause in enumerate(causes, 1)]
    table += [_row(end, f"without {name}") for name, end in groups.items()]
    footer = f"{counted(trials.made, 'rerun')}, with the run's own ε, step and timeout."
    return "\n\n".join(["\n".join(findings), "\n".join(table), *[how_to_see] * bool(causes), footer])


def _row(end: End, label: str) -> str:
    residual, time = ("diverges", "") if end.status == "diverged" else (f"{end.residual:.3e}", f"{end.time:.6g}")
    return f"{residual:>12}  {time:>9}  {label}" + " (stalls)" * (end.status == "stalled")
