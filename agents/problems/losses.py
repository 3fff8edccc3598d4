"""What a row of data costs, given its prediction z = r·x and its target s."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from ...core.arrays import Bools, Floats

# For each row, the sum of a quantity over all rows of the same agent.
Pool: TypeAlias = Callable[[Floats], Floats | float]


@dataclass(frozen=True)
class Loss:
    """Kinks are rounded off over a width `smoothing`. Only the central solver makes it more than 0."""

    smooth = True

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        """Each row's cost, for predictions `z` and targets `s`."""
        raise NotImplementedError

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        """The first derivative in z."""
        raise NotImplementedError

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        """The second derivative in z."""
        raise NotImplementedError

    def largest_curvature(self, z: Floats, s: Floats) -> float:
        """A bound on `curvature`. With a kink there is none, so a parabola through the start stands in."""
        return 1.0

    def active_rows(self, z: Floats, s: Floats) -> Bools:
        """The rows that hold an optimum in place."""
        return np.ones(len(z), dtype=bool)


def _safe_divide(top: Floats, bottom: Floats | float) -> Floats:
    """top / bottom, where 0 / 0 is 0: a valid subgradient at the kink."""
    return top / np.maximum(bottom, np.finfo(float).tiny)


class Squared(Loss):
    """½ (z − s)²"""

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        return (z - s) ** 2 / 2

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        return z - s

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        return np.ones_like(z)


class Logistic(Loss):
    """log(1 + exp(−s z)), for s = ±1"""

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        return np.asarray(np.logaddexp(0, -s * z))

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        return np.asarray(-s * expit(-s * z))

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        return np.asarray(expit(z) * expit(-z))

    def largest_curvature(self, z: Floats, s: Floats) -> float:
        return 0.25


@dataclass(frozen=True)
class Huber(Loss):
    """½ (z − s)² within δ of the target, and linear beyond."""

    delta: float

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        slope = self.slope(z, s, pool)
        return slope * (z - s - slope / 2)

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        return np.clip(z - s, -self.delta, self.delta)

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        # Not quite 0 on the straight parts, so that Newton's method has a direction to go in.
        return np.where(self.active_rows(z, s), 1.0, 1e-6 * self.delta / np.maximum(abs(z - s), self.delta))

    def active_rows(self, z: Floats, s: Floats) -> Bools:
        return abs(z - s) <= self.delta


class Absolute(Loss):
    """|z − s|"""

    smooth = False

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        return abs(z - s)

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        return _safe_divide(z - s, np.hypot(z - s, smoothing))

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        return np.asarray(smoothing**2 / np.hypot(z - s, smoothing) ** 3)

    def largest_curvature(self, z: Floats, s: Floats) -> float:
        return 1 / (float(abs(z - s).mean()) or 1.0)

    def active_rows(self, z: Floats, s: Floats) -> Bools:
        return np.asarray(abs(z - s) <= 1e-7 * abs(s).max())


@dataclass(frozen=True)
class Norm(Loss):
    """‖R x − s‖ over all of an agent's rows, not squared. The solver adds the curvature between rows."""

    agents: int
    smooth = False

    def value(self, z: Floats, s: Floats, pool: Pool) -> Floats:
        return (z - s) * self.slope(z, s, pool)

    def slope(self, z: Floats, s: Floats, pool: Pool, smoothing: float = 0.0) -> Floats:
        return _safe_divide(z - s, np.sqrt(pool((z - s) ** 2) + smoothing**2))

    def curvature(self, z: Floats, s: Floats, pool: Pool, smoothing: float) -> Floats:
        return np.asarray(np.ones_like(z) / np.sqrt(pool((z - s) ** 2) + smoothing**2))

    def largest_curvature(self, z: Floats, s: Floats) -> float:
        return 1 / (float(np.sqrt(((z - s) ** 2).sum() / self.agents)) or 1.0)
