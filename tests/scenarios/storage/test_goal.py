"""`counted` and `target`, in new runs and in those of ddgd 0.1.0, which wrote the folders in released/."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ddgd.inspector import plot, view
from ddgd.scenarios import InputError, ScenarioWarning, open_run, run, verify

RELEASED = Path(__file__).parent / "released"
VALUES = np.array([[36.0, 1], [0, 2], [18, 3], [2, 6]])
SCENARIO = {
    "graph": {"kind": "complete", "agents": 4},
    "problem": {"kind": "average", "values": VALUES.tolist()},
    "agents": {"wake": "clock"},
    "algorithm": {"epsilon": 0.2},
    "faults": [{"kind": "crash", "agent": "0", "at": 2.0}, {"kind": "crash", "agent": "2", "at": 3.5}],
    "stop": {"time": 6.0},
}
# At the times 0, 1, …, 6.
COUNTED = np.array([[1, 1, 1, 1]] * 2 + [[0, 1, 1, 1]] * 2 + [[0, 1, 0, 1]] * 3, bool)
TARGET = np.array([VALUES[agents].mean(axis=0) for agents in COUNTED])


def edited(folder, tmp_path, old, new, file="scenario.toml"):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    text = (copy / file).read_text("utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new), "utf-8")
    return copy


@pytest.mark.parametrize("engine", ["simpy", "array"])
def test_the_target_is_the_mean_of_those_who_count(engine, tmp_path):
    run(SCENARIO, {"engine": engine}, out=tmp_path, explain=False)
    with np.load(tmp_path / "trajectory.npz") as arrays:
        assert arrays["counted"].dtype == bool and (arrays["counted"] == COUNTED).all()
        assert arrays["target"] == approx(TARGET)
        samples = zip(arrays["x"], COUNTED, TARGET, strict=True)
        residuals = [np.linalg.norm(x[who] - best) / np.linalg.norm(VALUES[who] - best) for x, who, best in samples]
        assert arrays["residual"] == approx(residuals)


def test_a_crash_at_the_start_counts_at_once_and_one_after_the_end_never():
    arrays = run(SCENARIO, {"faults.0.at": 0, "faults.1.at": 7}, explain=False).trajectory
    assert (arrays["counted"] == COUNTED[2]).all() and arrays["target"] == approx(TARGET[[2] * 7])


def test_a_run_without_an_optimum_has_no_target(tmp_path):
    run(SCENARIO, {"problem.optimum": "none"}, out=tmp_path, explain=False)
    arrays = open_run(tmp_path).trajectory
    assert "target" not in arrays and (arrays["counted"] == COUNTED).all()


def test_the_plot_of_the_paths_marks_the_optimum_of_each_sample():
    for coordinate, axes in enumerate(plot(run(SCENARIO, explain=False), "paths").axes[:2]):
        [mark] = (line for line in axes.lines if line.get_label() == "x*")
        assert mark.get_xydata() == approx(np.column_stack([range(7), TARGET[:, coordinate]]))


def test_a_metric_keeps_either_name_with_a_warning_as_in_a_released_folder(tmp_path):
    with pytest.warns(ScenarioWarning) as caught:
        run(SCENARIO, metrics={"target": np.max, "counted": np.min}, out=tmp_path, explain=False)
    assert "'goal:target'" in str(caught[0].message) and "'goal:counted'" in str(caught[1].message)
    assert caught[0].filename == __file__
    for stored in map(open_run, (tmp_path, RELEASED / "metrics")):
        arrays = stored.trajectory
        assert (arrays["target"] == stored.x.max(axis=(1, 2))).all() and stored.summary["target"] == stored.x[-1].max()
        assert (arrays["counted"] == stored.x.min(axis=(1, 2))).all()
        assert (arrays["goal:counted"] == COUNTED).all() and arrays["goal:target"] == approx(TARGET)
        assert verify(stored) and view(stored).html
        assert (plot(stored, "target").axes[0].lines[0].get_ydata() == arrays["target"]).all()


@pytest.mark.parametrize("folder", sorted(Path(__file__).parents[2].glob("formats/run-*")), ids=lambda path: path.name)
def test_a_released_folder_gets_the_goal_of_a_new_run_and_is_left_as_it_is(folder):
    def files():
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    before, old, new = files(), open_run(folder).trajectory, run(folder, explain=False).trajectory
    assert (old["counted"] == new["counted"]).all() and old["target"] == approx(new["target"])
    assert files() == before


def test_without_its_gradient_an_old_run_has_only_the_optima_that_it_stores(tmp_path):
    stored = open_run(RELEASED / "gradient")
    arrays = stored.trajectory
    assert (arrays["counted"] == COUNTED).all()
    assert np.isnan(arrays["target"][:4]).all() and arrays["target"][4:] == approx(TARGET[4:])
    assert verify(stored, gradient=lambda agent, x: x - VALUES[int(agent)]) and view(stored).html
    given = open_run(edited(stored.folder, tmp_path, "[problem]\n", "[problem]\noptimum = [14.0, 3.0]\n"))
    assert given.trajectory["target"] == approx(
        np.where([[1], [1], [0], [0], [1], [1], [1]], TARGET, np.nan), nan_ok=True
    )


@pytest.mark.parametrize(("old", "new"), [("18.0", "19.0"), ("36.0", "37.0"), ('"average"', '"unheard-of"')])
def test_changed_data_gives_an_old_run_no_wrong_target(tmp_path, old, new):
    target = open_run(edited(RELEASED / "metrics", tmp_path, old, new)).trajectory["goal:target"]
    known = ~np.isnan(target[:, 0])
    assert target[known] == approx(TARGET[known]) and known[4:].all() and not known[:2].any()


def test_opening_an_old_run_neither_runs_its_rule_nor_reads_outside_its_folder(tmp_path):
    folder = Path(__file__).parents[2] / "formats" / "run-1-d18e56a"
    copy = edited(folder, tmp_path, 'name = "ddgd"', 'name = "inputs/rule.py:Rule"')
    (copy / "inputs" / "rule.py").write_text("raise SystemExit")
    assert np.isfinite(open_run(copy).trajectory["target"]).all()
    shutil.copy(folder / "inputs" / "data.csv", tmp_path)
    outside = edited(folder, tmp_path / "deeper", "inputs/data.csv", "../../data.csv")
    assert np.isnan(open_run(outside).trajectory["target"][0]).all()


@pytest.mark.parametrize(("old", "new"), [('agent = "0"', 'agent = "1"'), ("at = 3.5", 'at = "soon"')])
def test_an_old_run_whose_crashes_were_edited_is_refused(tmp_path, old, new):
    with pytest.raises(InputError, match=r"scenario\.toml: its crashes are not those"):
        open_run(edited(RELEASED / "metrics", tmp_path, old, new))


def test_a_new_folder_must_have_both(tmp_path):
    arrays = run(SCENARIO, out=tmp_path, explain=False).trajectory
    np.savez(tmp_path / "trajectory.npz", **{name: arrays[name] for name in arrays.keys() - {"counted", "target"}})
    with pytest.raises(InputError, match="it has no counted, target"):
        open_run(tmp_path)
