"""How a disturbance grows on the scenario's own network: by its recursion if it has one, or else by watching one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...network.faults import Crash, Pause, Spell
from ..building.experiment import Experiment
from ..building.spectrum import CONFIRMED_EXACTLY
from ..engines.rerun import varied
from ..engines.work import work
from .budget import FOR_FINEST, FOR_NORMAL, FOR_ROUGH, WorkLimit
from .disturbance import UNKNOWN, Growth, watch
from .eigenvalues import FULL_BASIS, OVERSHOOT, affordable_basis, estimated_radii, exact_radius
from .linearised import NotLinearError
from .recursion import SMALL, DelayedRecursion, in_step
from .trials import Search, complete
from .variants import periods_in, stretched, with_step

_AMPLE = 0.999
"""A factor that is stable with a margin."""
_LASTING = 500
"""A fault that lasts this many periods makes another network."""


class Accuracy(NamedTuple):
    """How closely to estimate a growth."""

    exact_size: int
    """The largest recursion of which all eigenvalues are found."""
    periods: int
    """For how long a disturbance is watched, if messages take no time."""
    samples: int
    limit: WorkLimit
    stride_factor: int = 1
    """How many times as long as usual Arnoldi's method follows a disturbance."""


ROUGH = Accuracy(100, 120, 24, FOR_ROUGH)
NORMAL = Accuracy(100, 600, 60, FOR_NORMAL)
FINE = NORMAL._replace(stride_factor=4)
FINEST = Accuracy(1500, 2000, 500, FOR_FINEST, stride_factor=4)


def network_growth(experiment: Experiment) -> Growth:
    """What `check` reports: the growth in one median compute period, or in one round.

    A rule with an ε is measured without the gradient. Any other is measured with it, at its last step.
    """
    last = 0.0 if experiment.has_epsilon else experiment.steps.at(int(periods_in(experiment)))
    return complete(growths([replace(experiment, steps=replace(experiment.steps, scale=last, decay=0.0))], FINEST))[0]


def network_growths(experiment: Experiment, epsilons: Sequence[float]) -> list[Growth]:
    """The growth without the gradient for each of some values of ε, in one batch."""
    return complete(growths([with_step(replace(experiment, epsilon=each), 0.0) for each in epsilons], NORMAL))


def growths(variants: Sequence[Experiment], accuracy: Accuracy) -> Search[list[Growth]]:
    """The growth of each variant. They may differ in ε and in the step, which counts as constant.

    Where a lasting fault changes the network, the worse of before and after counts.
    """
    found = []
    try:
        for network in _networks(variants[0]):
            moved = [replace(network, epsilon=each.epsilon, steps=each.steps) for each in variants]
            periods = stretched(accuracy.periods, network)
            exact = _of_m(moved) or _of_recursion(moved, accuracy)
            found.append(exact or (yield from watch(moved, periods, accuracy.samples, accuracy.limit)))
    except InputError:
        # A user's rule failed. If it does so in the run too, the run will say where.
        return [UNKNOWN] * len(variants)
    return [max(each, key=lambda one: (one.grows, not one.fades, one.factor)) for each in zip(*found, strict=True)]


def _of_m(variants: Sequence[Experiment]) -> list[Growth] | None:
    first = variants[0]
    if not (first.built_in and first.has_epsilon and not first.steps.scale and in_step(first)):
        return None
    exact = first.topology.agents <= CONFIRMED_EXACTLY
    return [_from_radius(each.contraction or 0.0, exact, 0.0) for each in variants]


def _of_recursion(variants: Sequence[Experiment], accuracy: Accuracy) -> list[Growth] | None:
    try:
        if not (recursion := DelayedRecursion.of(variants[0], gradient=bool(variants[0].steps.scale))):
            return None
        matrices = [recursion.matrix(each) for each in variants]
    except (NotLinearError, InputError):
        return None
    stride, basis = accuracy.stride_factor * recursion.stride, FULL_BASIS
    if recursion.size > SMALL:
        stride = recursion.stride
        basis = affordable_basis(matrices, stride, accuracy.limit.seconds_for(work(variants[:1])))
    exact = recursion.size <= accuracy.exact_size
    radii = np.array([*map(exact_radius, matrices)]) if exact else estimated_radii(matrices, stride, basis)
    # With ε = 0 a surplus stays for good, which the eigenvalues cannot tell from conserved mass.
    factors = (np.maximum(radii, [each.epsilon == 0 for each in variants]) ** (1 / recursion.span)).tolist()
    if recursion.size <= SMALL:
        return [_from_radius(factor, exact, 0.0 if exact else OVERSHOOT) for factor in factors]
    # Among so many modes the estimate is no better than watching, for as many periods.
    doubt = max(2 / (stride * basis * recursion.span), OVERSHOOT)
    return [Growth(factor, False, factor < 1 - doubt, factor > 1 + doubt, brief=True) for factor in factors]


def _from_radius(factor: float, exact: bool, doubt: float) -> Growth:
    return Growth(factor, exact, fades=factor < _AMPLE, grows=factor > 1 + doubt, watched=False)


def _networks(experiment: Experiment) -> list[Experiment]:
    """The network at the start and after the last lasting fault, each as if it stayed so. Mishaps are left out."""
    scenario = experiment.scenario
    if not scenario.faults:
        return [experiment]
    shortest = _LASTING * experiment.pace.slowest
    spells = [fault for fault in scenario.faults if isinstance(fault, Spell)]
    repeating = [fault.model_dump(mode="json") for fault in spells if fault.every]
    lasting = [(fault, math.inf) for fault in scenario.faults if isinstance(fault, Crash)] + [
        (fault, fault.until or math.inf)
        for fault in spells
        if not isinstance(fault, Pause) and not fault.every and (fault.until or math.inf) - fault.at >= shortest
    ]
    networks = []
    for now in sorted({0.0, max((fault.at for fault, _ in lasting), default=0.0)}):
        present = [fault.model_dump(exclude={"at", "until"}) for fault, until in lasting if fault.at <= now < until]
        networks.append(varied(experiment, {"faults": repeating + present}))
    return networks
