"""An experiment with another step or length, as a trial needs it."""

from dataclasses import replace

import numpy as np

from ...network.clock import LONGEST
from ..building.experiment import Experiment
from ..building.setup import Setup
from ..schema.scenario import Record, Stop

_SAMPLED_NUMBERS = 1_000_000


def has_gradient(setup: Setup) -> bool:
    """Whether the step has anything to multiply."""
    return setup.scenario.problem.kind != "average" or setup.problem.constraint is not None


def with_step(experiment: Experiment, scale: float) -> Experiment:
    return replace(experiment, steps=replace(experiment.steps, scale=scale))


def lasting(experiment: Experiment, periods: int, samples: int) -> Experiment:
    """The experiment for so many rounds, or median compute periods, with about so many samples."""
    unit = period_of(experiment)
    every = max(periods // _affordable(experiment, samples), 1)
    periods -= periods % every
    by_round = experiment.scenario.agents.wake == "rounds"
    stop = Stop(rounds=periods) if by_round else Stop(time=min(periods * unit, LONGEST))
    return _sampled(experiment, stop, every * unit)


def coarse(experiment: Experiment, samples: int = 40) -> Experiment:
    """The whole experiment, with few samples."""
    every = max(round(periods_in(experiment) / _affordable(experiment, samples)), 1)
    return _sampled(experiment, experiment.scenario.stop, every * period_of(experiment))


def period_of(experiment: Experiment) -> float:
    """One period in the unit of `record.every`: a round, or the median agent's compute time."""
    return 1.0 if experiment.scenario.agents.wake == "rounds" else experiment.compute.usual


def periods_in(experiment: Experiment) -> float:
    pace, rounds, time = experiment.pace, experiment.plan.rounds, experiment.scenario.stop.time or np.inf
    if experiment.scenario.agents.wake == "rounds":
        return min(rounds, time / pace.slowest) if pace.slowest else rounds
    # Under `arrival`, agents with several senders hardly ever wait.
    return min(time, rounds * float(experiment.compute.means.max())) / experiment.compute.usual


def stretched(periods: int, experiment: Experiment) -> int:
    """More periods, the longer news takes to pass the slowest agent and link: twice as many if that takes eleven."""
    if experiment.scenario.agents.wake == "rounds":
        return periods
    return round(periods * (0.9 + (experiment.pace.slowest + experiment.transit[0]) / experiment.compute.usual / 10))


def _affordable(experiment: Experiment, samples: int) -> int:
    return min(samples, max(_SAMPLED_NUMBERS // experiment.problem.start.size, 12))


def _sampled(experiment: Experiment, stop: Stop, every: float) -> Experiment:
    record = Record(every=min(every, LONGEST), events=False, schedule=False, matrix_form=False)
    return replace(experiment, scenario=experiment.scenario.model_copy(update={"stop": stop, "record": record}))
