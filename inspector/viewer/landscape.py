"""The objective as shapes to draw: contours over each two coordinates, or curves over a single one."""

import math
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from ...agents.problems.constraints import Ball, Constraint
from ...agents.problems.problem import Problem
from ...core.arrays import Floats
from ...core.errors import InputError, counted
from ...scenarios.building.objects import Objects
from ...scenarios.building.problems import problem_again
from .window import RunWindow, ShownGoal

_LEVELS = 11
_MOST_PLANES = 15
_COARSEST, _FINEST = 11, 51
"""Points along a side of the grid. There are fewer for much data."""
_PRODUCTS = 300_000_000
"""About as many multiplications as the shapes may take, and as the agents' own optima may."""
_MOST_SOLVED_WITH_KINKS = 40
_MOST_GOALS = 4


def landscape(window: RunWindow) -> dict[str, Any]:
    """The landscape panel's picture. This reads the run's data again, and runs no code of the user's.

    `ranges` has the ends of each coordinate's axis, `own` each followed agent's own optimum or None, and `shapes` an
    entry for each of the run's goals. A shape's points run from 0 to 1 across the picture.
    """
    shown, problem, remarks = window.coordinates, _problem(window), []
    first, last = (window.goal_at(time).since for time in (window.since, window.until))
    goals = [goal for goal in window.goals if first <= goal.since <= last]
    own: list[Floats | None] = [None] * len(window.followed)
    if problem is None:
        remarks.append("The run's files do not give f, so only the agents are drawn.")
    elif not problem.has_optimum:
        remarks.append("The run goes without optima.")
    elif not _is_quick_to_solve(problem) or (len(own) > _MOST_SOLVED_WITH_KINKS and not problem.smooth):
        remarks.append("The agents' own optima would take too long to find.")
    else:
        own = [_own_optimum(problem, agent) for agent in window.followed]
        if lacking := sum(each is None for each in own):
            remarks.append(f"No single own optimum exists for {counted(lacking, 'agent')}.")
    ranges = _ranges(window, goals, [each for each in own if each is not None])
    shapes: dict[float, dict[str, Any]] = {}
    if problem:
        if window.run.x.shape[2] > min(len(shown), 2):
            held_at = "x*" if all(goal.optimum is not None for goal in goals) else "the last mean x"
            remarks.append(f"The other coordinates are held at {held_at}.")
        if not goals[-1].counted.all():
            remarks.append("f is that of the agents who count at the moment.")
        if len(goals) > _MOST_GOALS:
            remarks.append(f"f changes {len(goals) - 1:,} times, and is drawn only at first and at the end.")
            del goals[_MOST_GOALS - 1 : -1]
        with np.errstate(all="ignore"):
            shapes = {goal.since: _Shapes(window, problem, goal, ranges).drawn() for goal in goals}
        if not any(shapes.values()):
            remarks.append("The data is too large for f to be drawn.")
    return {
        "ranges": ranges.tolist(),
        "own": [None if x is None else x[shown].tolist() for x in own],
        "shapes": [shapes.get(goal.since, {}) for goal in window.goals],
        "remarks": remarks,
    }


def _problem(window: RunWindow) -> Problem | None:
    run, goal = window.run, window.goals[-1]
    # A folder has its own copy of what was passed in Python.
    problem = problem_again(run.scenario, run.folder, Objects() if run.folder else run._objects, run.trajectory)
    if problem is None or goal.optimum is None or not _is_quick_to_solve(problem):
        return problem
    # An earlier release may have read the same file otherwise.
    with suppress(InputError):
        weights = goal.counted.astype(np.float64)
        values = problem.total_values(np.array([goal.optimum, problem.optimum(weights)]), weights)
        if values is not None and math.isclose(*values, rel_tol=1e-5, abs_tol=1e-9):
            return problem
    return None


def _is_quick_to_solve(problem: Problem) -> bool:
    return bool(_cost(problem) * problem.start.shape[1] <= _PRODUCTS)


def _cost(problem: Problem) -> int:
    """Of f at one point. Evaluating a row's loss costs about as much as 20 multiplications."""
    agents, dimension = problem.start.shape
    return int(agents * problem.most_rows * (dimension + 20))


def _only(problem: Problem, agent: int) -> Floats:
    return np.eye(1, len(problem.start), agent).ravel()


def _own_optimum(problem: Problem, agent: int) -> Floats | None:
    weights = _only(problem, agent)
    with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        x = problem.optimum(weights)
        if np.isfinite(x).all() and problem.is_only_optimum(x, weights):
            return x
    return None


def _ranges(window: RunWindow, goals: list[ShownGoal], own: list[Floats]) -> Floats:
    """[coordinate, 2]. The start and the goals always fit. So does all else, unless it would dwarf them."""
    x = window.run.x[:, :, window.coordinates][:, window.followed]
    fixed = np.nan_to_num(np.vstack([x[0], *(goal.centre[window.coordinates] for goal in goals)]))
    optima = np.array(own).reshape(-1, window.run.x.shape[2])[:, window.coordinates]
    usual = np.median(abs(optima - fixed[-1]), axis=0).max() if own else 0.0
    size = max(np.ptp(fixed, axis=0).max(), usual) or 1.0
    visited = x.reshape(-1, x.shape[2]) if window.run.status != "diverged" else fixed
    others = np.vstack([fixed, optima, visited[np.isfinite(visited).all(axis=1)]])
    low = np.maximum(others.min(axis=0), fixed.min(axis=0) - 3 * size)
    high = np.minimum(others.max(axis=0), fixed.max(axis=0) + 3 * size)
    margin = np.maximum(0.15 * (high - low), 0.12 * size)
    return np.column_stack([low - margin, high + margin])


class _Shapes:
    def __init__(self, window: RunWindow, problem: Problem, goal: ShownGoal, ranges: Floats) -> None:
        self._window, self._problem, self._centre, self._ranges = window, problem, goal.centre, ranges
        self._weights = goal.counted.astype(np.float64)
        self._pairs = list(combinations(range(len(ranges)), 2))[:_MOST_PLANES]
        points = _PRODUCTS // _cost(problem)
        sides = (math.isqrt(points // len(self._pairs)), _FINEST) if self._pairs else (points // 2, 2 * _FINEST)
        self._side = min(sides)

    def drawn(self) -> dict[str, Any]:
        """Curves over one coordinate, or contours over each two. Nothing, if the data is too large."""
        if self._side < _COARSEST:
            return {}
        if not self._pairs:
            return self._curves()
        return {"planes": {f"{across},{up}": self._plane(across, up) for across, up in self._pairs}}

    def _values(self, places: list[int], weights: Floats) -> Floats:
        """f on a grid over some of the window's coordinates, the first along the last axis."""
        grids = np.meshgrid(*(np.linspace(low, high, self._side) for low, high in self._ranges[places]))
        points = np.tile(self._centre, (grids[0].size, 1))
        points[:, [self._window.coordinates[place] for place in places]] = np.column_stack([*map(np.ravel, grids)])
        return np.asarray(self._problem.total_values(points, weights)).reshape(grids[0].shape)

    def _curves(self) -> dict[str, Any]:
        own = np.array([self._values([0], _only(self._problem, agent)) for agent in self._window.followed])
        mean = self._values([0], self._weights) / self._weights.sum()
        low, high = min(own.min(), mean.min()), mean.max()
        low, high = low - 0.09 * (high - low or 1.0), high + 0.25 * (high - low or 1.0)
        curves, mean = (((values - low) / (high - low)).round(4).tolist() for values in (own, mean))
        return {"curves": curves, "mean": mean, "heights": [low, high], "allowed": self._allowed([0])}

    def _plane(self, across: int, up: int) -> dict[str, Any]:
        from contourpy import contour_generator

        values, axis = self._values([across, up], self._weights), np.linspace(0, 1, self._side)
        contours = contour_generator(axis, axis, values, fill_type="OuterOffset")
        # Each level holds a set share of the picture, so that the rings are about evenly spaced on any f.
        heights = np.unique(np.quantile(values, (np.arange(1, _LEVELS + 1) / (_LEVELS + 0.3)) ** 2))
        levels = []
        for height in heights[np.isfinite(heights)]:
            regions: Any = contours.filled(-np.inf, height)
            rings = (ring for points, ends in zip(*regions, strict=True) for ring in np.split(points, ends[1:-1]))
            levels.append([ring.round(4).tolist() for ring in rings])
        return {"levels": levels, "allowed": self._allowed([across, up])}

    def _allowed(self, places: list[int]) -> list[list[float]] | None:
        """The outline of what the constraint allows. Over one coordinate, it is a band from bottom to top."""
        if (constraint := self._problem.constraint) is None:
            return None
        low, high = self._ranges[places].T
        outline = _outline(constraint, self._centre, [self._window.coordinates[place] for place in places])
        outline = np.clip((outline - low) / (high - low), -9, 9).round(4).tolist()
        if len(places) == 2:
            return list(outline)
        [left], [right] = min(outline), max(outline)
        return [[left, -1], [right, -1], [right, 2], [left, 2]]


def _outline(constraint: Constraint, through: Floats, coordinates: list[int]) -> Floats:
    if isinstance(constraint, Ball):
        centre = np.broadcast_to(constraint.centre, through.shape)
        radius = math.sqrt(max(constraint.radius**2 - (np.delete(through - centre, coordinates) ** 2).sum(), 0))
        turns = np.linspace(0, 2 * np.pi, 121)
        return np.asarray(
            centre[coordinates] + radius * np.column_stack([np.cos(turns), np.sin(turns)])[:, : len(coordinates)]
        )
    low, high = (np.broadcast_to(side, through.shape)[coordinates] for side in (constraint.low, constraint.high))
    return np.where(np.array([[0, 0], [1, 0], [1, 1], [0, 1]])[:, : len(coordinates)], high, low)
