"""The scenario's [[faults]]: trouble on a schedule."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core.section import Label, Section, Whole
from .clock import PositiveTime, Time


class Spell(Section):
    """A fault that may end, and may repeat."""

    at: Time = Field(default=0.0, description="When it starts.")
    until: Time | None = Field(default=None, description="When it ends; by default, never.")
    every: PositiveTime | None = Field(default=None, description="Repeat it with this period.")

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("until must come after at")
        if self.every is not None and (self.until is None or self.until - self.at >= self.every):
            raise ValueError("a fault that repeats must end before it starts again. Set until < at + every")
        return self


class Cut(Spell):
    """One link is down for a while, or for good."""

    kind: Literal["cut"]
    sender: Label
    receiver: Label


class Partition(Spell):
    """The links across the edge of a group of agents are down."""

    kind: Literal["partition"]
    group: list[Label] = Field(min_length=1, description="The agents on one side.")
    direction: Literal["both", "out", "in"] = Field(
        default="both", description="Cut all links across, or only those out of or into the group."
    )


class Pause(Spell):
    """An agent neither updates nor sends for a while."""

    kind: Literal["pause"]
    agent: Label
    until: Time = Field(description="When it ends.")


class Crash(Section):
    """An agent stops for good."""

    kind: Literal["crash"]
    agent: Label
    at: Time = Field(default=0.0, description="When it stops for good.")


class Drop(Section):
    """One message is lost."""

    kind: Literal["drop"]
    sender: Label
    receiver: Label
    round: Whole = Field(description="Lose the message sent after this many of the sender's updates.")


class Deliver(Section):
    """One message escapes its random loss."""

    kind: Literal["deliver"]
    sender: Label
    receiver: Label
    round: Whole = Field(description="Spare from random loss the message sent after this many of the sender's updates.")
    delay: Time | None = Field(default=None, description="Its time under way; by default, as drawn.")


Fault = Annotated[Cut | Partition | Pause | Crash | Drop | Deliver, Field(discriminator="kind")]
