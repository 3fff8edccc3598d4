"""Whether a folder, with the objects passed in Python, still gives the run that it holds. `resume` asks first."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.errors import InputError, some_of
from ...building.experiment import Experiment
from ...engines.checkpoints import Checkpoint
from ...engines.playing import Outcome, play, play_fastest
from ...engines.rerun import varied
from ...storage import folder as files
from ...storage.origin import Origin, nearly_equal, probe_of
from ...storage.result import Run
from ...storage.state import read_state
from ...verdicts.measures import LABELS
from .stored import Stored

_AFRESH = "or start afresh with `ddgd run`."


def confirmed_state(folder: Path, experiment: Experiment, earlier: Run | None) -> tuple[Origin, list[Checkpoint]]:
    """The run's origin, and the checkpoints that `experiment` may go on from. It refuses one that is another run."""
    stored, checkpoints = read_state(folder) if files.is_of_this_release(folder) else (None, [])
    new = Origin.of(experiment, folder)
    _require_metrics(folder, stored, earlier, new)
    for name, digest in stored.digests.items() if stored else ():
        if new.digests.get(name) != digest:
            raise InputError(f"{folder / name}: it has changed since the run was made. Put it back, {_AFRESH}")
    if experiment.objects.has_code:
        new = replace(new, probe=probe_of(experiment))
    if stored and stored.is_like(new):
        return replace(stored, metrics=new.metrics), checkpoints
    if stored and stored.probe is not None:
        raise InputError(
            f"{folder}: the gradient, rule or graph that was passed gives other numbers than it did in the run. "
            f"Pass the same one, {_AFRESH}"
        )
    if earlier and not _comes_out_again(earlier, experiment):
        raise InputError(
            f"{folder}: played again, it does not give the stored run. Its scenario, its inputs or what is passed in "
            f"Python may have changed, or ddgd may have corrected it since. Undo any change, {_AFRESH}"
        )
    origin = stored or replace(new, inputs=earlier.summary.get("inputs", []) if earlier else new.inputs)
    return replace(origin, metrics=new.metrics, probe=new.probe), []


def _require_metrics(folder: Path, stored: Origin | None, earlier: Run | None, new: Origin) -> None:
    own = stored.metrics if stored else [name for name in (earlier.measures if earlier else ()) if name not in LABELS]
    if missing := [name for name in own if name not in new.metrics]:
        raise InputError(
            f"{folder}: this run has measures of your own, {some_of(missing)}, which a folder cannot hold. "
            "Pass them again in Python, as ddgd.resume(..., metrics=...)."
        )


def _comes_out_again(run: Run, experiment: Experiment) -> bool:
    stored = Stored(varied(experiment, {"stop": run.scenario.get("stop", {})}), run, None)
    count = max(len(run.t) - stored.stopped_early, 1)  # The sample at which it was stopped need not be taken again.

    def agrees(outcome: Outcome) -> bool:
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        t, x = (outcome.trajectory[name][:count] for name in "tx")
        return np.array_equal(run.t[:count], t) and nearly_equal(run.x[:count], x)

    # A run may magnify rounding, and then only its own engine gives the same numbers.
    return any(agrees(*engine([stored.again(stored.experiment)])) for engine in (play_fastest, play))
