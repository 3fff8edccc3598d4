"""What the plots of measures draw."""

import numpy as np
import pytest

from ddgd.inspector import plot, plot_sweep
from ddgd.scenarios import InputError, compare, run, sweep

SCENARIO = {
    "graph": {"kind": "ring", "agents": 4},
    "problem": {"kind": "logistic", "l2": 1.0, "test": 0.25},
    "stop": {"rounds": 30},
}


@pytest.fixture(scope="module")
def race():
    return compare(SCENARIO, algorithms=["ddgd", "push-pull"], metrics={"first": lambda x: x[0, 0]})


@pytest.fixture(scope="module")
def aimless():
    return run(SCENARIO, {"problem.optimum": "none"}, explain=False)


@pytest.mark.parametrize(
    ("name", "scale"), [("objective_gap", "log"), ("test_accuracy", "linear"), ("first", "linear")]
)
def test_a_measure_is_drawn_for_each_run(race, name, scale):
    [axes] = plot(race, name, against="bytes").axes
    assert axes.get_yscale() == scale
    for line, result in zip(axes.lines, race.values(), strict=True):
        assert np.array_equal(line.get_ydata(), result.trajectory[name])
        assert line.get_xdata()[-1] == result.summary["bytes"]


def test_all_measures_get_a_panel(race):
    labels = [axes.get_ylabel() for axes in plot(race["ddgd"], "measures").axes]
    assert labels[:3] + labels[-2:] == ["residual", "disagreement", "objective gap f − f*", "test accuracy", "first"]


@pytest.mark.parametrize("kind", ["residual", "measures"])
def test_a_name_with_a_leading_underscore_is_in_the_legend(race, kind):
    [legend] = plot({"_Mine": race["ddgd"]}, kind).legends
    assert [text.get_text().strip() for text in legend.texts] == ["_Mine"]


def test_without_an_optimum_the_stationarity_stands_in(aimless):
    for figure in (plot(aimless), plot({"one": aimless})):
        assert np.array_equal(figure.axes[0].lines[0].get_ydata(), aimless.trajectory["stationarity"])
    assert "x*" not in [line.get_label() for line in plot(aimless, "paths").axes[0].lines]


def test_a_measure_that_is_lacking_is_refused_with_what_it_needs(race, aimless):
    with pytest.raises(InputError, match=r"needs an x\*"):
        plot(aimless, "objective_gap")
    with pytest.raises(InputError, match="Did you mean 'test_loss'"):
        plot(race, "testloss")
    with pytest.raises(InputError, match=r"only some of these runs have an x\*"):
        plot({**race, "aimless": aimless})


def test_a_sweep_draws_the_medians_of_any_measure():
    vary = {"problem.l2": [1.0, 50.0], "graph.weights": ["uniform", "lazy"]}
    result = sweep(SCENARIO, {"problem.optimum": "none"}, vary=vary, seeds=3, metrics={"debt": lambda x: -abs(x).sum()})
    for measure, scale in ((None, "log"), ("test_accuracy", "linear"), ("debt", "linear")):
        medians = np.reshape([row["median"] for row in result.medians(measure)], (2, 2))
        [axes] = plot_sweep(result, "final", measure=measure).axes
        assert np.transpose([line.get_ydata() for line in axes.lines]) == pytest.approx(medians)
        assert axes.get_yscale() == scale
        assert axes.get_ylim()[0] < medians.min() <= medians.max() < axes.get_ylim()[1]
        ends = [line.get_ydata()[-1] for line in plot_sweep(result, measure=measure).axes[0].lines]
        assert ends == pytest.approx(medians[:, 0])
        written = [float(text.get_text()) for text in plot_sweep(result, "map", measure=measure).axes[0].texts]
        assert written == pytest.approx(medians.ravel(), rel=0.05)
