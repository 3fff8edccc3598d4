"""A setup together with the numbers that were chosen for it. This is all that an engine gets."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ...agents.layout import Layout
from ...agents.rules.loading import make_rule
from ...agents.rules.rule import Rule, State
from ...agents.steps import Steps
from ...core.errors import InputError
from ...network.clock import TICKS_PER_UNIT, ticks
from .features import features_of
from .plan import Pace, Plan, make_plan
from .setup import Setup
from .trial import try_rule


@dataclass(frozen=True, eq=False)
class Experiment(Setup):
    """All else follows from the fields, so `dataclasses.replace` gives the same scenario with other numbers."""

    epsilon: float | None
    steps: Steps
    timeout: float | None
    reasons: tuple[str, ...] = ()
    """Why a value is not the usual automatic one, in words."""
    warnings: tuple[str, ...] = ()
    """What no automatic value could put right."""
    halving: float = 0.0
    """Where a value was lowered, the periods that a disturbance then takes to halve."""
    given_plan: Plan | None = None
    """In place of the scenario's, for an end or samples that no scenario can state."""

    @classmethod
    def of(cls, setup: Setup, epsilon: float | None, steps: Steps, timeout: float | None) -> "Experiment":
        """`setup` with this `epsilon`, these `steps` and this `timeout`."""
        parts: dict[str, Any] = {field.name: getattr(setup, field.name) for field in fields(Setup)}
        return cls(**parts, epsilon=epsilon, steps=steps, timeout=timeout)

    @cached_property
    def rule(self) -> Rule:
        """The one instance of the rule, with its parameters set."""
        epsilon = {} if self.epsilon is None else {"epsilon": self.epsilon}
        return make_rule(self.rule_class, {**self.scenario.algorithm.parameters, **epsilon})

    @cached_property
    def first_state(self) -> State:
        """The first agent's, which shows what variables the rule has."""
        return self.rule.start(self.problem.start[0], self.local(0))

    @cached_property
    def variables(self) -> list[str]:
        """The names in the rule's state."""
        return list(vars(self.first_state))

    @cached_property
    def layout(self) -> Layout:
        """How the shared variables lie in a payload."""
        return Layout(self.rule, self.first_state)

    @cached_property
    def one_at_a_time(self) -> bool:
        """Whether the rule works with single links or keeps a table, so that agents cannot be stacked."""
        return bool(self.sends or self.rule.gather) or any(value.ndim > 1 for value in vars(self.first_state).values())

    @cached_property
    def features(self) -> frozenset[str]:
        """What it asks of an engine."""
        return features_of(self)

    @cached_property
    def contraction(self) -> float | None:
        """The factor by which D-DGD's matrix M shrinks a disagreement each round; None without an ε."""
        return None if self.epsilon is None else self.spectrum.contraction(self.epsilon)

    @cached_property
    def transit(self) -> tuple[float, float]:
        """On the slowest link, a message's mean time under way and a time that it rarely exceeds."""
        return self.links.transit_times(8 * self.layout.width)

    @property
    def lockstep(self) -> bool:
        """Whether each update is sure to use exactly the last round's messages, as the matrix form does."""
        return self.scenario.agents.wake == "rounds" and self.timeout is None and not self.can_lose

    @property
    def ideal(self) -> bool:
        """Whether the run is sure to equal the matrix form."""
        return self.lockstep and not self.links.distorts

    @property
    def has_silences(self) -> bool:
        """Whether an agent may update many times on end without hearing from anyone."""
        in_time = self.compute.is_one_constant and self.transit[1] <= self.compute.usual
        return not self.lockstep and bool(self.links.lossy or self.scenario.faults or not in_time)

    @cached_property
    def pace(self) -> Pace:
        """How often agents can be expected to update."""
        fastest, slowest = float(self.compute.means.min()), float(self.compute.means.max())
        wake = self.scenario.agents.wake
        if wake == "rounds":
            fastest = slowest = slowest + self.transit[0]
        elif wake == "arrival":
            slowest += min(self.transit[0], self.timeout or np.inf)
        pauses = [pause.end - pause.start for spells in self.outages.pauses.values() for pause in spells]
        return Pace(fastest, slowest, max(pauses, default=0) / TICKS_PER_UNIT)

    @cached_property
    def plan(self) -> Plan:
        """When the run stops and what it records."""
        dimension = self.problem.start.shape[1]
        return self.given_plan or make_plan(self.scenario, self.pace, self.topology, dimension, self.ideal)

    def require_runnable(self) -> None:
        """Meet now what would stop the run, before an earlier run's folder is cleared for it."""
        stop = self.scenario.stop
        if stop.time and not (stop.rounds or self.lockstep or ticks(self.compute.means.min())):
            raise InputError(
                "agents.compute: an agent that takes no time and has nobody to wait for would update without end. "
                "Make it positive, or set stop.rounds."
            )
        if self.plan:
            try_rule(self, self.rule, self.layout, self.first_state, self.steps.at(0))
