"""The functions that scripts and notebooks call. docs/api.md shows them at work."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.problems.own_gradient import Gradient
from ..agents.rules.rule import Rule
from ..core.errors import InputError, require_argument
from .building.experiment import Experiment
from .building.objects import Metrics, Objects
from .choices.tuning import is_tuned
from .engines.progress import Progress, require_progress, share_of
from .execution import build, execute
from .resuming import resume_run
from .schema.loading import Settings, Source
from .storage import folder as files
from .storage import trust
from .storage.result import Run, RunSource, as_run
from .studies.check import diagnose
from .studies.compare import Comparison, entrants
from .studies.verify import Verdict, verify_run
from .sweeps.store import MANIFEST as SWEEP_MANIFEST
from .verdicts.warnings import ScenarioWarning, warnings_about

_TUNING = 0.8
"""Its share of the progress, where there is any."""


def run(
    scenario: Source = None,
    settings: Settings = None,
    *,
    graph: Any = None,
    data: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
    metrics: Metrics | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    explain: bool = True,
) -> Run:
    """Simulate a scenario.

    Args:
        scenario: A TOML file, a bundled name, a run's folder or a dict.
        settings: Dotted keys that override it, as in `{"links.loss": 0.3}`.
        graph: A networkx graph, in place of the scenario's.
        data: `(X, y)`, `(X, y, owners)` or a dict from each node to its `(X, y)`, in place of the scenario's.
        gradient: A function of a node and x, in place of the scenario's problem.
        rule: A subclass of `Rule`, in place of the scenario's algorithm.
        metrics: Measures of your own by name, each a function of the agents' stacked x.
        out: A folder to store the run in.
        progress: A function that is called with the share done, from 0 to 1.
        explain: Whether to test your own ε and step beforehand, and to try causes and remedies afterwards.
            The numbers are the same without it.

    Returns:
        The run; after Ctrl-C, the run so far.
    """
    require_argument("out", out, isinstance(out, str | os.PathLike | None), "the name of a folder")
    require_progress(progress)
    objects = Objects(graph, data, gradient, rule, metrics)
    experiment = build(scenario, settings, objects, share_of(progress, 0, _TUNING))
    rest = share_of(progress, _TUNING * is_tuned(experiment), 1)
    return execute(experiment, _warn(experiment, explain), None if out is None else Path(out), rest, explain)


def resume(
    run: RunSource,
    settings: Settings = None,
    *,
    run_code: bool = False,
    graph: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
    metrics: Metrics | None = None,
    progress: Progress | None = None,
    explain: bool = True,
) -> Run:
    """Go on with a stored run, in its folder. The result is that of one unbroken run with the same ε, step and timeout.

    Args:
        run: A run that was stored with `out`, or its folder. It may have been interrupted or killed.
        settings: Its new end, as in `{"stop.rounds": 5000}`. Without any, it goes on to the end that it was given.
        run_code: Whether to run its rule file even if you never have.
        graph: The run's graph again, if its gradient expects the graph's own nodes. Otherwise the folder's is used.
        gradient, rule, metrics: What was passed to `run`, which a folder cannot hold.
        progress: A function that is called with the share of the whole run that is done.
        explain: As for `run`.

    Returns:
        The whole run, from its start; after Ctrl-C, the run so far.
    """
    require_progress(progress)
    require_argument("run", run, isinstance(run, Run | str | os.PathLike), "a run, or its folder")
    folder, known = (run.folder, run._objects) if isinstance(run, Run) else (Path(run), Objects())
    if folder is None:
        raise InputError("This run was not stored, so it has no state to go on from. Pass out=... to run().")
    objects = known.for_rerun(graph, gradient, rule)
    objects = replace(objects, graph=objects.graph if objects.gradient else None, metrics=metrics or known.metrics)
    if (folder / SWEEP_MANIFEST).is_file():
        raise InputError(f"{folder}: this is a sweep. To go on with it, give its `ddgd sweep` command again.")
    files.read_manifest(folder)
    if not run_code and objects.rule is None:
        trust.require_own_code(folder)
    caller = sys._getframe(1)

    def warn(warning: str) -> None:
        warnings.warn_explicit(warning, ScenarioWarning, caller.f_code.co_filename, caller.f_lineno)

    with files.writing_to(folder):
        return resume_run(folder, settings, objects, progress, explain, warn)


def check(
    scenario: Source = None,
    settings: Settings = None,
    *,
    graph: Any = None,
    data: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Diagnose a scenario's graph, network, ε, step and problem without running it.

    Args:
        scenario: A TOML file, a bundled name, a run's folder or a dict.
        settings: Dotted keys that override it, as in `{"links.loss": 0.3}`.
        graph, data, gradient, rule: Python objects in place of what the scenario names, as for `run`.
        progress: A function that is called with the share of the tuning that is done, if there is any.

    Returns:
        What `ddgd check --json` prints.
    """
    require_progress(progress)
    experiment = build(scenario, settings, Objects(graph, data, gradient, rule), progress)
    with np.errstate(all="ignore"):
        return diagnose(experiment)


def compare(
    scenario: Source = None,
    settings: Settings = None,
    *,
    algorithms: Sequence[str | type[Rule]],
    tune: bool = False,
    graph: Any = None,
    data: Any = None,
    gradient: Gradient | None = None,
    metrics: Metrics | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run several algorithms on the same graph, data and link draws, each with its own automatic step.

    Args:
        scenario: A TOML file, a bundled name, a run's folder or a dict. A step in it is for its own algorithm alone.
        settings: Dotted keys that override it. A step here is for all.
        algorithms: Built-in names, names such as "my_rule.py:MyRule", or subclasses of `Rule`.
        tune: Whether each gets the step, and ε, that do best for it, where `settings` does not fix them.
        graph, data, gradient: Python objects in place of what the scenario names, as for `run`.
        metrics: Your own measures by name, each a function of the agents' stacked x.
        progress: A function that is called with the share of the work that is done.

    Returns:
        Each algorithm's run by name. After Ctrl-C, those so far.
    """
    require_progress(progress)
    objects = Objects(graph, data, gradient, None, metrics)
    experiments = entrants(scenario, settings, algorithms, objects, tune, share_of(progress, 0, _TUNING))
    shares = np.linspace(_TUNING * any(map(is_tuned, experiments.values())), 1, len(experiments) + 1).tolist()
    runs: dict[str, Run] = {}
    for (name, experiment), (since, until) in zip(experiments.items(), pairwise(shares), strict=True):
        runs[name] = execute(experiment, _warn(experiment, True), None, share_of(progress, since, until))
        if runs[name].status == "interrupted":
            break
    return Comparison(runs, {name: experiments[name].reasons for name in runs})


def verify(
    run: RunSource,
    *,
    run_code: bool = False,
    graph: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
) -> Verdict:
    """Check a stored run: recompute it centrally, and compare.

    Args:
        run: A run that was stored with `out`, or its folder.
        run_code: Whether to run its rule file even if you never have.
        graph: The run's graph again, if its gradient expects the graph's own nodes.
        gradient: The function that was passed to `run`, which a folder cannot hold.
        rule: The class that was passed to `run`, likewise.

    Returns:
        A verdict, which is true if the run passed.
    """
    run = as_run(run)
    return verify_run(run, run._objects.for_rerun(graph, gradient, rule), run_code)


def _warn(experiment: Experiment, trials: bool) -> list[str]:
    found = warnings_about(experiment, trials)
    for warning in found:
        warnings.warn(warning, ScenarioWarning, stacklevel=3)
    return found
