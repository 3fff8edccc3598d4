"""The objectives of all agents together."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from .constraints import Constraint
from .objectives import Objective, concatenate_stacks


@dataclass(eq=False, kw_only=True)
class Problem(ABC):
    """Minimise Σ f_i. Agents get only `objective(i)`; the rest is for setting up and judging a run.

    Where a method takes `weights`, it is about f = Σ weight_i f_i. A crashed agent has the weight 0.
    """

    start: Floats
    """Each agent's x at time 0, [agent, dimension]."""
    constraint: Constraint | None = None
    given_optimum: Floats | Literal["none"] | None = None

    @property
    def has_optimum(self) -> bool:
        """False if the run goes without an x*. Then nobody may call `optimum`."""
        return not isinstance(self.given_optimum, str)

    @property
    def smooth(self) -> bool:
        """Whether the objective has no kinks, as far as is known."""
        return True

    @property
    def most_rows(self) -> int:
        """The largest number of rows that an agent has, and at least 1."""
        return 1

    @cached_property
    def join_key(self) -> Hashable:
        """Equal for problems that `joined` can stack: those of one dimension and one constraint."""
        bounds = astuple(self.constraint) if self.constraint else ()
        return (
            self.start.shape[1],
            type(self.constraint).__name__,
            b"".join(np.asarray(each).tobytes() for each in bounds),
        )

    @abstractmethod
    def objective(self, agent: int) -> Objective:
        """The f_i of the agent at this position."""

    @abstractmethod
    def stacked(self) -> Objective:
        """All the f_i at once, each for its own row of X."""

    def project(self, x: Floats) -> Floats:
        """The nearest point that meets the constraint, along the last axis."""
        return x if self.constraint is None else self.constraint.project(x)

    def optimum(self, weights: Floats) -> Floats:
        """The minimiser of f under the constraint."""
        assert not isinstance(self.given_optimum, str)
        if self.given_optimum is not None and (weights == weights[0]).all():
            return self.given_optimum
        return self._minimiser(weights)

    @abstractmethod
    def _minimiser(self, weights: Floats) -> Floats: ...

    def is_only_optimum(self, x: Floats, weights: Floats | None = None) -> bool:
        """Whether no other point is as good as the optimum x. By default, all weights are 1."""
        return True

    @abstractmethod
    def total_values(self, points: Floats, weights: Floats) -> Floats | None:
        """f at each row of `points`, or None if only the gradient is known."""

    @abstractmethod
    def total_gradients(self, points: Floats, weights: Floats) -> Floats:
        """The gradient of f at each row of `points`, with no mini-batches."""

    def gradient_norms(self, points: Floats, weights: Floats) -> Floats:
        """‖∇f‖ at each row of `points`.

        At a constrained optimum the gradient is not zero, so under a constraint this is the length of a
        projected gradient step, L ‖x − P(x − ∇f / L)‖. Away from the boundary that is the same.
        """
        gradients = self.total_gradients(points, weights)
        if self.constraint:
            step = 1 / (float(weights @ self.smoothness()) or 1.0)
            free = points - step * gradients
            held = self.project(free)
            gradients = np.where(held == free, gradients, (points - held) / step)
        return np.asarray(np.linalg.norm(gradients, axis=-1))

    def test_scores(self, points: Floats) -> dict[str, Floats]:
        """How each row of `points` does on the data that was kept back, by the name of the measure."""
        return {}

    @abstractmethod
    def smoothness(self) -> Floats:
        """Each f_i's largest curvature L_i."""

    def row_smoothness(self) -> Floats:
        """For each agent, the largest curvature of one of its rows, counted as often as the agent has rows."""
        return self.smoothness()

    @abstractmethod
    def curvatures(self) -> Floats:
        """Eigenvalues of the curvature of Σ f_i, smallest first: all of them, or estimates of the extreme ones."""


def joined(problems: Sequence[Problem]) -> Objective:
    """One stack of the agents of several problems with the same `join_key`. One problem may come many times."""
    assert len({problem.join_key for problem in problems}) == 1
    return concatenate_stacks([problem.stacked() for problem in problems])
