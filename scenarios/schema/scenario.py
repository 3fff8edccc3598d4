"""The scenario file as a whole, with its [stop] and [record] tables."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...agents.timing import Agents
from ...core.section import Count, Positive, Section, Whole
from ...network.clock import PositiveTime
from ...network.faults import Fault
from ...network.models.links import Links
from .algorithm import AlgorithmTable
from .graph import Graph
from .problem import ProblemTable

SCENARIO_VERSION = 1


class Stop(Section):
    rounds: Count | None = Field(default=None, description="Updates by every agent; 1000 unless `time` is given.")
    time: PositiveTime | None = Field(default=None, description="Simulated time.")
    residual: Positive | None = Field(default=None, description="Stop once the residual is at or below this.")


class Record(Section):
    every: PositiveTime | None = Field(
        default=None, description="Rounds between samples, or time under `arrival` and `clock`."
    )
    events: bool | None = Field(default=None, description="The event log; by default, on for small runs.")
    schedule: bool | None = Field(
        default=None, description="What `verify` needs; by default, on for all but huge runs."
    )
    matrix_form: bool = Field(default=True, description="Compute the matrix form too, and compare.")


class Scenario(Section):
    version: Literal[1] = Field(default=1, description="The version of this file format.")
    title: str = Field(default="", description="A line about the scenario.")
    seed: Whole = Field(default=1, description="Decides every random draw.")
    engine: Literal["simpy", "array"] = Field(default="simpy", description="A process per agent, or all in arrays.")
    graph: Graph = Graph()
    problem: ProblemTable = ProblemTable()
    algorithm: AlgorithmTable = AlgorithmTable()
    agents: Agents = Agents()
    links: Links = Links()
    faults: list[Fault] = Field(default=[], description="Trouble on a schedule.")
    stop: Stop = Stop()
    record: Record = Record()

    @model_validator(mode="after")
    def _residual_has_an_optimum(self) -> Self:
        if self.stop.residual and self.problem.optimum == "none":
            raise ValueError('stop.residual needs an x*, but problem.optimum is "none". Remove one of them')
        return self
