"""Whether a rule keeps the mass that it pushes.

The step is made too small to matter. Then the total of a pushed variable may change only by what moves to or from
another variable, or by gradients. Those are fitted to the changes, so a rule need not declare any of it.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ...building.experiment import Experiment
from ...engines.rerun import Outcome, rerun
from .cases import Case

_ROUNDS = 12
_TOLERANCE = 1e-6
"""Of a fit. The step is tiny but not 0, so this is well above rounding."""
_SLOW_LEAK = 0.05


def started_apart(case: Case) -> Case:
    agents = len(case["graph.nodes"])
    start = [[7.0, 2.0, -3.0], [1.0, 9.0, 4.0], [-2.0, 3.0, 8.0], [5.0, -6.0, 1.0]][:agents]
    return {**case, "problem.dimension": 3, "problem.start": start, "stop.rounds": _ROUNDS, "record.every": 1}


def with_no_step(experiment: Experiment) -> Case:
    """The key that makes the step of `experiment` too small to matter. Some rules divide by it, so it is not 0."""
    return {"algorithm.step.scale": experiment.steps.scale * 1e-10}


class Account(NamedTuple):
    """What happens to the total of one pushed variable, or of its sum with the partner that `surplus` gives it."""

    name: str
    totals: Floats
    """Over all agents, [round, coordinate]."""
    kept: bool
    leak: float | None
    """The share that vanishes in each round, if that explains the changes that nothing else does."""
    remark: str | None
    """What is odd about its gradients. A right rule may do this too."""

    @property
    def leaks_slowly(self) -> bool:
        """Whether it has a leak whose harm may take longer to show than the other checks run."""
        return self.leak is not None and abs(self.leak) < _SLOW_LEAK

    @property
    def first_change(self) -> int:
        """The first round in which the total is not what it was."""
        moved = abs(self.totals - self.totals[0]).max(axis=1)
        return max(int((moved > _TOLERANCE * abs(self.totals).max()).argmax()), 1)


def audit(experiment: Experiment) -> list[Account]:
    """An account for each pushed variable, in a case whose agents are `started_apart`."""
    if not experiment.rule.push:
        return []
    accounts = list(_accounts(rerun(experiment, [with_no_step(experiment)])[0]))
    if all(account.kept or account.leak for account in accounts):
        return accounts
    # A rule may add gradients in amounts that no fit foresees. With no objective there are none.
    with suppress(InputError):
        idle = rerun(experiment, [{"problem": {"kind": "average", "values": experiment.problem.start.tolist()}}])[0]
        pairs = zip(accounts, _accounts(idle), strict=True)
        accounts = [plain if plain.kept and not (first.kept or first.leak) else first for first, plain in pairs]
    return accounts


def _accounts(outcome: Outcome) -> Iterator[Account]:
    experiment, run = outcome.experiment, outcome.trajectory
    rule, columns = experiment.rule, experiment.layout.columns
    ends = np.cumsum([columns[name].stop - columns[name].start for name in rule.push])
    pushed = dict(zip(rule.push, np.split(run["mass_agents"] + run["mass_in_flight"], ends[:-1], axis=1), strict=True))
    estimates, local = run["x"].sum(axis=1), experiment.stacked_local()
    gradients = np.array([local.gradient(x).sum(axis=0) for x in run["x"]])

    for name, totals in pushed.items():
        partner = rule.surplus.get(name)
        others = [other for key, other in {"x": estimates, **pushed}.items() if key not in (name, partner)]
        older = np.vstack([gradients[:1], gradients[:-2]])
        sources = [gradients[1:], gradients[:-1], older, *(np.diff(other, axis=0) for other in others)]
        sources = [source for source in sources if source.shape[1] == totals.shape[1]]
        alone = totals - estimates if partner == "x" else totals
        plain, leaking = _fit(totals, sources), _fit(totals, [*sources, alone[:-1]])
        kept, same_shape = plain is not None, totals.shape == gradients.shape
        leak = None if kept or leaking is None else -float(leaking[-1])
        remark = _remark(name, totals, gradients, plain) if plain is not None and same_shape else None
        yield Account(f"{partner} + {name}" if partner else name, totals, kept, leak, remark)


def _fit(totals: Floats, terms: list[Floats]) -> Floats | None:
    """The weights of the terms that give each change of the totals, if any do."""
    changes = np.diff(totals, axis=0).ravel()
    columns = np.array([term.ravel() for term in terms]).reshape(-1, len(changes)).T
    if not (np.isfinite(columns).all() and np.isfinite(changes).all()):
        return None
    weights = np.linalg.lstsq(columns, changes, rcond=_TOLERANCE)[0]
    left = abs(changes - columns @ weights).max()
    return weights if left <= _TOLERANCE * max(abs(totals).max(), 1.0) else None


def _remark(name: str, totals: Floats, gradients: Floats, weights: Floats) -> str | None:
    new, old, older = weights[:3]
    piles_up, tracked = abs(new + old + older) > 1e-3, 2 * new + old
    if not piles_up and abs(tracked) > 1e-3 and not np.allclose(totals[0], tracked * gradients[0], rtol=1e-3):
        return (
            f"The total of {name} follows each change in the sum of the gradients, but does not start at that sum: "
            "a term is missing from start(), or is taken at the wrong point."
        )
    if piles_up:
        return (
            f"Each round adds gradients to the total of {name}, and they pile up. If {name} is meant to track the "
            "gradient, the term that takes out the old one is missing or has the wrong sign."
        )
    return None
