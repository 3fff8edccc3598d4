"""The scenario's [algorithm] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...core.section import NonNegative, Number, Section


class Step(Section):
    scale: Literal["auto", "tuned"] | NonNegative = Field(default="auto", description="α_k = scale / (k + 1)^decay.")
    decay: Literal["auto"] | Annotated[Number, Field(ge=0, le=2)] = Field(
        default="auto", description="0.5 by default; 0 for methods that need no shrinking step."
    )
    follow: Literal["auto", "time", "updates"] = Field(
        default="auto", description="Whether k counts elapsed periods or the agent's own updates."
    )


class AlgorithmTable(Section):
    name: str = Field(default="ddgd", description="A built-in algorithm, or `my_rule.py:MyRule`.")
    epsilon: Literal["auto", "tuned"] | NonNegative = Field(default="auto", description="D-DGD's ε.")
    step: Step = Step()
    running_sums: bool = Field(default=False, description="Send totals, so that the next message makes good a loss.")
    parameters: dict[str, int | float] = Field(default={}, description="Values for a rule's own class attributes.")
