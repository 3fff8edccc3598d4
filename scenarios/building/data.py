"""A problem's rows: read or made up, some kept back for scoring, the others dealt to the agents, and all rescaled."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, counted
from ...files.data.reading import Dataset, from_arrays, read_data
from ...files.numbering import spelled_as
from ...network.draws import keys_for, named_keys, normal, uniform
from ..schema.problem import ProblemTable
from .graphs import BuiltGraph

_LARGEST_VALUE = 1e100


def given_data(table: ProblemTable, given: Any) -> Dataset | None:
    """The data that was passed in Python as `given`, or else that of the table's file, if it has one."""
    classes = table.kind == "logistic"
    if given is None:
        return None if table.file is None else read_data(Path(table.file), table, classes=classes)
    if isinstance(given, Mapping):
        given = _stack_by_owner(given)
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise InputError("data: pass (X, y), (X, y, owners), or a dict from each agent to its (X, y).")
    return from_arrays(*given, classes=classes)


def _stack_by_owner(shares: Mapping[Any, Any]) -> tuple[Any, Any, list[str]]:
    try:
        if any(len(rows) != np.size(targets) for rows, targets in shares.values()):
            raise ValueError
        rows = [np.asarray(rows) for rows, _ in shares.values()]
        targets = np.concatenate([np.ravel(targets) for _, targets in shares.values()])
        owners = [str(agent) for agent, own in zip(shares, rows, strict=True) for _ in own]
        return np.concatenate(rows), targets, owners
    except (TypeError, ValueError):
        raise InputError("data: give each agent a pair (X, y), with the same columns and one y a row.") from None


def share_out(
    table: ProblemTable, data: Dataset | None, graph: BuiltGraph, seed: int, notes: list[str]
) -> tuple[Dataset, Ints, Dataset | None]:
    """The agents' rows in order of their owners, those owners, and the test rows. Without `data`, it makes some up."""
    owners = test = None
    if data is None:
        data, owners = _synthesize(table, graph.topology.labels, seed)
    if table.test:
        back = _kept_back(table.test, len(data.target), data.owners if owners is None else owners, seed)
        notes.append(f"Kept back {back.sum():,} of the {len(back):,} rows for scoring.")
        data, owners, test = _some(data, ~back), None if owners is None else owners[~back], _some(data, back)
    return (*_deal(table, data, graph, notes), test) if owners is None else (data, owners, test)


def _kept_back(share: float, count: int, owners: Any, seed: int) -> Bools:
    """A random choice of rows, in which every owner gives up about the same share."""
    luck = uniform(named_keys(seed, ["test"]), np.arange(count))
    back = np.zeros(count, dtype=bool)
    back[np.lexsort([luck] if owners is None else [luck, owners])] = np.diff(
        np.floor(np.arange(count + 1) * share + 0.5)
    )
    if back.all() or not back.any():
        left = "train on" if back.all() else "score"
        raise InputError(f"problem.test: {share:g} of {counted(count, 'row')} leaves none to {left}. Change the share.")
    return back


def _some(data: Dataset, chosen: Bools) -> Dataset:
    owners = None if data.owners is None else [data.owners[row] for row in np.flatnonzero(chosen)]
    return replace(data, features=data.features[chosen], target=data.target[chosen], owners=owners)


def _synthesize(table: ProblemTable, labels: Sequence[str], seed: int) -> tuple[Dataset, Ints]:
    """Gaussian rows, and targets from a hidden x whose entries are between 0.5 and 1.5 in size."""
    agents, count, dimension = len(labels), table.rows, table.dimension or 3
    limits.require_within(
        agents * count * dimension, limits.DATA_CELLS, "numbers of data", "problem", "Lower problem.rows."
    )
    keys, coordinates = named_keys(seed, labels)[:, None], np.arange(dimension)
    spot = 2 * uniform(named_keys(seed, ["truth"]), coordinates) - 1
    truths = spot + np.sign(spot) / 2 + table.spread * normal(keys_for("spread", keys), coordinates)
    rows = normal(keys_for("rows", keys), np.arange(count * dimension)).reshape(agents, count, dimension)
    targets = np.einsum("amd,ad->am", rows, truths)
    if table.kind == "logistic":
        chance = uniform(keys_for("noise", keys), np.arange(count))
        targets = np.where(targets > np.log(chance / (1 - chance)), 1.0, -1.0)
    else:
        targets += table.noise * normal(keys_for("noise", keys), np.arange(count))
    features, targets = rows.reshape(-1, dimension), targets.ravel()
    order = np.argsort(targets, kind="stable") if table.split == "skewed" else slice(None)
    names = [str(coordinate + 1) for coordinate in range(dimension)]
    return Dataset(features[order], targets[order], None, names, []), np.repeat(np.arange(agents), count)


def _deal(table: ProblemTable, data: Dataset, graph: BuiltGraph, notes: list[str]) -> tuple[Dataset, Ints]:
    """The rows in order of their owners, and those owners."""
    topology, count = graph.topology, len(data.target)
    if data.owners is not None:
        if table.split != "even":
            raise InputError("problem.split: the rows already have owners. Remove problem.split.")
        names = spelled_as([*topology.labels, *graph.left_out], data.owners)
        numbers = dict.fromkeys(graph.left_out, -1)
        numbers |= {name: topology.agent(name, "problem.owner") for name in dict.fromkeys(names) if name not in numbers}
        owners = np.array([numbers[name] for name in names], np.int64)
    elif table.split == "skewed":
        owners = np.argsort(np.argsort(data.target, kind="stable")) * topology.agents // count
    else:
        owners = np.arange(count) % topology.agents
    order = np.argsort(owners, kind="stable")[(owners < 0).sum() :]
    if not len(order):
        raise InputError("problem.owner: every row belongs to an agent that graph.keep left out.")
    if len(order) < count:
        notes.append(f"Left out {count - len(order):,} rows whose owners are outside the kept component.")
    shares = np.bincount(owners[order], minlength=topology.agents)
    share = f"{shares.min():,}" + f" to {shares.max():,}" * bool(np.ptp(shares))
    notes.append(f"Each agent holds {share} of the {len(order):,} rows.")
    if not shares.all():
        notes.append(f"{(shares == 0).sum():,} of the agents have no rows, and only relay.")
    return replace(data, features=data.features[order], target=data.target[order]), owners[order]


def prepared(table: ProblemTable, data: Dataset, training: Dataset) -> Floats:
    """The features of `data` as the model sees them. Only the `training` rows decide how they are standardized."""
    rows, known = data.features, training.features
    if max(abs(rows).max(initial=0), abs(data.target).max()) > _LARGEST_VALUE:
        raise InputError(f"problem: the data holds numbers beyond {_LARGEST_VALUE:g}. Rescale them.")
    if table.dimension not in (None, rows.shape[1]):
        raise InputError(f"problem.dimension: the data has {rows.shape[1]} features. Remove the key.")
    if table.standardize:
        varies = (known != known[0]).any(axis=0)
        rows = (rows - known.mean(axis=0) * varies) / np.where(varies, known.std(axis=0), 1)
    if table.intercept:
        rows = np.column_stack([rows, np.ones(len(rows))])
    if not rows.shape[1]:
        raise InputError("problem: the data has no features. Add some, or set problem.intercept = true.")
    return rows
