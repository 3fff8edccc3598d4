"""A worker's task. Importing this plays a tiny run, so that all lazy imports and set-up are met before the real one."""

import gc
import tempfile
from pathlib import Path

from ...core.errors import InputError
from ...core.workers import Reply
from .changes import Request
from .job import answer
from .scenario import LabScenario

_TINY = {"graph": {"kind": "ring", "agents": 13}, "agents": {"wake": "clock"}, "stop": {"rounds": 2}}


def work(reply: Reply, base: LabScenario, request: Request) -> None:
    """The parts end with a refusal if there is no run, or with a failure if a later part cannot be had."""
    ending = "refusal"
    try:
        for part in answer(base, request, Path(tempfile.mkdtemp())):
            reply(part)
            ending = "failure"
        reply({"part": "done"})
    except InputError as error:
        reply({"part": ending, "message": str(error).removeprefix("scenario: ")})
    except MemoryError:
        reply({"part": ending, "message": "The run ran out of memory. Lower Length, or choose a smaller scenario."})


with tempfile.TemporaryDirectory(prefix="ddgd-") as _folder:
    next(answer(LabScenario(_TINY, "scenario"), Request(), Path(_folder)))
gc.freeze()
