"""The state of an object as plain data, and plain data as JSON beside one array of bytes.

A class names the attributes that change during a run in `SAVED`. All else is built again from the scenario.
"""

import json
from collections import defaultdict, deque
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

_SINGLE = {int, float, bool, str, type(None)}


def saved(value: Any) -> Any:
    """A copy made of lists, tuples, dicts, arrays, bytes and single values."""
    if type(value) in _SINGLE or isinstance(value, bytes):
        return value
    if hasattr(value, "SAVED"):
        return [saved(getattr(value, name)) for name in value.SAVED]
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, dict | SimpleNamespace):
        return {key: saved(inner) for key, inner in (value if isinstance(value, dict) else vars(value)).items()}
    if isinstance(value, tuple):
        return tuple(map(saved, value))
    return value.item() if isinstance(value, np.generic) else list(map(saved, value))


def restored(new: Any, data: Any) -> Any:
    """`new`, which was just built, with the state that `saved` gave. Lists and objects are filled in place."""
    if hasattr(new, "SAVED"):
        for name, inner in zip(new.SAVED, data, strict=True):
            if (value := restored(old := getattr(new, name), inner)) is not old:
                setattr(new, name, value)
        return new
    if isinstance(new, list):
        has_objects = new and (hasattr(new[0], "SAVED") or isinstance(new[0], SimpleNamespace))
        new[:] = [restored(*pair) for pair in zip(new, data, strict=True)] if has_objects else saved(data)
        return new
    data = saved(data)  # A copy, so that several runs can go on from one state.
    if isinstance(new, SimpleNamespace):
        return type(new)(**data)
    if isinstance(new, defaultdict):
        return defaultdict(new.default_factory, data)
    if isinstance(new, set | deque):
        return type(new)(data)
    return new._make(data) if hasattr(new, "_make") else data


def encode(data: Any) -> tuple[bytes, list[Any]]:
    """JSON, and in pieces the bytes that it points into. Python's own JSON keeps infinities and huge integers."""
    pieces: list[Any] = []
    ends = [0]

    def place(content: Any) -> list[int]:
        pieces.append(content)
        ends.append(ends[-1] + len(content))
        return ends[-2:]

    return json.dumps(_tagged(data, place), separators=(",", ":")).encode(), pieces


def _tagged(value: Any, place: Callable[[Any], list[int]]) -> Any:
    """Not a closure in `encode`: calling itself, it would keep a whole state alive until the next collection."""
    if type(value) in _SINGLE:
        return value
    if isinstance(value, list):
        return [_tagged(inner, place) for inner in value]
    if isinstance(value, tuple):
        return {"tuple": _tagged(list(value), place)}
    if isinstance(value, dict):
        return {"dict": [[key, _tagged(inner, place)] for key, inner in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": [*place(value.ravel().view(np.uint8)), value.dtype.str, value.shape]}
    return {"bytes": place(value)} if isinstance(value, bytes) else value


def decode(text: bytes, blob: memoryview) -> Any:
    """The reverse of `encode`."""

    def untagged(table: dict[str, Any]) -> Any:
        [(tag, content)] = table.items()
        if tag in ("tuple", "dict"):
            return tuple(content) if tag == "tuple" else dict(content)
        raw = blob[content[0] : content[1]]
        return bytes(raw) if tag == "bytes" else np.frombuffer(raw, content[2]).reshape(content[3]).copy()

    return json.loads(text, object_hook=untagged)
