"""A sweep from start to finish: lay out the grid, find what is done already, and run the rest."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...agents.problems.own_gradient import Gradient
from ...agents.rules.rule import Rule
from ...core.errors import InputError
from ...core.workers import pool
from ..building.objects import Metrics, Objects
from ..engines.progress import Progress
from ..schema.loading import Settings, Source
from ..storage.folder import write_whole, writing_to
from ..verdicts.warnings import ScenarioWarning
from . import store
from .cell import Cell, Executor, Job, Shared, compute, work
from .cluster import on_cluster
from .grid import Grid, Setting, make_grid
from .manifest import manifest_of
from .record import CellRecord, failure
from .result import Sweep, open_sweep, to_csv
from .values import describe

__all__ = ["Sweep", "open_sweep", "sweep"]

_SEEDS_ON_TRIAL = 10
_MOST_CELLS_IN_A_JOB = 256
_FEWEST_JOBS_ON_A_CLUSTER = 16
_MESSAGES_IN_A_JOB = 20_000_000
"""Some seconds of work: all that an interruption can waste."""


def sweep(
    scenario: Source = None,
    settings: Settings = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    graph: Any = None,
    data: Any = None,
    gradient: Gradient | None = None,
    rule: type[Rule] | None = None,
    metrics: Metrics | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for every combination of some values, each with several seeds.

    One combination with one seed is a cell. Under `engine = "array"` many cells are played at once, which
    changes no result. docs/sweeps.md is the guide.

    Args:
        scenario: A TOML file, a bundled name, a run's folder or a dict.
        settings: Dotted keys that hold for every cell, as in `{"stop.rounds": 500}`.
        vary: The values to try for each dotted key, as in `{"links.loss": [0, 0.1]}`.
        seeds: How many seeds, counted from the scenario's own.
        out: A folder in which each cell is stored as it ends. A later call runs only those that are missing.
        jobs: How many worker processes to use. By default the cells run in this process.
        scheduler: The address of a Dask cluster to run them on instead.
        graph: A networkx graph, in place of the scenario's.
        data: `(X, y)`, `(X, y, owners)` or a dict from each agent to its `(X, y)`.
        gradient: A function of an agent and x, in place of data.
        rule: A subclass of `Rule`, in place of `algorithm.name`.
        metrics: Your own measures by name, each a function of the agents' stacked x.
        progress: Called with the share of the cells that is done.

    Returns:
        The results. After Ctrl-C it is the sweep so far, which is not `complete`.
    """
    for name, count in (("seeds", seeds), ("jobs", 1 if jobs is None else jobs)):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name}: {count!r} is not allowed. Give a count of 1 or more.")
    if not isinstance(vary, Mapping | None):
        raise InputError('vary: give a dict from keys to their values, such as {"links.loss": [0, 0.1]}.')
    objects = Objects(graph, data, gradient, rule, metrics)
    grid = make_grid(scenario, settings or {}, vary or {}, int(seeds), objects)
    if all(setting.complaint for setting in grid.settings):
        raise _refusal(grid, grid.settings[0], grid.settings[0].complaint)
    folder = None if out is None else Path(out)
    # Only a stored sweep can be resumed, so only it needs to know its objects again.
    manifest = manifest_of(grid, objects if folder else Objects())
    records: store.Records = {}
    if folder:
        manifest = store.admit(folder, manifest)
        records |= {key: record for key, record in store.load_records(folder, manifest).items() if not record.failed}
    # Seed by seed, so that a sweep that is cut short has seen the whole grid.
    cells = {(each.id, seed): Cell(each, seed) for seed in grid.seeds for each in grid.settings}
    missing = [cell for key, cell in cells.items() if key not in records]

    if missing and records and manifest.begun_with:
        warnings.warn(
            f"{folder}: an earlier release, ddgd {manifest.begun_with}, began this sweep. Its cells are kept as they "
            f"are, and may differ from those of ddgd {manifest.ddgd}. To have all cells alike, use a new folder.",
            ScenarioWarning,
            stacklevel=2,
        )

    result = Sweep(manifest, records, folder)
    with ExitStack() as stack:
        executor = stack.enter_context(_executor(Shared(grid.files, objects), jobs, scheduler, len(missing)))
        batched = any(map(_is_batched, missing))
        messages = _messages_of_one_that_builds(grid, executor) if batched or not records else 0
        workers = jobs or (_FEWEST_JOBS_ON_A_CLUSTER if scheduler else 1)
        size = max(min(_MESSAGES_IN_A_JOB // max(messages, 1), -(-len(missing) // workers), _MOST_CELLS_IN_A_JOB), 1)
        if folder:
            stack.enter_context(writing_to(folder))
            store.admit(folder, manifest)  # Another sweep may have come here before the lock was ours.
            store.begin(folder, manifest, grid)
        # Each complaint is told once, and at the start, while there is time to mend it.
        for complaint in dict.fromkeys(each.complaint for each in grid.settings if each.complaint):
            warnings.warn(f"Some cells will fail: {complaint}", ScenarioWarning, stacklevel=2)
        report = progress or (lambda _: None)
        with suppress(KeyboardInterrupt):
            report(len(records) / len(cells))
            for cell, record in _work_through(missing, executor, size):
                if folder:
                    store.save_record(folder, cell.setting.id, cell.seed, record)
                records[cell.setting.id, cell.seed] = record
                report(len(records) / len(cells))
        if folder and result.complete:
            write_whole(folder / store.RESULTS, to_csv(result))
    return result


@contextmanager
def _executor(shared: Shared, jobs: int | None, scheduler: str | None, cells: int) -> Iterator[Executor]:
    """On a cluster, in workers on this machine, or in this process."""
    if scheduler is not None and cells:
        with on_cluster(shared.packed(), scheduler, jobs) as executor:
            yield executor
    elif jobs and jobs > 1 and cells:
        with pool(min(jobs, cells), f"{work.__module__}:work", shared.packed()) as work_through:
            yield lambda todo: (
                (job, None if lines is None else list(map(CellRecord.model_validate_json, lines)))
                for job, lines in work_through(todo)
            )
    else:
        with threadpool_limits(1):
            yield lambda todo: ((job, compute(shared, job)) for job in todo)


def _messages_of_one_that_builds(grid: Grid, executor: Executor) -> int:
    """Workers do the building, since only they need the memory for it, and a rule may bring its process down."""
    errors = []
    for seed in grid.seeds[:_SEEDS_ON_TRIAL]:
        for setting in (setting for setting in grid.settings if not setting.complaint):
            [(_, records)] = executor([(Cell(setting, seed, trial=True),)])
            if records is None:
                return _MESSAGES_IN_A_JOB
            if not records[0].failed:
                return records[0].sent or 0
            errors.append((setting, records[0].error))
    raise _refusal(grid, *errors[0])


def _refusal(grid: Grid, setting: Setting, error: str | None) -> InputError:
    context = f"no setting of the sweep can run. With {describe(setting.values)}: " if grid.vary else ""
    return InputError(f"{grid.name}: {context}{error}")


def _work_through(cells: list[Cell], executor: Executor, size: int) -> Iterator[tuple[Cell, CellRecord]]:
    yield from ((cell, failure(cell.setting.complaint)) for cell in cells if cell.setting.complaint)
    suspects: list[Cell] = []
    for job, records in executor(_jobs([cell for cell in cells if not cell.setting.complaint], size)):
        if records is None:
            suspects += job
        else:
            yield from zip(job, records, strict=True)
    # A worker may have been killed from outside, or for want of memory. Alone, an innocent cell gets through.
    died = failure("Its worker died, and again when the cell ran alone. It may need more memory.")
    for cell in suspects:
        [(_, records)] = executor([(cell,)])
        yield cell, records[0] if records else died


def _jobs(cells: list[Cell], size: int) -> Iterator[Job]:
    batched = [cell for cell in cells if _is_batched(cell)]
    yield from (tuple(batched[first : first + size]) for first in range(0, len(batched), size))
    yield from ((cell,) for cell in cells if not _is_batched(cell))


def _is_batched(cell: Cell) -> bool:
    return cell.setting.table.get("engine") == "array"
