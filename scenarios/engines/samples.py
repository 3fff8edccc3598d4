"""What an engine hands in as it goes, and the decision to stop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints
from ...network.clock import TICKS_PER_UNIT
from ...network.traffic import Traffic
from ..building.experiment import Experiment
from .residual import ResidualMeter

Status: TypeAlias = Literal["finished", "converged", "diverged", "stalled", "interrupted"]
Progress: TypeAlias = Callable[[float], object]
"""Called now and then with the share of the work that is done, from 0 to 1."""
Columns: TypeAlias = dict[str, Any]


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

    def columns(self) -> Columns:
        named = {"t": self.time, "x": self.x, "y": self.y, "updates": self.updates, "sent": self.sent}
        named |= {"bytes": self.bytes, **{f"mass_{name}": value for name, value in self.ledger._asdict().items()}}
        return {name: np.asarray(value) for name, value in named.items() if value is not None}


class Streams(NamedTuple):
    """Files that are written during the run, so that memory does not grow with it."""

    events: BinaryIO | None = None
    schedule: BinaryIO | None = None


@dataclass(frozen=True)
class Ending:
    traffic: Traffic
    timeouts: int = 0
    waiting: dict[str, list[str]] = field(default_factory=dict)
    """In a stalled run, whom each agent waits for."""


class Samples:
    """Scores every sample that it is given, and keeps those that the plan asks for, and the last."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self._meter = ResidualMeter(experiment)
        self.status: Status | None = None
        """Engines run until this is set."""
        self.clear()

    def clear(self) -> None:
        """For an engine that has to begin again."""
        self.status = "interrupted" if self.status == "interrupted" else None
        self._kept: list[Columns] = []
        self._last: Columns = {}
        self._count, self._stride = 0, self.experiment.plan.checks

    @property
    def time(self) -> int:
        """Of the last sample."""
        return int(self._last["t"][0])

    @property
    def rounds(self) -> int:
        """At the last sample."""
        return int(self._last["updates"].max())

    def add(self, sample: Sample) -> None:
        self._extend({name: value[None] for name, value in sample.columns().items()})

    def add_many(self, samples: Sample) -> bool:
        """Gives whether one of them ends the run. Those after it are left out."""
        return self._extend(samples.columns())

    def add_if_new(self, sample: Sample) -> None:
        """The last sample is the end, wherever that fell."""
        by_time = self.experiment.scenario.agents.wake != "rounds" or sample.time == self.experiment.plan.time
        if (sample.updates != self._last["updates"]).any() or (by_time and sample.time > self.time):
            self.add(sample)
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

    def arrays(self) -> Columns:
        blocks = self._kept + [self._last] * bool((self._count - 1) % self._stride)
        arrays = {name: np.concatenate([block[name] for block in blocks]) for name in self._last}
        return arrays | {"t": arrays["t"] / TICKS_PER_UNIT}

    def _extend(self, block: Columns) -> bool:
        residual, disagreement, hopeless = self._meter.score(block["t"], block["x"])
        block |= {self._meter.name: residual, "disagreement": disagreement}
        (ends,) = (hopeless | (residual <= (self.experiment.scenario.stop.residual or -1))).nonzero()
        count = int(ends[0]) + 1 if len(ends) else len(residual)
        if len(ends):
            self.stop("diverged" if hopeless[ends[0]] else "converged")
        # Copies, or a few samples would hold on to the arrays of a whole batch.
        if (first := -self._count % self._stride) < count:
            self._kept.append({name: value[first : count : self._stride].copy() for name, value in block.items()})
        self._last = {name: value[count - 1 : count] for name, value in block.items()}
        self._count += count
        self._thin()
        return bool(len(ends))

    def _thin(self) -> None:
        """Keep every 2nd, then every 10th, 20th, 100th, … once there are too many."""
        while (most := self.experiment.plan.most_samples) and self._count - 1 > most * self._stride:
            factor = 2 if str(self._stride).startswith("1") else 5
            self._kept = [{name: np.concatenate([b[name] for b in self._kept])[::factor] for name in self._last}]
            self._stride *= factor
