"""What a sweep's folder says of itself, and whether a sweep may go on from it."""

import re
from collections.abc import Iterator
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...core.errors import InputError, some_of
from ...core.json import as_stored
from ..building.objects import Objects
from ..schema.loading import Table, flattened
from .fingerprint import fingerprints
from .grid import Grid
from .inputs import edited, named_in
from .values import describe, show

FORMAT_VERSION = 1


class StoredSetting(BaseModel):
    model_config = ConfigDict(defer_build=True)

    id: str = Field(pattern="^[0-9a-f]{16}$")
    values: Table
    inputs: list[str]


class Manifest(BaseModel):
    model_config = ConfigDict(defer_build=True)

    format: Literal["ddgd-sweep"] = "ddgd-sweep"
    version: int = FORMAT_VERSION
    ddgd: str
    """The release that last wrote here."""
    begun_with: str | None = None
    """The earlier release that began the sweep, if one did."""
    scenario: Table
    objects: dict[str, str]
    vary: dict[str, list[Any]]
    seeds: list[int] = Field(min_length=1)
    settings: list[StoredSetting] = Field(min_length=1)

    @model_validator(mode="after")
    def _settings_fill_the_grid(self) -> Self:
        expected = (dict(zip(self.vary, values, strict=True)) for values in product(*self.vary.values()))
        if any(entry.values != values for entry, values in zip(self.settings, expected, strict=True)):
            raise ValueError("the settings do not match the varied values")
        return self

    def cells(self) -> Iterator[tuple[StoredSetting, int]]:
        """In the order of the table."""
        return product(self.settings, self.seeds)


def manifest_of(grid: Grid, objects: Objects) -> Manifest:
    return Manifest(
        ddgd=version("ddgd"),
        scenario=as_stored(grid.base),
        objects=fingerprints(objects),
        vary=grid.vary,
        seeds=list(grid.seeds),
        settings=[StoredSetting(id=each.id, values=each.values, inputs=named_in(each.table)) for each in grid.settings],
    )


def continuing(old: Manifest, new: Manifest, folder: Path) -> Manifest:
    """The manifest with which `new` goes on in the folder of `old`, if it may."""
    if _release(old.ddgd) > _release(new.ddgd):
        raise InputError(
            f"{folder}: ddgd {old.ddgd} wrote this sweep, and this is {new.ddgd}. "
            "Upgrade ddgd, or choose another folder."
        )
    for difference in _differences(old, new):
        raise InputError(f"{folder}: it holds another sweep: {difference}. Undo that, or choose another folder.")
    begun_with = old.begun_with or old.ddgd
    return new if begun_with == new.ddgd else new.model_copy(update={"begun_with": begun_with})


def _release(text: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]{1,9}", text)[:3]]


def _differences(old: Manifest, new: Manifest) -> Iterator[str]:
    """What makes `new` another sweep than `old`. Other values, other seeds and another release do not."""
    if old.vary.keys() != new.vary.keys():
        yield f"it varies {some_of(list(old.vary)) or 'only the seed'}"
    for name in sorted(old.objects | new.objects):
        if old.objects.get(name) != new.objects.get(name):
            yield f"the {name} passed in Python has changed"
    for name in _edited_files(old, new):
        yield f"{name} has changed"
    before, now = dict(flattened(old.scenario)), dict(flattened(new.scenario))
    for key in before | now:
        if key != "seed" and before.get(key) != now.get(key):
            yield f"{key} was {show(before.get(key))[:60]} and is now {show(now.get(key))[:60]}"


def _edited_files(old: Manifest, new: Manifest) -> Iterator[str]:
    def label(entry: StoredSetting) -> str:
        return describe(dict(sorted(entry.values.items())))

    yield from edited(named_in(old.scenario), named_in(new.scenario))
    before = {label(entry): entry.inputs for entry in old.settings}
    for entry in new.settings:
        yield from edited(before.get(label(entry), []), entry.inputs)
