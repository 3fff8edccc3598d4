"""Whether a run's x and y are those of its central recomputation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ...central.matrix_form import matrix_form
from ...central.replay import replay
from ...central.sampling import Jitter
from ...engines.playing import play
from .stored import Stored

TOLERANCE = 1e-9
_MARGIN = 10
"""How many times further than a jittered replay a run may be from the plain one."""
_FLOOR = 1e-3
"""A y that is made of differences has the rounding of their terms, so it is given at least this share of their size."""

Variables: TypeAlias = Mapping[str, Floats]
"""x, and y if there is one, as [sample, agent, dimension]."""


@dataclass(frozen=True)
class Agreement:
    """`deviation` is over all samples, and `checked_deviation` over those that are not `unchecked`."""

    deviation: float
    checked_deviation: float
    first_difference: dict[str, Any] | None = None
    unchecked: list[int] = field(default_factory=list)
    obstacle: str = ""
    """What the run does in the unchecked samples."""
    run_again: bool = False
    """Whether those were compared with a second run."""


def compare_values(stored: Stored, expire: bool = True) -> Agreement:
    """Hold each sample to `TOLERANCE`, as far as the run does not magnify rounding. `expire` is as for `replay`."""
    had, expected = stored.run.trajectory, _recompute(stored, None, expire)
    errors = _errors(stored, had, expected)
    worst, overflowed = _worst(errors), ~(_is_finite(had, expected) | _is_finite(expected, expected))
    worst[overflowed] = 0
    off = worst > TOLERANCE
    sizes = float(worst.max()), float(worst[~off].max(initial=0))
    if not off.any():
        return Agreement(*sizes, None, np.flatnonzero(overflowed).tolist(), "overflows")

    twins = (_recompute(stored, Jitter(sign), expire) for sign in (1, -1))
    drift = np.max([_worst(_errors(stored, twin, expected)) for twin in twins], axis=0)
    allowed = np.where(overflowed, np.inf, np.maximum(_MARGIN * np.maximum.accumulate(drift), TOLERANCE))
    onset = int(off.argmax())
    same_bits = False
    if onset > 1 and worst[onset] <= allowed[onset]:
        # A second run that has the same bits so far does the same arithmetic, and must go on to the same numbers.
        again, retaken = _run_again(stored, expected)
        if same_bits := all(np.array_equal(again[name][:onset], had[name][:onset]) for name in again):
            expected, errors = again, _errors(stored, had, again)
            allowed[retaken[~overflowed[retaken]]] = TOLERANCE
    wrong = {name: error > allowed[:, None, None] for name, error in errors.items()}
    first = _first_difference(stored, expected, wrong)
    unchecked = np.flatnonzero((off | overflowed)[: first["sample"] if first else None]).tolist()
    return Agreement(*sizes, first, unchecked, "magnifies rounding, as its replay does", same_bits)


def is_repeatable(stored: Stored) -> bool:
    """Whether the user's code, if the run has any, gives the same replay twice."""
    if stored.experiment.built_in and not stored.experiment.objects.gradient:
        return True
    first, second = (_recompute(stored, None, True) for _ in range(2))
    return all(np.array_equal(first[name], second[name], equal_nan=True) for name in first)


def _recompute(stored: Stored, jitter: Jitter | None, expire: bool) -> Variables:
    updates = stored.run.trajectory["updates"]
    if stored.schedule:
        return replay(stored.experiment, stored.schedule, updates, jitter, expire)
    return matrix_form(stored.experiment, updates, jitter)


def _run_again(stored: Stored, expected: Variables) -> tuple[Variables, Ints]:
    """`expected`, with what the run's own engine gives in those samples that it takes again; and which they are."""
    [outcome] = play([stored.again(stored.experiment)])
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
    had, due = stored.run.trajectory["updates"], outcome.trajectory["updates"]
    retaken = np.flatnonzero((had[: len(due)] == due[: len(had)]).all(axis=1))
    again = {name: values.copy() for name, values in expected.items()}
    for name, values in again.items():
        values[retaken] = outcome.trajectory[name][retaken]
    return again, retaken


def _errors(stored: Stored, had: Variables, expected: Variables) -> Variables:
    """Rounding grows with the numbers, so each variable is held to its own largest size so far."""
    sizes = {
        name: np.maximum.accumulate(abs(values).max(axis=(1, 2), where=np.isfinite(values), initial=0))
        for name, values in expected.items()
    }
    experiment = stored.experiment
    if experiment.rule.surplus.get("y") == "x":
        sizes["y"] = np.maximum(sizes["y"], _FLOOR * sizes["x"])
    elif "y" in sizes and experiment.built_in:  # It tracks gradients, whose terms are as large as L x.
        sizes["y"] = np.maximum(sizes["y"], _FLOOR * experiment.problem.smoothness().max() * sizes["x"])
    errors = {}
    for name, values in expected.items():
        shares = np.nan_to_num(abs(had[name] - values) / sizes[name][:, None, None], nan=np.inf, posinf=np.inf)
        errors[name] = np.where(had[name] == values, 0.0, shares)
    return errors


def _worst(errors: Variables) -> Floats:
    return np.asarray(np.max([error.max(axis=(1, 2)) for error in errors.values()], axis=0))


def _is_finite(arrays: Variables, names: Variables) -> Bools:
    return np.asarray(np.all([np.isfinite(arrays[name]).all(axis=(1, 2)) for name in names], axis=0))


def _first_difference(stored: Stored, expected: Variables, wrong: Mapping[str, Bools]) -> dict[str, Any] | None:
    places = [(place, name) for name, flags in wrong.items() for place in np.argwhere(flags)[:1].tolist()]
    if not places:
        return None
    run, ((sample, agent, coordinate), name) = stored.run, min(places)
    return {
        "sample": sample,
        "t": float(run.t[sample]),
        "agent": run.agents[agent],
        "update": int(run.trajectory["updates"][sample, agent]),
        "variable": name,
        "coordinate": coordinate,
        "stored": float(run.trajectory[name][sample, agent, coordinate]),
        "replayed": float(expected[name][sample, agent, coordinate]),
    }
