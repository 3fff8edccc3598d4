"""Many coordinates: a user's gradient, and wide data."""

import tracemalloc

import numpy as np
import pytest

from ddgd.agents.problems.probing import curvatures_at, minimise
from ddgd.scenarios import InputError, check, run

RING = {"graph": {"kind": "ring", "agents": 4}}


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("optimum", ["none", "given"])
def test_set_up_calls_a_gradient_a_few_times_in_any_dimension(optimum):
    def calls(dimension):
        made, bends = [], np.linspace(1, 4, dimension)

        def gradient(agent, x):
            made.append(agent)
            return bends * (x - int(agent))

        problem = {"dimension": dimension, "optimum": [1.5] * dimension if optimum == "given" else optimum}
        facts, peak = peak_bytes(lambda: check(RING, {"problem": problem}, gradient=gradient))
        assert 3.9 <= facts["smoothness"] <= 5
        assert peak < 30e6
        return len(made) / 4

    assert calls(12_000) <= calls(30) <= 35


@pytest.mark.parametrize("dimension", [2, 5, 8, 300])
def test_the_estimate_of_the_largest_curvature_is_safe(dimension):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows = rng.normal(size=(rng.integers(1, 2 * dimension), dimension)) * rng.lognormal(0, seed % 2, dimension)
        estimate = curvatures_at(lambda x, rows=rows: rows @ x @ rows, np.ones(dimension), 0.1)[-1]
        assert 0.9 <= estimate / np.linalg.norm(rows, 2) ** 2 <= 1.3


@pytest.mark.parametrize(("dimension", "condition"), [(3, 1e6), (50, 1e7), (2000, 1e3), (800, 1e4)])
def test_the_search_finds_the_optimum_of_a_badly_scaled_gradient(dimension, condition):
    bends, goal = np.geomspace(1, condition, dimension), np.cos(np.arange(dimension))
    found = minimise(lambda x: bends * (x - goal) + np.tanh(x - goal), np.zeros(dimension))
    assert found == pytest.approx(goal, abs=1e-6)


def test_a_failed_search_names_both_remedies():
    with pytest.raises(InputError, match=r'minimiser as problem\.optimum.*"none"'):
        check(RING, gradient=lambda agent, x: np.ones(1))


def test_a_gradient_is_called_only_inside_the_box():
    def gradient(agent, x):
        assert (x >= 0.5).all()
        return np.log(x) - np.linspace(-2, 1, 8)

    problem = {"dimension": 8, "constraint": {"kind": "box", "low": 0.5}}
    result = run(RING, {"problem": problem, "stop.rounds": 20}, gradient=gradient, explain=False)
    assert result.x_star == pytest.approx(np.maximum(np.exp(np.linspace(-2, 1, 8)), 0.5))


@pytest.mark.parametrize("problem", [{}, {"kind": "logistic", "l2": 1.0, "intercept": True}, {"l1": 1.0}], ids=str)
def test_wide_data_needs_no_square_matrix(problem):
    settings = {"problem": {"dimension": 5000, "rows": 3, **problem}, "stop.rounds": 2}
    result, peak = peak_bytes(lambda: run(RING, settings, explain=False))
    assert result.status == "finished"
    assert peak < 8 * 5000**2 / 10


def test_wide_data_gives_the_nearest_fit_and_the_true_condition_number():
    rng = np.random.default_rng(0)
    X, y, start = rng.normal(size=(12, 150)), rng.normal(size=12), rng.normal(size=150)
    facts = check(RING, {"problem.start": start}, data=(X, y))
    assert facts["x_star"] == pytest.approx(start + np.linalg.pinv(X) @ (y - X @ start))
    assert not facts["unique_optimum"]
    ridge = check(RING, {"problem.l2": 3.0}, data=(X, y))
    assert ridge["condition_number"] == pytest.approx(np.linalg.cond(X.T @ X + 3 * np.eye(150)))


def test_a_gradient_that_draws_its_own_noise_is_pointed_out():
    rng, problem = np.random.default_rng(0), {"problem": {"dimension": 400, "optimum": "none"}}
    noisy = check(RING, problem, gradient=lambda agent, x: x - 1 + 0.05 * rng.normal(size=400))
    assert any("two answers for the same x" in note for note in noisy["inputs"])
    assert noisy["smoothness"] < 6
    assert not check(RING, problem, gradient=lambda agent, x: x - 1)["inputs"]
