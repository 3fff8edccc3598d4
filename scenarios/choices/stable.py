"""Automatic values that the scenario's own network can bear: the usual ones if it can, and smaller ones if not."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ..building.experiment import Experiment
from ..building.spectrum import significant
from ..engines.rerun import Outcome
from ..engines.residual import ResidualMeter
from .budget import FOR_FIRST_ROUNDS, affordable_periods
from .disturbance import Growth
from .growth import FINE, NORMAL, ROUGH, growths
from .trials import Search
from .variants import has_gradient, lasting, periods_in, stretched, with_step

_HALVINGS = 9
"""How many halvings are tried at once."""
_NEVER_SETTLING = 20_000
"""Periods for a disturbance to halve."""
_SLOWEST = 5e-8
"""A rate of fading that eigenvalues still tell from none."""
_THROWN_OFF = 3.0
"""A trial that ends this many times as far from x* as it began has too large a step."""
_USEFUL = 0.5
"""A smaller step is taken only if its trial gets down to this residual."""


class _Lowered(NamedTuple):
    usual: float
    before: Growth
    value: float
    after: Growth

    def reason(self, name: str) -> str:
        return (
            f"The automatic {name} is {self.value:g}, smaller than the {self.usual:g} that would suit whole rounds. On "
            f"this network a disturbance {self.before.in_words()} at {self.usual:g}, and {self.after.in_words()} at "
            f"{self.value:g}."
        )


def stable_epsilon(experiment: Experiment) -> Search[Experiment]:
    """The experiment, with a smaller ε if a disturbance would not fade under its own."""
    flat = with_step(experiment, 0.0)
    found = yield from _lower(experiment.epsilon or 0.0, lambda epsilon: replace(flat, epsilon=epsilon))
    if found.value == found.usual:
        return _kept(experiment, "ε", found.after)
    halving = found.after.halving
    if has_gradient(experiment) and not found.after.watched and _NEVER_SETTLING < halving < math.inf:
        # Fed back this slowly, the surplus only makes the agents swing about x*, the more widely the larger ε is.
        quieter = significant(found.value / np.clip(found.after.rate / _SLOWEST, 1, 64))
        (growth,) = yield from growths([replace(flat, epsilon=quieter)], ROUGH)
        found = found._replace(value=quieter, after=growth) if growth.stable else found
    reason = f"{found.reason('ε')} {_too_slow('ε', halving, experiment)}".strip()
    return replace(experiment, epsilon=found.value, reasons=(reason,), halving=halving)


def stable_step(experiment: Experiment) -> Search[Experiment]:
    """The experiment, with a smaller step if its own would make the run grow."""
    if experiment.steps.decay:
        return (yield from _bearable_start(experiment))
    found = yield from _lower(experiment.steps.scale, lambda scale: with_step(experiment, scale))
    if found.value == found.usual:
        return _kept(experiment, "step", found.after)
    slow = _too_slow("step", found.after.halving, experiment)
    return replace(
        with_step(experiment, found.value),
        reasons=(*experiment.reasons, found.reason("step")),
        warnings=(*experiment.warnings, *filter(None, [slow])),
        halving=found.after.halving,
    )


def first_rounds(experiment: Experiment, scales: list[float], periods: int) -> Search[list[Outcome]]:
    """The start of the run under each of some steps; nothing if that costs too much or the rule fails."""
    trials = [with_step(experiment, scale) for scale in scales]
    try:
        periods = affordable_periods(trials, stretched(periods, experiment), FOR_FIRST_ROUNDS)
        return (yield [lasting(each, periods, 12) for each in trials]) if periods else []
    except InputError:
        return []


def scaled_residual(outcome: Outcome) -> float:
    """The residual near the end, as a multiple of one that is no sign of trouble."""
    last = np.nan_to_num(outcome.residuals[-3:], nan=np.inf, posinf=np.inf).max()
    return float(last / ResidualMeter(outcome.experiment).natural(outcome.experiment.goal.whole))


def _lower(usual: float, variant: Callable[[float], Experiment]) -> Search[_Lowered]:
    """Halve the value again and again, unless a rough estimate shows that there is no need."""
    (first,) = yield from growths([variant(usual)], ROUGH)
    # If even that was too dear, many values could only be watched too briefly to do better.
    if first.fades or math.isnan(first.factor) or (first.brief and not first.grows):
        return _Lowered(usual, first, usual, first)
    near = [significant(usual / 2**times) for times in range(0, _HALVINGS, 2 if variant(usual).one_at_a_time else 1)]
    found = yield from growths([*map(variant, near)], NORMAL)
    before, best = first if math.isnan(found[0].factor) else found[0], _best(found)
    if best is not None:
        return _Lowered(usual, before, near[best], found[best] if best else before)
    if not first.watched:
        # What still smaller values do takes too long to show, except in eigenvalues.
        far = [significant(usual / 2**times) for times in range(_HALVINGS, 2 * _HALVINGS, 2)]
        found = yield from growths([*map(variant, far)], FINE)
        for value, growth in zip(far, found, strict=True):
            if growth.stable or (value == far[-1] and not growth.grows):
                # An estimate can miss the slowest mode, which fades no faster than the value is large.
                slowest = growth if growth.exact else growth._replace(factor=max(growth.factor, 1 - value / usual))
                return _Lowered(usual, before, value, slowest)
    return _Lowered(usual, before, usual, before)


def _best(found: list[Growth]) -> int | None:
    """The position of the value to take, among ever smaller ones. None if they all grow."""
    if found[0].fades:
        return 0
    best = next((rung for rung, growth in enumerate(found) if growth.settles), None)
    if best is None:
        # A network that is split, say, lets no disturbance fade. A step back from the edge is all that can be done.
        calm = next((rung for rung, growth in enumerate(found) if growth.watched and not growth.grows), None)
        return calm and min(calm + 1, len(found) - 1)
    while best + 1 < len(found) and found[best + 1].settles and found[best + 1].rate > 1.2 * found[best].rate:
        best += 1
    return 0 if not found[0].grows and found[0].rate > found[best].rate / 4 else best


def _bearable_start(experiment: Experiment) -> Search[Experiment]:
    """A shrinking step is stable in the end, but its first rounds can throw the agents too far to come back."""
    usual = experiment.steps.scale
    first = yield from first_rounds(experiment, [usual], 40)
    if not first or scaled_residual(first[0]) < _THROWN_OFF:
        return experiment
    scales = [significant(usual / 4**rung) for rung in range(_HALVINGS)]
    outcomes = yield from first_rounds(experiment, scales, 300)
    best = min(outcomes, key=scaled_residual, default=None)
    if best is None or scaled_residual(outcomes[0]) < 1:
        return experiment
    if scaled_residual(best) > _USEFUL:
        warning = (
            f"In a trial of the run's start, the automatic step led to a residual of {outcomes[0].residual:.2g}. "
            "No smaller one was both stable and useful on this network."
        )
        return replace(experiment, warnings=(*experiment.warnings, warning))
    reason = (
        f"The step is {best.experiment.steps.scale:g}, not the {usual:g} that would suit whole rounds. In a trial of "
        f"the run's start on this network, that led to a residual of {outcomes[0].residual:.2g}, and this to "
        f"{best.residual:.2g}."
    )
    return replace(experiment, steps=best.experiment.steps, reasons=(*experiment.reasons, reason))


def _kept(experiment: Experiment, name: str, growth: Growth) -> Experiment:
    if not growth.grows:
        return experiment
    warning = (
        f"The automatic {name} is unstable on this network: a disturbance {growth.in_words()}. "
        "No smaller one was found to be stable."
    )
    return replace(experiment, warnings=(*experiment.warnings, warning))


def _too_slow(name: str, halving: float, experiment: Experiment) -> str:
    if halving <= periods_in(experiment):
        return ""
    pace = (
        f"takes about {float(f'{halving:.2g}'):,.0f} periods to halve" if halving < math.inf else "is not seen to fade"
    )
    return (
        f"No {name} is both stable and useful here for a run of this length: with the best that was tried, progress "
        f"is so slow that a disturbance {pace}."
    )


def lengthened(experiment: Experiment) -> Experiment:
    """For a resumed run: without what `_too_slow` said of it, if it is now long enough."""
    if experiment.halving > periods_in(experiment):
        return experiment
    reasons, warnings = (
        tuple(filter(None, (re.sub(r" ?No \S+ is both stable and useful here.*", "", text) for text in texts)))
        for texts in (experiment.reasons, experiment.warnings)
    )
    return replace(experiment, reasons=reasons, warnings=warnings)
