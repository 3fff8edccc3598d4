"""Moments of a run from which it can go on, towards the same end or a later one.

The end of a short run is not a moment of the long one: under `rounds`, an agent that is done stops sending. So the
checkpoint that outlasts a run is from before its first agent was done, and a resumed run plays that last stretch again.
"""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Ints
from .blocks import SavedSamples
from .samples import Samples, Streams

SECONDS_BETWEEN_STORES = 15.0
"""The clock decides only when a state is stored, and never what a run does."""
_SECONDS_OF_A_STRETCH = 10.0


@dataclass
class Checkpoint:
    """Plain data throughout."""

    path: str
    """The way of playing that saved it, and that alone can read `engine`."""
    engine: Any
    samples: SavedSamples
    lengths: dict[str, int]
    """Of the streams that were being written."""
    time: int
    fewest: int
    most: int
    """With `fewest`, the counts of updates of the slowest agent that has not crashed, and of the fastest."""
    rounds: int
    patience: int
    """With `rounds`, those of the plan that was being followed."""
    matrix_form: Any = None

    def fits(self, samples: Samples, streams: Iterable[str] = ()) -> bool:
        """Whether the run of `samples` would have come through this very state, writing these `streams`."""
        plan, by_round = samples.experiment.plan, samples.experiment.scenario.agents.wake == "rounds"
        nobody_stopped = not by_round or plan.rounds == self.rounds or self.most < min(plan.rounds, self.rounds)
        goes_further = self.time < plan.time and self.fewest < plan.rounds and self.patience <= plan.patience
        has_streams = all(name in self.lengths for name in streams)
        return nobody_stopped and goes_further and has_streams and samples.can_restore(self.samples)


class Checkpoints:
    """Those that one run may start from, and then those that it leaves.

    `store` is given them when the run begins, and now and then after that.
    """

    def __init__(
        self, earlier: Sequence[Checkpoint] = (), store: Callable[[list[Checkpoint]], None] | None = None
    ) -> None:
        self.kept = list(earlier)
        """The last from before any agent was done; and the very last, if that is another."""
        self._store, self._stored_at = store, time.monotonic()
        self._last_stretch: tuple[int, float] | None = None

    @property
    def path(self) -> str | None:
        """The way of playing that can go on from them."""
        return self.kept[0].path if self.kept else None

    def begin(self, path: str, samples: Samples, streams: Streams) -> Any:
        """Put the samples and streams back to the latest checkpoint that fits. Gives its engine's state, or None."""
        self._path, self._samples, self._files = path, samples, streams.by_name()
        samples.clear()
        fitting = (each for each in self.kept if each.path == path and each.fits(samples, self._files))
        self.kept = [replace(each, lengths={name: each.lengths[name] for name in self._files}) for each in fitting]
        self._last_stretch, start = None, self.kept[-1] if self.kept else None
        self._hand_over()
        samples.make_resumable(start.samples if start else None)
        for name, file in self._files.items():
            # Only if need be: closing a file that was once truncated to nothing makes ext4 write it all out.
            if file.seek(0, os.SEEK_END) > (length := start.lengths[name] if start else 0):
                file.truncate(file.seek(length))
        return start and start.engine

    def is_due(self) -> bool:
        return self._store is not None and time.monotonic() - self._stored_at >= SECONDS_BETWEEN_STORES

    def add(self, engine: Any, now: int, updates: Ints) -> None:
        """`engine` is its state once every event up to some point of the instant `now` has happened."""
        samples, experiment, plan = self._samples, self._samples.experiment, self._samples.experiment.plan
        for file in self._files.values():
            file.flush()
        lengths = {name: file.tell() for name, file in self._files.items()}
        counts = int(np.delete(updates, experiment.outages.crashed_by(now)).min()), int(updates.max())
        new = Checkpoint(self._path, engine, samples.save(), lengths, now, *counts, plan.rounds, plan.patience)
        one_is_done = experiment.scenario.agents.wake == "rounds" and new.most >= plan.rounds
        self.kept = [each for each in self.kept if one_is_done and each.most < each.rounds] + [new]
        if self.is_due():
            self._hand_over()

    def within_reach(self, done: int, wanted: int) -> int:
        """Where an engine that works in stretches should end the next one, if the last showed them to be slow."""
        last, self._last_stretch = self._last_stretch, (done, now := time.monotonic())
        if last is None or now == last[1]:
            return wanted
        return min(wanted, done + int((done - last[0]) / (now - last[1]) * _SECONDS_OF_A_STRETCH) + 1)

    def _hand_over(self) -> None:
        if self._store:
            self._store(self.kept)
        self._stored_at = time.monotonic()
