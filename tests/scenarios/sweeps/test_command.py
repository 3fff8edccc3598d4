"""The command, and the plots that it draws."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba

from ddgd.inspector import plot_sweep, plotting
from ddgd.inspector.plots.style import RED
from ddgd.scenarios import InputError, run, sweep
from ddgd.scenarios.sweeps import store

QUICK = {"stop.rounds": 40}
MOOD = "algorithm.parameters.mood"


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plotting, "save_sweep_plots", lambda *_: None)


@pytest.fixture(scope="module")
def grid():
    return sweep("clocks", QUICK, vary={"algorithm.epsilon": [0.1, 0.2, 3], "links.delay": [0.5, 2]}, seeds=3)


def test_it_writes_the_table_and_the_plots(ddgd, tmp_path):
    varied = ["--vary", 'links.delay=1,{kind="uniform",low=0,high=2}', "--vary", "algorithm.epsilon=0.1,9,-1"]
    outcome = ddgd("sweep", "clocks", *varied, "--set", "stop.rounds=20", "--jobs", 1, "--out", "out")
    assert outcome.code == 0
    assert "6 cells (2 finished, 2 diverged, 2 failed)" in outcome.out
    assert "2 cells failed: algorithm.epsilon" in outcome.err
    assert len((tmp_path / "out" / "results.csv").read_text().splitlines()) == 7
    assert {path.name for path in tmp_path.glob("out/*.png")} == {"residual.png", "final.png", "map.png"}


@pytest.mark.usefixtures("no_plots")
def test_ctrl_c_exits_130_and_the_same_command_goes_on(ddgd, study, monkeypatch):
    command = ["sweep", study.scenario, "--vary", f"{MOOD}=0,3", "--seeds", 2, "--jobs", 1, "--out", "out", "--json"]
    save = store.save_record

    def save_only_the_first_seed(folder, setting, seed, record):
        if seed > 1:
            raise KeyboardInterrupt
        save(folder, setting, seed, record)

    with monkeypatch.context() as patch:
        patch.setattr(store, "save_record", save_only_the_first_seed)
        cut = ddgd(*command)
    assert (cut.code, cut.json["complete"], len(cut.json["results"])) == (130, False, 2)
    resumed = ddgd(*command)
    assert (resumed.code, resumed.json["reused"], resumed.json["statuses"]) == (0, 2, {"finished": 4})
    assert "2 to run, 2 done already" in resumed.err
    assert "Every seed" not in resumed.err


@pytest.mark.usefixtures("no_plots")
def test_seeds_that_change_nothing_are_pointed_out(ddgd, study):
    outcome = ddgd("sweep", study.scenario, "--set", "links.delay=1", "--seeds", 2, "--jobs", 1, "--out", "out")
    assert "Every seed gave the same residual" in outcome.err


def test_a_mistyped_key_exits_2(ddgd):
    outcome = ddgd("sweep", "clocks", "--vary", "epsilon=0.1,0.2", "--out", "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert "Did you mean algorithm.epsilon?" in outcome.err


def test_the_curves_are_medians_of_the_runs(grid):
    second_panel = plot_sweep(grid).axes[1]
    assert second_panel.get_title("left") == "links.delay = 2"
    times, drawn = second_panel.lines[1].get_data()
    runs = [run("clocks", {**QUICK, "algorithm.epsilon": 0.2, "links.delay": 2, "seed": seed}) for seed in (1, 2, 3)]
    each = [np.exp(np.interp(times, one.t, np.log(one.trajectory["residual"]))) for one in runs]
    np.testing.assert_allclose(drawn, np.median(each, axis=0))


def test_the_final_residual_is_drawn_against_the_first_key(grid):
    lines = [line for line in plot_sweep(grid, "final").axes[0].lines if line.get_label() == "median"]
    medians = np.reshape([row["median"] for row in grid.medians()], (3, 2))
    np.testing.assert_allclose([line.get_ydata() for line in lines], medians.T)
    assert lines[0].get_xdata().tolist() == [0.1, 0.2, 3]


def test_the_map_is_red_just_where_runs_diverge(grid):
    image = plot_sweep(grid, "map").axes[0].images[0].get_array()
    assert np.isclose(image, to_rgba(RED)).all(axis=2).tolist() == [[False, False, True]] * 2


def test_a_plot_needs_enough_keys():
    with pytest.raises(InputError, match="too few keys"):
        plot_sweep(sweep("clocks", QUICK), "final")


@pytest.mark.usefixtures("no_plots")
def test_cells_with_different_automatic_values_are_pointed_out(ddgd):
    common = ("--set", "stop.rounds=5", "--vary", "graph.links=12,30", "--jobs", 1)
    chosen = ddgd("sweep", "delays", *common, "--out", "chosen").out
    epsilons = [run("delays", {"stop.rounds": 5, "graph.links": links}).summary["epsilon"] for links in (12, 30)]
    assert f"different values of ε ({min(epsilons):g} to {max(epsilons):g})" in chosen
    assert "values of ε" not in ddgd("sweep", "delays", *common, "--set", "algorithm.epsilon=0.05", "--out", "held").out
