"""The scenario keys that say how to read data, and what reading gives."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...core import limits
from ...core.arrays import Floats
from ...core.section import Label
from ..options import TableFile
from ..source import Source


def _as_list(names: object) -> object:
    return [names] if isinstance(names, str) else names


def _as_word(label: object) -> object:
    return str(label) if isinstance(label, int | float) else label


class DataFile(TableFile):
    """The keys of [problem] that say how to read its file."""

    format: Literal["table", "libsvm", "npz"] | None = Field(default=None, description="The file's format.")
    target: Label | None = Field(default=None, description="The column to predict, by name or number from 1.")
    features: Annotated[list[Label] | None, BeforeValidator(_as_list)] = Field(
        default=None, description="The columns to predict it from; by default, all the others."
    )
    owner: Label | None = Field(default=None, description="The column that names each row's agent.")
    positive: Annotated[str | None, BeforeValidator(_as_word)] = Field(
        default=None, description="The class that counts as +1; all others are −1."
    )
    text: Literal["drop", "one-hot", "refuse"] = Field(default="drop", description="The rule for text columns.")
    blanks: Literal["drop", "mean", "refuse"] = Field(default="drop", description="The rule for rows with blanks.")
    constants: Literal["keep", "drop", "refuse"] = Field(default="keep", description="The rule for constant columns.")


@dataclass(frozen=True)
class Dataset:
    """A row for each sample, and notes on how they were read."""

    features: Floats  # rows × columns, of which there may be none
    target: Floats
    owners: list[str] | None
    names: list[str]  # of the features
    notes: list[str]


def limit_data(rows: int, columns: int, source: Source) -> None:
    source.limit(columns, limits.DIMENSION, "features", "Use fewer, as with problem.features.")
    source.limit(rows * columns, limits.DATA_CELLS, "cells", "Use fewer rows or features.")
