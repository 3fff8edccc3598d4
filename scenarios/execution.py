"""One run from start to finish: build it, play it out, judge it and store it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..agents.rules.loading import rule_file
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from .building.experiment import Experiment
from .building.objects import Objects, making_way_for
from .building.setup import set_up
from .choices.choose import choose
from .engines.checkpoints import Checkpoint, Checkpoints
from .engines.playing import play, require_engine_fit
from .engines.progress import Progress
from .engines.samples import Streams
from .judging import judged
from .schema.loading import Settings, Source, apply, read, validate
from .storage import folder as files
from .storage import trust
from .storage.origin import Origin
from .storage.resolved import about_the_rule, resolve, self_contained, to_toml
from .storage.result import Run, save_results
from .storage.state import StateWriter
from .verdicts.metrics import require_metrics


def build(source: Source, settings: Settings, objects: Objects, progress: Progress | None = None) -> Experiment:
    """Read a scenario, and decide all that it leaves open. `progress` is that of the tuning, if there is any."""
    table, name = read(source)
    table = apply(apply(table, settings or {}), making_way_for(objects))
    scenario = validate(table, name)
    try:
        with np.errstate(all="ignore"):
            setup = set_up(scenario, objects)
            experiment = choose(setup, progress)
            require_metrics(experiment)
            require_engine_fit(experiment)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return experiment


def execute(
    experiment: Experiment, warnings: list[str], out: Path | None, progress: Progress | None, explain: bool = False
) -> Run:
    """Run an experiment and judge it; after Ctrl-C, the run so far. `warnings` are kept in its summary."""
    if out is None:
        return judged(play([experiment], progress), [warnings], explain)[0]
    table, inputs = self_contained(experiment, resolve(experiment))
    if place := rule_file(experiment.scenario.algorithm.name):
        trust.remember(Path(place[0]))
    with files.writing_to(out):
        files.begin(out, about_the_rule(experiment), to_toml(table), inputs)
        files.begin_streams(out, experiment.plan.events, experiment.plan.schedule)
        run = record(experiment, Origin.of(experiment, out), out, warnings, progress, explain)
    return replace(run, scenario=table, folder=out)


def execute_all(
    experiments: Sequence[Experiment], warnings: Sequence[list[str]], progress: Progress | None = None
) -> list[Run]:
    """`execute` for many experiments, with no folders and no reruns. Those in arrays share their batches."""
    return judged(play(experiments, progress), warnings, explain=False)


def record(
    experiment: Experiment,
    origin: Origin,
    folder: Path,
    warnings: list[str],
    progress: Progress | None,
    explain: bool,
    earlier: Sequence[Checkpoint] = (),
    from_the_start: Callable[[], None] = lambda: None,
) -> Run:
    """Play a run into a folder, and into the streams that have a file there.

    It goes on from an `earlier` checkpoint, or else calls `from_the_start`.
    """
    state = StateWriter(folder, experiment, origin)

    def store(kept: Sequence[Checkpoint]) -> None:
        if not kept and not state.has_written:
            from_the_start()
        state.write(kept)

    def matrix_forms(_: object, updates: Sequence[Ints]) -> list[dict[str, Floats]]:
        state.write(outcome.checkpoints)
        return [state.matrix_form(each) for each in updates]

    with ExitStack() as stack:
        paths = [folder / name for name in files.STREAMS]
        streams = [stack.enter_context(path.open("r+b", 2**16)) if path.exists() else None for path in paths]
        [outcome] = play([experiment], progress, Streams(*streams), Checkpoints(earlier, store))
    [run] = judged([outcome], [warnings], explain, matrix_forms)
    run.summary["inputs"] = origin.inputs
    save_results(run, folder)
    return run
