"""Draws the frames of a GIF: the network as the page shows it, beside a chart of x."""

from typing import Any, cast

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial.distance import pdist

from ...core.arrays import Floats
from ...core.escaping import one_line
from ..plots.style import BLUE, GREEN, RED, drawable
from .colour_scale import PALETTE, extents, share
from .content import positions
from .playback import Playback
from .window import RunWindow

_WIDTH, _HEIGHT = 1280, 720
_INK, _FAINT = "#16202c", "#a3adba"
_SMALLEST_WITH_NUMBERS = 24
"""A node's radius, in pixels."""


def _palette() -> Image.Image:
    """One for all frames, or colours would flicker: the scale, and each ink as it fades into its grounds."""
    fades = [(ink, "white", 20) for ink in ("black", _INK, _FAINT, BLUE, GREEN, RED)]
    fades += [(_INK, ground, 8) for ground in PALETTE[::10]]
    colours = [
        *map(to_rgb, PALETTE),
        *(each for a, b, count in fades for each in np.linspace(to_rgb(a), to_rgb(b), count)),
    ]
    # Pillow matches colours coarsely, and would take any near-white for the white of the ground.
    colours = [to_rgb("white"), *(each for each in colours if min(each) < 0.95)]
    image = Image.new("P", (1, 1))
    image.putpalette(np.rint(255 * np.array(colours)).astype(np.uint8).tobytes())
    return image


class Frames:
    """Make it and use it inside `styled()`. With 72 dots to the inch, a point is a pixel."""

    def __init__(self, window: RunWindow, playback: Playback) -> None:
        self._window, self._playback = window, playback
        self._extents = {name: each[0] for name, each in extents(window).items()}
        self._figure = Figure((_WIDTH / 72, _HEIGHT / 72), 72, facecolor="white")
        self._canvas = cast(Any, FigureCanvasAgg(self._figure))
        self._axes = self._figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, _HEIGHT))
        self._axes.set_axis_off()
        title = one_line(window.run.summary["title"] or window.run.summary["algorithm"])
        self._axes.text(24, _HEIGHT - 40, title[:95], size=21, weight="bold", color=_INK)
        self._clock = self._axes.text(24, 22, "", size=22, color=_INK, animated=True)
        self._palette = _palette()
        self._lay_out_network()
        self._draw_chart()
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    def _lay_out_network(self) -> None:
        window, axes = self._window, self._axes
        unit = np.array(positions(window))
        radius = float(np.clip((0.27 if len(unit) <= 60 else 0.42) * 520 * pdist(unit).min(initial=1.0), 5, 62))
        self._points = points = np.array([24, 70]) + radius + unit * (np.array([690, 580]) - 2 * radius)
        starts, ends = (points[np.minimum(each, len(points) - 1)] for each in window.ends)
        way = (ends - starts) / np.maximum(np.linalg.norm(ends - starts, axis=1, keepdims=True), 1e-9)
        aside = way[:, ::-1] * (1, -1) * min(0.2 * radius, 9)  # So that a link and its reverse do not coincide.
        self._tracks = np.stack([starts + aside + 1.05 * radius * way, ends + aside - 1.05 * radius * way], axis=1)
        thickness = float(np.clip(12 / np.sqrt(len(way) + 1), 0.5, 2.4))
        arrows: dict[str, Any] = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "units": "dots",
            "headwidth": 5,
            "headlength": 7,
        }
        if len(way):
            spans = self._tracks[:, 1] - self._tracks[:, 0]
            axes.quiver(*self._tracks[:, 0].T, *spans.T, color=_FAINT, width=thickness, headaxislength=6.5, **arrows)
        self._cuts = LineCollection([], colors=RED, linewidths=1.5 * thickness, linestyles="--", animated=True)
        axes.add_collection(self._cuts, autolim=False)
        dot = (6 * thickness) ** 2
        self._marks = {
            "flying": axes.scatter([], [], dot, GREEN, animated=True),
            "waiting": axes.scatter([], [], 0.7 * dot, "white", edgecolors=GREEN, linewidths=thickness, animated=True),
            "lost": axes.scatter([], [], 1.4 * dot, RED, marker="x", linewidths=1.6 * thickness, animated=True),
        }
        self._nodes = axes.scatter(
            points[:, 0], points[:, 1], (2 * radius) ** 2, edgecolors=_INK, linewidths=1.3, animated=True
        )
        numbered = points[: len(window.followed)] if radius >= _SMALLEST_WITH_NUMBERS else []
        look: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "animated": True}
        rows = ((0.55, 0.34), (0.03, 0.42), (-0.5, 0.29))
        self._texts = [
            [axes.text(x, y + up * radius, "", size=size * radius, **look) for up, size in rows] for x, y in numbered
        ]

    def _draw_chart(self) -> None:
        window, run, coordinate = self._window, self._window.run, self._window.coordinates[0]
        chart = self._figure.add_axes((0.65, 0.11, 0.33, 0.74), xlim=(window.since, window.until))
        self._times = np.linspace(window.since, window.until, 301)
        self._paths = drawable(np.array([self._playback.values("x", time) for time in self._times]).T)
        for path in self._paths:
            chart.plot(self._times, path, alpha=0)  # They set the scale, and are drawn as time passes.
        optima = [window.goal_at(time).optimum for time in self._times]
        if any(optimum is not None for optimum in optima):
            heights = [np.nan if optimum is None else optimum[coordinate] for optimum in optima]
            chart.step(self._times, heights, where="post", color=GREEN, linestyle=":", linewidth=2.5, label="x*")
            chart.legend(fontsize=17, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        chart.set_title("x" if run.x.shape[2] == 1 else f"x[{coordinate}]", size=20)
        chart.set_xlabel("time", size=16)
        chart.tick_params(labelsize=15)
        width = float(np.clip(6 / np.sqrt(len(self._paths)), 0.5, 2.5))
        self._curves = LineCollection([], colors=BLUE, linewidths=width, alpha=0.75, animated=True)
        chart.add_collection(self._curves, autolim=False)

    def at(self, time: float) -> Image.Image:
        """The frame of a moment, in the palette that all frames share."""
        faults = self._playback.faults(time)
        self._clock.set_text(f"t = {time:.{max(2 - int(np.log10(self._window.until - self._window.since)), 1)}f}")
        self._cuts.set_segments(list(self._tracks[sorted(faults["cut"])]))
        for phase, marks in self._playback.marks(time).items():
            places = [(1 - way) * self._tracks[link, 0] + way * self._tracks[link, 1] for link, way in marks]
            self._marks[phase].set_offsets(np.reshape(places, (-1, 2)))
        self._update_nodes(time, faults)
        past = self._times <= time
        self._curves.set_segments([np.column_stack([self._times[past], path[past]]) for path in self._paths])
        self._canvas.restore_region(self._background)
        texts = (text for rows in self._texts for text in rows)
        for artist in (self._clock, self._cuts, *self._marks.values(), self._nodes, *texts, self._curves):
            self._figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        return picture.quantize(palette=self._palette, dither=Image.Dither.NONE)

    def _update_nodes(self, time: float, faults: dict[str, set[int]]) -> None:
        values = {name: self._playback.values(name, time) for name in self._extents}
        centre = self._window.goal_at(time).centre[self._window.coordinates[0]]
        shares = np.nan_to_num(share(values["x"] - centre, self._extents["x"]))
        colours = [PALETTE[round((each + 1) / 2 * (len(PALETTE) - 1))] for each in shares]
        colours += ["white"] * (len(self._points) - len(colours))
        paused = [node in faults["pause"] for node in range(len(colours))]
        self._nodes.set_facecolor([_INK if node in faults["crash"] else each for node, each in enumerate(colours)])
        self._nodes.set(linestyle=[":" if each else "-" for each in paused], linewidth=np.where(paused, 4, 1.3))
        for agent, rows in enumerate(self._texts):
            label = one_line(self._window.labels[agent])
            numbers = [self._number(each, agent) for each in values.values()]
            words = [
                label if len(label) <= 5 else f"…{label[-4:]}",
                numbers[0],
                f"y {numbers[1]}" if numbers[1:] else "",
            ]
            dark = shares[agent] < -0.72 or agent in faults["crash"]
            for text, word in zip(rows, words, strict=True):
                text.set(text=word, color="white" if dark else _INK)

    def _number(self, values: Floats, agent: int) -> str:
        """All get the same decimals, so that agents who agree show the same number."""
        text = f"{values[agent]:z.{max(3 - int(np.floor(np.log10(self._extents['x']))), 0)}f}"
        return (text if len(text) <= 7 else f"{values[agent]:.2g}").replace("-", "−")
