import io
import shlex
import signal
import sys
from dataclasses import asdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from ddgd import blame, open_run, read_events, scenarios
from ddgd.scenarios.choices import budget

BASE = {
    "graph": {"kind": "random", "agents": 4, "links": 8, "seed": 3},
    "problem": {"spread": 0.5},
    "links": {"delay": {"kind": "uniform", "low": 0.2, "high": 0.8}},
    "stop": {"rounds": 30},
    "record": {"matrix_form": False},
}
AVERAGE = {"problem.kind": "average"}
CLOCK = {"agents.wake": "clock"}
LINK = {"sender": "2", "receiver": "3"}
PLANTED = {
    "drop": ({**AVERAGE, "faults": [{"kind": "drop", **LINK, "round": 2}]}, {"kind": "message", **LINK, "round": 2}),
    "slow link": ({"links.override": [{**LINK, "delay": 9.0}]}, {"kind": "link", **LINK}),
    "narrow link": ({"links.override": [{**LINK, "bandwidth": 8.0}]}, {"kind": "link", **LINK}),
    "lossy link": ({**AVERAGE, **CLOCK, "links.override": [{**LINK, "loss": 0.6}]}, {"kind": "link", **LINK}),
    "noisy link": ({**CLOCK, "links.override": [{**LINK, "noise": 0.5}]}, {"kind": "link", **LINK}),
    "slow sender": ({"links.override": [{"sender": "0", "delay": 9.0}]}, {"kind": "link", "sender": "0"}),
    "slow agent": ({"agents.override": [{"agent": "2", "compute": 6.0}]}, {"kind": "agent", "agent": "2"}),
    "cut": (
        {
            **AVERAGE,
            **CLOCK,
            "graph.learn_after": "never",
            "faults": [{"kind": "cut", **LINK, "at": 1.0, "until": 9.0}],
        },
        {"kind": "fault", **LINK},
    ),
    "pause": ({"faults": [{"kind": "pause", "agent": "1", "at": 4.0, "until": 90.0}]}, {"kind": "fault", "agent": "1"}),
    "stall": (
        {"agents.timeout": "never", "faults": [{"kind": "drop", **LINK, "round": 28}]},
        {"kind": "message", **LINK, "round": 28},
    ),
}
RULE = """
from pathlib import Path
from ddgd import Rule, State

Path("ran").touch()

class Mine(Rule):
    pull = ("x",)

    def update(self, own, heard, local):
        return State(x=heard.x - local.step * local.gradient(own.x))
"""


def run(settings=None, scenario=BASE, **more):
    return scenarios.run(scenario, settings, explain=False, **more)


def identity(cause):
    return {key: cause[key] for key in ("kind", "sender", "receiver", "round", "agent") if key in cause}


def check_every_figure(result, found, **objects):
    """Against runs made as a user would make them."""
    assert found.causes or found.groups
    for entry in found.causes + found.groups:
        again = run(entry["settings"], result.folder or result.scenario, **objects)
        measure = again.summary.get("stationarity", again.residual)
        assert (entry["residual_without"], entry["time_without"]) == pytest.approx((measure, again.t[-1]), 1e-7, 1e-13)


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_cause_comes_first_and_its_command_works(name, ddgd, monkeypatch):
    settings, expected = PLANTED[name]
    result = run(settings, out="my run")
    found = blame(result)
    assert (identity(found.causes[0]), found.verdict) == (expected, "cause")
    check_every_figure(result, found)
    # Each planted cause is the scenario's only fault or override.
    without = run({"faults": [], "links.override": [], "agents.override": []}, "my run")
    assert found.causes[0]["residual_without"] == pytest.approx(without.residual, 1e-7, 1e-13)
    assert found.causes[0]["time_without"] == without.t[-1]
    assert expected.get("receiver", expected.get("agent", "Update")) in follow(found.causes[0], ddgd, monkeypatch)


def follow(cause, command, monkeypatch):
    *recording, stepping = cause["command"].split("; ")
    for line in recording:
        assert command(*shlex.split(line)[1:], "--no-explain").code == 0
    typed, step = map(shlex.split, stepping.split(" | "))
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(typed[2:])))
    outcome = command(*step[1:])
    assert (outcome.code, outcome.err) == (0, "")
    assert ("The end of the log" in outcome.out) == ("jump end" in typed)
    return outcome.out


@pytest.mark.parametrize(
    "settings",
    [
        {"links.loss": 0.08},
        {**CLOCK, "links.loss": {"kind": "gilbert-elliott", "p": 0.05, "r": 0.5}, "algorithm.name": "push-pull"},
        {"agents.wake": "arrival", "links.loss": 0.08, "algorithm.running_sums": True},
    ],
)
def test_the_worst_message_is_the_one_that_trying_every_drop_finds(settings, tmp_path):
    result = run(settings | {"stop.rounds": 20}, out=tmp_path / "run")
    drops = [{key: e[key] for key in ("sender", "receiver", "round")} for e in read_events(result, event="drop")]
    residuals = [run({"faults": [{"kind": "deliver", **drop}]}, result.folder).residual for drop in drops]
    worst = next(cause for cause in blame(result).causes if cause["kind"] == "message")
    assert len(drops) > 5
    assert identity(worst) == {"kind": "message", **drops[np.argmin(residuals)]}
    assert worst["residual_without"] == pytest.approx(min(residuals))


def test_screening_in_groups_finds_one_costly_loss_among_many(monkeypatch):
    monkeypatch.setattr(budget, "FOR_BLAME", budget.WorkLimit(0.0, 24))
    settings = {**AVERAGE, **CLOCK, "links.loss": 0.3, "stop.rounds": 80}
    links = run(settings).graph.edges
    early = [{"kind": "deliver", "sender": s, "receiver": r, "round": k} for s, r in links for k in range(25)]
    # Chance takes the first of these that it can, and nothing else until the surplus is small.
    result = next(
        one
        for at in range(2, 200, 25)
        if (one := run(settings | {"faults": early[:at] + early[at + 1 :]})).residual > 0.01
    )
    (missing,) = (fault for fault in early if fault not in result.scenario["faults"])
    found = blame(result)
    assert identity(found.causes[0]) == missing | {"kind": "message"}
    assert found.reruns < result.summary["messages"]["dropped"]
    assert "screened in groups" in found.message


def test_once_the_problem_is_solved_time_matters_more_than_digits():
    late = {"kind": "drop", "sender": "0", "receiver": "1", "round": 50}
    found = blame(run({**AVERAGE, "stop.rounds": 120, "faults": [late], "links.override": [LINK | {"delay": 4.0}]}))
    link, message = found.causes[:2]
    assert (link["kind"], message["kind"]) == ("link", "message")
    assert found.residual / max(message["residual_without"], 1e-12) > found.time / link["time_without"]


def test_harm_that_is_spread_is_said_to_be():
    slow = [{"agent": label, "compute": 5.0} for label in "13"]
    found = blame(run({**CLOCK, "agents.override": slow}))
    assert found.verdict == "spread"
    assert "Without slow agents or uneven compute times, the run ends at t=30 " in found.findings[0]
    found = blame(run({**AVERAGE, **CLOCK, "links.noise": 0.1}))
    assert (found.verdict, found.causes) == ("spread", [])
    assert "Without any noise or rounding" in found.findings[0]


@pytest.mark.parametrize(
    "settings", [{"links.delay": 0.0}, {**CLOCK, "links.loss": 0.02, "algorithm.step.scale": 1e-4}]
)
def test_the_network_is_not_blamed_for_a_small_step(settings):
    found = blame(run(settings))
    assert found.verdict == "not the network"
    assert "network is not the cause" in found.findings[0]


def test_a_blow_up_that_only_comes_sooner_is_no_cure():
    settings = {"algorithm.step": {"scale": 50.0, "decay": 0.0}, "agents.override": [{"agent": "2", "compute": 6.0}]}
    found = blame(run(settings))
    assert (found.verdict, found.causes) == ("not the network", [])
    assert "without any trouble, the run diverges" in found.findings[0]


def test_a_measured_link_is_given_the_median_delay_and_loss():
    graph = nx.complete_graph(3, nx.DiGraph)
    for (sender, receiver), delay in zip(graph.edges, [0.3, 0.1, 8.0, 0.2, 0.5, 0.4], strict=True):
        graph.edges[sender, receiver].update(delay=delay)
    X = np.random.default_rng(0).normal(size=(30, 2))
    objects = {"graph": graph, "data": (X, X @ [1.0, 2.0])}
    result = run({"graph.delay": "delay", "stop.rounds": 20}, None, **objects)
    found = blame(result)
    assert found.causes[0]["settings"] == {"links.override": [{"sender": "1", "receiver": "0", "delay": 0.3}]}
    check_every_figure(result, found, **objects)


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_trace_is_part_of_a_links_model(everywhere, tmp_path):
    (tmp_path / "trace.txt").write_text("0.5\n0.4\n0.6\n" if everywhere else "7\n9\nlost\n8\n")
    trace = {"file": str(tmp_path / "trace.txt")}
    own = {"delay": 9.0} if everywhere else {"trace": trace}
    result = run({"links.trace": trace if everywhere else None, "links.override": [LINK | own]})
    found = blame(result)
    assert found.causes[0]["settings"] == {"links.override": []}
    check_every_figure(result, found)


@pytest.mark.parametrize(
    "settings",
    [
        {"stop.residual": 0.1, "stop.rounds": 10**6},
        {"stop.rounds": None, "stop.time": 100.0},
        {"problem.optimum": "none", **CLOCK},
    ],
)
def test_other_ends_and_measures(settings):
    result = run(settings | {"agents.override": [{"agent": "2", "compute": 6.0}]})
    found = blame(result)
    assert identity(found.causes[0]) == {"kind": "agent", "agent": "2"}
    check_every_figure(result, found)
    assert ("stationarity" in found.message) == ("problem.optimum" in settings)


def test_a_rerun_in_which_no_time_passes_is_stopped(monkeypatch):
    monkeypatch.setattr(budget, "FOR_BLAME", budget.WorkLimit(0.0, 48))
    result = run({"agents.compute": 0.0, "stop.rounds": None, "stop.time": 5.0})
    found = blame(result)
    assert "The rerun without any delay was stopped after" in found.message
    check_every_figure(result, found)


def test_an_interrupted_run_is_rerun_only_as_far_as_it_got():
    presses = iter([signal.SIGINT])
    settings = {"agents.override": [{"agent": "2", "compute": 6.0}], "stop.rounds": 10**6}
    result = run(settings, progress=lambda share: 0 < share < 1 and [*map(signal.raise_signal, presses)])
    found = blame(result)
    assert (result.status, found.time) == ("interrupted", result.t[-1])
    assert identity(found.causes[0]) == {"kind": "agent", "agent": "2"}


def test_a_run_without_a_log_gives_the_same_and_records_one_to_show_it(ddgd, monkeypatch):
    settings = {**AVERAGE, **CLOCK, "links.loss": 0.05}
    in_memory = blame(run(settings))
    run(settings | {"engine": "array"}, out="array")
    outcome = ddgd("blame", "array", "--json")
    assert outcome.json == asdict(blame("array"))
    assert list(map(identity, outcome.json["causes"])) == list(map(identity, in_memory.causes))
    first = outcome.json["causes"][0]
    assert f"#{first['message']} " in follow(first, ddgd, monkeypatch).split("Did not come")[1]
    assert "has no log" in ddgd("blame", "array").out


def test_a_released_folder_is_blamed():
    folder = Path(__file__).parents[3] / "formats" / "run-1"
    found = blame(folder)
    assert found.residual == pytest.approx(open_run(folder).residual)
    check_every_figure(open_run(folder), found)


def test_a_strangers_rule_runs_only_when_allowed(ddgd, monkeypatch, tmp_path):
    Path("mine.py").write_text(RULE)
    run({"algorithm.name": "mine.py:Mine", "stop.rounds": 3}, out="run")
    Path("ran").unlink()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "someone else"))
    refused = ddgd("blame", "run")
    assert (refused.code, "--run-code" in refused.err, Path("ran").exists()) == (2, True, False)
    assert (ddgd("blame", "run", "--run-code").code, Path("ran").exists()) == (0, True)


def test_progress_rises_to_one_and_can_cancel():
    result, shares = run({"links.loss": 0.05}), []
    blame(result, progress=shares.append)
    assert shares == sorted(shares)
    assert (0 < shares[-2] <= 1, shares[-1]) == (True, 1)
    with pytest.raises(ZeroDivisionError):
        blame(result, progress=lambda share: 1 / (share < 0.5))


def test_a_run_that_is_judged_diverged_gains_nothing_by_ending_sooner():
    scenario = {
        "graph": {"edges": [["a", "b"], ["b", "c"], ["c", "a"], ["a", "c"]]},
        # So far from 0, the residual that it grows to would be no sign of trouble by itself.
        "problem": {"kind": "average", "values": [100.0, 101.0, 103.0]},
        "algorithm": {"epsilon": 0.75},
        "agents": {"override": [{"agent": "a", "compute": 5.0}]},
        "stop": {"rounds": 40},
    }
    with pytest.warns(scenarios.ScenarioWarning, match="unstable"):
        result = run(None, scenario)
    found = blame(result)
    assert (result.status, found.verdict, found.causes) == ("diverged", "not the network", [])
