"""What `resume` refuses or leaves alone, and what it must be given again."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from random_resumes import Stackable, Unstackable, require_same_folders
from stored_runs import FORMATS, SMALL, contents, resumed_in_silence

from ddgd import InputError, ScenarioWarning, resume, run
from ddgd.scenarios.storage import folder as files


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"links.loss": 0.3}, "links.loss: .* only stop.rounds"),
        ({"stop.rounds": 10}, "stop.rounds: .* has made 30 rounds already"),
        ({"stop.time": 5.0}, "stop.time: .* cannot be cut short"),
        ({"stop.residual": 0.99, "stop.rounds": 99}, "stop.residual: .* Set it lower"),
        ({"stop.round": 50}, "stop.round: unknown key. Did you mean 'rounds'"),
        ({"stop.rounds": "many"}, "stop.rounds"),
        ({"stop": 50}, "stop"),
        (["stop.rounds=50"], "settings: "),
    ],
)
def test_what_is_refused_changes_nothing(folder, settings, complaint):
    before = contents(folder)
    with pytest.raises(InputError, match=complaint):
        resume(folder, settings)
    assert contents(folder) == before


@pytest.mark.parametrize("settings", [None, {"stop.rounds": 30}, {"stop.residual": 1e-9}])
def test_a_run_that_is_at_its_end_is_left_alone(folder, settings):
    before = contents(folder)
    with pytest.warns(ScenarioWarning, match=r"nothing to do\..* To go on, set stop.rounds higher"):
        assert resume(folder, settings).summary["rounds"] == 30
    assert contents(folder) == before


@pytest.mark.parametrize("has_state", [True, False])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("scenario.toml", "loss = 0.1", "loss = 0.0"),
        ("scenario.toml", "mean = 1.0", "mean = 1.5"),
        ("inputs/rows.csv", "5,2,9", "5,2,8"),
    ],
)
def test_a_folder_that_was_edited_is_refused(tmp_path, has_state, name, old, new):
    (tmp_path / "rows.csv").write_text("a,b,y\n1,0,2\n0,1,3\n2,2,1\n3,1,4\n5,2,9\n1,4,0\n")
    problem = {"problem.file": str(tmp_path / "rows.csv"), "problem.target": "y"}
    folder = run(SMALL, problem, out=tmp_path / "run", explain=False).folder
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    if not has_state:
        (folder / files.STATE).unlink()
    before = contents(folder)
    with pytest.raises(InputError, match=f"{name}: it has changed" if has_state else "does not give the stored run"):
        resume(folder, {"stop.rounds": 40})
    assert contents(folder) == before


@pytest.mark.parametrize(("scenario", "status"), [("stall", "stalled"), ("unstable", "diverged")])
def test_a_run_that_cannot_reach_its_end_is_left_alone(tmp_path, scenario, status):
    run(scenario, {"stop.rounds": 2000, "record.events": False}, out=tmp_path, explain=False)
    with pytest.warns(ScenarioWarning, match=f"This run {status} before its end"):
        assert resume(tmp_path).status == status


def test_a_sweep_is_told_how_to_go_on():
    with pytest.raises(InputError, match=r"this is a sweep.*`ddgd sweep`"):
        resume(FORMATS / "sweep-1-d18e56a")


def test_python_objects_are_stored_or_asked_for_again(tmp_path):
    rows = np.random.default_rng(0).normal(size=(12, 2))
    graph, metrics = nx.cycle_graph(["b", "c", "a"], nx.DiGraph), {"size": np.linalg.norm}
    given = {"graph": graph, "data": (rows, rows @ [1.0, 2.0]), "rule": Stackable, "metrics": metrics, "explain": False}
    first = run({"stop": {"rounds": 10}}, out=tmp_path / "resumed", **given)
    with pytest.raises(InputError, match="Pass it again, as rule="):
        resume(first.folder, {"stop.rounds": 20})
    with pytest.raises(InputError, match=r"'size'.*metrics="):
        resume(first.folder, {"stop.rounds": 20}, rule=Stackable)
    with pytest.raises(InputError, match="gives other numbers"):
        resume(first, {"stop.rounds": 20}, rule=type("Stackable", (Unstackable,), {}))
    resumed_in_silence(first, {"stop.rounds": 20}, graph=graph, explain=False)
    resume(first.folder, {"stop.rounds": 30}, rule=Stackable, metrics=metrics, explain=False)
    require_same_folders(first.folder, run({"stop": {"rounds": 30}}, out=tmp_path / "unbroken", **given).folder)


@pytest.mark.parametrize("problem", [{}, {"optimum": "none"}, {"optimum": [1.0]}])
def test_a_gradient_must_be_the_same_one(tmp_path, problem):
    scenario, graph = {"problem": {"dimension": 1} | problem, "stop": {"rounds": 10}}, nx.cycle_graph(3, nx.DiGraph)
    given = {"graph": graph, "gradient": lambda agent, x: x - agent, "explain": False}
    folder = run(scenario, out=tmp_path / "resumed", **given).folder
    for other in ({"gradient": lambda agent, x: x + agent - 2}, {"graph": graph.reverse()}):
        with pytest.raises(InputError, match="gives other numbers"):
            resume(folder, {"stop.rounds": 20}, **given | other)
    resumed_in_silence(folder, {"stop.rounds": 20}, **given)
    require_same_folders(folder, run(scenario, {"stop.rounds": 20}, out=tmp_path / "unbroken", **given).folder)
    with pytest.raises(InputError, match="was not stored"):
        resume(run(scenario, **given))


def test_a_strangers_rule_file_is_not_run_unasked(ddgd, monkeypatch, tmp_path):
    ddgd("new", "mine.py")
    run(SMALL, {"algorithm.name": "mine.py:MyRule"}, out="run", explain=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "someone else"))
    refused = ddgd("resume", "run", "--set", "stop.rounds=40")
    assert refused.code == 2 and "--run-code" in refused.err
    assert ddgd("resume", "run", "--set", "stop.rounds=40", "--run-code", "--json").json["rounds"] == 40
    Path("run/inputs/mine.py").unlink()
    assert "cannot read" in ddgd("resume", "run", "--set", "stop.rounds=50").err


def test_a_run_that_went_past_its_own_end_is_left_alone(tmp_path):
    """The others go on while they wait for the slow agent to finish, which it never does."""
    slow = {"agents.wake": "clock", "agents.override": [{"agent": "1", "compute": 10.0}]}
    crash = {"faults": [{"kind": "crash", "agent": "1", "at": 50.0}]}
    assert run(SMALL, slow | crash, out=tmp_path, explain=False).summary["rounds"] == 50
    with pytest.warns(ScenarioWarning, match="nothing to do"):
        resume(tmp_path)


def test_a_resume_that_was_killed_before_it_named_its_end_is_cleared_away(folder):
    (folder / files.RESUMING).mkdir()
    (folder / files.RESUMING / files.EVENTS).write_text("half a copy")
    with pytest.warns(ScenarioWarning, match="nothing to do"):
        resume(folder)
    assert not (folder / files.RESUMING).exists()
