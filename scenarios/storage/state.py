"""state.npz: what a run needs in order to go on. It holds JSON and an array of bytes, and no code."""

import hashlib
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from ...core.arrays import Floats, Ints
from ...core.saving import decode, encode
from ...files.toml import read_toml
from ..building.experiment import Experiment
from ..central.matrix_form import MatrixForm
from ..engines.blocks import SavedSamples
from ..engines.checkpoints import Checkpoint
from ..schema.algorithm import Step
from ..verdicts.summary import algorithm_name
from . import folder as files

STATE_VERSION = 1
"""Raise it whenever a `SAVED` list changes between two releases."""


@dataclass(frozen=True)
class Origin:
    """What a run was made from, and what its first leg knew that its folder's scenario no longer says."""

    digest: str
    x_star: Floats | None
    given: dict[str, Any]
    """ε, the step and the timeout as the user gave them, which may be "auto"."""
    chosen: dict[str, Any]
    """What was found while choosing them."""
    inputs: list[str]
    metrics: list[str]

    @classmethod
    def of(cls, experiment: Experiment, folder: Path) -> "Origin":
        algorithm, timeout = experiment.scenario.algorithm, experiment.scenario.agents.timeout
        return cls(
            _digest(experiment, folder),
            experiment.goal.whole.target if experiment.problem.has_optimum else None,
            {"epsilon": algorithm.epsilon, "step": algorithm.step.model_dump(), "timeout": timeout},
            {name: getattr(experiment, name) for name in ("reasons", "warnings", "halving")},
            experiment.notes,
            list(experiment.objects.metrics or ()),
        )

    def is_like(self, other: "Origin") -> bool:
        """A function cannot be stored, but another gradient nearly always has another x*."""
        if self.digest != other.digest or self.x_star is None or other.x_star is None:
            return self.digest == other.digest
        return np.allclose(self.x_star, other.x_star, 0, 1e-6 * (1 + abs(self.x_star).max()))

    def recall(self, experiment: Experiment) -> Experiment:
        """The same numbers, known again as automatic if they were, so that the notes are the unbroken run's."""
        scenario, given = experiment.scenario, self.given
        algorithm = scenario.algorithm.model_copy(update={"epsilon": given["epsilon"], "step": Step(**given["step"])})
        agents = scenario.agents.model_copy(update={"timeout": given["timeout"]})
        scenario = scenario.model_copy(update={"algorithm": algorithm, "agents": agents})
        return replace(experiment, scenario=scenario, **self.chosen)


def _digest(experiment: Experiment, folder: Path) -> str:
    table = {key: value for key, value in read_toml(folder / files.SCENARIO).items() if key not in ("stop", "title")}
    shapes = {name: value.shape for name, value in vars(experiment.first_state).items()}
    topology = experiment.topology
    facts = [table, algorithm_name(experiment), shapes, topology.senders.tolist(), topology.receivers.tolist()]
    digest = hashlib.sha256(orjson.dumps(facts, str, orjson.OPT_SORT_KEYS))
    for name in files.inputs_of(folder):
        with (folder / name).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


class StateWriter:
    """Stores a run's checkpoints, each with the matrix form as far as its samples go."""

    def __init__(self, folder: Path, experiment: Experiment, origin: Origin) -> None:
        self._path, self._origin = folder / files.STATE, origin
        self._form, self._compares = MatrixForm(experiment), experiment.scenario.record.matrix_form
        self.has_written = False

    def write(self, checkpoints: Sequence[Checkpoint]) -> None:
        try:
            for each in checkpoints if self._compares else ():
                if each.matrix_form is None:
                    self._form.beside(each.samples.updates)
                    each.matrix_form = self._form.save()
                elif not self.has_written:
                    self._form.restore(each.matrix_form)
        finally:
            text, blob = encode([vars(self._origin), [vars(each) for each in checkpoints]])
            arrays: dict[str, Any] = {"json": np.frombuffer(text, np.uint8), "bytes": np.frombuffer(blob, np.uint8)}
            with files.replacing(self._path) as file:
                np.savez(file, version=STATE_VERSION, ddgd=version("ddgd"), **arrays)
            self.has_written = True

    def matrix_form(self, updates: Ints) -> dict[str, Floats]:
        return self._form.beside(updates)


def read_state(folder: Path) -> tuple[Origin | None, list[Checkpoint]]:
    """Nothing if it is missing or damaged, or from another release, which may have corrected some result."""
    try:
        with (folder / files.STATE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if (arrays["version"].item(), arrays["ddgd"].item()) != (STATE_VERSION, version("ddgd")):
                return None, []
            origin, checkpoints = decode(arrays["json"].tobytes(), arrays["bytes"].data)
        for each in checkpoints:
            each["samples"] = SavedSamples(*each["samples"])
        return Origin(**origin), [Checkpoint(**each) for each in checkpoints]
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None, []
