"""The cells of a sweep. The same code runs them in this process, in a worker and on a cluster."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from ...core.errors import InputError
from ...core.workers import Reply
from ..building.objects import Objects
from ..building.setup import Setup, set_up
from ..choices.choose import choose_all
from ..engines.playing import require_engine_fit
from ..engines.work import expected_messages
from ..execution import execute_all
from ..schema.loading import map_paths, validate
from ..verdicts.metrics import require_metrics
from ..verdicts.warnings import warnings_about
from .grid import Setting
from .inputs import named_in
from .record import CellRecord, failure, reason, record_of


@dataclass(frozen=True)
class Cell:
    setting: Setting
    seed: int
    trial: bool = False
    """Only see whether it can be built, and how many messages it will send."""


Job: TypeAlias = tuple[Cell, ...]
"""Cells that are run together. Their records do not depend on which they are."""
Executor: TypeAlias = Callable[[Iterable[Job]], Iterator[tuple[Job, list[CellRecord] | None]]]
"""Works through jobs, and yields each as it ends: with None, if its worker died."""

_NUMBERS_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class Shared:
    """All that cells need besides their own tables, so that workers need no shared disk."""

    files: dict[str, bytes]
    objects: Objects | bytes
    ddgd: str = field(default_factory=lambda: version("ddgd"))

    def packed(self) -> "Shared":
        """Fit to send, even with lambdas or with classes from a notebook."""
        import cloudpickle  # type: ignore[import-untyped]

        try:
            return replace(self, objects=cloudpickle.dumps(self.objects))
        except Exception as error:
            raise InputError(f"The objects passed cannot be sent to workers ({error}). Use jobs=1.") from None


def compute(shared: Shared, job: Job) -> list[CellRecord]:
    """Whatever goes wrong in a cell is its result. Only Ctrl-C gets out."""
    with _unpacked(shared, job) as paths:
        try:
            objects = pickle.loads(shared.objects) if isinstance(shared.objects, bytes) else shared.objects
            return [record for setups in _set_up(job, paths, objects) for record in _records(setups, job[0].trial)]
        except (Exception, SystemExit) as error:
            text = reason(error)
    if len(job) > 1:
        return compute(shared, job[: len(job) // 2]) + compute(shared, job[len(job) // 2 :])
    for path in paths.values():
        text = text.replace(path, Path(path).name)
    return [failure(text)]


def _set_up(job: Job, paths: dict[str, str], objects: Objects) -> Iterator[list[Setup]]:
    """As many at a time as fit in memory. Each shares what it can with the one before."""
    setups: list[Setup] = []
    numbers = 0
    for cell in job:
        scenario = validate(map_paths(cell.setting.table, paths.__getitem__) | {"seed": cell.seed}, "scenario")
        with np.errstate(all="ignore"):
            setups.append(setup := set_up(scenario, objects, setups[-1] if setups else None))
        samples = min(1000 * setup.problem.start.size, _NUMBERS_AT_ONCE // 10)
        numbers += samples + (setup.topology.links + setup.problem.start.size) * setup.problem.most_rows
        if numbers > _NUMBERS_AT_ONCE or cell is job[-1]:
            yield setups
            setups, numbers = [], 0


def _records(setups: list[Setup], trial: bool) -> list[CellRecord]:
    experiments = choose_all(setups)
    for experiment in experiments:
        require_metrics(experiment)
        require_engine_fit(experiment)
    if trial:
        return [CellRecord(status="finished", sent=round(expected_messages(each))) for each in experiments]
    runs = execute_all(experiments, [warnings_about(each) for each in experiments])
    if any(run.status == "interrupted" for run in runs):
        raise KeyboardInterrupt
    return [record_of(run, each.contraction) for run, each in zip(runs, experiments, strict=True)]


def compute_in_worker(shared: Shared, job: Job) -> list[CellRecord]:
    if (own := version("ddgd")) != shared.ddgd:
        raise RuntimeError(f"a worker has ddgd {own}")
    # The order of a sum, and so its last digit, can depend on the number of threads.
    threadpool_limits(1)
    return compute(shared, job)


def work(reply: Reply, shared: Shared, job: Job) -> None:
    """The task of a worker on this machine."""
    for record in compute_in_worker(shared, job):
        reply(record.model_dump())


@contextmanager
def _unpacked(shared: Shared, job: Job) -> Iterator[dict[str, str]]:
    """Where each of the cells' files is, for as long as they run."""
    if not (names := {name for cell in job for name in named_in(cell.setting.table)}):
        yield {}
        return
    with tempfile.TemporaryDirectory(prefix="ddgd-") as scratch:
        paths = {name: Path(scratch, name) for name in names}
        for name, path in paths.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(shared.files[name])
        yield {name: str(path) for name, path in paths.items()}
