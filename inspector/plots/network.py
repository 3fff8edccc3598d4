"""A run's graph, and what its links carried."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ...core.errors import counted
from ...scenarios.storage.result import Run
from ..placement import place
from .style import BLUE, GREY, ORANGE, RED, Picture, legend, picture, short

_MOST_AGENTS_DRAWN = 60
_MOST_LINKS_DRAWN = 400
_MOST_LINKS_NAMED = 40


def graph(run: Run) -> Picture:
    senders, receivers = run.trajectory["link_sender"], run.trajectory["link_receiver"]
    agents = run.x.shape[1]
    title = f"{counted(agents, 'agent')}, {counted(len(senders), 'link')}"
    if agents <= _MOST_AGENTS_DRAWN and len(senders) <= _MOST_LINKS_DRAWN:
        side = 6 if agents <= 16 else 9
        figure = picture(side, side)
        draw_graph(figure.subplots(), run, title)
        return figure
    figure = picture(10, 4.6)
    pattern, degrees = figure.subplots(1, 2)
    bins = min(agents, 200)
    counts = np.histogram2d(receivers, senders, bins, [[0, agents]] * 2)[0]
    pattern.imshow(np.sqrt(counts), cmap="Blues", extent=(0, agents, agents, 0), vmin=0, interpolation="nearest")
    pattern.set(title=title, xlabel="sender's number", ylabel="receiver's number")
    pattern.grid(False)
    both = [np.bincount(ends, minlength=agents) for ends in (receivers, senders)]
    edges = np.unique(np.linspace(np.min(both), np.max(both) + 1, 25).round()) - 0.5
    degrees.hist(both, edges, color=[BLUE, ORANGE], label=["links in", "links out"])
    degrees.set(title="Degrees", xlabel="links", ylabel="agents")
    legend(figure, degrees.get_legend_handles_labels()[0])
    return figure


def draw_graph(axes: Axes, run: Run, title: str) -> None:
    labels, crashed = run.agents, run.summary["crashed"]
    senders, receivers = run.trajectory["link_sender"], run.trajectory["link_receiver"]
    points = place(len(labels), senders, receivers)
    names = [short(label, 11) for label in labels]
    inside = max(map(len, names)) <= 3
    radius = 13 if inside else 6
    pairs = set(zip(senders.tolist(), receivers.tolist(), strict=True))
    for sender, receiver in sorted(pairs):
        bend = f"arc3,rad={0.08 if (receiver, sender) in pairs else 0}"
        arrow = FancyArrowPatch(
            points[sender],
            points[receiver],
            arrowstyle="-|>",
            connectionstyle=bend,
            mutation_scale=12,
            shrinkA=radius,
            shrinkB=radius + 1,
            color=GREY,
            lw=0.9,
        )
        axes.add_patch(arrow)
    colours = [RED if label in crashed else BLUE for label in labels]
    axes.scatter(points[:, 0], points[:, 1], s=(2 * radius) ** 2, c=colours, zorder=3)
    for name, (across, up) in zip(names, points, strict=True):
        if inside:
            axes.text(across, up, name, color="white", ha="center", va="center", size=10, zorder=4)
        else:
            backing = {"color": "white", "alpha": 0.8, "pad": 0.5}
            axes.annotate(name, (across, up), (0, 9), textcoords="offset points", ha="center", size=9, bbox=backing)
    axes.set(title=title + "; crashed in red" * bool(crashed), xlim=(-0.08, 1.08), ylim=(-0.07, 1.08), aspect="equal")
    axes.set_axis_off()


def links(run: Run) -> Picture:
    """What became of the messages, link by link."""
    arrays = run.trajectory
    measures = {
        "Dropped, % of sent": (100 * arrays["link_dropped"] / arrays["link_sent"], RED),
        "Mean delay": (arrays["link_delay"], BLUE),
        "Mean staleness": (arrays["link_staleness"], ORANGE),
    }
    count = len(arrays["link_sent"])
    named = count <= _MOST_LINKS_NAMED
    figure = picture(10, 1.5 + 0.22 * max(count, 4) if named else 3.6)
    row = figure.subplots(1, 3, sharey=named)
    for axes, (title, (values, colour)) in zip(row, measures.items(), strict=True):
        if named:
            axes.barh(np.arange(count), np.nan_to_num(values), color=colour)
        else:
            axes.hist(values[np.isfinite(values)].round(9), 30, color=colour)
        axes.set_title(title)
        axes.set_xlim(left=0)
    if named:
        ends = zip(arrays["agents"][arrays["link_sender"]], arrays["agents"][arrays["link_receiver"]], strict=True)
        row[0].set_yticks(np.arange(count), [f"{short(str(u))} → {short(str(v))}" for u, v in ends], size=9)
        row[0].set_ylim(max(count, 1) - 0.4, -0.6)
    else:
        row[0].set_ylabel("links")
    return figure
