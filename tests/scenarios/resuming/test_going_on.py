"""A resumed run is held to the unbroken one, which never saves or restores anything that it then uses."""

import json
import shutil
import signal
import subprocess
import sys
import time
import warnings
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from random_resumes import Killed, require_resumable, require_same_folders
from stored_runs import FORMATS, SMALL, contents, resumed_in_silence

from ddgd import InputError, ScenarioWarning, Stepper, open_run, resume, run, save_plots, verify
from ddgd.agents.agent import Agent
from ddgd.agents.algorithms import BUILT_IN
from ddgd.network.clock import ticks
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.central.algorithm import BuiltIn
from ddgd.scenarios.engines.checkpoints import Checkpoints
from ddgd.scenarios.engines.playing import play
from ddgd.scenarios.engines.residual import ResidualMeter
from ddgd.scenarios.execution import build
from ddgd.scenarios.schema.scenario import Stop
from ddgd.scenarios.storage import folder as files
from ddgd.scenarios.storage.state import read_state

both_engines = pytest.mark.parametrize("engine", ["simpy", "array"])


def counting(monkeypatch, owner):
    calls, update = [], owner.update
    monkeypatch.setattr(owner, "update", lambda *arguments: calls.append(1) or update(*arguments))
    return calls


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_random_runs_that_are_broken_off_at_random_end_as_the_unbroken_ones(first, tmp_path):
    counts = [require_resumable(seed, tmp_path / str(seed)) for seed in range(first, first + 20)]
    legs, from_the_start = np.sum(counts, axis=0)
    assert legs >= 15 and from_the_start <= legs / 4


@both_engines
@pytest.mark.parametrize("wake", ["rounds", "clock"])
def test_samples_stay_few_and_are_those_of_the_unbroken_run(engine, wake, tmp_path):
    """Their spacing goes from 1 to 2, and then to 5, which is no multiple of 2."""
    changes = {"graph.agents": 2, "engine": engine, "agents.wake": wake, "record.events": False}
    result, sizes = run(SMALL, changes | {"stop.rounds": 900}, out=tmp_path / "resumed", explain=False), []
    for rounds in (1500, 1999, 2005):
        result = resumed_in_silence(result, {"stop.rounds": rounds}, explain=False)
        sizes.append(len(result.t))
    assert sizes == [751, 1001, 402]
    run(SMALL, changes | {"stop.rounds": 2005}, out=tmp_path / "unbroken", explain=False)
    require_same_folders(tmp_path / "resumed", tmp_path / "unbroken")
    assert verify(result)


@both_engines
def test_only_the_last_stretch_is_played_again_and_the_matrix_form_goes_on_too(engine, tmp_path, monkeypatch):
    first = run("delays", {"engine": engine, "stop.rounds": 300}, out=tmp_path, explain=False)
    updates, products = counting(monkeypatch, BUILT_IN["ddgd"]), counting(monkeypatch, BuiltIn)
    assert resume(first, {"stop.rounds": 310}, explain=False).summary["rounds"] == 310
    assert 10 <= len(products) < 100
    assert 10 <= len(updates) / (10 if engine == "simpy" else 1) < 100


def test_the_notes_are_the_unbroken_runs_where_a_value_was_chosen_with_trials(tmp_path):
    whole = run("clocks", {"links.delay": 8.0, "stop.rounds": 60}, out=tmp_path / "unbroken")
    assert any(note.startswith("The automatic ε is") for note in whole.summary["notes"])
    resume(run("clocks", {"links.delay": 8.0, "stop.rounds": 30}, out=tmp_path / "resumed"), {"stop.rounds": 60})
    require_same_folders(tmp_path / "resumed", tmp_path / "unbroken")


@pytest.mark.parametrize("name", ["ddgd", "push-pull"])
def test_a_run_that_has_been_made_long_enough_is_no_longer_called_too_short(name, tmp_path):
    slow = {"graph": {"kind": "ring", "agents": 4}, "agents": {"wake": "clock"}, "links": {"delay": 5}}
    settings = {"engine": "array", "algorithm.name": name}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        short = run(slow, settings | {"stop.rounds": 20}, out=tmp_path / "resumed")
    assert "for a run of this length" in str(short.summary)
    assert "for a run of this length" not in str(resumed_in_silence(short, {"stop.rounds": 600}).summary)
    run(slow, settings | {"stop.rounds": 600}, out=tmp_path / "unbroken")
    require_same_folders(tmp_path / "resumed", tmp_path / "unbroken")


@both_engines
def test_code_can_go_on_with_a_run_in_memory_and_more_than_once(engine, monkeypatch):
    def played(rounds, **options):
        return play([build(SMALL, {"engine": engine, "stop.rounds": rounds}, Objects())], **options)[0]

    short, wholes = played(300, checkpoints=Checkpoints()), {rounds: played(rounds) for rounds in (320, 310)}
    updates = counting(monkeypatch, BUILT_IN["ddgd"])
    for rounds, whole in wholes.items():
        longer = short.go_on(Stop(rounds=rounds))
        assert all(np.array_equal(longer.trajectory[name], values) for name, values in whole.trajectory.items())
    assert len(updates) < 600


KILLED = """
import sys, time, ddgd
from ddgd.scenarios.engines import checkpoints
checkpoints.SECONDS_BETWEEN_STORES = 0.01

def progress(share):
    if share > 0.6:
        print(flush=True)
        time.sleep(600)

if sys.argv[1] == "run":
    ddgd.run("harsh", {"stop.rounds": 200}, out="killed", progress=progress)
ddgd.resume("killed", {"stop.rounds": 400}, progress=progress)
"""


def kill_midway(command, folder):
    with subprocess.Popen([sys.executable, "-c", KILLED, command], cwd=folder, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline() == b"\n"
        finally:
            child.kill()


def test_a_run_that_is_killed_goes_on_and_so_does_a_resume_which_leaves_the_earlier_run_whole(tmp_path):
    killed = tmp_path / "killed"
    kill_midway("run", tmp_path)
    with pytest.raises(InputError, match=r"incomplete.*ddgd resume"):
        open_run(killed)
    assert read_state(killed)[1][-1].fewest > 50
    resumed_in_silence(killed, explain=False)
    require_same_folders(killed, run("harsh", {"stop.rounds": 200}, out=tmp_path / "200", explain=False).folder)

    before = contents(killed)
    kill_midway("resume", tmp_path)
    assert contents(killed) == before
    shares = []
    with pytest.warns(ScenarioWarning, match=r"resume to stop.rounds = 400 was cut off.*delete .*\.resuming"):
        resume(killed, explain=False, progress=shares.append)
    assert shares[0] > 0.52
    require_same_folders(killed, run("harsh", {"stop.rounds": 400}, out=tmp_path / "400", explain=False).folder)
    assert verify(killed)


def test_a_kill_while_the_longer_run_is_moved_in_is_made_good_by_the_next_reader(folder, tmp_path, monkeypatch):
    replace = Path.replace

    def dying(source, target):
        if source.parts[-2:] == (".resumed", files.TRAJECTORY):
            raise Killed
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", dying)
        resume(folder, {"stop.rounds": 40}, explain=False)
    require_same_folders(folder, run(SMALL, {"stop.rounds": 40}, out=tmp_path / "unbroken", explain=False).folder)


def test_ctrl_c_before_it_has_caught_up_leaves_the_earlier_run(folder):
    (folder / files.STATE).unlink()
    before, calls = contents(folder), count()
    with pytest.raises(KeyboardInterrupt), pytest.warns(ScenarioWarning, match="the earlier run stays"):
        resume(folder, {"stop.rounds": 60}, progress=lambda _: next(calls) == 5 and signal.raise_signal(signal.SIGINT))
    assert contents(folder) == before
    with pytest.warns(ScenarioWarning) as said:
        assert resume(folder).summary["rounds"] == 60
    assert not any("from the start" in str(warning.message) for warning in said)


@pytest.mark.parametrize("old", sorted(FORMATS.glob("run-*")), ids=lambda path: path.name)
def test_a_run_of_an_earlier_release_is_played_again_and_says_so(old, ddgd):
    shutil.copytree(old, "old")
    before = open_run("old")
    outcome = ddgd("resume", "old", "--set", f"stop.time={3 * before.t[-1]}", "--json")
    assert outcome.code == 0 and "another release" in outcome.err and "played again from the start" in outcome.err
    assert outcome.json["time"] > before.summary["time"] and outcome.json["inputs"] == before.summary["inputs"]
    assert np.allclose(open_run("old").x[:3], before.x[:3], rtol=1e-12) and verify("old")
    assert "from the start" not in ddgd("resume", "old", "--set", f"stop.time={4 * before.t[-1]}").err


@pytest.mark.parametrize("name", [files.STATE, files.EVENTS, files.SCHEDULE])
@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:900] + bytes(300) + content[1200:],
        lambda content: content.replace(b"\n", b"\r\n"),
    ],
    ids=["emptied", "cut short", "zeroed", "CRLF"],
)
def test_a_file_that_was_damaged_costs_only_time(folder, tmp_path, name, harm):
    (folder / name).write_bytes(harm((folder / name).read_bytes()))
    with pytest.warns(ScenarioWarning, match="played again from the start"):
        resume(folder, {"stop.rounds": 40}, explain=False)
    require_same_folders(folder, run(SMALL, {"stop.rounds": 40}, out=tmp_path / "unbroken", explain=False).folder)


def test_the_state_is_arrays_and_json(folder):
    with np.load(folder / files.STATE, allow_pickle=False) as arrays:
        assert json.loads(arrays["json"].tobytes()) and arrays["bytes"].dtype == np.uint8 and arrays["version"] == 1


def test_a_log_that_was_begun_goes_on_with_a_warning(folder, monkeypatch):
    monkeypatch.setattr("ddgd.scenarios.building.plan._DEFAULT_LOGGED_EVENTS", 300)
    with pytest.warns(ScenarioWarning, match="The log may grow to about 540 events"):
        result = resume(folder, {"stop.rounds": 60}, explain=False)
    stepper = Stepper(result)
    stepper.jump(result.t[-1])
    assert stepper.state("0").round == 60
    with pytest.raises(InputError, match=r"events.jsonl.*Delete the log"):
        resume(folder, {"stop.rounds": 10**8})


def test_a_new_kind_of_end_takes_the_place_of_the_one_that_was_reached(folder):
    assert resumed_in_silence(folder, {"stop.time": 500.0}).scenario["stop"] == {"time": 500.0}
    assert resumed_in_silence(folder, {"stop.rounds": 200}).scenario["stop"] == {"rounds": 200}
    assert resumed_in_silence(folder, {"stop.rounds": 210, "stop.time": 9e3}).summary["rounds"] == 210


@pytest.mark.parametrize("name", [files.TRAJECTORY, files.SUMMARY])
def test_results_that_were_damaged_are_made_again_from_the_state(folder, name):
    before = contents(folder)
    (folder / name).write_bytes(b"?")
    resumed_in_silence(folder, explain=False)
    assert all(contents(folder)[name] == before[name] for name in (files.SUMMARY, files.EVENTS)) and verify(folder)


def test_the_state_of_a_run_that_an_earlier_release_wrote_over_is_not_used(folder):
    state = (folder / files.STATE).read_bytes()
    shutil.rmtree(folder)
    shutil.copytree(FORMATS / "run-1-d18e56a", folder)
    (folder / files.STATE).write_bytes(state)
    with pytest.warns(ScenarioWarning, match="another release"):
        assert verify(resume(folder, {"stop.time": 2 * open_run(folder).t[-1]}, explain=False))


def test_a_run_whose_log_was_deleted_goes_on_from_its_state_without_one(folder, tmp_path):
    (folder / files.EVENTS).unlink()
    for rounds in (40, 50):
        resumed_in_silence(folder, {"stop.rounds": rounds}, explain=False)
    unbroken = run(SMALL, {"stop.rounds": 50}, out=tmp_path / "unbroken", explain=False).folder
    (unbroken / files.EVENTS).unlink()
    require_same_folders(folder, unbroken)


def test_the_command_draws_again_the_plots_that_there_were(folder, ddgd):
    assert "The run is in" in ddgd("resume", folder, "--set", "stop.rounds=35").out
    assert not list(folder.glob("*.png"))
    save_plots(folder)
    (folder / "view.html").write_text("of the shorter run")
    before = (folder / "residual.png").read_bytes()
    assert "The run and its plots are in" in ddgd("resume", folder, "--set", "stop.rounds=40").out
    assert (folder / "residual.png").read_bytes() != before and not (folder / "view.html").exists()


def test_a_new_run_in_the_folder_forgets_a_resume_that_was_cut_off(folder):
    def progress(share):
        raise Killed

    with pytest.raises(Killed):
        resume(folder, {"stop.rounds": 500}, progress=progress)
    run(SMALL, {"seed": 2}, out=folder, explain=False)
    with pytest.warns(ScenarioWarning, match="nothing to do"):
        resume(folder)


def test_slow_stretches_are_shortened_so_that_a_state_can_be_stored_in_time(monkeypatch):
    clock = iter([0.0, 0.0, 100.0, 100.001])
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    checkpoints = Checkpoints()
    reached = [checkpoints.within_reach(done, done + 1000) for done in (0, 1000, 1101)]
    monkeypatch.undo()
    assert reached == [1000, 1101, 2101]


@pytest.mark.parametrize("name", files.STREAMS)
def test_a_deleted_file_that_the_scenario_asks_for_is_written_again_from_the_start(name, tmp_path):
    asked = {"record.events": True}
    folder = run(SMALL, asked, out=tmp_path / "resumed", explain=False).folder
    (folder / name).unlink()
    with pytest.warns(ScenarioWarning, match="played again from the start"):
        resume(folder, {"stop.rounds": 40}, explain=False)
    run(SMALL, asked | {"stop.rounds": 40}, out=tmp_path / "unbroken", explain=False)
    require_same_folders(folder, tmp_path / "unbroken")


@both_engines
@pytest.mark.parametrize("wake", ["rounds", "clock"])
@pytest.mark.parametrize("more", [{}, {"record.matrix_form": False}, {"stop.residual": 0.8}])
def test_ctrl_c_at_the_last_moment_leaves_a_run_that_verifies_and_can_be_finished(engine, wake, more, tmp_path):
    settings, score = {"engine": engine, "agents.wake": wake, **more}, ResidualMeter.score
    whole = run(SMALL, settings, out=tmp_path / "unbroken", explain=False)

    def scoring(meter, times, x):
        is_the_run = signal.getsignal(signal.SIGINT) is not usual  # And not a trial before it.
        if is_the_run and times[-1] >= ticks(whole.t[-1]):
            signal.raise_signal(signal.SIGINT)
        return score(meter, times, x)

    usual = signal.getsignal(signal.SIGINT)
    with patch.object(ResidualMeter, "score", scoring):
        late = run(SMALL, settings, out=tmp_path / "resumed", explain=False)
    assert late.status == "interrupted" and np.array_equal(late.x, whole.x) and verify(late)
    require_same_folders(resume(late, explain=False).folder, tmp_path / "unbroken")


def test_phases_of_the_first_release_go_on_by_time(tmp_path):
    """Its folders have no graph.by_number, and its phases followed the clock even with no period."""
    phases = {"graph": {"phases": [[["a", "b"], ["b", "a"]], [["b", "c"], ["c", "b"]]], "period": 1.0}}
    scenario = phases | {"links": {"delay": 1.7}, "stop": {"rounds": 30}}
    path = run(scenario, out=tmp_path, explain=False).folder / files.SCENARIO
    path.write_text(path.read_text().replace("period = 1.0\n", "").replace("by_number = true\n", ""))
    (tmp_path / files.STATE).unlink()
    longer, unbroken = resume(tmp_path, {"stop.rounds": 40}, explain=False), run(scenario, {"stop.rounds": 40})
    assert np.array_equal(longer.x, unbroken.x) and verify(longer)


@pytest.mark.parametrize("wake", ["rounds", "arrival", "clock"])
def test_no_state_is_stored_once_an_agents_process_has_failed(wake, tmp_path, monkeypatch):
    """SimPy holds the error back for some events, and a state from then would lack that agent for good."""
    settings, update, calls = {"agents.wake": wake}, Agent.update, count()
    run(SMALL, settings, out=tmp_path / "unbroken", explain=False)

    def failing(*arguments):
        if next(calls) == 20:
            raise MemoryError
        return update(*arguments)

    monkeypatch.setattr(Agent, "update", failing)
    with patch.object(Checkpoints, "is_due", lambda _: True), pytest.raises(MemoryError):
        run(SMALL, settings, out=tmp_path / "resumed", explain=False)
    require_same_folders(resumed_in_silence(tmp_path / "resumed", explain=False).folder, tmp_path / "unbroken")
