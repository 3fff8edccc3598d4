"""Fitting a linear model to rows of data that are spread over the agents."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints, starts_of
from ...core.errors import InputError
from ...network.draws import Keys
from .losses import Logistic, Loss, Squared
from .objectives import Objective, Placed, stack
from .problem import Problem
from .program import Program
from .rows import Model, Quadratic, Rows
from .solver import NoMinimumError, is_only_minimiser, minimiser

_WIDEST_QUADRATIC = 200
_PREDICTIONS_AT_ONCE = 60_000


@dataclass(eq=False)
class Fitting(Problem):
    """f_i is the loss on agent i's rows, plus an equal share of the penalty. Rows are sorted by owner."""

    loss: Loss
    rows: Floats
    targets: Floats
    owners: Ints
    l1: Floats
    l2: Floats
    batch: int | None
    batch_keys: Keys
    test: tuple[Floats, Floats] | None = None
    """The rows that were kept back, and their targets."""

    def __post_init__(self) -> None:
        self._agents, self._dimension = self.start.shape
        self._counts = np.bincount(self.owners, minlength=self._agents)
        self._firsts = starts_of(self._counts)
        self._model = Model(self.loss, self.l1 / self._agents, self.l2 / self._agents, self.batch, self.constraint)
        # A d × d matrix for each agent is the quickest way, unless it is large or dwarfs the rows.
        self._is_quadratic = (
            isinstance(self.loss, Squared)
            and self.smooth
            and not self.batch
            and self._dimension <= min(4 * len(self.rows) / self._agents, _WIDEST_QUADRATIC)
        )

    @property
    def smooth(self) -> bool:
        return self.loss.smooth and not self.l1.any()

    @cached_property
    def most_rows(self) -> int:
        return int(self._counts.max())

    def objective(self, agent: int) -> Objective:
        def by_rows() -> Objective:
            count = int(self._counts[agent])
            own = slice(self._firsts[agent], self._firsts[agent] + count)
            return Rows(self._model, self.rows[own], self.targets[own], count, self.batch_keys[agent : agent + 1])

        if not self._is_quadratic:
            return by_rows()
        hessians, offsets = self._quadratics
        return Quadratic(hessians[agent], offsets[agent], by_rows, self.constraint)

    def stacked(self) -> Objective:
        if not self._is_quadratic:
            return self._stacked_rows
        return Quadratic(*self._quadratics, lambda: self._stacked_rows, self.constraint)

    @cached_property
    def _stacked_rows(self) -> Objective:
        """Agents share a block if padding would at most double their rows."""
        heights, blocks = np.maximum(self._counts, 1), list[Placed]()
        levels = np.log2(heights.max() / heights).astype(np.int64)
        for level in np.unique(levels):
            agents = np.flatnonzero(levels == level)
            counts, places = self._counts[agents, None], np.arange(heights[agents].max())
            real = places < counts
            if real.all() and real.size == len(self.rows):
                features, targets = np.ascontiguousarray(self.rows), self.targets
            else:
                numbers = (self._firsts[agents, None] + places) * real
                features, targets = self.rows[numbers] * real[..., None], self.targets[numbers] * real
            arrays = features.reshape(*real.shape, -1), targets.reshape(real.shape)
            blocks.append((Rows(self._model, *arrays, counts, self.batch_keys[agents, None]), agents))
        return stack(blocks)

    def program(self, weights: Floats) -> Program:
        """Σ weight_i f_i, as the central solver takes it."""
        kept = slice(None) if weights.all() else weights[self.owners] > 0
        owners, share = self.owners[kept], weights.mean()
        rows, targets = self.rows[kept], self.targets[kept]
        return Program(self.loss, rows, targets, owners, weights[owners], share * self.l1, share * self.l2)

    def _minimiser(self, weights: Floats) -> Floats:
        try:
            return minimiser(self.program(weights), self.start.mean(axis=0), self.constraint)
        except NoMinimumError:
            raise InputError(
                "problem: there is no optimum, because a plane separates the classes and the loss falls for ever "
                'along it. Set problem.l2 to a positive number, such as 1, or run with problem.optimum = "none".'
            ) from None

    def is_only_optimum(self, x: Floats, weights: Floats | None = None) -> bool:
        return is_only_minimiser(
            self.program(np.ones(self._agents) if weights is None else weights), x, self.constraint
        )

    def total_values(self, points: Floats, weights: Floats) -> Floats:
        return _in_parts(self._for_many(points, weights).value, points, len(self.rows))

    def total_gradients(self, points: Floats, weights: Floats) -> Floats:
        return _in_parts(self._for_many(points, weights).gradient, points, len(self.rows))

    def _for_many(self, points: Floats, weights: Floats) -> Program:
        program = self.program(weights)
        return program.compressed() if min(len(points), len(self.rows)) > 4 * self._dimension else program

    def test_scores(self, points: Floats) -> dict[str, Floats]:
        if self.test is None:
            return {}
        rows, targets = self.test

        def loss(x: Floats) -> Floats:
            return np.asarray(self.loss.value(x @ rows.T, targets, lambda own: own).mean(axis=1))

        def accuracy(x: Floats) -> Floats:
            return np.where(np.isfinite(x).all(axis=1), ((x @ rows.T > 0) == (targets > 0)).mean(axis=1), np.nan)

        scores = {"test_loss": loss} | ({"test_accuracy": accuracy} if isinstance(self.loss, Logistic) else {})
        return {name: _in_parts(score, points, len(rows)) for name, score in scores.items()}

    def smoothness(self) -> Floats:
        return self._smoothness

    def row_smoothness(self) -> Floats:
        largest = np.zeros(self._agents)
        np.maximum.at(largest, self.owners, (self.rows**2).sum(axis=1))
        return np.asarray(largest * self._counts * self._loss_curvature + self._model.l2.max())

    def curvatures(self) -> Floats:
        return self._curvatures

    @cached_property
    def _smoothness(self) -> Floats:
        largest = np.zeros(self._agents)
        for agents, numbers in self._equal_shares():
            rows = self.rows[numbers]
            narrow = rows if rows.shape[1] > rows.shape[2] else rows.mT
            largest[agents] = np.linalg.eigvalsh(narrow.mT @ narrow)[:, -1]
            if self.batch:
                largest[agents] += (rows**2).sum(axis=2).max(axis=1) * rows.shape[1] / self.batch
        return np.asarray(largest * self._loss_curvature + self._model.l2.max())

    @cached_property
    def _curvatures(self) -> Floats:
        program = self.program(np.ones(self._agents))
        if program.is_wide:
            program, _ = replace(program, l1=0 * self.l1).in_row_space()
        seen = np.linalg.eigvalsh(self._loss_curvature * program.rows.T @ program.rows + np.diag(program.l2))
        return np.sort(np.append(seen, np.full(self._dimension - len(seen), self.l2.max())))

    @cached_property
    def _loss_curvature(self) -> float:
        return self.loss.largest_curvature(self.rows @ self.start.mean(axis=0), self.targets)

    @cached_property
    def _quadratics(self) -> tuple[Floats, Floats]:
        hessians = np.tile(np.diag(self._model.l2), (self._agents, 1, 1))
        offsets = np.zeros_like(self.start)
        for agents, numbers in self._equal_shares():
            rows = self.rows[numbers]
            hessians[agents] += rows.mT @ rows
            offsets[agents] = np.einsum("amd,am->ad", rows, self.targets[numbers])
        return hessians, offsets

    def _equal_shares(self) -> Iterator[tuple[Ints, Ints]]:
        """The agents with the same number of rows, and those rows' numbers, so as to work in bulk."""
        for count in np.unique(self._counts[self._counts > 0]):
            agents = np.flatnonzero(self._counts == count)
            yield agents, self._firsts[agents, None] + np.arange(count)


def _in_parts(function: Callable[[Floats], Floats], points: Floats, rows: int) -> Floats:
    """`function(points)`, without holding a prediction for every point and row at once."""
    size = max(_PREDICTIONS_AT_ONCE // rows, 4)
    return np.concatenate([function(points[first : first + size]) for first in range(0, len(points), size)])
