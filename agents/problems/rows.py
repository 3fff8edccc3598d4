"""The objectives of a fitting problem: a loss on rows of data, and a quicker way for least squares."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...network.draws import Keys, uniform
from .constraints import Constraint
from .losses import Loss
from .objectives import Block, Objective, bincount_rows, checked_rows, concatenate_stacks, prox_of_each
from .program import Program
from .solver import minimiser

_QUICKER_SPARSE = 100
_WORTH_BUILDING = 2000


@dataclass(frozen=True, eq=False)
class Model:
    """What all agents have in common. `l1` and `l2` are one agent's share, coordinate by coordinate."""

    loss: Loss
    l1: Floats
    l2: Floats
    batch: int | None
    constraint: Constraint | None

    @cached_property
    def has_penalty(self) -> bool:
        return bool(self.l1.any() or self.l2.any())


def _over_rows(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=-1, keepdims=True))


class Rows(Block):
    """Σ loss(row · x, target) + penalty. In a stack, rows of zeros bring all agents to one height."""

    def __init__(self, model: Model, features: Floats, targets: Floats, counts: Any, batch_keys: Keys) -> None:
        self._model, self.constraint = model, model.constraint
        self._features, self._targets, self._counts, self._batch_keys = features, targets, counts, batch_keys

    @property
    def rows(self) -> Any:
        return self._counts

    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        model, height = self._model, self._targets.shape[-1]
        slopes, part = model.loss.slope(self._predict(x), self._targets, _over_rows), None
        if rows is not None:
            picked = checked_rows(rows, self._counts, x)
            slopes, part = slopes * bincount_rows(picked, height), picked.shape[-1] / np.maximum(self._counts, 1)
        elif size := model.batch:
            # Drawn with replacement, and scaled to be right on average.
            draws = uniform(self._batch_keys, (k + 1) * size + np.arange(size))
            slopes = slopes * (bincount_rows((draws * self._counts).astype(np.int64), height) * (self._counts / size))
        gradient: Floats = slopes.dot(self._features) if x.ndim == 1 else (slopes[:, None] @ self._features)[:, 0]
        if not model.has_penalty:
            return gradient
        l1, l2 = (model.l1, model.l2) if part is None else (part * model.l1, part * model.l2)
        return gradient + l2 * x + l1 * np.sign(x)

    def value(self, x: Floats) -> Any:
        model, real = self._model, np.arange(self._targets.shape[-1]) < self._counts
        costs = np.where(real, model.loss.value(self._predict(x), self._targets, _over_rows), 0)
        total = _over_rows(costs) + _over_rows(model.l2 * x**2 / 2 + model.l1 * abs(x))
        return total if x.ndim == 2 else float(total[0])

    def prox(self, v: Floats, t: Any) -> Floats:
        model = self._model
        if v.ndim == 2:
            shares = zip(self._features, self._targets, self._counts[:, 0], self._batch_keys, strict=True)
            return prox_of_each([Rows(model, X[:count], y[:count], count, key) for X, y, count, key in shares], v, t)
        if not np.isfinite(v).all():
            return v
        owners, weights, l2 = np.zeros(self._counts, np.int64), np.ones(self._counts), model.l2 + 1 / t
        program = Program(model.loss, self._features, self._targets, owners, weights, model.l1, l2, v / t / l2)
        return minimiser(program, v)

    def _predict(self, x: Floats) -> Floats:
        if x.ndim == 1:
            return np.asarray(self._features.dot(x))
        return (self._features @ np.ascontiguousarray(x)[..., None])[..., 0]

    @property
    def _arrays(self) -> tuple[Any, Any, Any, Any]:
        return self._features, self._targets, self._counts, self._batch_keys

    def __len__(self) -> int:
        return len(self._features)

    def _take(self, agents: Ints) -> "Rows":
        return Rows(self._model, *[array.take(agents, axis=0) for array in self._arrays])

    @property
    def merge_key(self) -> Hashable:
        model = self._model
        return model.loss, model.l1.tobytes(), model.l2.tobytes(), model.batch, self._features.shape[1:]

    def concatenate(self, others: Sequence["Rows"]) -> "Rows":
        return Rows(self._model, *map(np.concatenate, zip(*(each._arrays for each in (self, *others)), strict=True)))


class Quadratic(Block):
    """Least squares with the gradient H x − c. `by_rows` gives the same objective as rows, for all else."""

    def __init__(
        self, hessians: Floats, offsets: Floats, by_rows: Callable[[], Objective], constraint: Constraint | None
    ) -> None:
        self._hessians, self._offsets, self._by_rows, self.constraint = hessians, offsets, by_rows, constraint
        self._uses = 0

    @cached_property
    def _data(self) -> Objective:
        return self._by_rows()

    @property
    def rows(self) -> Any:
        return self._data.rows

    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        if rows is not None:
            return self._data.gradient(x, k, rows)
        if x.ndim == 1:
            gradient: Floats = self._hessians.dot(x)
        elif self._is_worth_sparse():
            gradient = (self._diagonal @ x.ravel()).reshape(x.shape)
        else:
            # H is symmetric. Summed this way round, the terms are added in the sparse product's order.
            gradient = np.einsum("aji,aj->ai", self._hessians, x)
        gradient -= self._offsets
        return gradient

    def _is_worth_sparse(self) -> bool:
        """A sparse product is quicker on many rows, but a subset that is used once must be large to repay it."""
        self._uses += 1
        return len(self._hessians) >= (_QUICKER_SPARSE if self._uses > 2 else _WORTH_BUILDING)

    @cached_property
    def _diagonal(self) -> Any:
        blocks = np.arange(len(self._hessians) + 1, dtype=np.int32)
        return sparse.bsr_array((self._hessians, blocks[:-1], blocks))

    def value(self, x: Floats) -> Any:
        return self._data.value(x)

    def prox(self, v: Floats, t: Any) -> Floats:
        system = np.eye(v.shape[-1]) + np.asarray(t)[..., None] * self._hessians
        return np.asarray(np.linalg.solve(system, (v + t * self._offsets)[..., None])[..., 0])

    def __len__(self) -> int:
        return len(self._hessians)

    def _take(self, agents: Ints) -> "Quadratic":
        hessians, offsets = self._hessians.take(agents, axis=0), self._offsets.take(agents, axis=0)
        return Quadratic(hessians, offsets, lambda: self._data.of(agents), self.constraint)

    def concatenate(self, others: Sequence["Quadratic"]) -> "Quadratic":
        every = self, *others
        hessians = np.concatenate([each._hessians for each in every])
        offsets = np.concatenate([each._offsets for each in every])
        return Quadratic(hessians, offsets, lambda: concatenate_stacks([each._data for each in every]), self.constraint)
