"""The mixing weights: A, chosen by receivers, and B, chosen by senders."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, some_of
from ..core.section import Section
from ..files.numbering import ranks_by_number, spelled_as
from ..files.tables.table import counts_from
from ..files.weights import MatrixFile, read_matrix
from .topology import Topology

Scheme: TypeAlias = Literal["uniform", "lazy", "metropolis"]
_Matrix: TypeAlias = list[list[float]] | str | MatrixFile

# Wide enough for weights typed to four places. They are then rescaled, or mass would leak.
_SUM_TOLERANCE = 1e-3


class OwnWeights(Section):
    """Matrices as in the paper: the entry in row i and column j belongs to the link from j to i."""

    a: _Matrix | None = Field(default=None, description="A, whose rows sum to 1, or its file.")
    b: _Matrix | None = Field(default=None, description="B, whose columns sum to 1, or its file.")


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight for each link. What is left of 1 is the agent's weight for itself."""

    topology: Topology
    a: Floats
    b: Floats
    notes: tuple[str, ...] = ()

    @cached_property
    def own_a(self) -> Floats:
        """Each agent's weight for its own value."""
        return np.ones(self.topology.agents) - np.bincount(self.topology.receivers, self.a, self.topology.agents)

    @cached_property
    def own_b(self) -> Floats:
        """The share that each agent keeps."""
        return np.ones(self.topology.agents) - np.bincount(self.topology.senders, self.b, self.topology.agents)

    @cached_property
    def A(self) -> Any:
        """The sparse row-stochastic matrix."""
        return (self.topology.matrix(self.a) + sparse.diags_array(self.own_a)).tocsr()

    @cached_property
    def B(self) -> Any:
        """The sparse column-stochastic matrix."""
        return (self.topology.matrix(self.b) + sparse.diags_array(self.own_b)).tocsr()

    def uneven_senders(self) -> Ints:
        """Find the agents that could not broadcast one payload.

        Returns:
            Those that give their out-neighbours different shares.
        """
        senders = self.topology.senders
        first = np.searchsorted(senders, senders)
        return np.unique(senders[self.b != self.b[first]])


def weigh(topology: Topology, choice: Scheme | OwnWeights) -> Weights:
    """Give each link its weights, by a scheme or from the user's matrices. One that is left out is uniform."""
    notes: list[str] = []
    hears = topology.in_degrees[topology.receivers]
    tells = topology.out_degrees[topology.senders]
    a, b = 1 / (hears + 1), 1 / (tells + 1)
    if isinstance(choice, OwnWeights):
        a = a if choice.a is None else _own(topology, choice.a, "a", notes)
        b = b if choice.b is None else _own(topology, choice.b, "b", notes)
    elif choice == "lazy":
        a, b = 0.5 / hears, 0.5 / tells
    elif choice == "metropolis":
        require_two_way(topology, 'graph.weights = "metropolis"')
        a = b = np.minimum(a, b)
    return Weights(topology, a, b, tuple(notes))


def require_two_way(topology: Topology, who: str) -> None:
    """Refuse a graph with a link that has no link back. `who` is the setting that needs this."""
    if topology.one_way.any():
        sender, receiver = topology.ends(int(topology.one_way.argmax()))
        raise InputError(
            f"{who} needs links in both directions, but {sender!r} sends to {receiver!r} and gets nothing "
            "back. Set graph.directed = false, or choose one that suits directed graphs."
        )


def _own(topology: Topology, given: _Matrix, name: str, notes: list[str]) -> Floats:
    key, size = f"graph.weights.{name}", topology.agents
    file = MatrixFile(file=given) if isinstance(given, str) else given
    labels, rows, remarks = (None, file, []) if isinstance(file, list) else _read(file, key, isinstance(given, str))
    if len(rows) != size or any(len(row) != size for row in rows):
        raise InputError(f"{key}: there are {size} agents. Give {size} rows of {size} numbers.")
    matrix, orders = np.array(rows, dtype=np.float64), _orders(topology, labels, key)
    order = next((each for each in orders if _fits(topology, matrix[np.ix_(each, each)], name)), orders[0])
    agents = f"Its rows are the agents {some_of([topology.labels[agent] for agent in np.argsort(order)])}."
    if not isinstance(file, list):
        opening = f"{Path(file.file).name}: Read {name.upper()}, whose row i and column j hold the link from j to i."
        notes.append(" ".join([opening, *remarks, agents]))
    elif any((each != np.arange(size)).any() for each in orders):
        notes.append(f"{key}: {agents}")
    return _on_links(topology, matrix[np.ix_(order, order)], name)


def _read(file: MatrixFile, key: str, is_bare: bool) -> tuple[list[str] | None, Floats, list[str]]:
    try:
        return read_matrix(file, key)
    except InputError as error:
        if is_bare and f"{key}." in str(error):
            raise InputError(f'{error} Such a key stands beside the file, as in {key} = {{ file = "…", … }}.') from None
        raise


def _orders(topology: Topology, labels: list[str] | None, key: str) -> list[Ints]:
    """Each agent's row, in the order that is meant and then in any that serves if only it fits the links."""
    if labels is not None:
        names = spelled_as(topology.labels, labels)
        # pandas and R number the rows that have no labels.
        if set(names) == set(topology.labels) or not (counts_from(0, labels) or counts_from(1, labels)):
            if len(set(names)) < len(names):
                raise InputError(f"{key}: two rows are labelled with the same number. Give each agent one row.")
            return [np.argsort([topology.agent(name, key) for name in names])]
    return [topology.input_rows, np.arange(topology.agents), ranks_by_number(topology.labels)]


def _fits(topology: Topology, matrix: Floats, name: str) -> bool:
    with suppress(InputError):
        _on_links(topology, matrix, name)
        return True
    return False


def _on_links(topology: Topology, matrix: Floats, name: str) -> Floats:
    key, labels = f"graph.weights.{name}", topology.labels
    expected = np.eye(topology.agents, dtype=bool)
    expected[topology.receivers, topology.senders] = True
    for i, j in np.argwhere(np.where(expected, ~(matrix > 0), matrix != 0))[:1]:
        need = "positive" if expected[i, j] else "0, as there is no such link"
        raise InputError(
            f"{key}: row {labels[i]!r}, column {labels[j]!r} is {matrix[i, j]:g}. It is the weight of what "
            f"{labels[j]!r} sends to {labels[i]!r}, and must be {need}."
        )
    line, axis, owners = ("row", 1, topology.receivers) if name == "a" else ("column", 0, topology.senders)
    sums = matrix.sum(axis=axis)
    for i in np.flatnonzero(abs(sums - 1) > _SUM_TOLERANCE)[:1]:
        raise InputError(f"{key}: {line} {labels[i]!r} sums to {sums[i]:g}. Make every {line} sum to 1.")
    weights: Floats = matrix[topology.receivers, topology.senders] / sums[owners]
    return weights
