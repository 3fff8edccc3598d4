"""The scenario keys that say how to read a graph."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from ...core.section import Label, Section
from ..options import TableFile

GraphFormat: TypeAlias = Literal["edges", "matrix", "graphml", "gml", "dot", "pajek", "matrix-market", "json"]


class Measure(Section):
    """Where a number for each link comes from."""

    column: Label | None = Field(default=None, description="The column or edge attribute that holds it.")
    scale: float = Field(default=1.0, gt=0, description="A factor for every value.")
    threshold: float | None = Field(default=None, ge=0, description="No link where the scaled value is below this.")
    ceiling: float | None = Field(default=None, ge=0, description="No link where the scaled value is above this.")


def _spell_out(measure: object) -> object:
    if isinstance(measure, bool):
        return {} if measure else None
    if isinstance(measure, float):
        raise ValueError("give a column's name or true here; one value for all links belongs under [links]")
    return {"column": measure} if isinstance(measure, str | int) else measure


_Measured = Annotated[Measure | None, BeforeValidator(_spell_out)]


class GraphFile(TableFile):
    """The keys of [graph] that say how to read it."""

    format: GraphFormat | None = Field(default=None, description="The file's format.")
    sender: Label | None = Field(default=None, description="The column of senders, by name or number from 1.")
    receiver: Label | None = Field(default=None, description="The column of receivers.")
    label: str | None = Field(default=None, description='The node attribute that names the agents, or "id".')
    directed: bool | None = Field(default=None, description="False gives every link both ways; true, one way.")
    reverse: bool = Field(default=False, description="Turn every link around.")
    by_number: bool = Field(
        default=True, description="Whether lists with an entry for each agent go by the numbers in an edge list."
    )
    delay: _Measured = Field(default=None, description="The column or attribute with each link's delay.")
    loss: _Measured = Field(default=None, description="The one with each link's probability of loss.")
    delivery: _Measured = Field(default=None, description="The one with each link's probability of delivery.")

    @model_validator(mode="after")
    def _loss_or_delivery(self) -> "GraphFile":
        if self.loss and self.delivery:
            raise ValueError("graph.loss and graph.delivery say the same thing; keep one")
        return self

    def measures(self) -> dict[str, Measure]:
        """Those of "delay", "loss" and "delivery" that are set."""
        given = {"delay": self.delay, "loss": self.loss, "delivery": self.delivery}
        return {kind: measure for kind, measure in given.items() if measure}
