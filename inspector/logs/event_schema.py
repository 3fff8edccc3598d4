"""Version 1 of the event log, as docs/logs.md describes it."""

from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

_Vector = list[float | None]
_Variables = dict[str, _Vector]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Pulled(_Strict):
    sender: str
    message: int | None
    weight: float


class _Pushed(_Strict):
    sender: str
    message: int
    since: int | None


class _Gathered(_Strict):
    sender: str
    message: int | None
    fresh: bool
    values: _Variables


class _Rule(_Strict):
    name: str
    built_in: bool
    variables: list[str]
    pull: list[str]
    push: list[str]
    gather: list[str] = []
    sends: bool = False
    equations: list[str]


class RunManifest(_Strict):
    """What a reader of the log needs of run.json."""

    rule: _Rule
    epsilon: float | None
    wake: str
    running_sums: bool
    agents: int = Field(ge=1)
    links: int = Field(ge=0)


class RunSummary(_Strict):
    """What a reader of the log needs of summary.json."""

    status: str
    time: float
    rounds: int
    residual: float | None
    x_mean: _Vector
    messages: dict[str, int]
    mass_lost: float | None


_MESSAGE = {"message": int, "sender": str, "receiver": str, "round": int}
_STATE = {"round": int, "x": _Vector, "y?": _Vector, "other?": _Variables, "tables?": dict[str, list[_Vector]]}
_SUMS = {"own_weight": float, "pulled": list[_Pulled], "kept": float, "pushed": list[_Pushed], "heard": _Variables}
_SUMS |= {"gathered?": list[_Gathered], "unsent?": _Variables}

FIELDS: dict[str, dict[str, Any]] = {
    "start": _STATE,
    "send": {**_MESSAGE, "payload": _Variables, "bytes?": float},
    "deliver": {**_MESSAGE, "duplicate?": bool, "resent?": int, "payload?": _Variables},
    "drop": {**_MESSAGE, "reason": str},
    "update": {**_STATE, "step": float | None, "gradient": _Vector | None, "used": list[int], **_SUMS},
    "timeout": {"waiting_for": list[str]},
    "cut": {"receiver": str, "reason": str},
    "restore": {"receiver": str},
    "learn": {"receiver": str, "up": bool},
    "pause": {},
    "resume": {},
    "crash": {},
    "withhold": {"sender": str, "receiver": str, "round": int},
}
"""Each kind's fields beyond `event`, `t` and `agent`. One that ends in ? may be absent."""

KINDS = tuple(FIELDS)
REQUIRED = {kind: frozenset(name for name in fields if "?" not in name) for kind, fields in FIELDS.items()}


@cache
def model_of(kind: str) -> type[BaseModel]:
    fields: dict[str, Any] = {
        name.rstrip("?"): (type_, None if "?" in name else ...) for name, type_ in FIELDS[kind].items()
    }
    return create_model(kind, __base__=_Strict, **fields)


def invalid_key(model: type[BaseModel], content: object) -> str | None:
    """The first key that is missing or of the wrong type."""
    try:
        model.model_validate(content)
    except ValidationError as error:
        return ".".join(map(str, error.errors()[0]["loc"]))
    return None
