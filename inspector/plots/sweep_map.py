"""A heat map of a sweep's first two keys, which shows where the method diverges."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...core.errors import counted
from ...scenarios.sweeps.record import CellRecord
from ...scenarios.sweeps.result import TROUBLES, Sweep
from .style import BLACK, RED, Picture, legend, logarithmic, short
from .sweeps import Scale, name_ticks, panels

_NO_RESULT = "#DDDDDD"
_MARKERS = dict(zip(TROUBLES, "Xso", strict=True))
_SMALLEST_SHADED = 1e-17
_MOST_WRITTEN = 8
"""With more columns or rows than this there is no room for words."""


def heat_map(sweep: Sweep, scale: Scale) -> Picture:
    """A square for each pair of values of the first two keys, shaded by the median of the last values."""
    figure, made = panels(sweep, 2, f"Final {scale.name}: median of {counted(len(sweep.seeds), 'seed')}", (8, 5.4))
    (across, columns), (up, rows), *_ = sweep.vary.items()
    squares = [records for _, cells in made for column in cells for records in column]
    shaded = [median for records in squares if (median := _median(records, scale)) is not None]
    low, high = min(shaded, default=1), max(shaded, default=1)
    norm = LogNorm(low / 1.1, high * 1.1) if scale.logarithmic else Normalize(low, high)
    shades = ScalarMappable(norm, colormaps["viridis_r"])
    in_words = len(made) == 1 and max(len(columns), len(rows)) <= _MOST_WRITTEN
    for axes, cells in made:
        colours = np.array([[_colour(records, scale, shades) for records in column] for column in cells])
        axes.imshow(colours.transpose(1, 0, 2), origin="lower", aspect="auto", interpolation="nearest")
        axes.set(xlabel=short(across, 40), ylabel=short(up, 40))
        axes.grid(False)
        name_ticks(axes, "x", columns)
        name_ticks(axes, "y", rows)
        if in_words:
            for x, y in np.ndindex(colours.shape[:2]):
                ink = BLACK if colours[x, y, :3] @ (0.3, 0.6, 0.1) > 0.55 else "white"
                axes.text(x, y, _words(cells[x][y], scale), ha="center", va="center", color=ink, fontsize=8)
        else:
            _mark(axes, cells)
    if shaded:
        bar = figure.colorbar(shades, ax=[axes for axes, _ in made], label=f"final {scale.name}")
        if scale.logarithmic:
            logarithmic(bar.ax)
    _explain(figure, squares, scale, in_words)
    return figure


def _count(records: Sequence[CellRecord], status: str) -> int:
    return sum(record.status == status for record in records)


def _diverges(records: Sequence[CellRecord]) -> bool:
    return 0 < len(records) - _count(records, "failed") <= 2 * _count(records, "diverged")


def _median(records: Sequence[CellRecord], scale: Scale) -> float | None:
    """None for a square that is not shaded."""
    median = float(scale.final_quartiles(records)[1])
    if _diverges(records) or np.isnan(median):
        return None
    return max(median, _SMALLEST_SHADED) if scale.logarithmic else median


def _colour(records: Sequence[CellRecord], scale: Scale, shades: ScalarMappable) -> Sequence[float]:
    if (median := _median(records, scale)) is None:
        return to_rgba(RED if _diverges(records) else _NO_RESULT)
    return tuple(shades.to_rgba(np.array([median]))[0])


def _words(records: Sequence[CellRecord], scale: Scale) -> str:
    median = _median(records, scale)
    lines = [] if median is None else [format(median, ".1e" if scale.logarithmic else ".4g")]
    lines += [f"{count} {trouble}" for trouble in TROUBLES if (count := _count(records, trouble))]
    return "\n".join(lines)


def _mark(axes: Axes, cells: list[list[list[CellRecord]]]) -> None:
    for shift, (trouble, marker) in zip((0, -0.25, 0.25), _MARKERS.items(), strict=True):
        places = [(x + shift, y) for x, y in np.ndindex(len(cells), len(cells[0])) if _count(cells[x][y], trouble)]
        if places:
            axes.plot(*zip(*places, strict=True), marker, color="white", markeredgecolor=BLACK, markeredgewidth=0.6)


def _explain(figure: Picture, squares: list[list[CellRecord]], scale: Scale, in_words: bool) -> None:
    entries: list[Patch | Line2D] = []
    if any(map(_diverges, squares)):
        entries.append(Patch(color=RED, label="half or more diverged"))
    if any(_median(records, scale) is None and not _diverges(records) for records in squares):
        entries.append(Patch(color=_NO_RESULT, label="no result"))
    for trouble, marker in _MARKERS.items():
        if not in_words and any(_count(records, trouble) for records in squares):
            entries.append(Line2D([], [], marker=marker, ls="", color="white", mec=BLACK, label=f"some {trouble}"))
    if entries:
        legend(figure, entries)
