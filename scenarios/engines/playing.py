"""Plays experiments out: each on its engine, and those in arrays as batches."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..building.experiment import Experiment
from ..schema.scenario import Stop
from .arrays.engine import ONE_BY_ONE, run_arrays
from .arrays.stacking import NotStackableError
from .batches import batches
from .checkpoints import Checkpoint, Checkpoints
from .lost import LostMessages, lost_messages
from .processes.engine import PROCESS_PATHS, run_processes
from .progress import Progress
from .residual import main_measure
from .samples import Ending, Samples, Status, Streams

_NO_STREAMS = Streams()


@dataclass(frozen=True)
class Outcome:
    experiment: Experiment
    status: Status
    """Why the engine stopped. "diverged" means only that it gave up: a run that grows slowly is "finished"."""
    trajectory: dict[str, Any]
    """The sampled arrays, as in a run's trajectory: t, x, y, updates, sent, residual, disagreement and mass_*."""
    ending: Ending
    checkpoints: Sequence[Checkpoint] = ()
    """Only if it was played with `Checkpoints`."""

    @property
    def residuals(self) -> Floats:
        """Without an x*, the measure that takes the residual's place."""
        return np.asarray(main_measure(self.trajectory)[1])

    @property
    def residual(self) -> float:
        """At the end; infinite if the run overflowed."""
        return float(np.nan_to_num(self.residuals[-1], nan=np.inf, posinf=np.inf))

    @property
    def time(self) -> float:
        return float(self.trajectory["t"][-1])

    def lost_messages(self) -> LostMessages:
        """Every message that was dropped, in the order sent. This works the timetable out again."""
        return lost_messages(self.experiment, self.time)

    def go_on(self, stop: Stop, progress: Progress | None = None) -> "Outcome":
        """The same run with another end. Without a checkpoint that fits, it is played again from the start."""
        scenario = self.experiment.scenario.model_copy(update={"stop": stop})
        longer = replace(self.experiment, scenario=scenario, given_plan=None)
        return play_fastest([longer], progress, checkpoints=Checkpoints(self.checkpoints))[0]


def require_engine_fit(experiment: Experiment) -> None:
    if experiment.scenario.engine == "array":
        if experiment.scenario.record.events:
            raise InputError('engine = "array" cannot write record.events. Turn the log off, or use engine = "simpy".')
        if experiment.sends:
            raise InputError(
                'engine = "array" works out all times before any value, so it cannot play a rule with send(). '
                'Use engine = "simpy".'
            )


def play(
    experiments: Sequence[Experiment],
    progress: Progress | None = None,
    streams: Streams = _NO_STREAMS,
    checkpoints: Checkpoints | None = None,
) -> list[Outcome]:
    """Each on the engine that its scenario names. Ctrl-C ends all that are not over as "interrupted".

    `streams` and `checkpoints` go with a single experiment.
    """
    runs = [Samples(experiment) for experiment in experiments]
    with _stopping_on_ctrl_c(runs):
        return _play(runs, progress, streams, checkpoints, fastest=False)


def play_fastest(
    experiments: Sequence[Experiment],
    progress: Progress | None = None,
    streams: Streams = _NO_STREAMS,
    checkpoints: Checkpoints | None = None,
) -> list[Outcome]:
    """The same, in arrays wherever the rule can be stacked. Ctrl-C raises KeyboardInterrupt as usual."""
    return _play([Samples(experiment) for experiment in experiments], progress, streams, checkpoints, fastest=True)


def _play(
    runs: Sequence[Samples], progress: Progress | None, streams: Streams, checkpoints: Checkpoints | None, fastest: bool
) -> list[Outcome]:
    endings: dict[Samples, Ending] = {}
    path = checkpoints.path if checkpoints else None

    def report(count: int) -> Progress:
        done = len(endings)
        return (lambda share: progress((done + share * count) / len(runs))) if progress else lambda _: None

    def in_arrays(samples: Samples) -> bool:
        if path:
            return path not in PROCESS_PATHS
        return not samples.experiment.one_at_a_time if fastest else samples.experiment.scenario.engine == "array"

    # A diverging run overflows. That is a result, and is reported as one.
    with np.errstate(all="ignore"):
        for batch in batches(filter(in_arrays, runs), lambda samples: samples.experiment):
            members = [samples for part in batch for samples in part]
            try:
                stacked = not members[0].experiment.one_at_a_time and path != ONE_BY_ONE
                found = run_arrays(batch, report(len(members)), streams, stacked, checkpoints)
            except NotStackableError:
                _begin_again(members, streams)
                if fastest:
                    continue
                found = run_arrays(batch, report(len(members)), streams, False, checkpoints)
            endings |= zip(members, (ending for part in found for ending in part), strict=True)
        for samples in runs:
            if samples not in endings:
                endings[samples] = run_processes(samples, report(1), streams, checkpoints)
    kept = checkpoints.kept if checkpoints else ()
    return [Outcome(each.experiment, each.status or "finished", each.arrays(), endings[each], kept) for each in runs]


def _begin_again(runs: Sequence[Samples], streams: Streams) -> None:
    for samples in runs:
        samples.clear()
    if streams.schedule:
        streams.schedule.seek(0)
        streams.schedule.truncate()


@contextmanager
def _stopping_on_ctrl_c(runs: Sequence[Samples]) -> Iterator[None]:
    """The first Ctrl-C ends the runs between two events. A second is Python's usual one."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or usual in (None, signal.SIG_IGN):
        yield
        return

    def interrupt(*_: object) -> None:
        for samples in runs:
            samples.stop("interrupted")
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
