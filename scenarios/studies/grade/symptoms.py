"""What was seen in a trial that did not arrive, in plain words. Each sentence is measured on that trial's case."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Floats
from ...building.experiment import Experiment
from ...building.spectrum import stationary
from ...choices.variants import with_step
from ...engines.rerun import rerun
from ...verdicts.headline import vector
from .mass import with_no_step
from .trials import ARRIVED, Trial

_SHORT = {"stop.rounds": 40, "stop.time": None, "stop.residual": None, "record.every": 40}


def describe(trial: Trial) -> str:
    residual = f"a residual of {trial.outcome.residual:.2g}"
    if trial.fate == "grows":
        return "The error grows without bound, and a smaller step did not bring the agents to x* either."
    if trial.fate == "swings":
        return f"The agents keep swinging, at {residual}, and a smaller step did not bring them to x* either."
    if trial.size(trial.x - trial.x[0]) <= ARRIVED:
        return "The agents never leave their starting point."
    if trial.fate == "approaches":
        return f"After {trial.rounds:,} rounds the agents are at {residual}, and too slow to show where they will end."
    if trial.fate == "drifts":
        nearer = np.linalg.norm(trial.x[-1]) < np.linalg.norm(trial.x[len(trial.x) // 2])
        return f"The agents drift away from x*{', towards zero' * bool(nearer)}, and are at {residual}."
    return _where_they_agree(trial) if trial.agrees else _how_they_differ(trial)


def _where_they_agree(trial: Trial) -> str:
    experiment = trial.outcome.experiment
    point, optimum = trial.limit.mean(axis=0), experiment.optimum()
    numbers = f"at {_rounded(point)}, where x* is {_rounded(optimum)}"
    for what, place in _landmarks(experiment):
        if np.linalg.norm(point - place) < np.linalg.norm(point - optimum) / 20:
            return f"The agents agree, but on {what}: {numbers}."
    return f"The agents agree, but on the wrong point: {numbers}."


def _landmarks(experiment: Experiment) -> Iterator[tuple[str, Floats]]:
    optimum, agents = experiment.problem.optimum, experiment.topology.agents
    weighted = "the minimiser of a weighted sum, in which those who {} count for more"
    shares = stationary(experiment.weights.B)
    yield "zero", np.zeros_like(experiment.optimum())
    yield "their starting point", experiment.problem.start[0]
    yield weighted.format("are heard most"), experiment.biased_optimum()
    yield weighted.format("are sent most"), optimum(shares * agents)
    yield weighted.format("are sent least"), optimum(1 / (shares * agents))
    yield "the mean of their own minimisers", _own_minimisers(experiment).mean(axis=0)


def _how_they_differ(trial: Trial) -> str:
    experiment, limit = trial.outcome.experiment, trial.limit
    apart = f"The agents never agree: they stay {trial.disagreement:.2g} apart, on the scale of the residual."
    shares = stationary(experiment.weights.B)[:, None]
    if trial.size(limit - _own_minimisers(experiment)) < trial.disagreement / 20:
        return "The agents never agree: each goes to the minimiser of its own f, as if it heard nobody."
    if trial.size(limit - shares * limit.sum(axis=0)) < trial.disagreement / 10:
        return (
            f"{apart} Each holds its share of a pushed total, so a pull, or a division by a pushed weight, is missing."
        )
    return apart


def _own_minimisers(experiment: Experiment) -> Floats:
    return np.array([experiment.problem.optimum(alone) for alone in np.eye(experiment.topology.agents)])


def _rounded(point: Floats) -> str:
    return vector((point.round(2) + 0.0).tolist())


def clues(experiment: Experiment) -> Iterator[str]:
    """Gross faults that a few short runs show, in a case whose agents start together, away from x*."""
    gentle = with_step(experiment, experiment.steps.scale / 1000)
    variants = [_SHORT, {**_SHORT, "problem.seed": 1}, {**_SHORT, **with_no_step(experiment)}]
    stepped, other_data, unstepped = (outcome.trajectory["x"][-1] for outcome in rerun(gentle, variants))
    start = experiment.problem.start
    if np.array_equal(stepped, other_data):
        yield "The run is the same whatever the objective, so the gradient's term is missing or never reaches x."
    elif np.array_equal(stepped, unstepped):
        yield "The run is the same whatever the step, so local.step is missing."
    elif (stepped - unstepped).sum(axis=0) @ experiment.stacked_local().gradient(start).sum(axis=0) > 0:
        yield "A small step takes the agents uphill, so look at the sign of the gradient's term."
