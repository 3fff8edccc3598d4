"""A problem and a rule as a small disturbance meets them: as matrices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...agents.problems.averaging import Averaging
from ...agents.rules.local import Local
from ...agents.rules.rule import State
from ...core.arrays import Floats
from ...network.draws import named_keys, uniform
from ..building.experiment import Experiment

_NUDGE = 2.0**-12
_LATE = 10**6
"""A count of updates that is past any special first steps."""


class NotLinearError(Exception):
    """The rule draws lots, changes with k or has a kink, so that no matrix stands for it."""


class _Quadratic:
    """f(x) = ½ xᵀ H x, for one agent or for all."""

    def __init__(self, hessian: Floats) -> None:
        self._hessian = hessian

    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        if rows is not None:
            raise NotLinearError
        return np.asarray(self._hessian @ x[..., None])[..., 0]

    def prox(self, v: Floats, t: Any) -> Floats:
        system = np.eye(v.shape[-1]) + np.asarray(t)[..., None] * self._hessian
        return np.asarray(np.linalg.solve(system, v[..., None]))[..., 0]

    def project(self, x: Floats) -> Floats:
        return x

    def __getattr__(self, name: str) -> Any:
        raise NotLinearError


class _QuadraticProblem(Averaging):
    def __init__(self, hessians: Floats) -> None:
        super().__init__(np.zeros(hessians.shape[:2]), start=np.zeros(hessians.shape[:2]))
        self._hessians = hessians

    def objective(self, agent: int) -> Any:
        return _Quadratic(self._hessians[agent])

    def stacked(self) -> Any:
        return _Quadratic(self._hessians)


def noise(*shape: int) -> Floats:
    """The same random numbers between −1 and 1 every time."""
    return 2 * uniform(named_keys(0, ["disturbance"]), np.arange(np.prod(shape))).reshape(shape) - 1


def centre_and_size(experiment: Experiment) -> tuple[Floats, float]:
    """Where the agents are meant to end, one row each, and how large a coordinate is on the way there."""
    problem = experiment.problem
    centre = np.broadcast_to(experiment.optimum(), problem.start.shape) if problem.has_optimum else problem.start
    pull = abs(problem.stacked().gradient(centre.copy(), 0)).max() / (problem.smoothness().max() or 1.0)
    return centre, float(max(abs(centre).max(), abs(problem.start).max(), pull)) or 1.0


def flat_model(agents: int) -> Averaging:
    """A problem of one dimension with no gradient."""
    return _QuadraticProblem(np.zeros((agents, 1, 1)))


def quadratic_model(experiment: Experiment) -> Averaging:
    """The problem with x* moved to 0, and each f_i replaced by its curvature there."""
    (centre, size), gradient = centre_and_size(experiment), experiment.problem.stacked().gradient
    nudges = _NUDGE * size * np.eye(centre.shape[1])
    slopes = [gradient(centre + nudge, 0) - gradient(centre - nudge, 0) for nudge in nudges]
    return _QuadraticProblem(np.stack(slopes, axis=-1) / (2 * _NUDGE * size))


class FlatRule:
    """The rule as a function from rows of numbers to rows of numbers, one for each agent."""

    def __init__(self, experiment: Experiment, model: Averaging, step: Floats, elapsed: Floats) -> None:
        """`step` and `elapsed` are columns, and stay as they are."""
        experiment = replace(experiment, problem=model)
        self._rule, self.layout = experiment.rule, experiment.layout
        # A user's rule may have been written with a single agent in mind.
        self._parts: list[tuple[Any, Local, Any, Any]] = (
            [(slice(None), experiment.stacked_local(), step, elapsed)]
            if experiment.built_in
            else [(i, experiment.local(i), step[i].item(), elapsed[i].item()) for i in range(len(step))]
        )
        ends = np.cumsum([len(value) for value in vars(experiment.first_state).values()])
        self._columns = dict(zip(experiment.variables, map(slice, [0, *ends], ends), strict=False))
        self.first = self._joined([self._rule.start(model.start[who], local) for who, local, _, _ in self._parts])
        self.shared = self.layout.pack(self._state(np.arange(ends[-1])))
        """Which of an agent's numbers go into a payload."""

    def update(self, own: Floats, heard: Floats, k: int = _LATE) -> Floats:
        states = []
        for who, local, step, elapsed in self._parts:
            local.k, local.step, local.elapsed = k, step, elapsed
            states.append(self._rule.update(self._state(own[who]), self.layout.unpack(heard[who]), local))
        return self._joined(states)

    def derivatives(self, own: Floats, heard: Floats) -> tuple[Any, Any]:
        """Those of `update` by each of its arguments, as sparse matrices with a block for each agent."""
        plain = self.update(own, heard)
        by_own = _blocks(lambda nudge: self.update(own + nudge, heard) - plain, own.shape[1])
        by_heard = _blocks(lambda nudge: self.update(own, heard + nudge) - plain, heard.shape[1])
        off_own, off_heard = np.hsplit(noise(len(own), own.shape[1] + heard.shape[1]) * _NUDGE, [own.shape[1]])
        expected = by_own @ off_own.ravel() + by_heard @ off_heard.ravel()
        found = (self.update(own + off_own, heard + off_heard, _LATE + 1) - plain).ravel()
        if not np.linalg.norm(found - expected) <= 0.01 * np.linalg.norm(found):
            raise NotLinearError
        return by_own, by_heard

    def _joined(self, states: list[State]) -> Floats:
        return np.vstack([np.hstack([getattr(state, name) for name in self._columns]) for state in states])

    def _state(self, numbers: Any) -> State:
        return State(**{name: numbers[..., columns] for name, columns in self._columns.items()})


def _blocks(change: Callable[[Floats], Floats], width: int) -> Any:
    blocks = np.stack([change(nudge) for nudge in _NUDGE * np.eye(width)], axis=-1) / _NUDGE
    places = np.arange(len(blocks) + 1)
    return sparse.bsr_array((blocks, places[:-1], places)).tocsr()
