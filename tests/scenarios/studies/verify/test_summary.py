import numpy as np
import pytest

from ddgd.scenarios import verify


def test_every_edited_fact_of_a_summary_is_named(store):
    folder = store("loss", {"stop.rounds": 20})
    summary = folder.run.summary
    edits = [
        *(("status", status) for status in ("converged", "diverged", "stalled", "interrupted", "splendid")),
        ("trend", "growing"),
        ("x_star", summary["x_mean"]),
        ("x_mean", summary["x_star"]),
        ("x_mean", "near"),
        ("rounds", 19),
        ("time", summary["time"] * 0.99),
        ("residual", 1e-9),
        ("residual", None),
        ("disagreement", 0.0),
        ("objective_gap", 0.0),
        ("matrix_deviation", 0.0),
        ("mass_lost", 0.0),
        ("messages.dropped", summary["messages"]["dropped"] - 1),
        ("timeouts", 0),
        ("waiting", {"1": ["2"]}),
        ("crashed", ["1"]),
        ("epsilon", 0.7),
        ("step.scale", 1.0),
    ]
    for key, value in edits:
        folder.edit_summary(key, value)
        verdict = verify(folder.path)
        assert not verdict, (key, value)
        assert (value if key == "status" else key) in verdict.message


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"stop.residual": 0.5}, "converged"),
        ({"algorithm.step.scale": 50.0}, "diverged"),
        ({"links.loss": 0.3, "agents.timeout": "never"}, "stalled"),
    ],
)
def test_no_other_ending_can_be_passed_off_as_finished_or_interrupted(store, settings, status):
    folder = store("delays", settings)
    assert folder.run.status == status and verify(folder.path)
    for claim in ("finished", "interrupted"):
        folder.edit_summary("status", claim)
        assert not verify(folder.path)


def test_who_counts_and_the_target_are_checked_in_every_sample(store):
    folder = store("crash", {"faults.0.at": 10.0})
    counted, target = (folder.run.trajectory[name] for name in ("counted", "target"))
    assert verify(folder.path)
    for name, values in (
        ("counted", counted & counted[-1]),
        ("counted", counted[1:]),
        ("target", np.broadcast_to(target[-1], target.shape)),
        ("target", np.where(counted.all(axis=1, keepdims=True), np.nan, target)),
    ):
        folder.edit_arrays(**{name: values})
        assert f"{name} in trajectory.npz" in verify(folder.path).message


def test_a_run_without_an_optimum_may_not_claim_a_target(store):
    folder = store("loss", {"problem.optimum": "none"})
    folder.edit_arrays(target=folder.run.x.mean(axis=1))
    assert "target in trajectory.npz" in verify(folder.path).message


def test_a_summary_is_checked_at_the_scale_of_its_data(store):
    X = np.random.default_rng(0).normal(size=(50, 3))
    folder = store("delays", data=(X, 1e-12 * X.sum(axis=1)))
    for key in ("x_star", "x_mean"):
        folder.edit_summary(key, [1.01 * value for value in folder.run.summary[key]])
        assert key in verify(folder.path).message


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        ({}, "residual"),
        ({}, "disagreement"),
        ({}, "deviation"),
        ({"test": 0.2}, "test_loss"),
        ({"optimum": "none"}, "stationarity"),
    ],
)
def test_a_flattering_curve_fails(store, problem, name):
    folder = store("loss", {"problem": problem, "stop.rounds": 10})
    curve = folder.run.trajectory[name].copy()
    curve[5] /= 2
    folder.edit_arrays(**{name: curve})
    assert f"{name} in trajectory.npz" in verify(folder.path).message
