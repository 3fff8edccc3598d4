"""Changes that might help a run. None is mentioned until it was tried."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...agents.algorithms import BUILT_IN
from ..building.experiment import Experiment
from ..building.spectrum import significant
from ..choices.recursion import in_step
from ..choices.variants import has_gradient
from .judgement import Judgement

EPSILON, STEP = "algorithm.epsilon", "algorithm.step.scale"
_MOST_STRETCH = 10


class Remedy(NamedTuple):
    """Some keys of a scenario, and what setting them comes to, in words that can follow "with"."""

    words: str
    settings: dict[str, Any]


def repairs(experiment: Experiment, summary: Mapping[str, Any]) -> Iterator[Remedy]:
    """Switches that are made for something that happened in this run. They are tried however well it ended."""
    scenario, rule = experiment.scenario, experiment.rule
    if summary["status"] == "stalled" and summary["waiting"]:
        yield Remedy("a timeout", {"agents.timeout": "auto"})
    if rule.push and summary["messages"]["dropped"] and scenario.graph.learn_after == "never" and scenario.faults:
        yield Remedy("senders that learn of a link that is down", {"graph.learn_after": 0})
    harmed = summary["messages"]["dropped"] or experiment.links.distorts
    if rule.push and harmed and not scenario.algorithm.running_sums:
        yield Remedy("running sums", {"algorithm.running_sums": True})
    uneven = summary["updates"] > 1.05 * summary["rounds"] * summary["agents"] and scenario.agents.wake != "rounds"
    if uneven and experiment.steps.decay and not experiment.steps.period and has_gradient(experiment):
        yield Remedy("a step that gives fast agents no more say than slow ones", {"algorithm.step.follow": "time"})


def automatic_values(experiment: Experiment) -> Iterator[Remedy]:
    algorithm = experiment.scenario.algorithm
    if experiment.has_epsilon and isinstance(algorithm.epsilon, float):
        yield Remedy('epsilon = "auto"', {EPSILON: "auto"})
    if isinstance(algorithm.step.scale, float) and has_gradient(experiment):
        yield Remedy("the automatic step", {STEP: "auto"})


def other_values(experiment: Experiment, judgement: Judgement) -> Iterator[Remedy]:
    """Other numbers for the step and ε, the likeliest first."""
    up, down = (4, 16, 2, 64), (1 / 4, 1 / 16, 1 / 64, 1 / 1024)
    for factors in zip(*((up, down) if judgement.trend == "falling" else (down, up)), strict=True):
        for factor in factors:
            size = "larger" if factor > 1 else "smaller"
            if has_gradient(experiment) and experiment.steps.scale:
                yield Remedy(f"a {size} step", {STEP: significant(experiment.steps.scale * factor)})
            if experiment.epsilon and experiment.epsilon * factor < 2:
                yield Remedy(f"a {size} ε", {EPSILON: significant(experiment.epsilon * factor)})


def other_ways(experiment: Experiment) -> Iterator[Remedy]:
    """Larger changes, after which automatic values are chosen afresh."""
    scenario, algorithm = experiment.scenario, experiment.scenario.algorithm
    if not experiment.steps.decay and (not experiment.problem.smooth or scenario.problem.batch):
        yield Remedy("a shrinking step", {"algorithm.step.decay": 0.5})
    is_built_in = algorithm.name in BUILT_IN and not algorithm.parameters
    if is_built_in and algorithm.name != "ddgd" and experiment.problem.has_optimum:
        own = [f"algorithm.step.{key}" for key in ("scale", "decay") if getattr(algorithm.step, key) != "auto"]
        sums = {"algorithm.running_sums": True} if experiment.can_lose and not algorithm.running_sums else {}
        yield Remedy("D-DGD", {"algorithm.name": "ddgd", **dict.fromkeys(own, "auto"), **sums})
    waiting: dict[str, Any] = {} if scenario.agents.wake == "rounds" else {"agents.wake": "rounds"}
    if experiment.links.lossy and not experiment.links.never_work:
        waiting["links.retransmit"] = significant(experiment.transit[0] + experiment.compute.usual) or 1.0
    if isinstance(scenario.agents.timeout, float):
        waiting["agents.timeout"] = "auto"
    if waiting and not in_step(experiment):
        yield Remedy("agents that wait for whole rounds", waiting)


def longer(experiment: Experiment, judgement: Judgement) -> Iterator[Remedy]:
    """More rounds or time: as much as the run seems to need, and else a little more."""
    stop = experiment.scenario.stop
    needed = round(min(max(1.2 * (judgement.stretch or 0), 2), _MOST_STRETCH))
    for times in sorted({needed, min(needed, 4), 2}, reverse=True):
        settings: dict[str, Any] = {"stop.time": stop.time * times} if stop.time else {}
        if stop.rounds or not stop.time:
            settings["stop.rounds"] = experiment.plan.rounds * times
        yield Remedy(f"{times} times the length", settings)
