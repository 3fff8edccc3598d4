"""What the page's changes make of a scenario, against the same scenario written out by hand."""

import base64
import tomllib
import zlib
from itertools import islice

import numpy as np
import pytest

from ddgd.core.errors import InputError
from ddgd.inspector.lab.changes import Changes, Request
from ddgd.inspector.lab.job import answer, stable_ranges
from ddgd.inspector.lab.scenario import LabScenario
from ddgd.scenarios import run
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.catalogue import scenarios
from ddgd.scenarios.execution import build

TRIANGLE = [["a", "b"], ["b", "c"], ["c", "a"], ["a", "c"]]
AVERAGING = {"graph": {"edges": TRIANGLE}, "problem": {"kind": "average", "values": [36, 0, 18]}}
WITHOUT_B = {"agents": ["a", "c", "d"], "links": [["c", "a"], ["a", "c"], ["c", "d"], ["d", "c"]], "values": {"d": 6}}


def changed(scenario, **changes):
    return LabScenario.open(scenario, None).changed(Changes(**changes))


def short_run(table):
    return run(table, {"stop.rounds": 3}, explain=False)


def test_every_bundled_scenario_opens_and_no_change_changes_nothing():
    for name in (each["name"] for each in scenarios()):
        base = LabScenario.open(name, None)
        assert LabScenario(base.changed(Changes()), name).scenario == base.scenario
        assert base.controls()["initial"].keys() == Changes.model_fields.keys() - {"graph"}


def test_each_control_sets_its_key(tmp_path):
    changes = {"epsilon": 0.1, "step": 0.2, "delay": 2, "delay_kind": "exponential", "loss": 0.3, "wake": "clock"}
    request = Request(changes=changes | {"running_sums": True, "seed": 7, "length": 5})
    saved = tomllib.loads(next(answer(LabScenario.open(AVERAGING, None), request, tmp_path))["scenario"])
    assert saved == AVERAGING | {
        "seed": 7,
        "algorithm": {"epsilon": 0.1, "step": {"scale": 0.2}, "running_sums": True},
        "links": {"delay": {"kind": "exponential", "mean": 2}, "loss": 0.3},
        "agents": {"wake": "clock"},
        "stop": {"rounds": 5},
    }


def test_a_long_run_comes_first_from_the_array_engine_and_then_with_its_log(tmp_path):
    def curve(about):
        start, numbers = 0, zlib.decompress(base64.b64decode(about["numbers"]))
        for name, real, length in about["contents"]:
            if name == "curve.x":
                return np.frombuffer(numbers, np.float64, length, start)
            start += length * (8 if real else 4)
        return None

    request = Request(changes={"length": 300, "loss": 0.2, "wake": "clock", "epsilon": 0.1}, moment=20)
    first, second = (part["about"] for part in islice(answer(LabScenario.open(AVERAGING, None), request, tmp_path), 2))
    assert 20 < first["time"].pop("logged") < 30 and first["time"] == second["time"]
    assert curve(first) == pytest.approx(curve(second), abs=1e-9) and len(first["numbers"]) < len(second["numbers"])


def test_a_delay_keeps_its_shape_and_another_algorithm_gets_its_own_step():
    scenario = AVERAGING | {
        "links": {"delay": {"kind": "uniform", "low": 1, "high": 3}},
        "algorithm": {"step": {"scale": 9}},
    }
    table = changed(scenario, delay=1, algorithm="push-pull")
    assert table["links"]["delay"] == {"kind": "uniform", "low": 0.5, "high": 1.5}
    assert table["algorithm"] == {"name": "push-pull"}


def test_agents_that_stay_keep_their_values_and_overrides():
    overrides = [{"sender": "b", "delay": 2.0}, {"sender": "c", "receiver": "a", "delay": 3.0}]
    scenario = AVERAGING | {"links": {"override": overrides}, "agents": {"override": [{"agent": "b", "compute": 2}]}}
    result = short_run(changed(scenario, graph=WITHOUT_B))
    assert (result.agents, result.x[0].ravel().tolist()) == (["a", "c", "d"], [36, 18, 6])
    assert {(u, v): delay for u, v, delay in result.graph.edges(data="delay") if delay} == {("c", "a"): 3.0}


def test_a_removed_agent_takes_its_rows_along_and_links_keep_their_measurements(tmp_path):
    (tmp_path / "links.csv").write_text("sender,receiver,delay\na,b,1\nb,c,2\nc,a,3\na,c,4\n")
    (tmp_path / "rows.csv").write_text("agent,reading\na,36\nb,0\nc,18\n")
    problem = {"file": tmp_path / "rows.csv", "target": "reading", "owner": "agent", "intercept": True}
    result = short_run(
        changed({"graph": {"file": tmp_path / "links.csv", "delay": True}, "problem": problem}, graph=WITHOUT_B)
    )
    assert result.agents == ["a", "c", "d"] and result.x_star == pytest.approx([27])
    assert {(u, v): delay for u, v, delay in result.graph.edges(data="delay") if delay} == {
        ("c", "a"): 3,
        ("a", "c"): 4,
    }


def test_a_graph_in_phases_is_not_redrawn():
    with pytest.raises(InputError, match="takes turns between phases"):
        changed({"graph": {"phases": [TRIANGLE[:2], TRIANGLE[2:]]}}, graph=WITHOUT_B)


def test_the_stable_range_ends_where_the_matrix_does_and_delay_narrows_it():
    a = np.array([[1 / 2, 0, 1 / 2], [1 / 2, 1 / 2, 0], [1 / 3, 1 / 3, 1 / 3]])
    b = np.array([[1 / 3, 0, 1 / 2], [1 / 3, 1 / 2, 0], [1 / 3, 1 / 2, 1 / 2]])

    def is_stable(epsilon):
        m = np.block([[a, epsilon * np.eye(3)], [np.eye(3) - a, b - epsilon * np.eye(3)]])
        return abs(np.linalg.eigvals(m)).max() < 1 + 1e-9

    [(low, high)] = stable_ranges(build(AVERAGING, {"algorithm.epsilon": 0.25}, Objects()))
    assert low < 0.001 and is_stable(high) and not is_stable(1.01 * high)
    late = {"agents.wake": "clock", "links.delay": 3.0, "stop.rounds": 1500}
    limit = stable_ranges(build(AVERAGING, late | {"algorithm.epsilon": 0.25}, Objects()))[-1][1]
    ends = [run(AVERAGING, late | {"algorithm.epsilon": share * limit}, explain=False).residual for share in (0.8, 1.3)]
    assert limit < high and ends[0] < 0.1 and ends[1] > 1
