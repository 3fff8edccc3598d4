"""From a file, a bundled name or a dict, plus overrides, to a checked scenario."""

import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from ...agents.rules.loading import rule_file
from ...core.errors import InputError, require_argument, suggest
from ...files.toml import read_toml
from .graph import GRAPH_SOURCES
from .invalid import explain_invalid
from .scenario import SCENARIO_VERSION, Scenario

Table: TypeAlias = dict[str, Any]
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None
Settings: TypeAlias = Mapping[str, Any] | None

BUNDLED = Path(__file__).parents[1] / "bundled"

# Keys whose text is one of our words, in any letter case. All other text is the user's, and kept.
_WORD_KEYS = frozenset(
    "blanks constants decay direction engine epsilon follow format keep kind knowledge learn_after name "  # noqa: SIM905
    "scale split text timeout wake weights".split()
)
GOES_WITH_SOURCE = ("agents", "links", "radius", "period", "nodes")


def bundled() -> dict[str, Path]:
    def by_number(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(3), path.stem)

    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"), key=by_number)}


def read(source: Source) -> tuple[Table, str]:
    """The scenario's table, with absolute paths, and what to call it in messages."""
    if source is None or isinstance(source, Mapping):
        return map_paths(_tidy(source or {}), lambda path: str(Path(path).absolute())), "scenario"
    wanted = "a file, a bundled name or a dict; a graph goes in graph=..."
    require_argument("scenario", source, isinstance(source, str | os.PathLike), wanted)
    path = Path(source)
    if not path.is_file() and str(source) in bundled():
        path = bundled()[str(source)]
    elif path.is_dir() and (path / "scenario.toml").is_file():
        path = path / "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(f"{str(source)!r} is neither a file nor a bundled scenario. {suggest(str(source), bundled())}")
    folder, written = path.absolute().parent, read_toml(path)
    try:
        table = map_paths(_tidy(written), lambda inner: _find(inner, folder))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if path.name == "scenario.toml" and (folder / "run.json").is_file() and isinstance(table.get("graph"), dict):
        _keep_first_release_defaults(table["graph"])
    return table, str(source)


def _keep_first_release_defaults(graph: Table) -> None:
    """A run stores every key, so one without by_number is from when agents went by mention, and phases by time."""
    if "by_number" not in graph:
        graph["by_number"] = False
        if "phases" in graph:
            graph.setdefault("period", 1.0)


def _find(path: str, folder: Path) -> str:
    """A path typed on Windows may have backslashes, and stray spaces."""
    tidy = folder / os.path.expanduser(path.strip().replace("\\", "/"))  # noqa: PTH111 - Path's raises
    return str(folder / path if os.path.exists(folder / path) else tidy)  # noqa: PTH110 - Path's raises


def validate(table: Table, name: str) -> Scenario:
    version = table.get("version", SCENARIO_VERSION)
    if isinstance(version, int) and version > SCENARIO_VERSION:
        raise InputError(f"{name}: version {version} is newer than this ddgd can read. Upgrade ddgd.")
    try:
        return Scenario.model_validate(table)
    except ValidationError as error:
        raise InputError(explain_invalid(error, table, name)) from None


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that words need no quotes on a command line."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.lstrip().startswith(("{", "[")):
            raise InputError(
                f'{text!r} is not valid TOML. A table looks like {{kind = "exponential", mean = 2}}.'
            ) from None
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    try:
        return float(text)
    except ValueError:
        return text.strip()


def parse_settings(assignments: Iterable[str]) -> Table:
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment!r}: write KEY=VALUE, such as links.loss=0.3.")
        settings[key.strip()] = parse_value(text)
    return settings


def apply(table: Table, settings: Mapping[str, Any]) -> Table:
    """A copy with dotted keys set. None removes a key. Paths are relative to the working folder."""
    fits = isinstance(settings, Mapping) and all(isinstance(key, str) for key in settings)
    require_argument("settings", settings, fits, 'a dict with dotted keys, such as {"links.loss": 0.3}')
    table = _tidy(table)
    _forget_other_graphs(table, {key.lower(): value for key, value in settings.items()})
    for key, value in settings.items():
        parts = [part.strip() for part in key.split(".")]
        parts = [part if "parameters" in parts[:at] else part.lower() for at, part in enumerate(parts)]
        _assign(table, parts, _tidy(value, parts[-1]), key)
    return dict(map_paths(table, lambda path: _find(path, Path.cwd())))


def _forget_other_graphs(table: Table, settings: Table) -> None:
    graph = table.get("graph")
    if not isinstance(graph, dict):
        return
    for source in GRAPH_SOURCES:
        value = settings.get(f"graph.{source}")
        if value is not None and value != graph.get(source):
            keep = {"agents"} if source == "kind" and "kind" in graph else set()
            for key in {*GRAPH_SOURCES, *GOES_WITH_SOURCE} - keep:
                graph.pop(key, None)


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    place: Any = parts[0]
    if isinstance(node, list):
        if not (place.isdecimal() and int(place) < len(node)):
            raise InputError(f"{key}: this list has {len(node)} entries, numbered from 0. Name one of them.")
        place = int(place)
    if len(parts) > 1:
        if isinstance(node, dict) and not isinstance(node.get(place), dict | list):
            node[place] = {}
        if not isinstance(node[place], dict | list):
            raise InputError(f"{key}: entry {place} is a single value, with no keys in it. Set it whole.")
        _assign(node[place], parts[1:], value, key)
    elif value is not None:
        node[place] = value
    elif isinstance(node, list) or place in node:
        del node[place]


def _tidy(value: Any, key: str = "") -> Any:
    """A deep copy in plain Python types, with our own keys and words in lower case."""
    if isinstance(value, Mapping):
        names = [str(name).strip() if key == "parameters" else str(name).strip().lower() for name in value]
        for name in {name for name in names if names.count(name) > 1}:
            raise InputError(f"the key {name!r} is given twice, in different letter case. Keep one.")
        pairs = zip(names, value.values(), strict=True)
        return {name: _tidy(inner, name) for name, inner in pairs if inner is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_tidy(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str) and key in _WORD_KEYS:
        return value.strip() if ":" in value else value.strip().lower()
    return value


def map_paths(node: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A copy with `change` applied to every path."""
    if isinstance(node, dict):
        return {name: map_paths(inner, change, name) for name, inner in node.items()}
    if isinstance(node, list):
        return [map_paths(inner, change) for inner in node]
    if isinstance(node, str) and key in ("file", "a", "b"):
        return change(node)
    if isinstance(node, str) and key == "name" and (place := rule_file(node)):
        return f"{change(place[0])}:{place[1]}"
    return node


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key."""
    for key, value in table.items():
        yield from flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
