"""From a scenario and the values to try, to every combination of them."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from itertools import product
from typing import Any

from ...core import limits
from ...core.errors import InputError
from ..building.objects import Objects, making_way_for
from ..schema.loading import Source, Table, apply, read, validate
from ..schema.scenario import Scenario
from .inputs import Inputs, named_in
from .record import reason
from .values import plain_values

_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class Setting:
    """One value for each varied key. With a seed, it makes a cell."""

    values: Table
    id: str
    table: Table
    complaint: str | None
    """What is wrong with it, where that shows without building it."""


@dataclass(frozen=True)
class Grid:
    name: str
    base: Table
    """The scenario before any key is varied."""
    vary: dict[str, list[Any]]
    settings: list[Setting]
    seeds: range
    files: dict[str, bytes]


def make_grid(
    source: Source, fixed: Mapping[str, Any], given: Mapping[str, Iterable[Any]], seeds: int, objects: Objects
) -> Grid:
    table, name = read(source)
    replaced = making_way_for(objects)
    _require_free_keys(given, fixed, replaced)
    vary = {key: plain_values(key, values) for key, values in given.items()}
    cells = seeds * math.prod(map(len, vary.values()))
    limits.require_within(cells, _MOST_CELLS, "cells", "the sweep", "Try fewer values or seeds.")
    inputs = Inputs()

    def table_with(values: Table) -> Table:
        # A whole table goes in before the keys inside it, in whichever order they were named.
        outer_first = sorted(values.items(), key=lambda item: item[0].count("."))
        return inputs.gather(apply(apply(table, {**fixed, **dict(outer_first)}), replaced))

    def setting(values: Table) -> Setting:
        own: Table = {}
        try:
            own = table_with(values)
            validate(own, "scenario")
            complaint = next(filter(None, map(inputs.complaints.get, named_in(own))), None)
        except InputError as error:
            complaint = reason(error)
        identity = json.dumps(own or values, sort_keys=True, default=str)
        return Setting(values, sha256(identity.encode()).hexdigest()[:16], own, complaint)

    base = table_with({})
    first = validate({"seed": base.get("seed", Scenario.model_fields["seed"].default)}, name).seed
    settings = [setting(dict(zip(vary, values, strict=True))) for values in product(*vary.values())]
    return Grid(name, base, vary, settings, range(first, first + seeds), inputs.files)


def _require_free_keys(varied: Iterable[str], fixed: Iterable[str], replaced: Iterable[str]) -> None:
    """Refuse a key whose values would undo another's, or be undone."""
    seen = set()
    for key in varied:
        if not isinstance(key, str):
            raise InputError(f'vary: {key!r} is not a key. Write a dotted name, such as "links.loss".')
        usual = _usual_spelling(key)
        if usual == "seed":
            raise InputError("seed: seeds are counted, not listed. Use --seeds N, and --set seed=FIRST.")
        if usual in seen:
            raise InputError(f"{key}: this key is varied twice. List all its values at once.")
        if usual in replaced:
            raise InputError(f"{key}: an object passed in Python takes the place of this key. Vary another.")
        for other in fixed:
            if f"{_usual_spelling(other)}.".startswith(f"{usual}."):
                raise InputError(f"{other}: it is set, but varying {key} would replace it. Keep one of the two.")
        seen.add(usual)


def _usual_spelling(key: str) -> str:
    """Only a rule's parameters have letter case."""
    ours, parameters, theirs = key.replace(" ", "").partition("parameters.")
    return ours.lower() + parameters + theirs
