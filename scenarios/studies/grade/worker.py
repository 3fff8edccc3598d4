"""Grading a rule's file in a worker, so that an endless loop or a crash ends only that process."""

import faulthandler
import re
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from types import FrameType
from typing import BinaryIO

import orjson

from ....agents.rules.tracebacks import at
from ....core.errors import InputError
from ....core.workers import Reply, Worker, WorkerDied
from ...engines.progress import Progress
from .marking import mark
from .report import Check, Grade, broken

_CALLS_IN_ALL = 30
"""The whole of the grading may take this many times as long as one call."""
_TRACEBACK = "timed-out.txt"


def mark_apart(file: Path, attribute: str, out: Path | None, timeout: float, progress: Progress) -> Grade:
    """`mark`, with `timeout` seconds for each call of the file's code. What the rule prints is thrown away."""
    name = f"{file}:{attribute}"
    with closing(Worker(f"{__name__}:work", file, out, timeout, quiet=True)) as worker:
        with suppress(WorkerDied, orjson.JSONDecodeError):
            for line in worker.ask(name):
                match orjson.loads(line):
                    case {"share": share}:
                        progress(share)
                    case {"error": error}:
                        raise InputError(error)
                    case {"checks": checks, "example": example}:
                        return Grade(name, [Check(c["name"], c["result"], c["message"]) for c in checks], example)
        return broken(name, _why_it_ended(file, worker, timeout))


def _why_it_ended(file: Path, worker: Worker, timeout: float) -> str:
    status, traceback = worker.kill(), ""
    with suppress(OSError):
        traceback = (worker.scratch / _TRACEBACK).read_text("ascii", "replace")
    if not traceback:
        return f"{file}: the rule ended the Python process that ran it, with status {status}."
    problem = f"stopped at the time limit of {timeout:g} s for one call, or {_CALLS_IN_ALL * timeout:g} s in all"
    problem += ". Look for an endless loop"
    # faulthandler writes other characters than ASCII as escapes.
    written = str(file.absolute()).encode("ascii", "backslashreplace").decode()
    line = re.search(rf'File "{re.escape(written)}", line (\d+)', traceback)
    return str(at(str(file), int(line[1]), problem)) if line else f"{file}: {problem}."


def work(reply: Reply, file: Path, out: Path | None, timeout: float, name: str) -> None:
    traceback = Path(tempfile.gettempdir(), _TRACEBACK).open("wb")  # noqa: SIM115 (it lasts as long as the process)
    threading.Thread(target=_watch, args=(str(file.absolute()), timeout, traceback), daemon=True).start()
    try:
        reply(asdict(mark(name, out, lambda share: reply({"share": share}))))
    except InputError as error:
        reply({"error": str(error)})


def _watch(file: str, timeout: float, traceback: BinaryIO) -> None:
    """Winds the alarm up again whenever the file's code has returned. The alarm needs no help from Python."""
    deadline, before = time.monotonic() + _CALLS_IN_ALL * timeout, None
    while time.monotonic() < deadline:
        call, frame = None, sys._current_frames()[threading.main_thread().ident or 0]
        outer: FrameType | None = frame
        while outer:
            call, outer = outer if outer.f_code.co_filename == file else call, outer.f_back
        if call is None or call is not before:
            faulthandler.dump_traceback_later(timeout, file=traceback, exit=True)
        before = call
        time.sleep(min(timeout / 10, 0.2))
