"""The checks of `verify` in their order, and its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.errors import InputError, counted
from ...building.experiment import Experiment
from ...building.objects import Objects
from ...central.replay import ImpossibleScheduleError
from ...engines.residual import ResidualMeter
from ...engines.samples import Ledger
from ...engines.schedule import read_schedule
from ...execution import build
from ...storage import folder as files
from ...storage import trust
from ...storage.result import Run
from .stored import Stored
from .summary import misreported
from .timing import mistimed
from .values import TOLERANCE, Agreement, compare_values, is_repeatable

_UNREPEATABLE = (
    "The run cannot be verified: your code gives another result each time it is replayed. It must not use random "
    "numbers other than local.uniform and local.normal, the time, or variables outside its State."
)
_TIMED = "Its timing follows from the scenario and the seed, and its summary from its trajectory."
_UNTIMED = (
    "Its summary follows from its trajectory. Its timing could not be confirmed: it is not today's, but ddgd's "
    "first release, which made this run, kept another order within an instant where agents take no time to update."
)
_OLD_PHASES = (
    "The cause is a fault of ddgd's first release, which made this run: under graph.phases, agents mixed in old "
    "values from links that had carried nothing in the present phase. Replayed in that way, the run agrees to "
    "{:.1e}. Run it again."
)


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if no check failed."""

    ok: bool
    deviation: float | None
    """The largest difference from the replay, as a share of that variable's largest value so far."""
    first_difference: dict[str, Any] | None
    message: str
    unchecked: list[int] = field(default_factory=list)
    """The samples for which the replay can vouch neither way. `ok` says nothing of them."""

    def __bool__(self) -> bool:
        return self.ok


def verify_run(run: Run, objects: Objects, run_code: bool) -> Verdict:
    """The first check that fails, or else how far the run agrees. `objects` are what its folder cannot hold."""
    if run.folder is None:
        raise InputError("This run was not stored, so it has no schedule. Pass out=... to run().")
    if not run_code and objects.rule is None:
        trust.require_own_code(run.folder)
    experiment = build(run.folder / files.SCENARIO, None, objects)
    if problem := _misfit(experiment, run.trajectory):
        return Verdict(False, None, None, f"The trajectory does not fit its scenario: {problem}.")
    path = run.folder / files.SCHEDULE
    if not experiment.ideal and not path.exists():
        raise InputError(f"{run.folder}: this run kept no schedule. Run it again with --set record.schedule=true.")
    stored = Stored(experiment, run, None if experiment.ideal else read_schedule(path, experiment.topology))
    try:
        with np.errstate(all="ignore"):
            return _check(stored)
    except ImpossibleScheduleError as error:
        return Verdict(False, None, None, f"The run cannot be replayed: {error}.")


def _check(stored: Stored) -> Verdict:
    if (mismatch := mistimed(stored)) and not stored.has_unordered_instants:
        return Verdict(False, None, None, f"The run does not follow from its scenario and seed: {mismatch}.")
    found = compare_values(stored)
    if found.deviation > TOLERANCE and not is_repeatable(stored):
        return Verdict(False, found.deviation, None, _UNREPEATABLE)
    if found.first_difference:
        message, old_phases = _difference(found), stored.is_old and stored.experiment.graph.phases
        if old_phases and not (old := compare_values(stored, expire=False)).first_difference and not old.unchecked:
            message += " " + _OLD_PHASES.format(old.deviation)
        return Verdict(False, found.deviation, found.first_difference, message, found.unchecked)
    if problem := misreported(stored):
        message = f"The stored x and y pass, but the run is misreported: {problem}."
        return Verdict(False, found.deviation, None, message, found.unchecked)
    return Verdict(True, found.deviation, None, _agreement(stored, found, not mismatch), found.unchecked)


def _difference(found: Agreement) -> str:
    assert found.first_difference
    return (
        "The run differs from {source}, first in sample {sample} at time {t:g}: after update {update} of "
        "agent {agent!r}, {variable}[{coordinate}] is stored as {stored!r} but works out as {replayed!r}."
    ).format(source="a second run of its scenario" if found.run_again else "the replay", **found.first_difference)


def _agreement(stored: Stored, found: Agreement, timed: bool) -> str:
    samples, unchecked = len(stored.run.t), found.unchecked
    source = "the replay of its schedule" if stored.schedule else "the matrix form, as every round was whole"
    checked = f"{samples - len(unchecked):,} of {samples:,} samples" if unchecked else counted(samples, "sample")
    sentences = [f"The run agrees with {source}: {checked}, largest difference {found.checked_deviation:.1e}."]
    if unchecked:
        first, last = unchecked[0], unchecked[-1]
        which = f"Sample {first}" if first == last else f"The other {len(unchecked):,}, from sample {first} to {last},"
        sentences.append(f"{which} could not be checked, as there the run {found.obstacle}.")
        if found.run_again:
            sentences.append("A second run gives the same numbers there, but that is no independent check.")
    sentences.append(_TIMED if timed else _UNTIMED)
    if not stored.experiment.built_in:
        sentences.append("The rule has no second statement, so this checks how it was run, and not that it is right.")
    return " ".join(sentences)


def _misfit(experiment: Experiment, arrays: Mapping[str, Any]) -> str | None:
    """What would keep the other checks from reading the arrays."""
    topology, samples = experiment.topology, max(np.size(arrays["t"]), 1)
    pushed = int(experiment.layout.is_pushed.sum())
    if arrays["agents"].tolist() != np.array(topology.labels, np.str_).tolist():
        return "it has other agents"
    variables = {name: getattr(experiment.first_state, name) for name in "xy" if name in experiment.variables}
    shapes = {
        **dict.fromkeys(("t", ResidualMeter(experiment).name, "disagreement"), (samples,)),
        **{name: (samples, topology.agents, len(first)) for name, first in variables.items()},
        **{f"mass_{name}": (samples, pushed) for name in Ledger._fields},
        **{name: (topology.links,) for name in arrays if name.startswith("link_")},
        "updates": (samples, topology.agents),
    }
    for name, shape in shapes.items():
        if name not in arrays or arrays[name].shape != shape or arrays[name].dtype.kind not in "fi":
            return f"{name} should be numbers of shape {shape}"
    if arrays["updates"].dtype.kind != "i" or arrays["updates"].min() < 0:
        return "its counts of updates are damaged"
    if not (np.diff(arrays["t"], prepend=0) >= 0).all() or not np.isfinite(arrays["t"]).all():
        return "its times are damaged"
    return None
