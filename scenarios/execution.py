"""One run from start to finish: build it, play it out, judge it and store it."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.rules.loading import rule_file
from ..core.errors import InputError
from .building.experiment import Experiment
from .building.objects import Objects, making_way_for
from .building.setup import set_up
from .central.matrix_form import matrix_forms
from .choices.choose import choose
from .engines.playing import play, require_engine_fit
from .engines.progress import Progress
from .engines.rerun import Outcome
from .engines.samples import Streams
from .schema.loading import Settings, Source, apply, read, validate
from .storage import folder as files
from .storage import trust
from .storage.resolved import resolve, self_contained, to_toml
from .storage.result import Run, save_results
from .verdicts.explanation import explanation_of
from .verdicts.judgement import judge
from .verdicts.measures import measure
from .verdicts.metrics import require_metrics
from .verdicts.notes import notes_on
from .verdicts.summary import algorithm_name, beside_matrix_form, collect, facts_of


def build(source: Source, settings: Settings, objects: Objects, progress: Progress | None = None) -> Experiment:
    """Read a scenario, and decide all that it leaves open.

    Args:
        source: A file, a bundled name, a run's folder or a dict.
        settings: Dotted keys that override it.
        objects: What the caller passed in place of files.
        progress: Called with the share of the tuning that is done, if there is any.

    Returns:
        The experiment, ready to run.
    """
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
    """Run an experiment and judge it.

    Args:
        experiment: What to run.
        warnings: Those that were given for it, to be kept in the summary.
        out: A folder to store the run in.
        progress: Called with the share of the run that is done.
        explain: Whether to rerun it in search of causes and remedies.

    Returns:
        The run; after Ctrl-C, the run so far.
    """
    if out is None:
        return _judged(play([experiment], progress), [warnings], explain)[0]
    table, inputs = self_contained(experiment, resolve(experiment))
    if place := rule_file(experiment.scenario.algorithm.name):
        trust.remember(Path(place[0]))
    with files.writing_to(out):
        files.begin(out, _about(experiment), to_toml(table), inputs)
        with ExitStack() as stack:
            wanted = {files.EVENTS: experiment.plan.events, files.SCHEDULE: experiment.plan.schedule}
            streams = [
                stack.enter_context((out / name).open("wb", 2**16)) if on else None for name, on in wanted.items()
            ]
            outcomes = play([experiment], progress, Streams(*streams))
        run = replace(_judged(outcomes, [warnings], explain)[0], scenario=table, folder=out)
        save_results(run, out)
    return run


def execute_all(
    experiments: Sequence[Experiment], warnings: Sequence[list[str]], progress: Progress | None = None
) -> list[Run]:
    """`execute` for many experiments, with no folders and no reruns. Those in arrays share their batches."""
    return _judged(play(experiments, progress), warnings, explain=False)


def _judged(outcomes: Sequence[Outcome], warnings: Sequence[list[str]], explain: bool) -> list[Run]:
    pairs = [(outcome.experiment, collect(outcome)) for outcome in outcomes]
    compared = [(experiment, trajectory) for experiment, trajectory in pairs if experiment.scenario.record.matrix_form]
    # A diverging run overflows. That is a result, and is reported as one.
    with np.errstate(all="ignore"):
        try:
            for experiment, trajectory in pairs:
                trajectory |= measure(experiment, trajectory)
            ideals = matrix_forms([each for each, _ in compared], [trajectory["updates"] for _, trajectory in compared])
            for (experiment, trajectory), ideal in zip(compared, ideals, strict=True):
                trajectory |= beside_matrix_form(experiment, trajectory, ideal)
        except KeyboardInterrupt:
            outcomes = [replace(outcome, status="interrupted") for outcome in outcomes]
        return [
            _summed_up(outcome, trajectory, warned, explain)
            for outcome, (_, trajectory), warned in zip(outcomes, pairs, warnings, strict=True)
        ]


def _summed_up(outcome: Outcome, trajectory: dict[str, Any], warnings: list[str], explain: bool) -> Run:
    experiment, stopped = outcome.experiment, outcome.status
    summary = facts_of(experiment, stopped, trajectory)
    summary |= {"timeouts": outcome.ending.timeouts, "waiting": outcome.ending.waiting}
    summary |= {"inputs": experiment.notes, "warnings": warnings}
    judgement, found = judge(experiment, stopped, trajectory), None
    if explain and stopped != "interrupted":
        with suppress(KeyboardInterrupt):
            found = explanation_of(experiment, judgement, summary)
    summary["notes"] = notes_on(experiment, judgement, summary, trajectory, found)
    return Run(summary, trajectory, resolve(experiment), None, experiment.objects)


def _about(experiment: Experiment) -> dict[str, Any]:
    """What a reader of the log needs to know of the rule, so as never to have to run it."""
    rule = experiment.rule
    return {
        "rule": {
            "name": algorithm_name(experiment),
            "built_in": experiment.built_in,
            "variables": experiment.variables,
            "pull": list(rule.pull),
            "push": list(rule.push),
            "gather": list(rule.gather),
            "sends": experiment.sends,
            "surplus": dict(rule.surplus),
            "equations": list(map(str, rule.equations)),
        },
        "epsilon": experiment.epsilon,
        "wake": experiment.scenario.agents.wake,
        "running_sums": experiment.scenario.algorithm.running_sums,
        "agents": experiment.topology.agents,
        "links": experiment.topology.links,
        **({"graph_changes": experiment.graph_changes} if experiment.graph_changes else {}),
    }
