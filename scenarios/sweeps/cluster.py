"""Running cells on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from ...core.errors import InputError
from .cell import Executor, Job, Shared, compute_in_worker
from .record import CellRecord

_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 60
_SECONDS_BETWEEN_LOOKS = 1.0
_MOST_SUBMITTED = 4096


@contextmanager
def on_cluster(shared: Shared, address: str, at_once: int | None) -> Iterator[Executor]:
    def work_through(jobs: Iterable[Job]) -> Iterator[tuple[Job, list[CellRecord] | None]]:
        waiting = iter(jobs)
        busy: dict[Any, Job] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        try:
            while True:
                for job in islice(waiting, (at_once or _MOST_SUBMITTED) - len(busy)):
                    future = client.submit(compute_in_worker, remote, job, pure=False)
                    busy[future] = job
                    future.add_done_callback(ended.put)
                if not busy:
                    return
                future, records = _next(client, ended), None
                with suppress(_dask().KilledWorker):
                    records = future.result()
                yield busy.pop(future), records
        except Exception as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(
                f"scheduler: the cluster at {address!r} failed ({cause}). Check that its scheduler and workers "
                f"are running, each with ddgd {shared.ddgd}. The same command then goes on from the finished cells."
            ) from None

    with _without_tracebacks(), _connect(address) as client:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task it can be made again. Scattered, it would die with the workers that hold it.
            remote = client.submit(Shared, shared.files, shared.objects, shared.ddgd, pure=False)
        yield work_through


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs one for a lost scheduler, which is reported here in a sentence."""
    log = logging.getLogger("distributed.client")
    log.addFilter(is_plain := lambda entry: not entry.exc_info)
    try:
        yield
    finally:
        log.removeFilter(is_plain)


def _dask() -> Any:
    try:
        return import_module("distributed")
    except ImportError:
        raise InputError(
            "scheduler: a cluster needs Dask. Install ddgd with its `cluster` extra, "
            'or run: pip install "dask[distributed]"'
        ) from None


def _connect(address: str) -> Any:
    dask = _dask()
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler: {address!r} is not an address. {example}")
    try:
        return dask.Client(address.strip(), timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:
        raise InputError(f"scheduler: cannot reach {address!r} ({error}). {example}") from None


def _next(client: Any, ended: SimpleQueue[Any]) -> Any:
    """Dask itself would wait for ever for a worker."""
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _SECONDS_WITHOUT_WORKERS:
        try:
            return ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except Empty:
            if client.nthreads():
                last_seen = time.monotonic()
    raise TimeoutError(f"it has had no worker for {_SECONDS_WITHOUT_WORKERS} s")
