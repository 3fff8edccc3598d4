"""The interface that every algorithm is written against, built in or not."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, Literal, Protocol, TypeAlias

from ...core.arrays import Floats
from .local import Local

__all__ = ["Assumption", "Local", "Rule", "Send", "State", "StepSizes", "is_built_in"]

Assumption: TypeAlias = Literal["doubly-stochastic", "two-way", "smooth", "lockstep", "steady"]


class State(SimpleNamespace):
    """An agent's variables by name, as in `State(x=..., y=...)`. `x` is its estimate of the optimum."""


class Send:
    """What a rule's send() returns. Entries and rows for single links are in the order of `local.receivers`.

    Args:
        to: Whether to send: True or False for all links, or one for each.
        bytes: The size to count for a message, or one for each link. By default, 8 for each number in it.
        **rows: What to send in a shared variable's place: one vector for all links, or a row for each.
    """

    __slots__ = ("bytes", "rows", "to")

    def __init__(self, to: Any = True, bytes: Any = None, **rows: Any) -> None:
        self.to, self.bytes, self.rows = to, bytes, rows


class StepSizes(Protocol):
    """Steps worked out centrally, before the run, from the graph and the data.

    Pass `divided` if the rule divides by a push-sum weight, which magnifies some agents' steps.
    """

    def descent_step(self, divided: bool = False) -> float:
        """The first of a shrinking series of steps along the agent's own gradient."""

    def tracking_step(self, divided: bool = False) -> float:
        """A constant step along a tracked gradient."""

    def row_tracking_step(self) -> float:
        """The same, where each gradient is divided by the agent's say under A, as in FROST."""

    def sampling_step(self) -> float:
        """The same, with push-sum weights and one row of data in each update, as in Push-SAGA."""

    def proximal_step(self) -> float:
        """One over ADMM's penalty."""


class Rule:
    """An algorithm: what it shares, and how the next state follows.

    One instance serves all agents, so it remembers nothing: memory belongs in the `State`. Written
    with array operations along the last axis, it works for one agent and for all agents stacked.
    """

    pull: ClassVar[tuple[str, ...]] = ()
    """Variables that receivers average with A: `heard.x` is Σ_j a_ij x_j."""
    push: ClassVar[tuple[str, ...]] = ()
    """Variables that senders split with B: `heard.y` is Σ_j b_ij y_j."""
    gather: ClassVar[tuple[str, ...]] = ()
    """Variables that receivers see unmixed: `heard.q` has a row for each in-neighbour, its newest."""
    surplus: ClassVar[Mapping[str, str]] = {}
    """For the mass ledger: `{"y": "x"}` says that x + y, not y alone, is the mass."""
    decay: ClassVar[float] = 0.5
    """The default for `algorithm.step.decay`."""
    weights: ClassVar[Literal["uniform", "lazy", "metropolis"] | None] = None
    """Weights that the rule cannot do without, whatever the scenario says."""
    assumes: ClassVar[tuple[Assumption, ...]] = ()
    """Running outside these gives a warning; outside "two-way", an error."""
    constrained: ClassVar[bool | None] = None
    """Whether the rule respects `problem.constraint`. By default, whether update() uses `local.project`."""
    equations: ClassVar[tuple[str, ...]] = ()
    """The update as text, for the stepper and the viewer."""

    def __init__(self, **parameters: float) -> None:
        vars(self).update(parameters)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"all agents share one rule, so keep {name!r} in the State, not in self")

    def start(self, x: Floats, local: Local) -> State:
        """Set an agent up.

        Args:
            x: The scenario's starting point for this agent.
            local: What the agent knows by itself.

        Returns:
            The state before the first update.
        """
        return State(x=x)

    def update(self, own: State, heard: State, local: Local) -> State:
        """Make one update.

        Args:
            own: The agent's state.
            heard: A weighted sum for each pulled and pushed variable, the agent's own term included, and a row
                for each in-neighbour for each gathered one.
            local: What the agent knows by itself.

        Returns:
            The next state, with the same variables and shapes.
        """
        raise NotImplementedError("a rule needs a method update(self, own, heard, local)")

    def send(self, own: State, local: Local) -> Send:
        """Choose whether and what to send, at the start and after each update.

        Args:
            own: The agent's state.
            local: What the agent knows by itself. `k` and `step` are those of the update to come.

        Returns:
            The choice. By default, all shared variables go to every out-neighbour.
        """
        return Send()

    def default_step(self, survey: StepSizes) -> float:
        """Choose the step, before the run.

        Args:
            survey: Steps that suit the graph and the data.

        Returns:
            The value of `algorithm.step.scale = "auto"`.
        """
        return survey.descent_step() if self.decay else survey.tracking_step(divided=True)


def is_built_in(rule: type) -> bool:
    """Whether the class comes with ddgd, and so needs none of the checks on users' rules."""
    return rule.__module__.startswith(__name__.removesuffix("rules.rule"))
