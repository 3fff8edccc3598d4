"""What deserves a warning before a run starts. It runs all the same: watching it fail is a lesson."""

from collections.abc import Iterator

import numpy as np

from ...agents.problems.fitting import Fitting
from ...agents.rules.rule import Assumption
from ...core.errors import InputError
from ..building.experiment import Experiment
from ..central.matrix_form import matrix_form
from ..choices.variants import has_gradient
from .headline import vector
from .instability import about_own_values
from .summary import algorithm_name

_BADLY_CONDITIONED = 1e3

ASSUMPTIONS: dict[Assumption, str] = {
    "doubly-stochastic": "doubly stochastic weights",
    "two-way": "links in both directions",
    "smooth": "a smooth objective with exact gradients",
    "lockstep": "whole rounds with no loss",
    "steady": "no long silences",
}


class ScenarioWarning(UserWarning):
    """The scenario will run, but probably not do what was hoped."""


def warnings_about(experiment: Experiment, trials: bool = False) -> list[str]:
    """A sentence or two for each risk. With `trials`, a user's own ε and step are tested on the network."""
    with np.errstate(all="ignore"):
        return [
            *experiment.warnings,
            *about_own_values(experiment, trials),
            *_about_assumptions(experiment),
            *_about_the_mean(experiment),
            *_about_the_problem(experiment),
        ]


def is_doubly_stochastic(experiment: Experiment) -> bool:
    """Whether the matrices that the rule uses have rows and columns that all sum to 1."""
    weights, rule = experiment.weights, experiment.rule
    sums = [weights.A.sum(axis=0)] * bool(rule.pull) + [weights.B.sum(axis=1)] * bool(rule.push)
    return bool(np.allclose(sums, 1, rtol=0, atol=1e-9))


def condition_number(experiment: Experiment) -> float | None:
    """Of Σ f_i, leaving out the directions in which it is flat. None for a user's gradient that has no x*."""
    if experiment.objects.gradient and not experiment.problem.has_optimum:
        return None
    curvatures = experiment.problem.curvatures()
    curved = curvatures[curvatures > 1e-13 * curvatures[-1]]
    return float(curved[-1] / curved[0]) if len(curved) else 1.0


def _about_assumptions(experiment: Experiment) -> Iterator[str]:
    scenario, rule = experiment.scenario, experiment.rule
    if scenario.graph.weights != "uniform" and rule.weights not in (None, scenario.graph.weights):
        yield f"{scenario.algorithm.name} works only with {rule.weights} weights, so graph.weights is ignored."
    # These say what holds of the methods. Remedies for this very run are tried after it, and go in its notes.
    biased = "agree on the minimiser of Σ π_i f_i, not on x*" if rule.pull else "never agree"
    outcomes: dict[Assumption, str] = {}
    if not is_doubly_stochastic(experiment):
        outcomes["doubly-stochastic"] = (
            f'These are not, so in general the agents {biased}. graph.weights = "metropolis" gives such weights on an '
            "undirected graph, and ddgd does not need them."
        )
    if not experiment.problem.smooth or scenario.problem.batch:
        outcomes["smooth"] = "Without that, a constant step may leave it hovering near x*."
    if not experiment.ideal or experiment.graph_changes:
        outcomes["lockstep"] = (
            'Here it may miss x* or diverge. Rounds are whole under wake = "rounds" on a fixed graph, if no message '
            "is lost or links.retransmit resends it."
        )
    if experiment.has_silences and has_gradient(experiment):
        outcomes["steady"] = (
            "It divides by a weight that shrinks while an agent hears nothing, so here it may spike or diverge. "
            "ddgd and push-pull have no such weight."
        )
    for assumption in rule.assumes:
        if assumption in outcomes:
            yield f"{scenario.algorithm.name} assumes {ASSUMPTIONS[assumption]}. {outcomes[assumption]}"


def _about_the_mean(experiment: Experiment) -> Iterator[str]:
    """With no objective, nothing draws the agents to the mean: their mixing must conserve it."""
    problem, rule, name = experiment.problem, experiment.rule, algorithm_name(experiment)
    if has_gradient(experiment) or not problem.has_optimum or rule.surplus or "doubly-stochastic" in rule.assumes:
        return
    influence, goal, slack = experiment.spectrum.influence, experiment.optimum(), 1e-9 * np.ptp(problem.start)
    try:
        x = matrix_form(experiment, np.repeat([[0], [1], [29], [30]], len(influence), axis=1))["x"]
    except InputError:
        return  # The run will show where the rule fails.
    means = influence @ x
    if np.ptp(means, axis=0).max() <= slack < abs(means[0] - goal).max() / 1000:
        finding = f"keeps a weighted mean of the values, so on this graph it finds {vector(means[0].tolist())} and not"
    elif (x[-1] == x[-2]).all() and abs(x[-1] - goal).max() > 1000 * slack and not experiment.sends:
        finding = "comes to rest away from"
    else:
        return
    mean = vector(goal.tolist())
    yield f"With no objective, {name} {finding} the mean, {mean}. D-DGD and gradient-push keep the mean."


def _about_the_problem(experiment: Experiment) -> Iterator[str]:
    problem, table = experiment.problem, experiment.scenario.problem
    if problem.has_optimum and not problem.is_only_optimum(experiment.optimum()):
        yield (
            "The problem has no unique optimum, so the agents may settle on another one than the x* that the "
            "residual is measured from. Remove redundant features, or set problem.l2 to a small positive number."
        )
    if (condition := condition_number(experiment) or 0) > _BADLY_CONDITIONED:
        can_standardize = isinstance(problem, Fitting) and not table.standardize
        remedy = (
            "Set problem.standardize = true and problem.intercept = true."
            if can_standardize
            else "Remove features that nearly repeat others, or add some L2 regularisation."
        )
        yield f"The problem is badly scaled (condition number {condition:.2g}), so progress will be slow. {remedy}"
