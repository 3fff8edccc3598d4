"""A fitting problem as the central solver sees it: one function of one x, with its derivatives."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from .losses import Loss, Norm, Squared


@dataclass(frozen=True)
class Program:
    """Σ weight · loss(row · x, target) + Σ_j l2_j (x_j − centre_j)² / 2 + Σ_j l1_j |x_j|

    Kinks are rounded off over a width `smoothing`. The value and the gradient also take many x, as rows.
    """

    loss: Loss
    rows: Floats
    targets: Floats
    owners: Ints
    weights: Floats
    l1: Floats
    l2: Floats
    centre: Floats | float = 0.0

    @property
    def smooth(self) -> bool:
        return self.loss.smooth and not self.l1.any()

    @property
    def is_wide(self) -> bool:
        """Whether a d × d matrix would be large, and larger than the rows."""
        return len(self.l2) > max(len(self.rows) + 4, 100)

    def value(self, x: Floats) -> Any:
        fit = self.loss.value(x @ self.rows.T, self.targets, self._pool) @ self.weights
        return fit + (x - self.centre) ** 2 @ self.l2 / 2 + abs(x) @ self.l1

    def gradient(self, x: Floats, smoothing: float = 0.0) -> Floats:
        """A subgradient at a kink."""
        slopes = self.loss.slope(x @ self.rows.T, self.targets, self._pool, smoothing)
        gradient = (self.weights * slopes) @ self.rows + self.l2 * (x - self.centre)
        return np.asarray(gradient + self.l1 * (x / np.hypot(x, smoothing) if smoothing else np.sign(x)))

    def hessian(self, x: Floats, smoothing: float) -> tuple[Floats, Floats]:
        """The F and D of FᵀF + diag(D). F has the shape of the rows."""
        z = self.rows @ x
        curvatures = self.loss.curvature(z, self.targets, self._pool, smoothing)
        factor = self.rows * np.sqrt(self.weights * curvatures)[:, None]
        if isinstance(self.loss, Norm) and len(z):
            # A norm is straight along its own residual u, and I − u uᵀ is the square of I − share · u uᵀ.
            u = self.loss.slope(z, self.targets, self._pool, smoothing)
            share = 1 / (1 + smoothing / np.sqrt(self._pool((z - self.targets) ** 2) + smoothing**2))
            factor -= (share * u)[:, None] * self._pool(u * factor.T).T
        return factor, self.l2 + self.l1 * smoothing**2 / np.hypot(x, smoothing) ** 3 if smoothing else self.l2

    def _pool(self, values: Floats) -> Floats:
        if values.ndim == 2:
            return np.array([self._pool(row) for row in values])
        return np.asarray(np.bincount(self.owners, values)[self.owners], np.float64)

    def compressed(self) -> "Program":
        """The same function from as few rows as possible. For least squares, d + 1 are enough."""
        if not isinstance(self.loss, Squared):
            return self
        weighted = np.column_stack([self.rows, self.targets]) * np.sqrt(self.weights)[:, None]
        short = np.asarray(np.linalg.qr(weighted, mode="r"))
        ones = np.ones(len(short))
        return replace(self, rows=short[:, :-1], targets=short[:, -1], owners=ones.astype(np.int64), weights=ones)

    def in_row_space(self, *points: Floats) -> tuple["Program", Floats]:
        """A wide program without l1 in u, where x = basis @ u spans its rows, centre and `points`; and that basis."""
        centre = np.broadcast_to(self.centre, self.l2.shape)
        usual = self.l2 == self.l2.max()  # All but an intercept, which keeps a direction of its own.
        spanned = np.linalg.qr(np.vstack([self.rows, centre, *points])[:, usual].T)[0]
        others, count = np.flatnonzero(~usual), spanned.shape[1]
        basis = np.zeros((len(usual), count + len(others)))
        basis[usual, :count] = spanned
        basis[others, count + np.arange(len(others))] = 1
        l2 = np.append(np.full(count, self.l2.max()), self.l2[others])
        return replace(self, rows=self.rows @ basis, l1=0 * l2, l2=l2, centre=centre @ basis), basis
