"""About how long runs take, from their sizes alone."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...network.clock import TICKS_PER_UNIT
from ..building.experiment import Experiment
from .arrays.whole_rounds import has_whole_rounds
from .batches import batches


def work(experiments: Sequence[Experiment]) -> float:
    """Roughly the seconds of CPU that `rerun` needs for these experiments."""
    return sum(map(_seconds_of_batch, batches(experiments, lambda experiment: experiment)), 0.0)


def work_in_simpy(messages: int, updates: int) -> float:
    """That of a run which the SimPy engine has played."""
    return 4e-6 * messages + 12e-6 * updates


def work_in_batch(experiment: Experiment, messages: int) -> float:
    """What a run that is known to send so many messages adds to a large batch."""
    return messages * (10e-6 if experiment.one_at_a_time else 1e-6) * (1 + experiment.layout.width / 100)


def expected_messages(experiment: Experiment) -> float:
    return float(_updates(experiment) @ experiment.topology.out_degrees)


def _seconds_of_batch(batch: list[list[Experiment]]) -> float:
    first, settings, parts = batch[0][0], len(batch[0]), [part[0] for part in batch]
    rounds, updates = max(_updates(part).max() for part in parts), sum(_updates(part).sum() for part in parts)
    messages, dimension = sum(map(expected_messages, parts)), first.problem.start.shape[1]
    total = len(batch) * (2e-3 + settings * 5e-4) + settings * updates * _seconds_of_objective(first)
    if first.one_at_a_time:
        each_message = 40e-6 if first.links.distorts else 5e-6
        return float(total + settings * (updates * (110e-6 if first.built_in else 160e-6) + messages * each_message))
    call = 15e-6 if first.built_in else 100e-6
    numbers = settings * (messages * first.layout.width + updates * dimension * first.problem.most_rows)
    if has_whole_rounds(first):
        return float(total + rounds * (call + 15e-6) + messages * 40e-9 + numbers * 2e-9)
    waiting = 0.0 if first.scenario.agents.wake == "clock" else 150e-6
    return float(total + rounds * (2 * (call + 20e-6) + waiting) + messages * 300e-9 + numbers * 3e-9)


def _seconds_of_objective(experiment: Experiment) -> float:
    """For each update, where the objective is not a few array operations for all agents."""
    table = experiment.scenario.problem
    # The size of someone's own gradient is unknown. This fits a small neural network.
    gradient = 20e-6 + experiment.problem.start.shape[1] * 150e-9 if table.kind == "gradient" else 0.0
    takes_prox = "prox" in getattr(getattr(experiment.rule_class.update, "__code__", None), "co_names", ())
    if not takes_prox or table.kind == "average" or (table.kind == "least-squares" and not table.l1):
        return gradient
    return (1e-3 if experiment.problem.smooth else 1e-2) + 20 * gradient


def _updates(experiment: Experiment) -> Floats:
    """How many each agent is expected to make."""
    plan, periods, agents = experiment.plan, experiment.compute.means, experiment.scenario.agents
    if agents.wake == "rounds":
        periods = np.full_like(periods, experiment.pace.slowest)
    if not (slowest := periods.max()):
        return np.full_like(periods, plan.rounds)
    return np.asarray(min(plan.rounds * slowest, plan.time / TICKS_PER_UNIT) / periods)
