"""The measures against their definitions, and runs without x*."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import accuracy_score, log_loss

from ddgd.inspector import export
from ddgd.scenarios import InputError, check, compare, open_run, run, verify
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.execution import build
from ddgd.scenarios.verdicts.metrics import require_metrics

SHORT = {"graph": {"kind": "ring", "agents": 4}, "stop": {"rounds": 60}}
NONE = {"problem.optimum": "none"}
rng = np.random.default_rng(2)
X = rng.normal([0, 3, 0], size=(50, 3))
y = X @ [1.0, -0.5, 2.0] + 1.5 + rng.normal(size=50)


def cost(points, rows=slice(None)):
    return ((points @ X[rows].T - y[rows]) ** 2).sum(axis=-1) / 2


def test_the_gap_and_the_gradient_are_those_of_the_mean():
    result = run(SHORT, data=(X, y), explain=False)
    means, curves = result.x.mean(axis=1), result.trajectory
    assert curves["objective"] == pytest.approx(cost(means))
    assert curves["objective_gap"] == pytest.approx(cost(means) - cost(np.linalg.lstsq(X, y)[0]))
    assert curves["gradient_norm"] == pytest.approx(np.linalg.norm((means @ X.T - y) @ X, axis=1))
    assert result.measures == ["residual", "disagreement", "objective", "objective_gap", "gradient_norm"]
    assert all(result.summary[name] == curves[name][-1] for name in result.measures)


def test_after_a_crash_they_are_the_survivors():
    settings = {"agents.wake": "clock", "graph.kind": "complete", "faults": [{"kind": "crash", "agent": 0, "at": 20}]}
    result, theirs = run(SHORT, settings, data=(X, y), explain=False), np.arange(50) % 4 > 0
    least = cost(np.linalg.lstsq(X[theirs], y[theirs])[0], theirs)
    assert result.summary["objective_gap"] == pytest.approx(cost(result.x[-1, 1:].mean(axis=0), theirs) - least)
    assert result.trajectory["objective"][5] == pytest.approx(cost(result.x[5].mean(axis=0)))


def test_the_gradient_norm_is_zero_at_a_constrained_optimum():
    box = {"problem.constraint": {"kind": "box", "high": 0.5}}
    start = {"problem.start": check(SHORT, box, data=(X, y))["x_star"]}
    result = run(SHORT, box | start, data=(X, y), explain=False)
    assert np.linalg.norm((X @ result.x_star - y) @ X) > 10
    assert result.trajectory["gradient_norm"][0] < 1e-6


def test_rows_that_are_kept_back_score_the_model_and_do_not_train_it():
    classes, problem = np.sign(y), {"kind": "logistic", "l2": 1.0, "standardize": True, "test": 0.2}
    numbered = build(SHORT, {"problem.test": 0.2}, Objects(data=(X, np.arange(50.0)))).problem
    back = np.isin(np.arange(50), numbered.test[1])
    assert back.sum() == 10
    assert sorted([*numbered.targets, *numbered.test[1]]) == list(range(50))

    result = run(SHORT, {"problem": problem}, data=(X, classes), explain=False)
    alone = check(SHORT, {"problem": problem | {"test": 0}}, data=(X[~back], classes[~back]))
    assert result.x_star == pytest.approx(alone["x_star"])
    z = (X[back] - X[~back].mean(axis=0)) / X[~back].std(axis=0) @ result.x[-1].mean(axis=0)
    assert result.summary["test_loss"] == pytest.approx(log_loss(classes[back], 1 / (1 + np.exp(-z))))
    assert result.summary["test_accuracy"] == accuracy_score(classes[back], np.sign(z))


def test_each_owner_keeps_back_its_share():
    problem = build(SHORT, {"problem.test": 0.2}, Objects(data=(X, y, np.repeat(range(4), [5, 10, 15, 20])))).problem
    assert problem.stacked().rows.ravel().tolist() == [4, 8, 12, 16]


def test_own_measures_are_stored_compared_and_exported(tmp_path):
    metrics = {"widest": lambda x: np.ptp(x, axis=0).max()}
    result = run(SHORT, metrics=metrics, out=tmp_path / "run", explain=False)
    stored = open_run(tmp_path / "run")
    assert stored.trajectory["widest"] == pytest.approx(np.ptp(result.x, axis=1).max(axis=1))
    assert stored.measures[-1] == "widest"
    assert verify(tmp_path / "run").ok
    assert compare(SHORT, algorithms=["ddgd"], metrics=metrics).table()[0]["widest"] == stored.summary["widest"]
    with export(stored, "csv", tmp_path / "measures.csv", table="measures").open() as file:
        rows = list(csv.DictReader(file))
    for name in stored.measures:
        assert [float(row["value"]) for row in rows if row["measure"] == name] == stored.trajectory[name].tolist()


def test_an_own_measure_cannot_replace_anything():
    settings = {"problem.test": 0.2, "stop.rounds": 1}
    race, experiment = compare(SHORT, settings, algorithms=["ddgd"]), build(SHORT, settings, Objects())
    for name in {*race["ddgd"].summary, *race["ddgd"].trajectory, *race.table()[0]} - {"counted", "target"}:
        with pytest.raises(InputError, match="already has something called"):
            require_metrics(replace(experiment, objects=Objects(metrics={name: np.max})))


@pytest.mark.parametrize(
    ("settings", "metrics", "words"),
    [
        ({}, {"a/b": np.max}, "cannot be a name"),
        ({}, {"all": lambda x: x}, r"shape \(4, 3\)"),
        ({}, {"nothing": lambda x: None}, "returned None"),
        ({}, [np.max], "a dict"),
        ({"problem.test": 0.001}, None, "leaves none to score"),
        ({"problem.test": 0.2, "problem.kind": "average"}, None, r"problem\.test goes only with"),
        ({"problem.optimum": [1.0]}, None, "give 3 numbers"),
        (NONE | {"stop.residual": 0.1}, None, r"stop\.residual"),
    ],
)
def test_what_cannot_be_measured_is_refused(settings, metrics, words):
    with pytest.raises(InputError, match=words):
        run(SHORT, settings, metrics=metrics)


@pytest.mark.parametrize("kind", ["least-squares", "absolute", "average"])
def test_a_given_optimum_is_what_the_residual_is_measured_from(kind):
    result = run(SHORT, {"problem": {"kind": kind, "dimension": 2, "optimum": [1.0, 2.0]}}, explain=False)
    distances = np.linalg.norm(result.x - [1, 2], axis=(1, 2))
    assert result.trajectory["residual"] == pytest.approx(distances / distances[0])


@pytest.mark.parametrize("engine", ["simpy", "array"])
def test_without_an_optimum_the_run_is_the_same_but_has_no_residual(engine, tmp_path):
    result = run(SHORT, NONE | {"engine": engine}, data=(X, y), out=tmp_path)
    assert np.array_equal(result.x, run(SHORT, {"engine": engine}, data=(X, y), explain=False).x)
    assert (result.residual, result.x_star, result.summary["residual"], result.summary["objective_gap"]) == (None,) * 4
    assert open_run(tmp_path).measures == ["stationarity", "disagreement", "objective", "gradient_norm"]
    assert not any("x*" in note or "residual" in note for note in result.summary["notes"] + result.summary["warnings"])
    assert verify(tmp_path).ok

    means, L = result.x.mean(axis=1), np.mean([np.linalg.norm(X[agent::4], 2) ** 2 for agent in range(4)])
    apart = np.linalg.norm(result.x - means[:, None], axis=(1, 2))
    expected = np.sqrt((((means @ X.T - y) @ X) ** 2).sum(axis=1) + 4 * L**2 * apart**2)
    assert result.trajectory["stationarity"] == pytest.approx(expected / expected[0])
    assert result.trajectory["disagreement"] == pytest.approx(apart)


@pytest.mark.parametrize("kind", ["least-squares", "logistic", "average"])
def test_divergence_is_seen_without_an_optimum_even_if_the_gradient_is_bounded(kind):
    settings = NONE | {"problem.kind": kind, "stop.rounds": 300}
    sound, unstable = (run(SHORT, settings | {"algorithm.epsilon": each}, explain=False) for each in ("auto", 0.9))
    assert (sound.status, unstable.status) == ("finished", "diverged")
    assert sound.summary["stationarity"] < 0.2
