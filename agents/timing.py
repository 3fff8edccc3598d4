"""The scenario's [agents] table: when agents wake, and how long they take."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import repeat
from typing import Literal

import numpy as np
from pydantic import Field

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.section import Label, Section
from ..network.clock import PositiveTime, ticks
from ..network.draws import Stream, keys_for, named_keys, stream_of
from ..network.models.durations import Constant, Distribution, Duration, constant
from ..network.topology import Topology


class AgentOverride(Section):
    agent: Label
    compute: Duration


class Agents(Section):
    wake: Literal["rounds", "arrival", "clock"] = Field(default="rounds", description="When an agent updates.")
    compute: Duration = Field(default=constant(1.0), description="Time per update; the period, for `clock`.")
    timeout: Literal["auto", "never"] | PositiveTime = Field(
        default="auto", description="The longest wait for messages, under `rounds` and `arrival`."
    )
    override: list[AgentOverride] = Field(default=[], description="Other compute times for some agents.")


class ComputeTimes:
    def __init__(self, agents: Agents, topology: Topology, seed: int) -> None:
        self._common = agents.compute
        self._own: dict[int, Distribution] = {
            topology.agent(override.agent, f"agents.override.{number}"): override.compute
            for number, override in enumerate(agents.override)
        }
        self._keys = keys_for("compute", named_keys(seed, topology.labels))
        self.means: Floats = np.full(topology.agents, agents.compute.average())
        self.means[list(self._own)] = [own.average() for own in self._own.values()]
        self._in_use = set(self._own.values()) | ({self._common} if len(self._own) < topology.agents else set())
        if agents.wake != "rounds" and not ticks(self.means.min()):
            raise InputError(
                f'agents.compute: under wake = "{agents.wake}", an update that takes no time would be '
                "followed by others without end. Make it positive."
            )

    @property
    def usual(self) -> float:
        """The median agent's mean time: the length of a round, where there are no rounds."""
        return float(np.sort(self.means)[(len(self.means) - 1) // 2])

    @property
    def is_one_constant(self) -> bool:
        return len(self._in_use) == 1 and all(isinstance(time, Constant) for time in self._in_use)

    def rarely_over(self) -> float:
        return max(time.rarely_over() for time in self._in_use)

    def stream(self, agent: int) -> Stream[int]:
        """The ticks that each of an agent's updates takes."""
        time, key = self._own.get(agent, self._common), self._keys[agent : agent + 1]
        if isinstance(time, Constant):
            return lambda _: repeat(ticks(time.value))
        return stream_of(
            lambda first, count: np.maximum(time.draw(key, first + np.arange(count)), 1).data, len(self._keys)
        )


class JoinedComputeTimes:
    """The compute times of several runs' agents, numbered one run after another."""

    def __init__(self, runs: Sequence[ComputeTimes]) -> None:
        self._keys = np.concatenate([run._keys for run in runs])
        kinds: dict[Distribution, int] = defaultdict(lambda: len(kinds))
        kind_of = [np.full(len(run._keys), kinds[run._common]) for run in runs]
        for run, own in zip(runs, kind_of, strict=True):
            own[list(run._own)] = [kinds[time] for time in run._own.values()]
        self._kind_of = np.concatenate(kind_of)
        self._fixed = np.array([ticks(time.value) if isinstance(time, Constant) else 0 for time in kinds])
        self._random = {kind: time for time, kind in kinds.items() if not isinstance(time, Constant)}

    def draw(self, agents: Ints, numbers: Ints) -> Ints:
        """The ticks that these updates of these agents take. The arguments broadcast."""
        kinds = self._kind_of[agents]
        if len(self._fixed) == len(self._random) == 1:
            return np.maximum(self._random[0].draw(self._keys[agents], numbers), 1)
        times: Ints = self._fixed[kinds] + np.zeros_like(numbers)
        for kind, time in self._random.items():
            chosen = np.nonzero(np.broadcast_to(kinds == kind, times.shape))
            own, counts = (np.broadcast_to(each, times.shape)[chosen] for each in (agents, numbers))
            times[chosen] = np.maximum(time.draw(self._keys[own], counts), 1)
        return times
