"""The base of every table in a scenario file."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from .errors import suggest


class Section(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinite numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: object) -> object:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                hint = suggest(str(key), cls.model_fields)
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", {"key": key, "hint": hint})
        return given

    def in_use(self) -> set[str]:
        """The keys that are not at their defaults."""
        return {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}


def _as_text(label: object) -> object:
    return str(label) if isinstance(label, int) and not isinstance(label, bool) else label


# An agent's name. A scenario may write 3 for "3".
Label = Annotated[str, BeforeValidator(_as_text)]


def _as_whole(number: object) -> object:
    return int(number) if isinstance(number, float) and number.is_integer() else number


# Strict, so that `true` is not taken for 1. A whole number may still be written 1e4.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Whole = Annotated[int, Field(strict=True, ge=0, lt=2**63), BeforeValidator(_as_whole)]
Count = Annotated[int, Field(strict=True, ge=1, lt=2**63), BeforeValidator(_as_whole)]
