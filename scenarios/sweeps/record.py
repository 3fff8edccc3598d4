"""What a sweep keeps of each cell."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.escaping import one_line
from ...core.json import as_stored
from ..storage.result import Run

_CURVE_POINTS = 201


class CellRecord(BaseModel):
    """A number is None if the cell failed, if the algorithm has no such thing, or if it is not finite."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    status: Literal["finished", "converged", "diverged", "stalled", "failed"]
    residual: float | None = None
    disagreement: float | None = None
    rounds: int | None = None
    time: float | None = None
    sent: int | None = None
    delivered: int | None = None
    dropped: int | None = None
    mass_lost: float | None = None
    matrix_deviation: float | None = None
    epsilon: float | None = None
    step_scale: float | None = None
    contraction: float | None = None
    agent_count: int | None = None
    link_count: int | None = None
    trend: str | None = None
    warnings: str = ""
    error: str = ""
    times: list[float] = []
    residuals: list[float | None] = []
    measures: dict[str, float | None] = {}
    """The last values of those that have no field here. Cells of the first release have none."""
    curves: dict[str, list[float | None]] = {}
    """Of every measure but the residual, at `times`."""

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    def has(self, measure: str) -> bool:
        return bool(self.residuals) if measure == "residual" else measure in self.curves

    def final(self, measure: str) -> float:
        """Left blank, a run that overflowed would drop out of a median and flatter it. So it counts as infinite."""
        value = getattr(self, measure) if measure in COLUMNS else self.measures[measure]
        return math.inf if value is None else float(value)

    def curve(self, measure: str) -> tuple[Floats, Floats]:
        values = self.residuals if measure == "residual" else self.curves[measure]
        return np.array(self.times), np.array([math.inf if value is None else value for value in values])

    def row(self, measures: Sequence[str]) -> dict[str, Any]:
        """The first release's columns keep their places, and a sweep of that release has no others."""
        row = {name: getattr(self, name) for name in COLUMNS} | ({"trend": self.trend} if len(measures) > 1 else {})
        further = ["residual", *(name for name in measures if name not in COLUMNS)]
        return row | {name: self.final(name) if self.has(name) else None for name in further}


COLUMNS = tuple(
    name for name in CellRecord.model_fields if name not in ("trend", "times", "residuals", "measures", "curves")
)


def failure(error: str) -> CellRecord:
    return CellRecord(status="failed", error=one_line(error))


def reason(error: BaseException) -> str:
    if isinstance(error, InputError):
        return " ".join(line.removeprefix("scenario: ").strip() for line in str(error).splitlines())
    return f"{type(error).__name__}: {error}"


def record_of(run: Run, contraction: float | None) -> CellRecord:
    summary = run.summary
    kept = np.unique(np.linspace(0, len(run.t) - 1, _CURVE_POINTS).round().astype(int))
    curves = {name: run.trajectory[name][kept].tolist() for name in run.measures}
    renamed = {
        "step_scale": summary["step"]["scale"],
        "contraction": contraction,
        "agent_count": summary["agents"],
        "link_count": summary["links"],
        "warnings": one_line(" ".join(summary["warnings"])),
        "times": run.t[kept].tolist(),
        "residuals": curves.pop("residual", []),
        "measures": {name: summary[name] for name in curves if name not in COLUMNS},
        "curves": curves,
    }
    return CellRecord.model_validate(as_stored(summary | summary["messages"] | renamed))
