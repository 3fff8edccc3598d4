"""A sweep's medians over its seeds, with the middle half as a band."""

import math
import textwrap
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...core.arrays import Floats
from ...core.errors import counted
from ...scenarios.sweeps.record import CellRecord
from ...scenarios.sweeps.result import Sweep, by_setting, headline, quartiles
from ...scenarios.sweeps.values import is_number, show
from .measures import axis_label, is_logarithmic
from .style import BLACK, COLOURS, Picture, legend, logarithmic, picture, short

_MOST_PANELS, _MOST_NAMED_LINES, _MOST_TICKS = 24, 12, 25
_TIMES = 200
_LETTERS_ACROSS = 44
# What is beyond these is drawn at them, which is off the plot.
_LOWEST, _HIGHEST = 1e-100, 1e100
_TOP = 1e3


class Scale(NamedTuple):
    """The measure that a figure shows, and how."""

    measure: str
    logarithmic: bool
    largest: float
    """The largest size of a value in a run that did not diverge."""

    @classmethod
    def of(cls, sweep: Sweep, measure: str) -> "Scale":
        """Logarithmic or not, by the values of the cells that did not diverge."""
        records = [record for _, records in by_setting(sweep) for record in records if record.status != "diverged"]
        values = np.concatenate([[], *(record.curve(measure)[1] for record in records if record.has(measure))])
        values = values[abs(values) < _HIGHEST / 10]
        return cls(measure, is_logarithmic(measure, values), float(abs(values).max(initial=0)))

    @property
    def name(self) -> str:
        return axis_label(self.measure)

    def clipped(self, values: Floats) -> Floats:
        """Values that matplotlib can take, even where a run overflowed."""
        return values.clip(_LOWEST if self.logarithmic else -_HIGHEST, _HIGHEST)

    def final_quartiles(self, records: Sequence[CellRecord]) -> Floats:
        """Of the last values, over the seeds that have one."""
        finals = [record.final(self.measure) for record in records if record.has(self.measure)]
        return self.clipped(quartiles(finals)) if finals else np.full(3, np.nan)


class Panel(NamedTuple):
    """One set of axes, and the cells that belong in it."""

    axes: Axes
    cells: list[list[list[CellRecord]]]
    """[first key's value][second key's value][seed]"""


def label(value: Any, most: int = 44) -> str:
    """A table goes without its punctuation, and a path keeps its end, since that is where values differ."""
    if isinstance(value, dict):
        return short(
            " ".join(label(inner) if key == "kind" else f"{key}={label(inner)}" for key, inner in value.items()), most
        )
    text = f"{value:.6g}" if isinstance(value, float) else show(value)
    return short(text if len(text) <= most else f"…{text[1 - most :]}", most)


def make_panels(sweep: Sweep, shown: int, title: str, size: tuple[float, float]) -> tuple[Picture, list[Panel]]:
    """Each panel shows the first `shown` keys, at one combination of the other keys' values."""
    keys, values = list(sweep.vary), list(sweep.vary.values())
    first, second = (*map(len, values[:shown]), 1, 1)[:2]
    others = list(product(*values[shown:]))
    count = min(len(others), _MOST_PANELS)
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows, shrink = math.ceil(count / columns), 1 if count == 1 else 0.6
    figure = picture(size[0] * shrink * columns, (size[1] * shrink + 0.3 * len(keys[shown:])) * rows + (count > 1))
    if count < len(others):
        title += f"; the first {count} of {len(others):,} panels"
    figure.suptitle(title if sweep.complete else f"{title}\nIncomplete: {headline(sweep)}", x=0.01, ha="left")
    records = [records for _, records in by_setting(sweep)]
    panels: list[Panel] = []
    for number, rest in enumerate(others[:count]):
        axes = figure.add_subplot(rows, columns, number + 1, sharey=panels[0].axes if panels else None)
        names = [f"{short(key, 30)} = {label(value)}" for key, value in zip(keys[shown:], rest, strict=True)]
        axes.set_title("\n".join(names), fontsize=10)
        own = records[number :: len(others)]
        panels.append(Panel(axes, [own[place * second : (place + 1) * second] for place in range(first)]))
    return figure, panels


def over_time(sweep: Sweep, scale: Scale) -> Picture:
    """A curve for each value of the first key."""
    figure, panels = make_panels(sweep, 1, f"{scale.name[0].upper()}{scale.name[1:]}: {_method(sweep)}", (8, 4.8))
    colours = _colours(len(panels[0].cells))
    for axes, cells in panels:
        _measure_axis(axes, scale)
        axes.set(xlabel="time", ylabel=scale.name)
        for colour, [records] in zip(colours, cells, strict=True):
            if curves := [record.curve(scale.measure) for record in records if record.has(scale.measure)]:
                _band(axes, *_on_common_times(curves, scale), color=colour)
    _frame(panels, scale)
    _name_lines(figure, sweep, 0, colours, [])
    return figure


def _on_common_times(curves: Sequence[tuple[Floats, Floats]], scale: Scale) -> tuple[Floats, Floats]:
    """Up to when half of the seeds have ended. One that ends sooner keeps its last value."""
    times = np.linspace(0, np.median([own[-1] for own, _ in curves]), _TIMES)
    there, back = (np.log, np.exp) if scale.logarithmic else (np.asarray, np.asarray)
    return times, quartiles([back(np.interp(times, own, there(scale.clipped(values)))) for own, values in curves])


def final(sweep: Sweep, scale: Scale) -> Picture:
    """The last value against the first key, with a line for each value of the second."""
    figure, panels = make_panels(sweep, 2, f"Final {scale.name}: {_method(sweep)}", (8, 4.8))
    key, values = next(iter(sweep.vary.items()))
    colours = _colours(len(panels[0].cells[0]))
    marks = []
    for axes, cells in panels:
        _measure_axis(axes, scale)
        places = _lay_out(axes, values)
        order = np.argsort(places)
        axes.set(xlabel=short(key, 40), ylabel=f"final {scale.name}")
        for line, colour in enumerate(colours):
            groups = [cells[place][line] for place in order]
            spread = np.array([scale.final_quartiles(records) for records in groups]).T
            if all(map(is_number, values)):
                _band(axes, places[order], spread, color=colour, marker="o", markersize=4)
            else:
                _bars(axes, places + 0.5 * (line - (len(colours) - 1) / 2) / len(colours), spread, colour)
            diverged = places[order][[any(record.status == "diverged" for record in each) for each in groups]]
            if len(diverged):
                heights = np.full(len(diverged), 0.98 - min(0.03, 0.15 / len(colours)) * line)
                axes.plot(diverged, heights, "x", color=colour, transform=axes.get_xaxis_transform())
                marks = [Line2D([], [], color=BLACK, marker="x", linestyle="", label="some seeds diverged")]
    _frame(panels, scale)
    _name_lines(figure, sweep, 1, colours, marks)
    return figure


def _lay_out(axes: Axes, values: list[Any]) -> Floats:
    """Where each value goes on the horizontal axis."""
    if not all(map(is_number, values)):
        name_ticks(axes, "x", values)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return np.arange(len(values), dtype=np.float64)
    if 0 < 20 * min(values) <= max(values):
        logarithmic(axes, "x")
        ticks, gap = [min(values)], (max(values) / min(values)) ** (1 / 12)
        for value in sorted(values):
            if value > ticks[-1] * gap:
                ticks.append(value)
        axes.set_xticks(ticks)
        axes.set_xticks([], minor=True)
    return np.array(values, np.float64)


def name_ticks(axes: Axes, which: str, values: list[Any]) -> None:
    """Name the `values` at 0, 1, 2, … on the axis `which`, wrapped or slanted so as to fit."""
    step = math.ceil(len(values) / _MOST_TICKS)
    labels = [label(value, 32) for value in values[::step]]
    room = _LETTERS_ACROSS // len(labels) if which == "x" else 16
    crowded = which == "x" and any(len(word) > room for text in labels for word in text.split())
    if not crowded:
        labels = [textwrap.fill(text, room, break_long_words=False) for text in labels]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    (axes.xaxis if which == "x" else axes.yaxis).set_ticks(range(0, len(values), step), labels, **slant)


def _band(axes: Axes, places: Floats, spread: Floats, **style: Any) -> None:
    low, median, high = spread
    axes.fill_between(places, low, high, color=style["color"], alpha=0.18, linewidth=0)
    axes.plot(places, median, label="median", **style)


def _bars(axes: Axes, places: Floats, spread: Floats, colour: Any) -> None:
    low, median, high = spread
    axes.vlines(places, low, high, color=colour, alpha=0.3, linewidth=7)
    axes.plot(places, median, "o", color=colour, label="median")


def _measure_axis(axes: Axes, scale: Scale) -> None:
    """With limits that stay if no median is finite."""
    if scale.logarithmic:
        logarithmic(axes)
    axes.set_ylim(1 / _TOP, _TOP)


def _frame(panels: list[Panel], scale: Scale) -> None:
    """A setting that blows up, or hits zero, should not flatten all the others."""
    medians = [line.get_ydata() for axes, _ in panels for line in axes.lines if line.get_label() == "median"]
    for axes, cells in panels:
        if not any(record.has(scale.measure) for column in cells for records in column for record in records):
            axes.text(0.5, 0.5, "no result", ha="center", transform=axes.transAxes)
    drawn = np.concatenate([[], *medians])
    if not scale.logarithmic:
        if len(seen := drawn[abs(drawn) <= scale.largest]):
            margin = 0.15 * np.ptp(seen) or 0.05 * abs(seen[0]) or 1.0
            panels[0].axes.set_ylim(seen.min() - margin, seen.max() + margin)
    elif len(seen := drawn[(drawn > 10 * _LOWEST) & (drawn < _HIGHEST / 10)]):
        low, high = seen.min(), seen[seen <= _TOP * max(seen.min(), 1)].max()
        # Whole powers of ten, so that at least two ticks have numbers.
        panels[0].axes.set_ylim(10 ** np.floor(np.log10(low / 1.3)), 10 ** np.ceil(np.log10(high * 1.3)))


def _colours(count: int) -> list[Any]:
    return list(COLOURS[:count] if count <= len(COLOURS) else colormaps["viridis"](np.linspace(0, 0.92, count)))


def _name_lines(figure: Picture, sweep: Sweep, place: int, colours: list[Any], marks: list[Line2D]) -> None:
    """By the values of the key at `place`. Of many lines, which shade into each other, only some are named."""
    named = []
    for key, values in list(sweep.vary.items())[place : place + 1]:
        for line in np.unique(np.linspace(0, len(values) - 1, _MOST_NAMED_LINES).round().astype(int)):
            named.append(Line2D([], [], color=colours[line], label=f"{short(key, 30)} = {label(values[line])}"))
    if named or marks:
        legend(figure, named + marks)


def _method(sweep: Sweep) -> str:
    seeds = counted(len(sweep.seeds), "seed")
    return seeds if len(sweep.seeds) == 1 else f"median and middle half of {seeds}"
