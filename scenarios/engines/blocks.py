"""Samples in *blocks*: a column for each name, with a row for each sample. A checkpoint keeps them in this form."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Ints

Block: TypeAlias = dict[str, Any]


def joined(blocks: list[Block]) -> Block:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def rows_of(block: Block, rows: Any) -> Block:
    return {name: column[rows] for name, column in block.items()}


def places_of(block: Block, by_round: bool) -> Ints:
    """A sample's *place* is its round under `rounds`, and else its tick."""
    return np.asarray(block["updates"].max(axis=1) if by_round else block["t"])


class SavedSamples(NamedTuple):
    """The fields of a `Samples` at some moment."""

    grid: tuple[int, int, int | None]
    """The plan's `every`, `checks` and `most_samples`."""
    spacings: list[int]
    """There is a sample at every multiple of each of these."""
    kept: list[Block]
    spare: list[Block]
    last: Block
    taken: int
    stride: int
    place: int
    lowest: float

    @property
    def updates(self) -> Ints:
        return np.concatenate([block["updates"] for block in (*self.kept, *self.spare, self.last)])

    def has_every(self, spacing: int) -> bool:
        return any(not spacing % each for each in self.spacings)

    def at_multiples(self, spacings: list[int], by_round: bool) -> Block:
        block = joined(self.kept + self.spare)
        order = np.argsort(places := places_of(block, by_round))
        return rows_of(block, order[(places[order, None] % spacings == 0).any(axis=1)])
