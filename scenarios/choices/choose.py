"""From a setup to an experiment: every "auto" and "tuned" decided."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents.algorithms import BUILT_IN
from ...agents.steps import Steps
from ...core.errors import InputError
from ...network.clock import LONGEST, ticks
from ..building.experiment import Experiment
from ..building.setup import Setup
from ..building.spectrum import significant
from ..engines.progress import Progress
from .default_steps import CentralStepSizes
from .recursion import in_step
from .stable import stable_epsilon, stable_step
from .trials import Search, complete, complete_all
from .tuning import is_tuned, tune
from .variants import has_gradient


def choose(setup: Setup, progress: Progress | None = None) -> Experiment:
    """The setup with numbers for ε, the step and the timeout. Only tuning reports `progress`."""
    return complete(choosing(setup, progress))


def choose_all(setups: Sequence[Setup]) -> list[Experiment]:
    """`choose` for each setup, with their trials in shared batches."""
    return complete_all([choosing(setup) for setup in setups])


def choosing(setup: Setup, progress: Progress | None = None) -> Search[Experiment]:
    """First the values that would suit whole rounds: ε, the timeout, the step. Then what the network allows."""
    draft = Experiment.of(setup, _epsilon(setup), Steps(0.0, 0.0, None), None)
    draft = replace(draft, timeout=_timeout(draft))
    experiment = replace(draft, steps=_steps(draft))
    experiment.require_runnable()
    algorithm = setup.scenario.algorithm
    if not in_step(experiment):
        if experiment.epsilon and isinstance(algorithm.epsilon, str):
            experiment = yield from stable_epsilon(experiment)
        if experiment.steps.scale and isinstance(algorithm.step.scale, str) and has_gradient(setup):
            experiment = yield from stable_step(experiment)
    return tune(experiment, progress) if is_tuned(setup) else experiment


def _epsilon(setup: Setup) -> float | None:
    if not setup.has_epsilon:
        return None
    if "epsilon" in setup.scenario.algorithm.parameters:
        raise InputError("algorithm.parameters.epsilon: set algorithm.epsilon instead.")
    given = setup.scenario.algorithm.epsilon
    return setup.spectrum.best_epsilon if isinstance(given, str) else given


def _timeout(draft: Experiment) -> float | None:
    wake, given = draft.scenario.agents.wake, draft.scenario.agents.timeout
    if given == "never" or wake == "clock":
        return None
    if given != "auto":
        return given
    mean, longest = draft.transit
    if wake == "arrival":
        return significant(mean + draft.compute.usual)
    if not draft.can_lose:
        return None
    return min(significant(2 * (longest + draft.compute.rarely_over())) or 1.0, LONGEST)


def _steps(draft: Experiment) -> Steps:
    step, wake, rule = draft.scenario.algorithm.step, draft.scenario.agents.wake, draft.rule
    decay = float(rule.decay) if step.decay == "auto" else step.decay
    if step.follow == "time" and wake == "rounds":
        raise InputError('algorithm.step.follow: under wake = "rounds" the step follows the round. Remove it.')
    by_time = step.follow == "time" or (step.follow == "auto" and wake != "rounds" and rule.decay > 0)
    period = ticks(draft.compute.usual) if by_time else None
    if step.scale == 0 and draft.rule_class in map(BUILT_IN.get, ("admm", "relaxed-admm")):
        raise InputError("algorithm.step.scale: ADMM's penalty is one over the step. Make it positive.")
    if not isinstance(step.scale, str):
        return Steps(step.scale, decay, period)
    scale = rule.default_step(CentralStepSizes(draft.problem, draft.weights, draft.spectrum))
    if decay < rule.decay:
        scale /= 2  # A step at the edge of stability is safe only if it soon shrinks.
    if by_time:
        # A slow agent takes several periods' worth of the step at once, and even its first step must be safe.
        scale /= (draft.pace.slowest / draft.compute.usual) ** max(1 - decay, 0)
    if not 0 <= scale < np.inf:
        raise InputError(f"algorithm.step.scale: the default came out as {scale}. Give a number.")
    return Steps(significant(scale), decay, period)
