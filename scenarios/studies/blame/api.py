"""`blame`: from a run to its ranked causes. docs/stepping.md is the guide."""

from dataclasses import dataclass, replace
from typing import Any

from ....agents.problems.own_gradient import Gradient
from ....agents.rules.rule import Rule
from ....core.json import as_stored
from ...building.experiment import Experiment
from ...engines.progress import Progress, require_progress
from ...engines.rerun import varied
from ...execution import build
from ...schema.loading import Table
from ...storage import folder as files
from ...storage.result import Run, RunSource, as_run
from ...storage.trust import require_own_code
from ...verdicts.suspects import impairments, perfect_network
from .findings import PERFECT, Verdict, caveats, weigh_up
from .report import report, walkthrough
from .search import Cause, narrow, reruns_for, worst_causes
from .suspects import Suspects
from .trials import End, Trials


@dataclass(frozen=True, repr=False)
class Blame:
    """What `blame` found, in plain types. docs/stepping.md describes the entries."""

    causes: list[dict[str, Any]]
    """Worst first."""
    verdict: Verdict
    findings: list[str]
    residual: float | None
    time: float
    groups: list[dict[str, Any]]
    reruns: int
    message: str

    def __repr__(self) -> str:
        return self.message


def blame(
    run: RunSource,
    *,
    run_code: bool = False,
    graph: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
    progress: Progress | None = None,
) -> Blame:
    """Rank the lost messages, bad links, slow agents and faults whose removal would have helped a run most.

    The run is played again without each, with its own ε, step and timeout. It needs no log.

    Args:
        run: A `Run`, stored or not, or a run's folder.
        run_code: Allow a rule file that you have never run.
        graph: For a folder, the graph whose nodes a `gradient` expects.
        gradient: For a folder, the gradient that the run was given in Python.
        rule: For a folder, the rule that the run was given in Python.
        progress: Called now and then with the share of the work done. An exception from it ends the search.

    Returns:
        The `causes`, worst first, each with the `residual_without` and `time_without` it; and a `verdict`.
    """
    require_progress(progress)
    run = as_run(run)
    experiment = _experiment_of(run, run_code, graph, gradient, rule)
    trials = Trials(experiment, progress)
    suspects = Suspects(trials.outcome)
    groups, kinds, removal = _groups(experiment, trials, suspects), suspects.by_kind.values(), suspects.removal
    trials.planned = 1 + len(groups) + sum(reruns_for(len(kind), trials.affordable) for kind in kinds)

    tried = [suspect for kind in kinds for suspect in narrow(trials, removal, kind)]
    ends = trials.run([*groups.values(), *(removal.of([suspect]) for suspect in tried)])
    group_ends = dict(zip(groups, ends, strict=False))
    causes = worst_causes(trials, list(map(Cause, tried, map(suspects.describe, tried), ends[len(groups) :])))

    verdict, findings = weigh_up(trials, causes, group_ends)
    findings += caveats(run, trials, suspects, groups)
    commands, how_to_see = walkthrough(run, experiment, suspects, causes)
    facts = {
        "causes": [_entry(cause, command, suspects) for cause, command in zip(causes, commands, strict=True)],
        "verdict": verdict,
        "findings": findings,
        "residual": trials.end.residual,
        "time": trials.end.time,
        "groups": [{"description": name, **_without(group_ends[name]), "settings": groups[name]} for name in groups],
        "reruns": trials.made,
        "message": report(trials, findings, causes, group_ends, how_to_see),
    }
    if progress:
        progress(1.0)
    return Blame(**as_stored(facts))


def _experiment_of(
    run: Run, run_code: bool, graph: Any, gradient: Gradient | None, rule: type[Rule] | None
) -> Experiment:
    objects = run._objects.for_rerun(graph, gradient, rule)
    if run.folder is None:
        # With no folder, there is no copy of a graph or data that was passed in Python.
        experiment = build(run.scenario, None, replace(objects, graph=run._objects.graph, data=run._objects.data))
    else:
        if not run_code and objects.rule is None:
            require_own_code(run.folder)
        experiment = build(run.folder / files.SCENARIO, None, objects)
    cut_short = run.status == "interrupted" and run.summary["time"]
    return varied(experiment, {"stop.time": run.summary["time"]}) if cut_short else experiment


def _groups(experiment: Experiment, trials: Trials, suspects: Suspects) -> dict[str, Table]:
    """Whole impairments. Their reruns show how much harm there is to explain."""
    groups = {impairment.label: impairment.settings for impairment in impairments(experiment)}
    if len(suspects.links) > 1:
        groups["any unusual link"] = suspects.removal.of(suspects.links)
    if groups or any(suspects.by_kind.values()):
        groups[PERFECT] = perfect_network(experiment)
    for settings in groups.values():
        if rounds := trials.round_limit(settings):
            settings["stop.rounds"] = rounds
    return groups


def _without(end: End) -> Table:
    return {"residual_without": end.residual, "time_without": end.time}


def _entry(cause: Cause, command: str, suspects: Suspects) -> Table:
    suspect = cause.suspect
    return {
        **{key: value for key, value in suspect._asdict().items() if value is not None},
        **({"message": suspects.message_id(suspect)} if suspect.kind == "message" else {}),
        **_without(cause.end),
        "description": cause.description,
        "settings": suspects.removal.of([suspect]),
        "command": command,
    }
