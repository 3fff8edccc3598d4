"""All that a request can say. No field names a file or code, and any other field is refused."""

from typing import Annotated, Literal

from pydantic import Field, ValidationError

from ...core.errors import InputError
from ...core.section import NonNegative, Number, Positive, Section, Whole
from ...network.clock import Time
from ...network.faults import Fault
from ...network.models.losses import Probability
from . import limits

OWN_RULE = "own"
"""Stands for the rule file that the scenario named when the lab was started."""


class DrawnGraph(Section):
    """A graph that was edited by hand, in place of the scenario's."""

    agents: list[str] = Field(min_length=1, max_length=limits.AGENTS)
    links: list[tuple[str, str]] = Field(max_length=limits.LINKS)
    values: dict[str, Number] = Field(default={}, description="Where each added agent starts.")


class Changes(Section):
    """How the page's run differs from the scenario. What is left out stays as the scenario has it."""

    algorithm: str | None = None
    epsilon: Literal["auto"] | NonNegative | None = None
    step: Literal["auto"] | NonNegative | None = None
    delay: Time | None = None
    delay_kind: Literal["constant", "exponential"] | None = None
    loss: Probability | None = None
    wake: Literal["rounds", "arrival", "clock"] | None = None
    running_sums: Annotated[bool, Field(strict=True)] | None = None
    seed: Whole | None = None
    length: Positive | None = None
    faults: Annotated[list[Fault], Field(max_length=limits.FAULTS)] | None = None
    graph: DrawnGraph | None = None


class Request(Section):
    """A run that the page asks for. The events up to `moment` are sent first, if they are few."""

    changes: Changes = Changes()
    moment: NonNegative = 0.0


def read_request(body: bytes) -> Request:
    try:
        return Request.model_validate_json(body)
    except ValidationError as error:
        # Of a union's branches, the last is the number.
        finding = error.errors()[-1]
        place = [*finding["loc"], *([finding["ctx"]["key"]] if finding["type"] == "unknown_key" else [])]
        names = [part for part in place if isinstance(part, str) and part.isidentifier() and part != "changes"]
        raise InputError(f"{'.'.join(names) or 'request'}: {finding['msg'].rstrip('.')}.") from None
