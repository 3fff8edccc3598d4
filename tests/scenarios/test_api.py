import logging

import networkx as nx
import numpy as np
import pytest
import structlog

from ddgd import agents, scenarios
from ddgd.scenarios import InputError, compare, run, verify
from ddgd.scenarios.schema.loading import bundled


def test_the_public_names():
    assert agents.__all__ == ["Local", "Rule", "Send", "State"]
    assert set(scenarios.__all__) == {
        *("resume", "run", "check", "compare", "verify", "sweep", "open_run", "open_sweep"),
        *("blame", "grade", "grade_folder", "Blame", "Grade"),
        *("Run", "Comparison", "Verdict", "Sweep", "InputError", "ScenarioWarning"),
    }


def test_a_gradient_function_gets_the_graphs_own_nodes(tmp_path):
    graph = nx.cycle_graph([(0, 1), (4, 2), (2, 6)], nx.DiGraph)
    changes = {"problem.dimension": 2, "algorithm.name": "push-pull", "agents.wake": "clock", "links.delay": 1.5}

    def gradient(node, x):
        return x - node

    result = run(None, changes, graph=graph, gradient=gradient, out=tmp_path)
    assert result.x[-1] == pytest.approx(np.tile([2.0, 3.0], (3, 1)), abs=1e-8)
    assert verify(result)
    assert verify(tmp_path, graph=graph, gradient=gradient)
    with pytest.raises(InputError, match="gradient="):
        verify(tmp_path)


def test_a_run_leaves_the_hosts_logging_and_random_state_alone(tmp_path, caplog):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    with structlog.testing.capture_logs() as captured, caplog.at_level(logging.DEBUG, ""):
        config = structlog.get_config()
        run("loss", {"stop.rounds": 3}, out=tmp_path)
        assert structlog.get_config() == config
    assert not captured
    assert not [record for record in caplog.records if record.name != "filelock"]
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert (tmp_path / "events.jsonl").stat().st_size


def test_the_seed_decides_the_run():
    first, again, other = (run("loss", {"stop.rounds": 20, "seed": seed}, explain=False) for seed in (1, 1, 2))
    assert first.summary == again.summary != other.summary


def test_the_log_does_not_change_the_run(tmp_path):
    for name in ("delays", "arrival", "running-sums"):
        quiet, logged = (run(name, {"stop": {"rounds": 30}}, out=out, explain=False) for out in (None, tmp_path))
        assert quiet.summary == logged.summary


def test_compared_algorithms_meet_the_same_network():
    comparison = compare("bursts", {"stop.rounds": 50}, algorithms=["ddgd", "push-pull", "dgd"])
    assert len({tuple(result.trajectory["link_dropped"]) for result in comparison.values()}) == 1
    assert [row["bytes"] // row["messages"] for row in comparison.table()] == [48, 48, 24]
    assert np.array_equal(comparison["ddgd"].x, run("bursts", {"stop.rounds": 50}).x)


def test_a_scenarios_step_is_for_its_own_algorithm_only():
    scenario = {"graph": {"kind": "ring"}, "algorithm": {"step": {"scale": 0.01, "decay": 1}}, "stop": {"rounds": 2}}
    ours, theirs = (r.summary["step"] for r in compare(scenario, algorithms=["ddgd", "push-pull"]).values())
    assert (ours["scale"], ours["decay"], theirs["decay"]) == (0.01, 1, 0)


def test_labels_stay_text_in_a_notebook():
    edges = [["</td><b>", "b"], ["b", "</td><b>"]]
    page = run({"graph": {"edges": edges}, "faults": [{"kind": "crash", "agent": "</td><b>"}]})._repr_html_()
    assert "&lt;/td&gt;&lt;b&gt;" in page


SHOWS = {
    "bandwidth": lambda s: s["messages"]["dropped"] > s["messages"]["sent"] / 4 and s["mass_lost"] == 0,
    "crash": lambda s: s["crashed"] == ["3"] and s["trend"] == "falling",
    "cut": lambda s: s["messages"]["dropped"] == 30,
    "delays": lambda s: s["matrix_deviation"] < 1e-11,
    "loss": lambda s: s["mass_lost"] > 1,
    "partition": lambda s: s["disagreement"] > 0.05,
    "pause": lambda s: s["matrix_deviation"] < 1e-11 and s["time"] > 600,
    "quantized": lambda s: s["mass_lost"] > 0.1,
    "retransmission": lambda s: s["matrix_deviation"] < 1e-11,
    "stall": lambda s: s["status"] == "stalled",
    "unstable": lambda s: s["status"] == "diverged",
}


@pytest.mark.parametrize("name", [name for name in bundled() if not name.startswith("lesson")])
def test_each_bundled_scenario_shows_what_its_title_says(name):
    summary = run(name, {"stop": {"rounds": 300}, "record.every": 20}, explain=False).summary
    assert SHOWS.get(name, lambda s: s["status"] == "finished" and s["residual"] < 0.15 and not s["warnings"])(summary)


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": nx.path_graph(2)},
        {"settings": ["seed=3"]},
        {"progress": True},
        {"out": True},
        {"gradient": 5},
        {"graph": nx.DiGraph},
    ],
)
def test_an_argument_of_the_wrong_type_is_named(arguments):
    with pytest.raises(InputError, match=f"{next(iter(arguments))}: this cannot be"):
        run(**{"scenario": "delays"} | arguments)
