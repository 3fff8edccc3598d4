"""What a run was made from. A resumed run must be made from the same."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from ...core.arrays import Floats
from ...files.toml import read_toml
from ..building.experiment import Experiment
from ..central.matrix_form import matrix_form
from ..schema.algorithm import Step
from . import folder as files

_PROBED_ROUNDS = 8


@dataclass(frozen=True)
class Origin:
    """What a run was made from, and what its first leg knew that its folder's scenario no longer says."""

    digests: dict[str, str]
    """Of its scenario and each of its inputs, by their names in the folder."""
    given: dict[str, Any]
    """ε, the step and the timeout as the user gave them, which may be "auto"."""
    chosen: dict[str, Any]
    """What was found while choosing them."""
    inputs: list[str]
    metrics: list[str]
    probe: Floats | None = None
    """What stands for the objects that were passed in Python, since a folder cannot hold them."""

    @classmethod
    def of(cls, experiment: Experiment, folder: Path) -> "Origin":
        algorithm, timeout = experiment.scenario.algorithm, experiment.scenario.agents.timeout
        return cls(
            _digests(folder),
            {"epsilon": algorithm.epsilon, "step": algorithm.step.model_dump(), "timeout": timeout},
            {name: getattr(experiment, name) for name in ("reasons", "warnings", "halving")},
            experiment.notes,
            list(experiment.objects.metrics or ()),
        )

    def is_like(self, other: "Origin") -> bool:
        """The last bits of a probe may differ from one machine to the next."""
        if self.probe is None or other.probe is None:
            return self.digests == other.digests and self.probe is other.probe
        return self.digests == other.digests and nearly_equal(self.probe, other.probe)

    def recall(self, experiment: Experiment) -> Experiment:
        """The same numbers, known again as automatic if they were, so that the notes are the unbroken run's."""
        scenario, given = experiment.scenario, self.given
        algorithm = scenario.algorithm.model_copy(update={"epsilon": given["epsilon"], "step": Step(**given["step"])})
        agents = scenario.agents.model_copy(update={"timeout": given["timeout"]})
        scenario = scenario.model_copy(update={"algorithm": algorithm, "agents": agents})
        return replace(experiment, scenario=scenario, **self.chosen)


def nearly_equal(first: Floats, second: Floats) -> bool:
    """To within rounding, on the scale of their largest number."""
    scale = abs(first).max(where=np.isfinite(first), initial=0)
    return first.shape == second.shape and np.allclose(first, second, 0, 1e-9 * scale, equal_nan=True)


def _digests(folder: Path) -> dict[str, str]:
    table = {key: value for key, value in read_toml(folder / files.SCENARIO).items() if key not in ("stop", "title")}
    digests = {files.SCENARIO: hashlib.sha256(orjson.dumps(table, str, orjson.OPT_SORT_KEYS)).hexdigest()}
    for name in files.inputs_of(folder):
        with (folder / name).open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def probe_of(experiment: Experiment) -> Floats:
    """x after a few rounds of the matrix form. Another gradient, rule or graph nearly always gives another."""
    with np.errstate(all="ignore"):
        return matrix_form(experiment, np.full((1, experiment.topology.agents), _PROBED_ROUNDS))["x"]
