"""The figures of `ddgd paper`."""

from collections.abc import Callable

import numpy as np

from ...scenarios.storage.result import Run
from ...scenarios.studies.paper import Findings
from .curves import paths
from .measures import draw_measure
from .network import draw_graph
from .style import BLUE, COLOURS, DASHES, GREY, SKY, Picture, legend, logarithmic, picture, positive


def _graphs(findings: Findings) -> Picture:
    figure = picture(13, 4.6)
    for axes, (name, run) in zip(figure.subplots(1, 3), findings.graphs.items(), strict=True):
        draw_graph(axes, run, f"{name}: {run.summary['links']} links")
    return figure


def _residuals(runs: dict[str, Run], title: str) -> Picture:
    figure = picture(8, 4.8)
    axes = figure.subplots()
    logarithmic(axes, "x")
    draw_measure(axes, runs, "residual", "rounds")
    axes.set(title=title, xlim=(1, None))
    legend(figure)
    return figure


def _powers(findings: Findings) -> Picture:
    figure = picture(8, 4.8)
    axes = figure.subplots()
    logarithmic(axes)
    for (name, distances), colour, dash in zip(findings.powers.items(), COLOURS, DASHES, strict=False):
        axes.plot(positive(distances), dash, color=colour, label=name)
    axes.set(title="Powers of M approach their limit", xlabel="k", ylabel="‖Mᵏ − limit‖∞")
    legend(figure)
    return figure


def _rate(findings: Findings) -> Picture:
    figure = picture(8, 4.8)
    axes = figure.subplots()
    logarithmic(axes, "x")
    logarithmic(axes)
    rounds = np.arange(2, len(findings.gaps))
    axes.plot(rounds, positive(findings.gaps[rounds]), color=SKY, lw=4, alpha=0.6, label="f − f*")
    axes.plot(rounds, positive(np.minimum.accumulate(findings.gaps)[rounds]), color=BLUE, label="its least so far")
    axes.plot(rounds, np.log(rounds) / np.sqrt(rounds), "--", color=GREY, label="ln k / √k")
    axes.set(title="The objective on Ga, against the paper's bound", xlabel="k")
    legend(figure)
    return figure


FIGURES: dict[str, Callable[[Findings], Picture]] = {
    "graphs.png": _graphs,
    "residuals.png": lambda findings: _residuals(findings.graphs, "D-DGD on the three graphs"),
    "paths.png": lambda findings: paths(findings.graphs["Ga"]),
    "algorithms.png": lambda findings: _residuals(findings.algorithms, "Three algorithms on Ga"),
    "powers.png": _powers,
    "rate.png": _rate,
}
