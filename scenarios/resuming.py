"""Going on with a stored run. The longer run is made beside it, and takes its place only once it is whole."""

import math
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import InputError, some_of
from ..files.toml import read_toml
from ..network.clock import ticks
from .building.experiment import Experiment
from .building.objects import Objects
from .engines.checkpoints import Checkpoint
from .engines.progress import Progress
from .engines.samples import Samples
from .execution import build, record
from .schema.loading import Settings, Table, apply
from .storage import folder as files
from .storage.resolved import about_the_rule, resolve, to_toml
from .storage.result import Run, open_run
from .storage.state import Origin, read_state
from .verdicts.measures import LABELS
from .verdicts.warnings import warnings_about


def resume_run(
    folder: Path,
    settings: Settings,
    objects: Objects,
    progress: Progress | None,
    explain: bool,
    warn: Callable[[str], None],
) -> Run:
    """The caller must hold the folder's lock."""
    earlier = open_run(folder) if (folder / files.SUMMARY).exists() else None
    table, aside = read_toml(folder / files.SCENARIO), folder / files.RESUMING
    experiment = build(folder / files.SCENARIO, {"stop": _new_stop(table, settings, earlier, aside)}, objects)
    if earlier and (reached := _end_reached(earlier, experiment)):
        warn(reached)
        return replace(earlier, _objects=objects)
    origin, checkpoints = _origin(folder, experiment, earlier)
    experiment, table = origin.recall(experiment), table | {"stop": resolve(experiment)["stop"]}
    found = warnings_about(experiment, explain)
    for warning in [*found, *_about_the_log(folder, experiment)]:
        warn(warning)

    why = _why_from_the_start(folder, checkpoints)
    checkpoints = _set_aside(folder, experiment, origin, checkpoints)
    files.write_manifest(aside, about_the_rule(experiment), files.inputs_of(folder))
    files.write_whole(aside / files.SCENARIO, to_toml(table))
    run = record(experiment, origin, aside, found, progress, explain, checkpoints, lambda: warn(why))
    if earlier and run.status == "interrupted" and run.t[-1] < earlier.t[-1]:
        raise KeyboardInterrupt  # It has not caught up with the earlier run, which therefore stays.
    files.adopt_resumed(folder)
    return replace(run, scenario=table, folder=folder)


def _new_stop(table: Table, settings: Settings, earlier: Run | None, aside: Path) -> Any:
    """With no settings, that of a resume that was cut off, if there is one."""
    if not settings:
        cut_off = aside / files.SCENARIO
        return dict((read_toml(cut_off) if cut_off.is_file() else table).get("stop", {}))
    stop: Any = apply({"stop": table.get("stop", {})}, settings).get("stop", {})
    if others := [key for key in settings if key.partition(".")[0].strip().lower() != "stop"]:
        raise InputError(
            f"{others[0]}: a resumed run is the same run, so only stop.rounds, stop.time and stop.residual may "
            "change. To change more, use `ddgd run` on its folder."
        )
    if earlier and isinstance(stop, dict):
        # Someone who asks for more time does not mean to be held at rounds that are over, nor the other way round.
        given = apply({}, settings).get("stop", {})
        for key, other in (("rounds", "time"), ("time", "rounds")):
            if other in given and key not in given and earlier.summary[key] >= stop.get(key, math.inf):
                del stop[key]
    return stop


def _end_reached(earlier: Run, experiment: Experiment) -> str | None:
    """Words for a run that is at the new end already. One that is beyond it would lose results, and is refused."""
    plan, target = experiment.plan, experiment.scenario.stop.residual
    rounds, time = earlier.summary["rounds"], earlier.t[-1]
    below = earlier.trajectory["residual"] <= target if target else [False]
    ends = {
        "rounds": (f"has made {rounds:,} rounds", rounds - plan.rounds, "higher"),
        "time": (f"is at time {time:g}", ticks(time) - plan.time, "later"),
        "residual": (f"has reached a residual of {target}", 1 if any(below[:-1]) else below[-1] - 1, "lower"),
    }
    key, (fact, beyond, remedy) = max(ends.items(), key=lambda end: end[1][1])
    if beyond > 0:
        raise InputError(f"stop.{key}: {earlier.folder} {fact} already, and cannot be cut short. Set it {remedy}.")
    # Ctrl-C may also have come after the last sample, and then the summary is still to be made whole.
    if beyond == 0 and earlier.status != "interrupted":
        return f"This run {fact} already, so there is nothing to do. To go on, set stop.{key} {remedy}."
    return None


def _origin(folder: Path, experiment: Experiment, earlier: Run | None) -> tuple[Origin, list[Checkpoint]]:
    (stored, checkpoints), new = read_state(folder), Origin.of(experiment, folder)
    if stored and not stored.is_like(new):
        raise InputError(
            f"{folder}: its scenario, its inputs or the objects passed in Python are not those that it was run with. "
            "Put them back, or start afresh with `ddgd run`."
        )
    own = stored.metrics if stored else [name for name in (earlier.measures if earlier else ()) if name not in LABELS]
    if missing := [name for name in own if name not in new.metrics]:
        raise InputError(
            f"{folder}: this run has measures of your own, {some_of(missing)}, which a folder cannot hold. "
            "Pass them again in Python, as ddgd.resume(..., metrics=...)."
        )
    origin = stored or replace(new, inputs=earlier.summary.get("inputs", []) if earlier else new.inputs)
    return replace(origin, metrics=new.metrics), checkpoints


def _about_the_log(folder: Path, experiment: Experiment) -> list[str]:
    """A log that was begun goes on, though a run of this length would not have begun one."""
    events, path = experiment.plan.expected_events, folder / files.EVENTS
    if experiment.plan.events or not path.exists():
        return []
    limits.require_within(events, limits.LOGGED_EVENTS, "events", str(path), "Delete the log, or stop sooner.")
    return [f"The log will grow to about {events:,} events, which slows the run. To go without it, delete {path}."]


def _why_from_the_start(folder: Path, checkpoints: list[Checkpoint]) -> str:
    if checkpoints:
        why = "This run's saved state does not lie on the way to the new end"
    elif not files.is_of_this_release(folder):
        why = "This run is from another release of ddgd and has no state that this one can use"
    else:
        why = "This run has no saved state to go on from"
    return f"{why}, so it is played again from the start."


def _set_aside(folder: Path, experiment: Experiment, origin: Origin, own: list[Checkpoint]) -> list[Checkpoint]:
    """Make the place for the longer run, and give its checkpoints. A resume that was cut off may have got further."""

    def reach(checkpoints: list[Checkpoint]) -> tuple[int, int]:
        fitting = (each for each in checkpoints if each.fits(Samples(experiment), {}))
        return max(((each.time, each.fewest) for each in fitting), default=(-1, -1))

    aside = folder / files.RESUMING
    cut_off, further = read_state(aside)
    has_same_files = all((aside / name).exists() == (folder / name).exists() for name in files.STREAMS)
    if cut_off and cut_off.is_like(origin) and has_same_files and reach(further) > reach(own):
        return further
    files.discard_resumed(folder)
    aside.mkdir()
    for name in files.STREAMS:
        if (folder / name).exists():
            shutil.copyfile(folder / name, aside / name)
    return own
