"""The largest eigenvalue modulus of a recursion's matrix, apart from the eigenvalue 1 of what it conserves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from .linearised import noise

FULL_BASIS = 70
OVERSHOOT = 5e-4
"""How far too high an estimate can be where many modes lie close together, as on a long ring."""


def exact_radius(matrix: Any) -> float:
    """From all the eigenvalues of a sparse matrix, at a cost that grows with the cube of its size."""
    values = np.linalg.eigvals(matrix.toarray())
    return float(abs(values[~_is_one(values)]).max(initial=0.0))


def affordable_basis(matrices: Sequence[Any], stride: int, seconds: float) -> int:
    """The largest basis for `estimated_radii` that fits so many seconds of work, but at least eight."""
    lengths = np.arange(8, FULL_BASIS + 1)
    work = len(matrices) * lengths * (2e-9 * stride * matrices[0].nnz + 2e-9 * lengths * matrices[0].shape[0])
    return int(lengths[work <= seconds].max(initial=8))


def estimated_radii(matrices: Sequence[Any], stride: int, length: int) -> Floats:
    """By Arnoldi's method with a basis of `length`, for sparse matrices of one size in the same products.

    It works on the power `stride`, which should kill all but some dozens of modes within a few products. ARPACK takes
    one matrix at a time, and may not converge where a long delay crowds the unit circle.
    """
    count, size = len(matrices), matrices[0].shape[0]
    joined = sparse.block_diag(matrices, format="csr")
    basis, hessenberg = np.zeros((count, length + 1, size)), np.zeros((count, length + 1, length))
    start = np.tile(noise(size), count)
    start = (joined @ start - start).reshape(count, size)
    basis[:, 0] = start / np.linalg.norm(start, axis=1, keepdims=True)
    for column in range(length):
        moved: Any = basis[:, column].ravel()
        for _ in range(stride):
            moved = joined @ moved
        moved, known = moved.reshape(count, size, 1), basis[:, : column + 1]
        before = np.linalg.norm(moved, axis=1)
        for _ in range(2):
            parts = known @ moved
            moved = moved - known.transpose(0, 2, 1) @ parts
            hessenberg[:, : column + 1, column] += parts[..., 0]
        left = np.linalg.norm(moved, axis=1)
        # Once only rounding is left, the basis is complete.
        left[left <= 1e-12 * before] = 0
        hessenberg[:, column + 1, column] = left[:, 0]
        np.divide(moved[..., 0], left, out=basis[:, column + 1], where=left > 0)
    return np.array([_largest(each, stride) for each in hessenberg])


def _largest(hessenberg: Floats, stride: int) -> float:
    if not np.isfinite(hessenberg).all():
        return np.inf
    size = min(int(np.count_nonzero(hessenberg.diagonal(-1))) + 1, hessenberg.shape[1])
    values, vectors = np.linalg.eig(hessenberg[:size, :size])
    # A value that the disturbance has no part in is an artefact of the method.
    shares = abs(np.linalg.lstsq(vectors, np.eye(size)[0])[0])
    real = (shares > 1e-9) & ~_is_one(values, stride)
    return float(abs(values[real]).max(initial=0.0) ** (1 / stride))


def _is_one(values: Any, power: int = 1) -> Any:
    """Rounding moves a simple eigenvalue by less than 1e-10, but can push a double one out by 1e-8."""
    return abs(values - 1) <= power * np.where(abs(values) >= 1, 1e-7, 1e-10)
