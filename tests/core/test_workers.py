"""What sweeps, `grade` and the lab all count on in a worker."""

import json
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from ddgd.core.workers import Worker, WorkerDied, pool

TASKS = """
import os, subprocess, sys, tempfile, time

def square(reply, offset, number):
    print("{}"), os.write(1, b"end\\n"), sys.stdin.read()
    if number == 3:
        os._exit(1)
    reply({"square": number**2 + offset, "threads": os.environ["OMP_NUM_THREADS"]})

def leave(reply, statement):
    exec(statement)

def hang(reply, with_child):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]) if with_child else None
    reply({"pid": child.pid if child else os.getpid(), "folder": tempfile.mkdtemp()})
    time.sleep(600)
"""
PARENT = """
import sys, time
from ddgd.core.workers import Worker

if __name__ == "__main__":
    worker = Worker("tasks:hang", warm=sys.argv[1] == "True")
    print(next(worker.ask(False)).decode(), end="", flush=True)
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def tasks(tmp_path, monkeypatch):
    (tmp_path / "tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)


def end_soon(processes):
    for _ in range(600):
        if all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(processes, 0.1)[1]):
            return True
    return False


def test_a_death_fails_one_request_and_prints_garble_none():
    with pool(2, "tasks:square", 100) as work_through:
        found = {number: lines and list(map(json.loads, lines)) for number, lines in work_through(range(6))}
    assert found == {n: None if n == 3 else [{"square": n * n + 100, "threads": "1"}] for n in range(6)}


@pytest.mark.parametrize(("statement", "status"), [("os._exit(3)", 3), ("sys.exit(4)", 4), ("1 / 0", 1)])
def test_the_status_is_the_workers_own(statement, status, capfd):
    with closing(Worker("tasks:leave", quiet=True)) as worker:
        with pytest.raises(WorkerDied):
            list(worker.ask(statement))
        assert worker.kill() == status
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="It has no process groups.")
def test_closing_takes_its_children_and_its_files_along():
    with closing(Worker("tasks:hang")) as worker:
        left = json.loads(next(worker.ask(True)))
        child = psutil.Process(left["pid"])
        assert Path(left["folder"]).is_dir()
    assert end_soon([child])
    assert not Path(left["folder"]).exists()


@pytest.mark.parametrize("warm", [False, True])
def test_a_killed_parent_leaves_no_process_and_no_file(tmp_path, warm):
    (tmp_path / "parent.py").write_text(PARENT)
    with subprocess.Popen([sys.executable, tmp_path / "parent.py", str(warm)], stdout=subprocess.PIPE) as parent:
        try:
            left = json.loads(parent.stdout.readline())
            family = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert left["pid"] in [each.pid for each in family]
    assert end_soon(family)
    assert not Path(left["folder"]).exists()
