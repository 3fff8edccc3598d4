"""Which runs the array engine can play together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ..building.experiment import Experiment
from .arrays.whole_rounds import has_whole_rounds

T = TypeVar("T")

_MOST_NUMBERS = 2_000_000
"""In one round's messages and the data of a batch. Larger ones gain nothing."""


def batches(runs: Iterable[T], experiment_of: Callable[[T], Experiment]) -> Iterator[list[list[T]]]:
    """Each is [part, setting]: the runs of a part share a timetable, and the parts are played as one graph."""
    parts: dict[object, dict[object, list[T]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        experiment = experiment_of(run)
        parts[_arithmetic_key(experiment)][_timetable_key(experiment)].append(run)
    for alike in parts.values():
        by_settings: dict[int, list[list[T]]] = defaultdict(list)
        for settings in alike.values():
            experiment = experiment_of(settings[0])
            most = 1 if experiment.one_at_a_time else max(_MOST_NUMBERS // _numbers(experiment), 1)
            for first in range(0, len(settings), most):
                by_settings[len(part := settings[first : first + most])].append(part)
        for count, same_shape in by_settings.items():
            most = max(_MOST_NUMBERS // (count * max(_numbers(experiment_of(part[0])) for part in same_shape)), 1)
            yield from (same_shape[first : first + most] for first in range(0, len(same_shape), most))


def _arithmetic_key(experiment: Experiment) -> tuple[object, ...]:
    algorithm, plan = experiment.scenario.algorithm, experiment.plan
    return (
        experiment.rule_class,
        tuple(algorithm.parameters.items()),
        experiment.built_in or experiment.epsilon,  # Someone's own rule may not take a column for its ε.
        tuple((name, value.shape) for name, value in vars(experiment.first_state).items()),
        algorithm.running_sums,
        experiment.steps.decay,
        experiment.steps.period is None,
        experiment.problem.join_key,
        experiment.scenario.agents.wake,
        experiment.sequence,
        experiment.sequence and _timetable_key(experiment),
        has_whole_rounds(experiment) and (plan.rounds, plan.every, plan.checks),
    )


def _timetable_key(experiment: Experiment) -> tuple[object, ...]:
    network = experiment.weights, experiment.links, experiment.outages, experiment.compute
    return *map(id, network), experiment.timeout, experiment.steps.period, experiment.plan


def _numbers(experiment: Experiment) -> int:
    topology, (agents, dimension) = experiment.topology, experiment.problem.start.shape
    return int((topology.links + agents) * experiment.layout.width + agents * dimension * experiment.problem.most_rows)
