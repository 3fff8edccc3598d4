"""What an agent knows by itself: its objective, its place in the network, and its own random numbers."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints, starts_of
from ...network import draws
from ...network.topology import Topology

Who: TypeAlias = int | slice | Ints
"""One row of `Places`, or several."""

_FIRST_CALL_IN_SEND = 2**32


class LocalObjective(ABC):
    """One agent's f, for x of shape (d,); or a stack of them, for x of shape (agents, d).

    In a stack, what would be a number for one agent is a column. A row's result never depends on the
    other rows, not even in its last bit.
    """

    @property
    @abstractmethod
    def rows(self) -> Any:
        """How many rows of data the agent has. An objective that is not made of rows counts as one."""

    @abstractmethod
    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        """A gradient, or subgradient, of f in update `k`, which decides any mini-batch.

        Each of `rows` counts as often as it is named, with an equal part of the penalty, so that the single rows
        add up to the whole gradient.
        """

    @abstractmethod
    def value(self, x: Floats) -> Any:
        """f(x), over all rows and with the agent's share of the penalty."""

    @abstractmethod
    def prox(self, v: Floats, t: Any) -> Floats:
        """The x that minimises f(x) + ‖x − v‖² / 2t, whatever the constraint."""

    @abstractmethod
    def project(self, x: Floats) -> Floats:
        """The nearest point that meets the constraint; x itself if there is none."""


class Places(NamedTuple):
    """Columns with one entry for each agent. Those of several runs can be joined end to end."""

    position: Ints
    agents: Ints
    degree: Ints
    out_degree: Ints
    key: draws.Keys
    senders: NDArray[np.object_]
    receivers: NDArray[np.object_]
    """None for an agent that can only broadcast."""

    @classmethod
    def of(cls, topology: Topology, seed: int, broadcast: bool) -> "Places":
        """The agents of one run. Under `broadcast` they know only how many listen to them, and not who."""
        count = topology.agents

        def lists(ends: Ints, degrees: Ints) -> NDArray[np.object_]:
            ends.flags.writeable = False
            spans = zip(starts_of(degrees).tolist(), degrees.tolist(), strict=True)
            return np.fromiter((ends[first : first + degree] for first, degree in spans), object, count)

        return cls(
            np.arange(count),
            np.full(count, count),
            topology.in_degrees,
            topology.out_degrees,
            draws.keys_for("rule", draws.named_keys(seed, topology.labels)),
            lists(topology.senders[np.argsort(topology.receivers, kind="stable")], topology.in_degrees),
            np.full(count, None) if broadcast else lists(topology.receivers.copy(), topology.out_degrees),
        )


class LocalError(AttributeError):
    """A rule asked `local` for something that the agent cannot know, or tried to change it."""


class Local:
    """What an agent knows by itself. The numbers become columns when agents are stacked.

    Args:
        objective: The f of the agent, or of the agents, in `who`.
        places: Facts about all agents. Each is looked up only when the rule reads it.
        who: The row of `places` that this is about, or several rows.
    """

    __slots__ = ("_calls", "_fresh", "_k", "_objective", "_places", "_who", "elapsed", "last_gradient", "step")

    def __init__(self, objective: LocalObjective, places: Places, who: Who) -> None:
        self._objective = objective
        self._places = places
        self._who = who
        self._k: Any = -1
        self._calls = 0
        self._fresh: Bools | None = None
        self.step: Any = 0.0
        """The paper's α for this update."""
        self.elapsed: Any = 1.0
        """How many periods this update stands for: 1, unless the step follows time."""
        self.last_gradient: Floats | None = None

    @property
    def k(self) -> Any:
        """The paper's k: how many updates came before this one. Setting it begins that update."""
        return self._k

    @k.setter
    def k(self, k: Any) -> None:
        self._k, self._calls, self.last_gradient = k, 0, None

    @property
    def index(self) -> Any:
        """The agent's position in `run.agents`."""
        return self._fact(self._places.position)

    @property
    def agents(self) -> Any:
        """How many agents there are."""
        return self._fact(self._places.agents)

    @property
    def degree(self) -> Any:
        """How many agents send to this one."""
        return self._fact(self._places.degree)

    @property
    def out_degree(self) -> Any:
        """How many agents listen to this one."""
        return self._fact(self._places.out_degree)

    @property
    def senders(self) -> Ints:
        """The positions of the in-neighbours, rising. A gathered variable has its rows in this order."""
        return self._neighbours(self._places.senders)

    @property
    def receivers(self) -> Ints:
        """The positions of the out-neighbours, rising. `Send` takes its rows in this order."""
        return self._neighbours(self._places.receivers)

    @property
    def fresh(self) -> Bools:
        """For each in-neighbour, whether its gathered row is new since the last update."""
        if self._fresh is None:
            raise LocalError('`local.fresh` is known only in update(), and only to a rule with gather = ("x",)')
        return self._fresh

    @fresh.setter
    def fresh(self, fresh: Bools) -> None:
        self._fresh = fresh

    @property
    def rows(self) -> Any:
        """How many rows of data the agent has."""
        return self._objective.rows

    def gradient(self, x: Floats, rows: Any = None) -> Floats:
        """A gradient, or subgradient, of the agent's own f.

        Args:
            x: Where to take it.
            rows: Which of the agent's rows of data to use, numbered from 0. By default, all. The gradients of
                the single rows add up to the whole.

        Returns:
            An array of x's shape.
        """
        self.last_gradient = gradient = self._objective.gradient(x, self._k, rows)
        return gradient

    def value(self, x: Floats) -> Any:
        """The agent's own f.

        Args:
            x: Where to take it.

        Returns:
            f(x).
        """
        return self._objective.value(x)

    def prox(self, v: Floats, t: Any) -> Floats:
        """The proximal step of the agent's own f.

        Args:
            v: The point to stay near.
            t: The step; the larger, the further the result may go from v.

        Returns:
            The x that minimises f(x) + ‖x − v‖² / 2t.
        """
        return self._objective.prox(v, t)

    def project(self, x: Floats) -> Floats:
        """Keep to `problem.constraint`.

        Args:
            x: Any point.

        Returns:
            The nearest point that the constraint allows; x itself if there is no constraint.
        """
        return self._objective.project(x)

    def uniform(self, n: int = 1) -> Floats:
        """Draw numbers strictly between 0 and 1.

        They depend only on the seed, the agent, the update, and how many calls came before in that update.

        Args:
            n: How many.

        Returns:
            The draws, along the last axis.
        """
        return draws.uniform(self._next_key(), np.arange(n))

    def normal(self, n: int = 1) -> Floats:
        """Draw from the standard normal distribution, as repeatably as `uniform` does.

        Args:
            n: How many.

        Returns:
            The draws, along the last axis.
        """
        return draws.normal(self._next_key(), np.arange(n))

    def _next_key(self) -> draws.Keys:
        update = draws.pair_keys(self._places.key[self._who, None], np.asarray(self._k + 1).astype(np.uint64))
        self._calls += 1
        return draws.pair_keys(update, np.array([self._calls], np.uint64))

    def _fact(self, column: Ints) -> Any:
        return column.item(self._who) if isinstance(self._who, int) else column[self._who, None]

    def _neighbours(self, column: NDArray[np.object_]) -> Ints:
        if not isinstance(self._who, int):
            raise LocalError("agents differ in their neighbours, so these cannot be given for all at once")
        positions: Ints | None = column[self._who]
        if positions is None:
            raise LocalError(
                'under graph.knowledge = "degree" an agent knows how many listen to it, but not who. '
                'Use local.out_degree, or set graph.knowledge = "neighbors"'
            )
        return positions


def can_address(local: Local) -> bool:
    """Whether the one agent that `local` is about can treat its outgoing links differently."""
    return local._places.receivers[local._who] is not None


def about_to_send(local: Local, round: int, step: float) -> Local:
    """Make `local` ready for send() after `round` updates, with draws that are apart from those of update()."""
    local.k, local.step, local.elapsed = round, step, 1.0
    local._calls, local._fresh = _FIRST_CALL_IN_SEND, None
    return local
