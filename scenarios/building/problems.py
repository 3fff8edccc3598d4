"""From the [problem] table to each agent's objective."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.problems.averaging import Averaging
from ...agents.problems.constraints import Ball, Box, Constraint
from ...agents.problems.fitting import Fitting
from ...agents.problems.losses import Absolute, Huber, Logistic, Loss, Norm, Squared
from ...agents.problems.own_gradient import OwnGradient
from ...agents.problems.problem import Problem
from ...core import limits
from ...core.arrays import Floats, Ints
from ...core.errors import InputError, counted, some_of
from ...files.data.reading import Dataset
from ...network.draws import keys_for, named_keys, uniform
from ...network.topology import Topology
from ..schema.loading import Table, map_paths, validate
from ..schema.problem import ProblemTable
from .data import given_data, prepared, share_out
from .graphs import BuiltGraph, build_graph, list_edges
from .objects import Objects


def build_problem(
    table: ProblemTable, graph: BuiltGraph, seed: int, objects: Objects
) -> tuple[Problem, Dataset | None, list[str]]:
    """Each agent's objective, the data as it was given, and notes on what was done with it."""
    data = given_data(table, objects.data)
    notes = list(data.notes) if data else []
    if table.kind != "gradient":
        return _from_rows(table, graph, seed, data, notes), data, notes
    return _from_gradient(table, graph.topology, objects, notes), data, notes


def problem_again(table: Table, folder: Path | None, objects: Objects, trajectory: Mapping[str, Any]) -> Problem | None:
    """That of a finished run. None for a gradient function, and if the files are gone or do not fit the trajectory."""

    def stored(name: str) -> str:
        # A folder may come from someone else, and must not be able to have other files read.
        if folder and not (folder / name).resolve().is_relative_to(folder.resolve()):
            raise InputError(name)
        return str(Path(folder or "", name))

    with suppress(InputError):
        wanted = {key: table[key] for key in ("seed", "graph", "problem") if key in table}
        scenario = validate(map_paths(wanted, stored), "scenario")
        if scenario.problem.kind == "gradient":
            return None
        graph = build_graph(scenario.graph, list_edges(scenario.graph, scenario.seed, objects.graph))
        problem = build_problem(scenario.problem, graph, scenario.seed, objects)[0]
        same_agents = list(graph.topology.labels) == trajectory["agents"].tolist()
        if same_agents and problem.start.shape == trajectory["x"].shape[1:]:
            return problem
    return None


def _from_rows(table: ProblemTable, graph: BuiltGraph, seed: int, data: Dataset | None, notes: list[str]) -> Problem:
    _refuse_idle_keys(table, data)
    limits.require_within(
        table.dimension or 0, limits.DIMENSION, "coordinates", "problem.dimension", "Only your own gradient has more."
    )
    labels = graph.topology.labels
    data_seed = seed if table.seed is None else table.seed
    if table.kind == "average":
        if data is None:
            values = _own_values(table, graph.topology, data_seed, notes)
        else:
            values = _mean_of_rows(*share_out(table, data, graph, data_seed, notes)[:2], labels)
        return Averaging(values, **_common(table, values, notes))
    data, owners, test = share_out(table, data, graph, data_seed, notes)
    rows = prepared(table, data, data)
    penalised = np.arange(rows.shape[1]) < data.features.shape[1]
    return Fitting(
        _loss(table, len(labels)),
        rows,
        data.target,
        owners,
        table.l1 * penalised,
        table.l2 * penalised,
        table.batch,
        keys_for("batch", named_keys(seed, labels)),
        (prepared(table, test, data), test.target) if test else None,
        **_common(table, _start(table, graph.topology, rows.shape[1], notes), notes),
    )


def _from_gradient(table: ProblemTable, topology: Topology, objects: Objects, notes: list[str]) -> Problem:
    if objects.gradient is None:
        raise InputError('problem.kind: "gradient" stands for a Python function. Pass it as gradient=...')
    for key in ("file", "l1", "l2", "batch", "standardize", "intercept", "values", "test"):
        if getattr(table, key):
            raise InputError(f"problem.{key} does not apply to your own gradient function. Remove it.")
    vector: Any = next((given for given in (table.optimum, table.start) if given and isinstance(given, list)), [0.0])
    dimension = table.dimension or len(vector[0] if isinstance(vector[0], list) else vector)
    originals = {str(node): node for node in objects.graph or ()}
    nodes = [originals.get(label, label) for label in topology.labels]
    problem = OwnGradient(objects.gradient, nodes, **_common(table, _start(table, topology, dimension, notes), notes))
    if problem.is_random:
        notes.append(
            "The gradient function gave two answers for the same x. So this run cannot be repeated or verified, and "
            "the noise is in its automatic step and in its measures of the gradient."
        )
    return problem


def _refuse_idle_keys(table: ProblemTable, data: Dataset | None) -> None:
    """A key that would be ignored is a misunderstanding, and the run would not be the one intended."""
    averaging = table.kind == "average"
    for keys, fits, owner in (
        (("target", "features", "owner"), table.file is not None, "problem.file"),
        (("values",), averaging and data is None, 'kind = "average" and no data'),
        (
            ("l1", "l2", "batch", "start", "standardize", "intercept", "test"),
            not averaging,
            "an objective to minimise",
        ),
        (("batch",), table.kind != "residual-norm", "a loss that is a sum over rows"),
    ):
        for key in keys:
            if getattr(table, key) and not fits:
                raise InputError(f"problem.{key} goes only with {owner}. Remove it.")


def _loss(table: ProblemTable, agents: int) -> Loss:
    losses: dict[str, Loss] = {
        "least-squares": Squared(),
        "residual-norm": Norm(agents),
        "logistic": Logistic(),
        "huber": Huber(table.delta),
        "absolute": Absolute(),
    }
    return losses[table.kind]


def _start(table: ProblemTable, topology: Topology, dimension: int, notes: list[str]) -> Floats:
    agents = topology.agents
    limits.require_within(
        agents * dimension, limits.DATA_CELLS, "numbers of state", "problem.start", "Use fewer features."
    )
    try:
        start = np.broadcast_to(np.array(table.start, np.float64), (agents, dimension)).copy()
    except ValueError:
        remedy = f"give one number, a list of {dimension}, or one such list for each of the {agents} agents"
        raise InputError(f"problem.start: {remedy}.") from None
    return _by_agent(start, topology, "start", notes)


def _by_agent(given: Floats, topology: Topology, key: str, notes: list[str]) -> Floats:
    """A list with a row for each agent, put in the agents' order."""
    ordered = given[topology.input_rows]
    if (ordered != given).any():
        notes.append(f"problem.{key} goes to the agents by rising number.")
    return ordered


def _common(table: ProblemTable, start: Floats, notes: list[str]) -> dict[str, Any]:
    """What every kind of problem has: a start within its constraint, and perhaps a given optimum."""
    constraint, optimum = constraint_of(table, start.shape[1]), table.optimum or None
    given = _vector(optimum, start.shape[1], "optimum") if isinstance(optimum, list) else optimum
    if constraint:
        if isinstance(given, np.ndarray) and not np.allclose(constraint.project(given), given, 1e-6, 1e-6):
            raise InputError("problem.optimum lies outside problem.constraint. Give the constrained optimum, or none.")
        if (constraint.project(start) != start).any():
            notes.append("The start was outside problem.constraint, and was moved to the nearest point inside.")
        start = constraint.project(start)
    return {"start": start, "constraint": constraint, "given_optimum": given}


def constraint_of(table: ProblemTable, dimension: int) -> Constraint | None:
    given = table.constraint
    if given is None:
        return None
    if given.kind == "ball":
        return Ball(_vector(given.center, dimension, "constraint.center"), given.radius)
    if given.low is None and given.high is None:
        raise InputError("problem.constraint: a box needs low, high or both. Add one, or remove the constraint.")
    low = _vector(-np.inf if given.low is None else given.low, dimension, "constraint.low")
    high = _vector(np.inf if given.high is None else given.high, dimension, "constraint.high")
    for at in np.flatnonzero(low > high)[:1]:
        raise InputError(f"problem.constraint: low = {low[at]:g} is above high = {high[at]:g}. Swap them.")
    return Box(low, high)


def _vector(given: float | list[float], dimension: int, key: str) -> Floats:
    if isinstance(given, list) and len(given) != dimension:
        raise InputError(f"problem.{key}: give {counted(dimension, 'number')}, one for each coordinate.")
    return np.full(dimension, given, np.float64)


def _own_values(table: ProblemTable, topology: Topology, seed: int, notes: list[str]) -> Floats:
    labels = topology.labels
    if table.values is None:
        keys = keys_for("value", named_keys(seed, labels))[:, None]
        return 10 * uniform(keys, np.arange(table.dimension or 1))
    values = [value if isinstance(value, list) else [value] for value in table.values]
    if len(values) != len(labels) or len(set(map(len, values))) != 1 or not values[0]:
        raise InputError(f"problem.values: give {len(labels)} numbers or equally long lists, one for each agent.")
    return _by_agent(np.array(values, np.float64), topology, "values", notes)


def _mean_of_rows(data: Dataset, owners: Ints, labels: Sequence[str]) -> Floats:
    shares = np.bincount(owners, minlength=len(labels))
    if not shares.all():
        empty = some_of([labels[agent] for agent in np.flatnonzero(shares == 0).tolist()])
        raise InputError(f"problem: to average, every agent needs a value, but {empty} got no row. Add rows.")
    return np.asarray(np.bincount(owners, data.target) / shares)[:, None]
