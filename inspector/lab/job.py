"""The answer to one request, in parts: first the run, and then what takes longer to find out."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...core.limits import require_within
from ...scenarios.building.experiment import Experiment
from ...scenarios.building.objects import Objects
from ...scenarios.building.setup import set_up
from ...scenarios.building.spectrum import significant
from ...scenarios.choices.choose import choose
from ...scenarios.choices.disturbance import Growth
from ...scenarios.choices.growth import network_growths
from ...scenarios.engines.rerun import varied
from ...scenarios.execution import execute
from ...scenarios.schema.loading import Table, apply, validate
from ...scenarios.storage.resolved import to_toml
from ...scenarios.storage.result import Run
from ...scenarios.studies.blame.api import blame
from ...scenarios.verdicts.warnings import warnings_about
from ..logs.logfile import has_log
from ..viewer.bundle import packed
from ..viewer.content import content, described, static_content
from ..viewer.window import choose_window
from . import limits
from .changes import Request
from .scenario import LabScenario

Part = dict[str, Any]
"""Its `part` is "run", "events", "range", "verdict" or "blame". The last is "done", "refusal" or "failure"."""

_LARGEST_EPSILON = 1.5
_FEW_MESSAGES = 1_000
"""SimPy plays and logs this many before anybody grows impatient."""
_SHORTEST_TIME = 1e-6
_ALL_EVENTS = 10**6
_TOO_LONG = "This run is too long for its messages to be shown. Lower Length to see them."


def answer(base: LabScenario, request: Request, folder: Path) -> Iterator[Part]:
    """Run the changed scenario in `folder`, as `ddgd run` would, and give each part as soon as it is known."""
    started = time.process_time()
    table = base.changed(request.changes)
    experiment = _experiment(table)
    warnings, quickest = warnings_about(experiment), experiment
    if _expected_messages(experiment) > _FEW_MESSAGES and not experiment.one_at_a_time:
        quickest = varied(experiment, {"engine": "array"})
    # Only SimPy keeps a log. If there is to be one, the array engine's curves go ahead of it.
    ahead = quickest is not experiment and experiment.plan.events
    run = execute(quickest, warnings, None if ahead else folder, None)
    static = static_content(choose_window(run))
    yield {
        "part": "run",
        "about": _preview(run, experiment, request.moment, folder, static) if ahead else _page(run, static),
        "chosen": {"epsilon": experiment.epsilon, "step": experiment.steps.scale},
        "scenario": to_toml(table | ({} if ahead or quickest is experiment else {"engine": "array"})).decode(),
        "seconds": time.process_time() - started,
    }
    if ahead:
        run = execute(experiment, warnings, folder, None)
        yield {"part": "events", "about": _page(run, static)}
    if experiment.has_epsilon:
        yield {"part": "range", "stable": stable_ranges(experiment)}
    explained = execute(quickest, warnings, None, None, explain=True)
    yield {"part": "verdict", **described(run.summary | {"notes": explained.summary["notes"]})}
    found = blame(explained)
    yield {"part": "blame", "findings": found.findings, "causes": found.causes}


def _experiment(table: Table) -> Experiment:
    # Nobody verifies the lab's folder, so it needs no schedule.
    scenario = validate(apply(table, {"record.schedule": False}), "scenario")
    with np.errstate(all="ignore"):
        experiment = choose(set_up(scenario, Objects()))
    remedy = "Lower it, or use `ddgd run`."
    require_within(_expected_messages(experiment), limits.MESSAGES, "messages in the lab", "Length", remedy)
    return experiment


def _expected_messages(experiment: Experiment) -> int:
    """As if every agent were the fastest, so with uneven agents it is more than `work.expected_messages`."""
    pace, rounds = experiment.pace, experiment.plan.rounds
    duration = min(rounds * pace.slowest, experiment.scenario.stop.time or math.inf)
    return round((duration / pace.fastest if pace.fastest else rounds) * max(experiment.topology.links, 1))


def _page(run: Run, static: dict[str, Any]) -> dict[str, Any]:
    """The viewer's own notices name options that the lab does not have."""
    window = choose_window(run, most_events=_ALL_EVENTS)
    shown, dimension = len(window.coordinates), run.x.shape[2]
    omissions = [] if has_log(run) else [_TOO_LONG]
    omissions += [f"Showing {shown} of {dimension:,} coordinates."] * (shown < dimension)
    about, arrays = content(window, static)
    return packed(about | {"omissions": omissions}, arrays)


def _preview(run: Run, experiment: Experiment, moment: float, folder: Path, static: dict[str, Any]) -> dict[str, Any]:
    """A run that has no log, with the log of its beginning. That reaches past the moment, if it can do so quickly."""
    end, sent = float(run.t[-1]), run.summary["messages"]["sent"]
    a_round, affordable = end / max(run.summary["rounds"], 1), end * _FEW_MESSAGES / max(sent, 1)
    until = min(moment + 6 * a_round, affordable, end) if moment < affordable else min(a_round, affordable)
    stop = {"stop.time": until} if until >= _SHORTEST_TIME else {"stop.rounds": 1}
    execute(varied(experiment, stop | {"record.matrix_form": False}), [], folder, None)
    page = _page(replace(run, folder=folder), static)
    return page | {"time": page["time"] | {"logged": until}}


def stable_ranges(experiment: Experiment) -> list[tuple[float, float]] | None:
    """The first and last ε of each stretch in which a disturbance dies out; None if its growth cannot be told.

    It tries the present ε, 24 along the slider, and 5 more wherever the answer changes; twice over, if that is exact.
    """

    def try_out(values: Iterable[float]) -> dict[float, Growth]:
        epsilons = sorted(set(values))
        return dict(zip(epsilons, network_growths(experiment, epsilons) if epsilons else [], strict=True))

    along = map(significant, _LARGEST_EPSILON * np.linspace(0, 1, 25)[1:] ** 3)
    tried = try_out([*along, *filter(None, [experiment.epsilon])])
    if all(math.isnan(growth.factor) for growth in tried.values()):
        return None
    for _ in range(2 if all(growth.exact for growth in tried.values()) else 1):
        edges = [(low, high) for low, high in pairwise(sorted(tried)) if tried[low].settles != tried[high].settles]
        tried |= try_out(significant(epsilon) for edge in edges for epsilon in np.linspace(*edge, 7)[1:-1])
    stretches = [list(each) for settles, each in groupby(sorted(tried), lambda at: tried[at].settles) if settles]
    return [(stretch[0], stretch[-1]) for stretch in stretches]
