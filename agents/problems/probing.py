"""What can be found out about a convex function from calls of its gradient alone."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...network.draws import named_keys, normal
from .constraints import Constraint

VectorField: TypeAlias = Callable[[Floats], Floats]

_PROBES = 10
"""The most calls that an estimate of curvature makes."""
_FEW, _SOME = 20, 500
"""Methods that hold a d × d matrix come first up to the one dimension, and are a last resort up to the other."""
_DESCENT_STEPS = 3000


def curvatures_at(gradient: VectorField, x: Floats, reach: float) -> Floats:
    """Eigenvalues of the curvature near x, smallest first, by differences of the gradient over a length `reach`.

    In a few dimensions these are all of them. In more, Lanczos' method finds the extreme ones first,
    and the largest is raised by its error bound, since a step made from it must be safe.
    """
    if 2 * len(x) <= _PROBES:
        hessian = np.array([gradient(x + nudge) - gradient(x - nudge) for nudge in reach * np.eye(len(x))])
        return np.asarray(np.linalg.eigvalsh(hessian + hessian.T) / (4 * reach))
    here, onward = gradient(x), normal(named_keys(0, ["probe"]), np.arange(len(x)))
    directions, responses = np.zeros((0, len(x))), np.zeros((0, len(x)))
    while len(directions) < min(_PROBES - 1, len(x)) and np.linalg.norm(onward) > 1e-8 * np.linalg.norm(responses):
        directions = np.vstack([directions, onward / np.linalg.norm(onward)])
        responses = np.vstack([responses, (gradient(x + reach * directions[-1]) - here) / reach])
        onward = responses[-1] - directions @ responses[-1] @ directions
        onward -= directions @ onward @ directions
    within = directions @ responses.T
    values, vectors = np.linalg.eigh((within + within.T) / 2)
    values[-1] += np.linalg.norm(onward) * abs(vectors[-1, -1])
    return np.asarray(values)


def minimise(gradient: VectorField, start: Floats, constraint: Constraint | None = None) -> Floats | None:
    """The minimiser of a smooth convex function under a constraint, or None if none was found."""
    from scipy import optimize

    project: VectorField = constraint.project if constraint else lambda x: x
    tolerance = 1e-8 * max(float(np.linalg.norm(gradient(start))), 1e-6)

    def root(field: VectorField, start: Floats) -> Floats | None:
        for method in ("hybr", "df-sane", "lm"):
            x: Floats = optimize.root(field, start, method=method, tol=1e-13).x
            if np.linalg.norm(field(x)) <= tolerance:
                return project(x)
        return None

    if len(start) <= _FEW and not constraint:
        return root(gradient, start)
    x, step, left = _accelerated_descent(gradient, start, project, 1e-4 * tolerance, growth=1.02)
    if left > tolerance and len(start) > _SOME:
        # A growing step can outgrow the steepest curvature, along which x then swings for good.
        x, step, left = _accelerated_descent(gradient, x, project, 1e-4 * tolerance, growth=1.0)
    if left <= 1e-4 * tolerance or len(start) > _SOME:
        return x if left <= tolerance else None
    # Robinson's normal map, which is zero where the gradient points straight out of the set.
    return root(lambda z: gradient(project(z)) + (z - project(z)) / step, x - step * gradient(x))


def _accelerated_descent(
    gradient: VectorField, x: Floats, project: VectorField, tolerance: float, growth: float
) -> tuple[Floats, float, float]:
    """Accelerated projected gradient steps with restarts: the last point, step and length of the gradient."""
    ahead, slope, step, streak, left = x, gradient(x), 1.0, 0, np.inf
    for _ in range(_DESCENT_STEPS):
        free = ahead - step * slope
        landed = project(free)
        left = float(np.linalg.norm(np.where(landed == free, slope, (ahead - landed) / step)))
        if left <= tolerance or (landed == ahead).all():
            return landed, step, left
        streak = 0 if (ahead - landed) @ (landed - x) > 0 else streak + 1
        onward = project(landed + max(streak - 1, 0) / (streak + 2) * (landed - x))
        new_slope = gradient(onward)
        moved, changed = np.linalg.norm(onward - ahead), np.linalg.norm(new_slope - slope)
        if not step * changed <= moved:
            step = max(0.9 * float(moved / changed), step / 10) if np.isfinite(changed) else step / 10
            continue
        x, ahead, slope, step = landed, onward, new_slope, step * (2 if streak < 3 else growth)
    return x, step, left
