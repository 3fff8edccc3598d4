"""What the server refuses, how it cancels, and how it ends."""

import asyncio
import json
import os
import signal
import socket
from contextlib import closing

import psutil
import pytest

from ddgd.inspector.lab import limits
from ddgd.inspector.lab.changes import Request
from ddgd.inspector.lab.runner import Runner
from ddgd.inspector.lab.scenario import LabScenario

ENDLESS = "open('started', 'w').close()\nwhile True:\n    pass\n"


def test_it_listens_on_loopback_only(server):
    listening = [each.laddr for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]
    assert server.address.startswith(f"http://127.0.0.1:{server.port}/?token=")


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/stamp", None), ("/run", {}), ("/elsewhere", None)])
def test_every_request_needs_the_token_and_its_own_host_and_origin(server, path, body):
    assert server.ask(path, body)[0] == (404 if path == "/elsewhere" else 200)
    for query in ("", "token=", "token=%C3%A9%FF", server.query[:-1], server.query + "x"):
        status, text = server.ask(path, body, query=query)
        assert status == 403 and "token" in text and server.query[6:] not in text
    for name, value in (
        ("Host", f"lab.example:{server.port}"),
        ("Host", "127.0.0.1"),
        ("Origin", "http://lab.example"),
        ("Origin", f"http://127.0.0.1:{server.port + 1}"),
        ("Origin", "null"),
    ):
        status, text = server.ask(path, body, {name: value})
        assert status == 403 and name in text
    assert server.ask(path, body, query="", method="OPTIONS")[0] == 403


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ({"changes": {"graph.file": "three.toml"}}, "unknown key"),
        ({"changes": {"graph": {"file": "three.toml"}}}, "graph.file: unknown key"),
        ({"changes": {"problem": {"file": "three.toml"}}}, "problem: unknown key"),
        ({"changes": {"faults": [{"kind": "crash", "agent": "a", "file": "x"}]}}, "file: unknown key"),
        ({"scenario": "three.toml"}, "scenario: unknown key"),
        ({"changes": {"loss": {"file": "x"}}}, "loss: Input should be a valid number"),
        ({"changes": {"loss": 1.5}}, "loss: Input should be less than or equal to 1"),
        ({"changes": {"epsilon": -1}}, "epsilon: Input should be greater than or equal to 0"),
        ({"changes": {"graph": {"agents": [*map(str, range(251))], "links": []}}}, "at most 250"),
        (b'{"changes": {"delay": NaN}}', "delay"),
        (b"[[[", "Invalid JSON"),
    ],
)
def test_a_request_can_change_only_the_listed_settings(server, body, complaint):
    status, text = server.ask("/run", body)
    assert status == 400 and complaint in text


def test_a_request_cannot_name_code(server):
    (server.folder / "other.py").write_text("open('ran', 'w')")
    for name in ("other.py:Other", str(server.folder / "other.py:Other"), "own"):
        part = server.first_part(algorithm=name)
        assert part["part"] == "refusal" and "is not in the menu" in part["message"]
    assert not (server.folder / "ran").exists()


def test_long_requests_and_long_runs_are_refused_with_the_limit(server):
    assert server.ask("/run", b" " * 3_000_000) == (413, "The request has 3,000,000 bytes, over the limit of 524,288.")
    refusal = server.first_part(length=600_000)["message"]
    assert refusal.startswith("Length: 2,400,000 messages in the lab is over the limit of 2,000,000.")


def test_a_newer_run_cancels_an_older_and_ctrl_c_ends_all(own_server):
    server, started = own_server, own_server.folder / "started"
    (server.folder / "mine.py").write_text(ENDLESS)

    def begin_endless_run():
        connection = socket.create_connection(("127.0.0.1", server.port))
        head = f"POST /run?{server.query} HTTP/1.0\r\nHost: 127.0.0.1:{server.port}\r\nContent-Length: 2\r\n\r\n{{}}"
        connection.sendall(head.encode())
        while not started.exists():
            assert server.ask("/stamp")[0] == 200
        started.unlink()
        return closing(connection)

    with begin_endless_run() as older:
        assert server.first_part(algorithm="dgd")["part"] == "run"
        assert older.makefile().read().endswith('{"part":"cancelled"}\n')
    with begin_endless_run():
        family = psutil.Process(server.process.pid).children(recursive=True)
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(30) == 0
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(family, 2)[1])


def test_ctrl_c_is_clean_while_the_first_process_still_starts(own_server):
    while len(psutil.Process(own_server.process.pid).children()) < 2:
        assert own_server.ask("/stamp")[0] == 200
    os.killpg(own_server.process.pid, signal.SIGINT)
    assert own_server.process.wait(60) == 0


def test_a_run_that_takes_too_long_is_ended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONSAFEPATH", "1")
    monkeypatch.setattr(limits, "RUN_SECONDS", 0.2)
    (tmp_path / "mine.py").write_text(ENDLESS)

    async def ask():
        runner = Runner(LabScenario.open("lesson-3", {"algorithm.name": "mine.py:Mine"}))
        lines = [json.loads(line) async for line in runner.answer(Request())]
        await runner.close()
        return lines

    [part] = asyncio.run(ask())
    assert part["part"] == "refusal" and "limit of 0.2 seconds" in part["message"]


def test_mistakes_in_the_scenario_or_the_port_end_the_command(ddgd, server):
    for arguments, complaint in (
        (["nowhere"], "neither a file nor a bundled scenario"),
        (["--set", "algorithm.name=dgdd"], "Did you mean"),
        (["--set", "graph.edges=[[1, 2]]"], "not strongly connected"),
        (["loss", "--set", "graph.kind=ring", "--set", "graph.agents=251"], "over the limit of 250"),
        (["--port", server.port], f"cannot listen on {server.port}"),
    ):
        outcome = ddgd("lab", "--no-browser", *arguments)
        assert (outcome.code, outcome.out) == (2, "") and complaint in outcome.err
