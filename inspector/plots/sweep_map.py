"""A heat map of a sweep's first two keys, which shows where the method diverges."""

from collections import Counter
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
from .sweeps import Scale, make_panels, name_ticks

_NO_RESULT = "#DDDDDD"
_MARKERS = dict(zip(TROUBLES, "Xso", strict=True))
_SMALLEST_SHADED = 1e-17
_MOST_WRITTEN = 8
"""With more columns or rows than this there is no room for words."""


class _Square:
    """The seeds of one setting. It is shaded only if it has a `median`."""

    def __init__(self, records: Sequence[CellRecord], scale: Scale) -> None:
        self.counts = Counter[str](record.status for record in records)
        self.diverges = 0 < len(records) - self.counts["failed"] <= 2 * self.counts["diverged"]
        median = float(scale.final_quartiles(records)[1])
        median = max(median, _SMALLEST_SHADED) if scale.logarithmic else median
        self.median = None if self.diverges or np.isnan(median) else median

    def colour(self, shades: ScalarMappable) -> Sequence[float]:
        if self.median is None:
            return to_rgba(RED if self.diverges else _NO_RESULT)
        return tuple(shades.to_rgba(np.array([self.median]))[0])

    def words(self, scale: Scale) -> str:
        lines = [] if self.median is None else [format(self.median, ".1e" if scale.logarithmic else ".4g")]
        lines += [f"{self.counts[status]} {status}" for status in TROUBLES if self.counts[status]]
        return "\n".join(lines)


def heat_map(sweep: Sweep, scale: Scale) -> Picture:
    """A square for each pair of values of the first two keys, shaded by the median of the last values."""
    figure, panels = make_panels(
        sweep, 2, f"Final {scale.name}: median of {counted(len(sweep.seeds), 'seed')}", (8, 5.4)
    )
    (across, columns), (up, rows), *_ = sweep.vary.items()
    grids = [[[_Square(records, scale) for records in column] for column in cells] for _, cells in panels]
    squares = [square for grid in grids for column in grid for square in column]
    shaded = [square.median for square in squares if square.median is not None]
    low, high = min(shaded, default=1), max(shaded, default=1)
    norm = LogNorm(low / 1.1, high * 1.1) if scale.logarithmic else Normalize(low, high)
    shades = ScalarMappable(norm, colormaps["viridis_r"])
    in_words = len(panels) == 1 and max(len(columns), len(rows)) <= _MOST_WRITTEN
    for (axes, _), grid in zip(panels, grids, strict=True):
        colours = np.array([[square.colour(shades) for square in column] for column in grid])
        axes.imshow(colours.transpose(1, 0, 2), origin="lower", aspect="auto", interpolation="nearest")
        axes.set(xlabel=short(across, 40), ylabel=short(up, 40))
        axes.grid(False)
        name_ticks(axes, "x", columns)
        name_ticks(axes, "y", rows)
        if in_words:
            for x, y in np.ndindex(colours.shape[:2]):
                ink = BLACK if colours[x, y, :3] @ (0.3, 0.6, 0.1) > 0.55 else "white"
                axes.text(x, y, grid[x][y].words(scale), ha="center", va="center", color=ink, fontsize=8)
        else:
            _mark(axes, grid)
    if shaded:
        bar = figure.colorbar(shades, ax=[axes for axes, _ in panels], label=f"final {scale.name}")
        if scale.logarithmic:
            logarithmic(bar.ax)
    _explain(figure, squares, in_words)
    return figure


def _mark(axes: Axes, grid: list[list[_Square]]) -> None:
    for shift, (status, marker) in zip((0, -0.25, 0.25), _MARKERS.items(), strict=True):
        places = [(x + shift, y) for x, y in np.ndindex(len(grid), len(grid[0])) if grid[x][y].counts[status]]
        if places:
            axes.plot(*zip(*places, strict=True), marker, color="white", markeredgecolor=BLACK, markeredgewidth=0.6)


def _explain(figure: Picture, squares: list[_Square], in_words: bool) -> None:
    entries: list[Patch | Line2D] = []
    if any(square.diverges for square in squares):
        entries.append(Patch(color=RED, label="half or more diverged"))
    if any(square.median is None and not square.diverges for square in squares):
        entries.append(Patch(color=_NO_RESULT, label="no result"))
    for status, marker in _MARKERS.items():
        if not in_words and any(square.counts[status] for square in squares):
            entries.append(Line2D([], [], marker=marker, ls="", color="white", mec=BLACK, label=f"some {status}"))
    if entries:
        legend(figure, entries)
