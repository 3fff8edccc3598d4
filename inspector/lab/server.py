"""The lab's server. It listens on loopback, and answers only its own page."""

import asyncio
import secrets
import signal
from collections.abc import Callable
from contextlib import aclosing, suppress
from dataclasses import dataclass
from pathlib import Path

from tornado.httpserver import HTTPServer
from tornado.iostream import StreamClosedError
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler, stream_request_body

from ...core.errors import InputError
from ..viewer.bundle import bundle
from . import limits
from .changes import read_request
from .runner import Runner
from .scenario import LabScenario

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Type": "text/plain; charset=utf-8",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


@dataclass(frozen=True)
class _Lab:
    page: str
    token: str
    hosts: list[str]
    runner: Runner
    rule_file: Path | None


# Streamed, so that an overlong body is counted but not kept, and its sender still hears why it was refused.
@stream_request_body
class _Handler(RequestHandler):
    """Every path and method comes here, so that nothing escapes the checks."""

    def initialize(self, lab: _Lab) -> None:
        self._lab, self._body, self._size = lab, b"", 0

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def data_received(self, chunk: bytes) -> None:
        self._size += len(chunk)
        if self._size <= limits.REQUEST_BYTES:
            self._body += chunk

    async def get(self) -> None:
        route = self.request.method, self.request.path
        if objection := self._objection():
            self._refuse(*objection)
        elif route == ("GET", "/"):
            self.set_header("Content-Type", "text/html; charset=utf-8")
            self.write(self._lab.page)
        elif route == ("GET", "/stamp"):
            self.write(_stamp(self._lab.rule_file))
        elif route == ("POST", "/run"):
            await self._run()
        else:
            self._refuse(404, "The lab has no such page.")

    head = post = put = patch = delete = options = get

    def _objection(self) -> tuple[int, str] | None:
        headers, hosts = self.request.headers, self._lab.hosts
        if headers.get("Host", "").lower() not in hosts:
            return 403, f"The lab answers only to the Host {hosts[0]}."
        if headers.get("Origin") not in (None, *(f"http://{host}" for host in hosts)):
            return 403, "The lab answers only to its own page, and this request has another Origin."
        if not secrets.compare_digest(self.request.query_arguments.get("token", [b""])[0], self._lab.token.encode()):
            return 403, "The token is missing or wrong. Open the whole address that `ddgd lab` printed."
        if self._size > limits.REQUEST_BYTES:
            return 413, f"The request has {self._size:,} bytes, over the limit of {limits.REQUEST_BYTES:,}."
        return None

    def _refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.write(why)

    async def _run(self) -> None:
        try:
            request = read_request(self._body)
        except InputError as error:
            self._refuse(400, str(error))
            return
        self.set_header("Content-Type", "application/x-ndjson")
        with suppress(StreamClosedError):
            async with aclosing(self._lab.runner.answer(request)) as lines:
                async for line in lines:
                    self.write(line)
                    await self.flush()


def _stamp(file: Path | None) -> str:
    """Differs each time that the file is saved. It is empty while there is no file, as in the midst of a save."""
    with suppress(OSError):
        if file:
            status = file.stat()
            return f"{status.st_mtime_ns} {status.st_size}"
    return ""


def serve(base: LabScenario, port: int, simple: bool, announce: Callable[[str], None]) -> None:
    """Run the lab until Ctrl-C. Port 0 is any free one. `announce` gets the page's address once the server listens."""
    asyncio.run(_serve(base, port, simple, announce))


async def _serve(base: LabScenario, port: int, simple: bool, announce: Callable[[str], None]) -> None:
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise InputError(f"--port: cannot listen on {port}: {error.strerror}. Leave it out for a free port.") from None
    port = sockets[0].getsockname()[1]
    ended, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(ended.set))
    page = bundle({**base.controls(), "simple": simple, "stamp": _stamp(base.rule_file)}, lab=True)
    hosts = [name + f":{port}" * (port != 80) for name in (_LOOPBACK, "localhost")]
    lab = _Lab(page, secrets.token_urlsafe(24), hosts, Runner(base), base.rule_file)
    # No log of requests: each has the token in it.
    server = HTTPServer(Application([(".*", _Handler, {"lab": lab})], log_function=lambda _: None), max_body_size=2**62)
    server.add_sockets(sockets)
    try:
        announce(f"http://{hosts[0]}/?token={lab.token}")
        await ended.wait()
    finally:
        server.stop()
        await lab.runner.close()
        await server.close_all_connections()
        # Each open answer ends as soon as it finds its process gone.
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)
