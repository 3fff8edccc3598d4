"""How the objectives of many agents are stacked."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints, starts_of
from ...core.errors import InputError, counted
from ..rules.local import LocalObjective
from .constraints import Constraint


class Objective(LocalObjective):
    """An objective that can be stacked with others, and picked out of a stack."""

    constraint: Constraint | None

    def project(self, x: Floats) -> Floats:
        return x if self.constraint is None else self.constraint.project(x)

    def of(self, agents: Ints | slice) -> "Objective":
        """The stack of just the rows at these positions, at a cost that follows their number. A slice means all."""
        return self if isinstance(agents, slice) else self._take(agents)

    @abstractmethod
    def _take(self, agents: Ints) -> "Objective": ...

    @abstractmethod
    def _blocks(self) -> list["Placed"]: ...


class Block(Objective):
    """A stack whose rows are so alike that one array operation serves them all."""

    @property
    def merge_key(self) -> Hashable:
        """Equal for blocks of one class that can be merged. By default, all can."""
        return None

    @abstractmethod
    def concatenate(self, others: Sequence[Self]) -> Self:
        """One block with these rows and then those of `others`."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _take(self, agents: Ints) -> "Block": ...

    def _blocks(self) -> list["Placed"]:
        return [(self, np.arange(len(self)))]


Placed: TypeAlias = tuple[Block, Ints]
"""A block, and the positions of its rows in a larger stack."""


def stack(placed: list[Placed]) -> Objective:
    """One stack from blocks that fill it between them."""
    return placed[0][0] if len(placed) == 1 else _Mixed(placed, placed[0][0].constraint)


def concatenate_stacks(stacks: Sequence[Objective]) -> Objective:
    """One stack with the rows of all of these, which must have the same dimension and constraint."""
    alike: dict[Hashable, list[Placed]] = defaultdict(list)
    first = 0
    for each in stacks:
        blocks = each._blocks()
        for block, positions in blocks:
            alike[type(block), block.merge_key].append((block, first + positions))
        first += sum(len(block) for block, _ in blocks)
    merged = []
    for group in alike.values():
        block, *others = (block for block, _ in group)
        merged.append((block.concatenate(others) if others else block, np.concatenate([at for _, at in group])))
    return stack(merged)


@dataclass(eq=False)
class _Mixed(Objective):
    parts: list[Placed]
    constraint: Constraint | None

    def _blocks(self) -> list[Placed]:
        return self.parts

    @cached_property
    def rows(self) -> Any:
        return self._from_parts(lambda part: part.rows)

    def gradient(self, x: Floats, k: Any, rows: Any = None) -> Floats:
        return self._from_parts(lambda part, *given: part.gradient(*given), x, k, rows)

    def value(self, x: Floats) -> Any:
        return self._from_parts(lambda part, x: part.value(x), x)

    def prox(self, v: Floats, t: Any) -> Floats:
        return self._from_parts(lambda part, *given: part.prox(*given), v, t)

    def _from_parts(self, ask: Callable[..., Any], *given: Any) -> Floats:
        answers = [ask(part, *(v[at] if np.ndim(v) == 2 else v for v in given)) for part, at in self.parts]
        return np.concatenate(answers).take(self._order, axis=0)

    @cached_property
    def _order(self) -> Ints:
        """Where each row is, if the parts are laid end to end."""
        return np.argsort(np.concatenate([at for _, at in self.parts]))

    @cached_property
    def _firsts(self) -> Ints:
        return starts_of(np.array([len(at) for _, at in self.parts]))

    def _take(self, agents: Ints) -> Objective:
        places = self._order[agents]
        homes = self._firsts.searchsorted(places, side="right") - 1
        parts = []
        for home in set(homes.tolist()) or {0}:
            at = np.flatnonzero(homes == home)
            parts.append((self.parts[home][0]._take(places[at] - self._firsts[home]), at))
        return stack(parts)


def bincount_rows(picked: Ints, width: int) -> Ints:
    """How often each number below `width` comes along the last axis."""
    if picked.ndim == 1:
        return np.bincount(picked, minlength=width)
    cells = picked + width * np.arange(len(picked))[:, None]
    return np.bincount(cells.ravel(), minlength=len(picked) * width).reshape(-1, width)


def checked_rows(rows: Any, counts: Any, x: Floats) -> Ints:
    """What a rule passed as `rows`, as a list of row numbers for each x. An agent without rows may name row 0."""
    given = np.atleast_1d(rows)
    if given.dtype.kind not in "iuf" or given.ndim > x.ndim or (given.dtype.kind == "f" and (given % 1).any()):
        raise InputError(f"rows: give whole numbers along the last axis, such as [0, 2], not {given}.")
    picked = np.broadcast_to(given.astype(np.int64), (*x.shape[:-1], given.shape[-1]))
    beyond = (picked < 0) | (picked >= np.maximum(counts, 1))
    if beyond.any():
        count = int(np.broadcast_to(counts, picked.shape)[beyond][0])
        raise InputError(
            f"rows: there is no row {picked[beyond][0]}, as the agent has {counted(count, 'row')}. "
            "Count from 0, and stay below local.rows."
        )
    return picked


def one_row(gradient: Floats, rows: Any) -> Floats:
    """The gradient of an objective that counts as one row, which `rows` may name any number of times."""
    return gradient if rows is None else gradient * checked_rows(rows, 1, gradient).shape[-1]


def prox_of_each(objectives: Sequence[Objective], v: Floats, t: Any) -> Floats:
    """The stacked proximal step, where there is no quicker way than one agent at a time."""
    steps = np.broadcast_to(t, (len(v), 1))[:, 0]
    return np.array([each.prox(row, step) for each, row, step in zip(objectives, v, steps, strict=True)])
