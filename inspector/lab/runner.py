"""Each run has a worker of its own, so that it can be ended at once, even inside a rule that never returns."""

import asyncio
from collections.abc import AsyncGenerator

from ...core.json import to_line
from ...core.workers import Worker, WorkerDied
from . import limits
from .changes import Request
from .scenario import LabScenario


class Runner:
    """Runs one request at a time, with the next worker always started ahead. Make it inside an event loop."""

    def __init__(self, base: LabScenario) -> None:
        self._base = base
        self._spare = self._start()
        self._switching = asyncio.Lock()
        self._busy: Worker | None = None

    def _start(self) -> asyncio.Task[Worker]:
        return asyncio.create_task(asyncio.to_thread(Worker, f"{__package__}.worker:work", self._base, warm=True))

    async def answer(self, request: Request) -> AsyncGenerator[bytes, None]:
        """End the run before, and give this one's lines. The last is "done", "cancelled", "refusal" or "failure"."""
        async with self._switching:
            self._cancel()
            worker = self._busy = await asyncio.shield(self._spare)
            self._spare = self._start()
        lines, ending, seconds, doing = worker.ask(request), "refusal", limits.RUN_SECONDS, "The run"
        try:
            while line := await asyncio.wait_for(asyncio.to_thread(next, lines, b""), seconds):
                yield line
                ending, seconds, doing = "failure", limits.EXPLAINING_SECONDS, "Explaining the run"
        except WorkerDied:
            died = {"part": ending, "message": f"{doing} ended abruptly. The terminal may say why."}
            yield to_line(died if self._busy is worker else {"part": "cancelled"})
        except TimeoutError:
            remedy = "Lower Length, or look for an endless loop in the rule."
            late = f"{doing} passed the lab's limit of {seconds:g} seconds. {remedy}"
            yield to_line({"part": ending, "message": late})
        finally:
            worker.close()

    def _cancel(self) -> None:
        if self._busy:
            self._busy.kill()
        self._busy = None

    async def close(self) -> None:
        async with self._switching:
            self._cancel()
            (await self._spare).close()
