"""The central solver: Newton's method, on kinks and walls that are rounded off ever more finely."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from .constraints import Ball, Box, Constraint
from .losses import Logistic
from .program import Program

_FINENESSES = 10.0 ** -np.arange(12)
_NEWTON_STEPS = 100
_SMALL = 100
"""Beyond this dimension, a Cholesky factor is tried before the slower ways that cannot fail."""


class NoMinimumError(ArithmeticError):
    """The objective keeps falling."""


def minimiser(program: Program, start: Floats, constraint: Constraint | None = None) -> Floats:
    """The minimiser, and of several the nearest to `start`. Raises NoMinimumError if there is none."""
    if isinstance(constraint, Ball):
        return _in_ball(program, start, constraint)
    if program.is_wide and not (constraint or program.l1.any()):
        narrow, basis = program.in_row_space(start)
        return basis @ minimiser(narrow, start @ basis)
    null_space = np.zeros((len(start), 0))
    if not (constraint or program.is_wide):
        null_space = _null_space(program.rows, np.flatnonzero(program.l1 + program.l2 == 0))
    size = 0.0 if program.smooth else float(abs(program.targets).max(initial=0)) or 1.0
    stiffness = 0 * start
    if constraint:
        curvature = program.loss.largest_curvature(program.rows @ start, program.targets)
        stiffness = curvature * (program.weights @ program.rows**2) + program.l2 + program.l1
    x = start
    for fineness in _FINENESSES[: 1 if program.smooth and not constraint else None]:
        x, settled = _Smoothed(program, size * fineness, constraint, stiffness / fineness, null_space).newton(x)
        if fineness == 1 and program.smooth and _diverges(program, x, start, constraint, settled):
            raise NoMinimumError
    return constraint.project(x) if constraint else x


def is_only_minimiser(program: Program, x: Floats, constraint: Constraint | None) -> bool:
    """Whether the rows, the penalty and the constraint hold the minimiser x in every direction."""
    near = 1e-7 * max(abs(x).max(), 1)
    held = (program.l2 > 0) | ((program.l1 > 0) & (abs(x) <= near))
    # A wall holds x only if the gradient presses against it, which it does not at a perfect fit.
    if constraint and program.value(x) > 1e-9 * program.value(0 * x):
        pressed = abs(program.gradient(x)) > 1e-7 * abs(program.gradient(0 * x)).max()
        if isinstance(constraint, Box):
            held |= pressed & (np.minimum(x - constraint.low, constraint.high - x) <= near)
        elif pressed.any() and np.linalg.norm(x - constraint.centre) >= constraint.radius - near:
            return True
    active, free = program.rows[program.loss.active_rows(program.rows @ x, program.targets)], np.flatnonzero(~held)
    return len(free) <= len(active) and not _null_space(active, free).size


def _diverges(program: Program, x: Floats, start: Floats, box: Box | None, settled: bool) -> bool:
    """Tells a slope that only flattens out towards infinity from rounding noise around a minimum."""
    onward = x - start
    if box:
        onward = onward * np.isinf(np.where(onward > 0, box.high, box.low))
    if not (isinstance(program.loss, Logistic) and onward.any()):
        return False
    return bool(program.value(x + onward) <= program.value(x) * (0.5 if settled else 1 + 1e-9))


def _null_space(rows: Floats, among: Ints) -> Floats:
    """An orthonormal basis, in columns, of the directions that no row sees, within some coordinates."""
    lengths = np.linalg.norm(rows, axis=0)[among]
    lengths[lengths == 0] = 1
    scaled = rows[:, among] / lengths
    gram, floor = scaled.T @ scaled, 1e-13 * len(among)
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(gram - floor * np.eye(len(gram)))
        return np.zeros((rows.shape[1], 0))
    values, vectors = np.linalg.eigh(gram)
    null_space = np.zeros((rows.shape[1], (values <= floor).sum()))
    null_space[among] = np.linalg.qr(vectors[:, values <= floor] / lengths[:, None])[0]
    return null_space


def _in_ball(program: Program, start: Floats, ball: Ball) -> Floats:
    """If the ball binds, the minimiser is that of program + λ ‖x − centre‖² / 2, for the λ that puts it on the rim."""
    from scipy import optimize

    x, weakest = start, 1e-200
    with suppress(NoMinimumError):
        x, weakest = minimiser(program, start), 1e-12
        if np.linalg.norm(x - ball.centre) <= ball.radius:
            return x
    strongest = 2 * float(np.linalg.norm(program.gradient(ball.centre))) / ball.radius
    x = ball.centre

    def excess(power: float) -> float:
        nonlocal x
        pull = strongest * 10**power
        l2 = program.l2 + pull
        x = minimiser(replace(program, l2=l2, centre=(program.l2 * program.centre + pull * ball.centre) / l2), x)
        return float(np.linalg.norm(x - ball.centre)) - ball.radius

    for power in range(-1, round(np.log10(weakest)) - 1, -1) if strongest else ():
        if excess(power) > 0:
            with suppress(ValueError):  # Rounding can hide the change of sign, if x is on the rim already.
                excess(optimize.brentq(excess, power, power + 1, xtol=1e-12, disp=False))
            break
    return ball.project(x)


@dataclass(frozen=True)
class _Smoothed:
    """A program with its kinks smoothed, and with springs of some `stiffness` for the walls of a box."""

    program: Program
    smoothing: float
    box: Box | None
    stiffness: Floats
    null_space: Floats

    def newton(self, x: Floats) -> tuple[Floats, bool]:
        for _ in range(_NEWTON_STEPS):
            factor, diagonal = self.program.hessian(x, self.smoothing)
            if self.box:
                diagonal = diagonal + self.stiffness * (self.box.project(x) != x)
            gradient = self._gradient(x)
            step = -(_solve_wide if self.program.is_wide else self._solve)(factor, diagonal, gradient)
            step *= self._line_search(x, step, float(gradient @ step))
            x = x + step
            if np.linalg.norm(step) <= 1e-11 * np.linalg.norm(x) + 1e-15:
                return x, True
        return x, False

    def _gradient(self, x: Floats) -> Floats:
        gradient = self.program.gradient(x, self.smoothing)
        return gradient + self.stiffness * (x - self.box.project(x)) if self.box else gradient

    def _solve(self, factor: Floats, diagonal: Floats, gradient: Floats) -> Floats:
        from scipy import linalg

        hessian = factor.T @ factor + np.diag(diagonal)
        if self.null_space.size:
            hessian += self.null_space @ self.null_space.T * (hessian.diagonal().max() or 1.0)
        scale = 1 / np.sqrt(np.maximum(hessian.diagonal(), 1e-300))
        hessian *= np.outer(scale, scale)
        if len(scale) > _SMALL:
            with suppress(np.linalg.LinAlgError):
                root = linalg.cho_factor(hessian + 1e-13 * np.eye(len(scale)), check_finite=False)
                return np.asarray(scale * linalg.cho_solve(root, scale * gradient, check_finite=False))
        return np.asarray(scale * np.linalg.lstsq(hessian, scale * gradient, 1e-15)[0])

    def _line_search(self, x: Floats, step: Floats, descent: float) -> float:
        """Goes by the slope along the step, as values are too flat near the minimum to compare."""
        low, high, length = 0.0, 1.0, 1.0
        for _ in range(60 if descent < 0 else 0):
            slope = self._gradient(x + length * step) @ step
            if slope <= -1e-6 * descent and (length == 1 or slope >= descent / 2):
                return length
            low, high = (length, high) if slope < 0 else (low, length)
            length = (low + high) / 2
        return low


def _solve_wide(factor: Floats, diagonal: Floats, gradient: Floats) -> Floats:
    """(FᵀF + diag(D))⁻¹ g by Woodbury's identity, which needs a matrix of only rows × rows, but a positive D."""
    diagonal = np.maximum(diagonal, 1e-10 * (factor**2).sum(axis=0) + 1e-300)
    eased = factor / diagonal
    inner = np.eye(len(factor)) + eased @ factor.T
    return np.asarray(gradient / diagonal - np.linalg.solve(inner, eased @ gradient) @ eased)
