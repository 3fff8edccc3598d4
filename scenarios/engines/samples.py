"""What an engine hands in as it goes, and the decision to stop."""

import math
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any, BinaryIO, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...network.clock import TICKS_PER_UNIT
from ...network.traffic import Traffic
from ..building.experiment import Experiment
from .blocks import Block, SavedSamples, joined, places_of, rows_of
from .residual import ResidualMeter

Status: TypeAlias = Literal["finished", "converged", "diverged", "stalled", "interrupted"]
_MOST_BLOCKS = 32


class Ledger(NamedTuple):
    """Where the mass is. agents + in_flight + owed + lost = the initial mass − steps."""

    agents: Floats
    in_flight: Floats
    owed: Floats
    lost: Floats
    steps: Floats


class Sample(NamedTuple):
    """One moment of a run; or several, with a first axis more on each field."""

    time: Any
    x: Floats
    y: Floats | None
    updates: Ints
    sent: Any
    ledger: Ledger
    bytes: float | None = None
    """All that was sent so far, if the rule decides the size of its messages."""

    def columns(self) -> Block:
        named = {"t": self.time, "x": self.x, "y": self.y, "updates": self.updates, "sent": self.sent}
        named |= {"bytes": self.bytes, **{f"mass_{name}": value for name, value in self.ledger._asdict().items()}}
        return {name: np.asarray(value) for name, value in named.items() if value is not None}


class Streams(NamedTuple):
    """Files that are written during the run, so that memory does not grow with it."""

    events: BinaryIO | None = None
    schedule: BinaryIO | None = None

    def by_name(self) -> dict[str, BinaryIO]:
        return {name: file for name, file in self._asdict().items() if file}


@dataclass(frozen=True)
class Ending:
    traffic: Traffic
    timeouts: int = 0
    waiting: dict[str, list[str]] = field(default_factory=dict)
    """In a stalled run, whom each agent waits for."""


class Samples:
    """Scores every sample that it is given, and keeps those that the plan asks for, and the last.

    A run that may be resumed also takes *spare* samples, where only a longer run would look. One that samples every
    2nd round would otherwise have nothing for round 5, which a run that samples every 5th needs.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._plan, self._meter = experiment, experiment.plan, ResidualMeter(experiment)
        self._by_round = experiment.scenario.agents.wake == "rounds"
        self._grid = self._plan.every, self._plan.checks, self._plan.most_samples
        self._target = experiment.scenario.stop.residual or -1
        self.status: Status | None = None
        """Engines run until this is set."""
        self.clear()

    def clear(self) -> None:
        """For an engine that has to begin again."""
        self.status = "interrupted" if self.status == "interrupted" else None
        self._kept: list[Block] = []
        self._spare: list[Block] = []
        self._last: Block = {}
        self._count, self._stride, self._place, self._lowest = 0, self._plan.checks, 0, math.inf
        self.spacings = [self._plan.every // self._plan.checks]
        """Between the plan's samples, and then between spare ones."""

    @property
    def has_begun(self) -> bool:
        return bool(self._last)

    @property
    def has_blown_up(self) -> bool:
        return bool(self._last["hopeless"][0])

    @property
    def time(self) -> int:
        """Of the last sample."""
        return int(self._last["t"][0])

    @property
    def rounds(self) -> int:
        """At the last sample."""
        return int(self._last["updates"].max())

    def is_due(self, rounds: Any) -> Any:
        """Whether to sample a round, or each in an array."""
        return reduce(or_, (rounds % each == 0 for each in self.spacings), rounds == self._plan.rounds)

    def due(self, after: int, until: int) -> Ints:
        """The times to sample in a stretch, but for the run's end."""
        plan = self._plan
        own = plan.sample_at(np.arange(plan.samples_by(after), plan.samples_by(until)) + 1)
        spare = (each * (np.arange(after // each, until // each) + 1) for each in self.spacings[1:])
        return np.asarray(reduce(np.union1d, spare, own))

    def next_due(self) -> int:
        own: int = self._plan.sample_at(self._plan.samples_by(self._place) + 1)
        return min([own, *((self._place // each + 1) * each for each in self.spacings[1:])])

    def is_spare(self, places: Any) -> Any:
        return (places % self._plan.every != 0) & (len(self.spacings) > 1)

    def add(self, sample: Sample, is_end: bool = False) -> None:
        self._extend({name: value[None] for name, value in sample.columns().items()}, is_end)

    def add_many(self, samples: Sample, is_end: bool) -> bool:
        """Gives whether one of them converged or blew up. Those after it are left out."""
        return self._extend(samples.columns(), is_end)

    def add_if_new(self, sample: Sample) -> None:
        """The last sample is the end, wherever that fell."""
        by_time = not self._by_round or sample.time == self._plan.time
        if (sample.updates != self._last["updates"]).any() or (by_time and sample.time > self.time):
            self.add(sample, is_end=True)
        else:
            self.settle(sample)

    def settle(self, sample: Sample) -> None:
        """Under `rounds` the last sample fell within an instant. Book what was lost in the rest of that instant."""
        if sample.time == self.time and self._count > 1 and not self.experiment.ideal:
            for block in (self._last, *self._kept[-1:] * (not (self._count - 1) % self._stride)):
                for name, value in sample.columns().items():
                    if name not in ("x", "y", "updates"):
                        block[name] = np.concatenate([block[name][:-1], value[None]])

    def stop(self, status: Status) -> None:
        self.status = self.status or status

    def stop_at_end_of_time(self) -> None:
        """Without `stop.time`, only waits of billions of units can use the clock up."""
        self.stop("finished" if self.experiment.scenario.stop.time else "stalled")

    def arrays(self) -> Block:
        arrays = joined(self._kept + [self._last] * bool((self._count - 1) % self._stride))
        del arrays["hopeless"]
        return arrays | {"t": arrays["t"] / TICKS_PER_UNIT}

    def save(self) -> SavedSamples:
        """No array is ever changed in place, so none is copied."""
        for blocks in (self._kept, self._spare):
            blocks[:] = [joined(blocks)] if len(blocks) > _MOST_BLOCKS else blocks
        spacings = [self._plan.sample_at(self._stride), *self.spacings[1:]]
        blocks_now = list(map(dict, self._kept)), list(self._spare), dict(self._last)
        return SavedSamples(self._grid, spacings, *blocks_now, self._count, self._stride, self._place, self._lowest)

    def can_restore(self, old: SavedSamples) -> bool:
        """Whether they are all that this run would have taken so far, and none of them would have ended it."""
        if old.place >= (self._plan.rounds if self._by_round else self._plan.time):
            return False
        if old.grid == self._grid:
            return old.lowest > self._target
        has_all = old.has_every(self._plan.every) and old.has_every(self.spacings[0])
        return has_all and not self._ends(old.at_multiples(self.spacings[:1], self._by_round)).any()

    def make_resumable(self, old: SavedSamples | None) -> None:
        """Take spare samples too; and begin with those that were saved, if any."""
        self.spacings += [each for each in self._plan.longer if not old or old.has_every(each)]
        if old and old.grid == self._grid:
            self._kept, self._spare, self._last = list(map(dict, old.kept)), list(old.spare), dict(old.last)
            self._count, self._stride, self._lowest = old.taken, old.stride, old.lowest
        elif old:
            self._sort_in(old.at_multiples(self.spacings, self._by_round), is_end=False)
        self._place = old.place if old else 0

    def _ends(self, block: Block) -> Bools:
        return np.asarray(block["hopeless"] | (block[self._meter.name] <= self._target))

    def _extend(self, block: Block, is_end: bool) -> bool:
        residual, disagreement, hopeless = self._meter.score(block["t"], block["x"])
        block |= {self._meter.name: residual, "disagreement": disagreement, "hopeless": hopeless}
        return self._sort_in(block, is_end)

    def _sort_in(self, block: Block, is_end: bool) -> bool:
        places = places_of(block, self._by_round)
        self._place = int(places[-1])
        if len(self.spacings) > 1:
            spare = self.is_spare(places)
            spare[-1] &= not is_end
            self._spare += [rows_of(block, spare)] * bool(spare.any())
            if spare.all():
                return False
            block = rows_of(block, ~spare)
        (ends,) = self._ends(block).nonzero()
        count = int(ends[0]) + 1 if len(ends) else len(block["t"])
        if len(ends):
            self.stop("diverged" if block["hopeless"][ends[0]] else "converged")
        # Copies, or a few samples would hold on to the arrays of a whole batch.
        if (first := -self._count % self._stride) < count:
            self._kept.append({name: value[first : count : self._stride].copy() for name, value in block.items()})
        self._last = rows_of(block, slice(count - 1, count))
        self._count, self._lowest = self._count + count, min(self._lowest, *block[self._meter.name][:count].tolist())
        self._thin()
        return bool(len(ends))

    def _thin(self) -> None:
        """Keep every 2nd, then every 10th, 20th, 100th, … once there are too many."""
        while (most := self._plan.most_samples) and self._count - 1 > most * self._stride:
            factor = 2 if str(self._stride).startswith("1") else 5
            self._kept = [rows_of(joined(self._kept), slice(None, None, factor))]
            self._stride *= factor
