"""This scenario again, with some changes: no files, no log and no verdicts, on the fastest engine that fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ...core.errors import InputError
from ...network.clock import ticks
from ..building.experiment import Experiment
from ..building.setup import Setup, set_up
from ..schema.loading import apply, validate
from .playing import Outcome, play_fastest
from .progress import Progress

__all__ = ["Outcome", "changed", "rerun", "varied"]

Variant: TypeAlias = Mapping[str, Any] | Experiment
"""Dotted keys as for `--set`, or a whole experiment."""


def rerun(experiment: Experiment, variants: Sequence[Variant], progress: Progress | None = None) -> list[Outcome]:
    """One outcome for each variant. Ask for many at once: they share timetables and arithmetic where they can."""
    experiments = [each if isinstance(each, Experiment) else varied(experiment, each) for each in variants]
    return play_fastest(experiments, progress)


def changed(setup: Setup, settings: Mapping[str, Any]) -> Setup:
    """The setup with some keys set. What they do not touch is not read or solved again."""
    table = apply(setup.scenario.model_dump(mode="json", exclude_none=True), settings)
    with np.errstate(all="ignore"):
        return set_up(validate(table, "scenario"), setup.objects, setup)


def varied(experiment: Experiment, settings: Mapping[str, Any]) -> Experiment:
    """The experiment with some keys set. Its ε, step and timeout stay, unless the settings give others."""
    setup = changed(experiment, settings) if settings else experiment
    algorithm, agents = setup.scenario.algorithm, setup.scenario.agents

    def pick(key: str, new: Any, old: Any) -> Any:
        if not any(f"{key}.".startswith(f"{given}.") for given in settings):
            return old
        if key in settings and new in ("auto", "tuned"):
            raise InputError(f"{key}: a rerun chooses nothing. Give a number.")
        return old if new in ("auto", "tuned") else new

    steps = experiment.steps
    follow = pick("algorithm.step.follow", algorithm.step.follow, "time" if steps.period else "updates")
    by_time = follow == "time" and agents.wake != "rounds"
    steps = replace(
        steps,
        scale=pick("algorithm.step.scale", algorithm.step.scale, steps.scale),
        decay=pick("algorithm.step.decay", algorithm.step.decay, steps.decay),
        period=ticks(setup.compute.usual) if by_time else None,
    )
    epsilon = pick("algorithm.epsilon", algorithm.epsilon, experiment.epsilon) if setup.has_epsilon else None
    timeout = pick("agents.timeout", agents.timeout, experiment.timeout)
    return Experiment.of(setup, epsilon, steps, None if timeout == "never" or agents.wake == "clock" else timeout)
