"""Worker processes, for code that may crash or never return: a sweep's cells, a rule to grade, the lab's runs.

A worker can be ended at any moment, and ends by itself when its parent does. Requests go to it as pickles.
It answers in lines of JSON, so that nothing it sends is ever run.
"""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import IO, Any, TypeAlias

from .json import to_line

Reply: TypeAlias = Callable[[dict[str, Any]], None]
Map: TypeAlias = Callable[[Iterable[Any]], Iterator[tuple[Any, list[bytes] | None]]]
"""Works through requests, and yields each as it ends: with its replies, or with None if its worker died."""

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_END = b"end\n"


class WorkerDied(Exception):
    """The process ended in the middle of a request."""


class Worker:
    """A process that calls `task(reply, *shared, request)` for each request. The task is named as "module:function".

    What it prints goes to standard error, or nowhere if it is `quiet`. Its temporary files go into `scratch`.
    A `warm` one is forked from a process that has imported the task already, and so is ready at once.
    """

    def __init__(self, task: str, *shared: object, quiet: bool = False, warm: bool = False) -> None:
        self._unsent = [shared]
        self._status: int | None = None
        # Whichever of the two processes outlives the other clears this away.
        self._folder = tempfile.TemporaryDirectory(prefix="ddgd-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name)
        # Only Linux can fork safely after NumPy has run.
        forked = warm and sys.platform == "linux"
        self._process = _Fork(task, self.scratch) if forked else _spawn(task, self.scratch, quiet)

    def ask(self, request: object) -> Iterator[bytes]:
        """The task's replies as they come, each a line of JSON. Raises WorkerDied if they break off."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        with suppress(OSError, ValueError):  # The pipes are broken, or another thread has closed them.
            while self._unsent:
                pickle.dump(self._unsent.pop(), requests)
            pickle.dump(request, requests)
            requests.flush()
            for line in replies:
                if line == _END:
                    return
                if line.startswith(b"{") and line.endswith(b"}\n"):
                    yield line
        raise WorkerDied

    def kill(self) -> int:
        """End the process and any that it started, and give its exit status."""
        if self._status is None:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._status = self._process.wait()
        return self._status

    def close(self) -> None:
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._folder.cleanup()


@contextmanager
def pool(size: int, task: str, *shared: object) -> Iterator[Map]:
    """Keeps `size` workers busy. Each has its own pipes, so a death is traced to its request and disturbs no other."""
    with ThreadPoolExecutor(size) as threads, ExitStack() as workers:

        def start() -> Worker:
            return workers.enter_context(closing(Worker(task, *shared)))

        def work_through(requests: Iterable[Any]) -> Iterator[tuple[Any, list[bytes] | None]]:
            waiting = iter(requests)
            busy: dict[Future[list[bytes]], tuple[Worker, Any]] = {}
            while True:
                for request in islice(waiting, size - len(busy)):
                    worker = idle.pop() if idle else start()
                    busy[threads.submit(list, worker.ask(request))] = worker, request
                if not busy:
                    return
                # Without a timeout, Windows would not deliver Ctrl-C.
                for future in wait(busy, 1.0, FIRST_COMPLETED).done:
                    worker, request = busy.pop(future)
                    if isinstance(future.exception(), WorkerDied):
                        worker.close()
                        yield request, None
                    else:
                        idle.append(worker)
                        yield request, future.result()

        idle = [start() for _ in range(size)]
        yield work_through


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _spawn(task: str, scratch: Path, quiet: bool) -> "subprocess.Popen[bytes]":
    """Unlike multiprocessing's, this interpreter does not import the caller's script, so that needs no guard."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, task, scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if quiet else None,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent alone.
    )


class _Fork:
    """A child of multiprocessing's fork server, with the face of a Popen. Not for the main thread to start."""

    def __init__(self, task: str, scratch: Path) -> None:
        from multiprocessing import get_context, resource_tracker

        # Or a student's random.py in the working folder would be imported in place of Python's.
        os.environ["PYTHONSAFEPATH"] = "1"
        context = get_context("forkserver")
        context.set_forkserver_preload([task.partition(":")[0]])
        # The fork server inherits this thread's mask, and so is deaf to Ctrl-C from its first instant.
        resource_tracker.ensure_running()  # Starting that would undo the next line.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self._process = context.Process(target=self._main, args=(theirs, task, str(scratch)), daemon=True)
            self._process.start()
            self.stdin, self.stdout = ours.makefile("wb"), ours.makefile("rb")
        self.pid, self.kill = self._process.pid or 0, self._process.kill

    def wait(self) -> int:
        self._process.join()
        return self._process.exitcode or 0

    @staticmethod
    def _main(parent: socket.socket, task: str, scratch: str) -> None:
        os.setsid()
        _serve(parent.fileno(), parent.fileno(), task, scratch)


def _serve(reading: int, writing: int, task: str, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes stay open until the process is gone, and a task that prints or reads cannot garble them.
    requests, replies = os.fdopen(reading, "rb", closefd=False), os.fdopen(writing, "wb", closefd=False)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    tempfile.tempdir = scratch

    def send(line: bytes) -> None:
        with suppress(ConnectionError):
            replies.write(line)
            replies.flush()

    work = resolve_name(task)
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox, scratch), daemon=True).start()
    shared = inbox.get()
    while True:
        work(lambda content: send(to_line(content)), *shared, inbox.get())
        send(_END)


def _listen(requests: IO[bytes], inbox: SimpleQueue[Any], scratch: str) -> None:
    """The pipe closes however the parent ends. Then this process ends too, even in the middle of a task."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


if __name__ == "__main__":
    _serve(os.dup(0), os.dup(1), *sys.argv[1:])
