"""The one way in which JSON is written."""

from collections.abc import Mapping
from typing import Any

import orjson


def to_json(value: object) -> bytes:
    """Strict JSON: what is not a finite number becomes null."""
    return orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def to_line(value: object) -> bytes:
    """The same, as a line of JSON Lines."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def as_stored(table: Mapping[str, Any]) -> dict[str, Any]:
    """What `table` would be after it was saved as JSON and read again."""
    return dict(orjson.loads(to_json(table)))
