"""A problem given only by the user's function `gradient(agent, x)`."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import HUGE
from .constraints import Constraint
from .objectives import Block, Objective, one_row, prox_of_each
from .probing import VectorField, curvatures_at, minimise
from .problem import Problem

Gradient: TypeAlias = Callable[[Any, Floats], ArrayLike]


@dataclass(eq=False)
class _Own(Block):
    """The function for the agents with these `nodes`: a stack of them, or just one."""

    function: Gradient
    nodes: Sequence[Hashable]
    constraint: Constraint | None
    is_stack: bool = True

    @property
    def rows(self) -> Any:
        return np.ones((len(self), 1), np.int64) if self.is_stack else 1

    def gradient(self, x: Floats, k: Any = 0, rows: Any = None) -> Floats:
        if not self.is_stack:
            return one_row(self._call(self.nodes[0], x), rows)
        return one_row(np.array([self._call(node, row) for node, row in zip(self.nodes, x, strict=True)]), rows)

    def _call(self, node: Hashable, x: Floats) -> Floats:
        if not abs(x).max() < HUGE:
            return np.full(x.shape, np.nan)  # The run has blown up, and the function need not cope with that.
        gradient = np.array(self.function(node, x.copy()), dtype=np.float64, ndmin=1)
        if gradient.shape != x.shape:
            raise InputError(
                f"gradient({node!r}, x) has shape {gradient.shape}, but x has {x.shape}. "
                "Return one number for each coordinate, and set problem.dimension to their count."
            )
        if np.isnan(gradient).any():
            raise InputError(f"gradient({node!r}, x) is NaN at x = {x}. It must be defined for all x.")
        return gradient

    def value(self, x: Floats) -> Any:
        raise InputError("local.value: a gradient function does not give f_i itself. Use another kind of problem.")

    def prox(self, v: Floats, t: Any) -> Floats:
        if self.is_stack:
            return prox_of_each([_Own(self.function, [node], None, False) for node in self.nodes], v, t)
        if not abs(v).max() < HUGE:
            return v
        x = minimise(lambda x: t * self.gradient(x) + x - v, v)
        if x is None:
            raise InputError("gradient: a proximal step needs a smooth objective. Choose another algorithm.")
        return x

    def __len__(self) -> int:
        return len(self.nodes)

    def _take(self, agents: Ints) -> "_Own":
        return _Own(self.function, [self.nodes[agent] for agent in agents.tolist()], self.constraint)

    @property
    def merge_key(self) -> Hashable:
        return id(self.function)

    def concatenate(self, others: Sequence["_Own"]) -> "_Own":
        return _Own(self.function, [node for each in (self, *others) for node in each.nodes], self.constraint)


@dataclass(eq=False)
class OwnGradient(Problem):
    """`function` is called with each agent's entry in `nodes`. Curvatures come from a few calls, when first needed."""

    function: Gradient
    nodes: Sequence[Hashable]

    def objective(self, agent: int) -> Objective:
        return _Own(self.function, [self.nodes[agent]], self.constraint, is_stack=False)

    def stacked(self) -> Objective:
        return _Own(self.function, self.nodes, self.constraint)

    def _total(self, weights: Floats) -> VectorField:
        counted = np.flatnonzero(weights)
        objective = self.stacked().of(counted)
        return lambda x: weights[counted] @ objective.gradient(np.broadcast_to(x, (len(counted), len(x))), 0)

    def _minimiser(self, weights: Floats) -> Floats:
        x = minimise(self._total(weights), self.start.mean(axis=0), self.constraint)
        if x is None:
            raise InputError(
                "gradient: found no point where the gradients sum to zero. If the objective has kinks, give its "
                'minimiser as problem.optimum. To run without one, set problem.optimum = "none".'
            )
        return x

    def is_only_optimum(self, x: Floats, weights: Floats | None = None) -> bool:
        """Under a constraint, flat directions may well be blocked, so nothing is held against x."""
        curvatures = self.curvatures() if weights is None else self._probe(self._total(weights), x)
        return bool(self.constraint or curvatures[0] > 1e-9 * curvatures[-1])

    def total_values(self, points: Floats, weights: Floats) -> None:
        return None

    def total_gradients(self, points: Floats, weights: Floats) -> Floats:
        return np.array(list(map(self._total(weights), points)))

    def smoothness(self) -> Floats:
        return self._smoothness

    def curvatures(self) -> Floats:
        return self._curvatures

    @cached_property
    def is_random(self) -> bool:
        """Whether the function gives two answers for one x, as it does if it draws its own mini-batches."""
        first, second = (self.objective(0).gradient(self.start[0], 0) for _ in range(2))
        return bool(np.linalg.norm(first - second) > 1e-5 * np.linalg.norm(first))

    @cached_property
    def _goal(self) -> Floats:
        return self.optimum(np.ones(len(self.nodes))) if self.has_optimum else self.start.mean(axis=0)

    @cached_property
    def _difference_step(self) -> float:
        """Differences span a good part of the way, so that a kink shows as a finite curvature."""
        away = self.start - self._goal if self.has_optimum else self.start
        # Noise adds up over the coordinates, and would pass for curvature in a short difference.
        return 0.05 * (float(abs(away).max()) or 1.0) * (away.shape[1] ** 0.5 if self.is_random else 1.0)

    def _probe(self, gradient: VectorField, x: Floats) -> Floats:
        inside = self.constraint.shrunk(self._difference_step).project(x) if self.constraint else x
        return curvatures_at(gradient, inside, self._difference_step)

    @cached_property
    def _smoothness(self) -> Floats:
        def largest(agent: int) -> float:
            objective = self.objective(agent)
            places = [self.start[agent], self._goal][: 1 + self.has_optimum]
            return max(float(abs(self._probe(lambda x: objective.gradient(x, 0), x)).max()) for x in places)

        return np.array([largest(agent) for agent in range(len(self.nodes))])

    @cached_property
    def _curvatures(self) -> Floats:
        return self._probe(self._total(np.ones(len(self.nodes))), self._goal)
