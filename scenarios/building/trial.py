"""A trial of the rule before the run. Most slips show in its first update, and so does whether it projects."""

import inspect
from typing import Any

import numpy as np

from ...agents.layout import Layout
from ...agents.rules.local import Local, LocalObjective
from ...agents.rules.rule import Rule, State
from ...agents.rules.sending import outgoing
from ...core.errors import InputError
from .setup import Setup


def try_rule(setup: Setup, rule: Rule, layout: Layout, first: State, step: float) -> None:
    """Raise an InputError if the rule fails at once from the `first` agent's start, or does not suit the scenario."""
    if setup.sends:
        # Only an agent with several listeners can show that the rule tells them apart.
        agent = int(setup.topology.out_degrees.argmax())
        local = setup.local(agent)
        outgoing(rule, rule.start(setup.problem.start[agent], local), local, layout, step, 0)
    has_constraint = setup.problem.constraint is not None
    if setup.built_in and not has_constraint:
        return

    objective: Any = _Watched(setup.problem.objective(0))
    local, heard = Local(objective, setup.places, 0), layout.unpack(layout.pack(first))
    local.k, local.step = 0, step
    for name in rule.gather:
        setattr(heard, name, np.tile(getattr(first, name), (local.degree, 1)))
        local.fresh = np.ones(local.degree, bool)
    rule.update(first, heard, local)

    projects = "project" in objective.asked or _names_project(setup.rule_class)
    if has_constraint and not (projects if rule.constrained is None else rule.constrained):
        remedy = (
            "Use ddgd, which can, or remove the constraint."
            if setup.built_in
            else "Pass its new x through local.project(x), or write `constrained = True` if it keeps to it otherwise."
        )
        raise InputError(f"problem.constraint: {setup.scenario.algorithm.name} cannot respect a constraint. {remedy}")


class _Watched:
    """An objective that notes what it is asked for."""

    def __init__(self, objective: LocalObjective) -> None:
        self._objective = objective
        self.asked: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        self.asked.add(name)
        return getattr(self._objective, name)


def _names_project(rule: type[Rule]) -> bool:
    """A rule may project only now and then."""
    code = getattr(inspect.unwrap(rule.update), "__code__", None)
    return code is not None and "project" in code.co_names
