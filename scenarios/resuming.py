"""Going on with a stored run. The longer run is made beside it, and takes its place only once it is whole."""

import math
import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import InputError
from ..files.toml import read_toml
from ..network.clock import ticks
from .building.experiment import Experiment
from .building.objects import Objects
from .choices.stable import lengthened
from .engines.checkpoints import Checkpoint
from .engines.progress import Progress
from .engines.samples import Samples
from .execution import build, record
from .schema.loading import Settings, Table, apply
from .storage import folder as files
from .storage.origin import Origin
from .storage.resolved import about_the_rule, resolve, to_toml
from .storage.result import Run, open_run
from .storage.state import read_state
from .studies.verify.sameness import confirmed_state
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
    earlier, table, aside = _earlier_run(folder), read_toml(folder / files.SCENARIO), folder / files.RESUMING
    stop = _new_stop(table, settings, earlier) if settings else _unreached_stop(table, aside, warn)
    experiment = build(folder / files.SCENARIO, {"stop": stop}, objects)
    if earlier and (reached := _end_reached(earlier, experiment)):
        warn(reached)
        return replace(earlier, _objects=objects)
    origin, checkpoints = confirmed_state(folder, experiment, earlier)
    experiment, table = lengthened(origin.recall(experiment)), table | {"stop": resolve(experiment)["stop"]}
    found = warnings_about(experiment, explain)
    for warning in [*found, *_about_the_log(folder, experiment)]:
        warn(warning)

    # A log that was begun goes on, and one that was deleted comes back only if the scenario asks for it.
    begins_log = experiment.plan.events and (experiment.scenario.record.events or not (earlier or checkpoints))
    checkpoints = _set_aside(folder, experiment, origin, checkpoints)
    files.begin_streams(aside, begins_log, experiment.plan.schedule)
    files.write_manifest(aside, about_the_rule(experiment), files.inputs_of(folder))
    files.write_whole(aside / files.SCENARIO, to_toml(table))
    run = record(experiment, origin, aside, found, progress, explain, checkpoints, lambda: warn(_why_again(folder)))
    if earlier and run.status == "interrupted" and run.t[-1] < earlier.t[-1]:
        warn("It was interrupted before it had caught up, so the earlier run stays. Resume it again to go on.")
        raise KeyboardInterrupt
    files.adopt_resumed(folder)
    return replace(run, scenario=table, folder=folder)


def _earlier_run(folder: Path) -> Run | None:
    """None if it was killed, or if its results are damaged but its state can make them again."""
    try:
        return open_run(folder)
    except InputError:
        if (folder / files.SUMMARY).exists() and not read_state(folder)[1]:
            raise
        return None


def _unreached_stop(table: Table, aside: Path, warn: Callable[[str], None]) -> Any:
    """The run's own, or that of a resume that was cut off."""
    if not (aside / files.SCENARIO).is_file():
        files.discard_resumed(aside.parent)
        return table.get("stop", {})
    stop = read_toml(aside / files.SCENARIO).get("stop", {})
    end = " and ".join(f"stop.{key} = {value}" for key, value in stop.items())
    warn(f"An earlier resume to {end} was cut off, and this one goes on with it. To drop it, delete {aside}.")
    return stop


def _new_stop(table: Table, settings: Mapping[str, Any], earlier: Run | None) -> Any:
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
    old, new = earlier.scenario.get("stop", {}), resolve(experiment)["stop"]
    # A run can pass its own end, while it waits for a slow agent that then crashes.
    if beyond > 0 and new.get(key) != old.get(key):
        raise InputError(f"stop.{key}: {earlier.folder} {fact} already, and cannot be cut short. Set it {remedy}.")
    if earlier.status == "interrupted":
        return None  # Even if that was after the last sample, the summary is still to be made whole.
    if beyond >= 0:
        first = " It ends at the first of its limits that it meets." * bool(target)
        return f"This run {fact} already, so there is nothing to do.{first} To go on, set stop.{key} {remedy}."
    if earlier.status in ("diverged", "stalled") and new == old:
        return f"This run {earlier.status} before its end, and would do so again, so there is nothing to do."
    return None


def _about_the_log(folder: Path, experiment: Experiment) -> list[str]:
    """For a run so long that it would not have begun one."""
    events, path = experiment.plan.expected_events, folder / files.EVENTS
    if experiment.plan.events or not path.exists():
        return []
    limits.require_within(events, limits.LOGGED_EVENTS, "events", str(path), "Delete the log, or stop sooner.")
    return [f"The log may grow to about {events:,} events, which slows the run. To go without it, delete {path}."]


def _why_again(folder: Path) -> str:
    if files.is_of_this_release(folder):
        return "This run has no saved state that can be used for this end, so it is played again from the start."
    return "This run is from another release of ddgd and has no usable state, so it is played again from the start."


def _set_aside(folder: Path, experiment: Experiment, origin: Origin, own: list[Checkpoint]) -> list[Checkpoint]:
    """Make the place for the longer run, and give its checkpoints. A resume that was cut off may have got further."""

    def reach(checkpoints: list[Checkpoint]) -> tuple[int, int]:
        fitting = (each for each in checkpoints if each.fits(Samples(experiment)))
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
