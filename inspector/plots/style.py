"""How every figure looks, and how it is drawn without touching the host program's matplotlib state."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...core.arrays import Floats
from ...core.escaping import one_line
from ...scenarios.storage.folder import write_whole

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS
DASHES = ("-", "--", "-.", ":")

_STYLE: dict[Any, Any] = {
    "font.size": 11,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 12,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": 10,
}
_LARGEST_DRAWN = 1e100


class Picture(Figure):
    """A matplotlib figure that shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        with styled():
            self.savefig(file, format="png", dpi=110)
        return file.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this. A label in a script that the font lacks shows as boxes, without a warning."""
    with rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def picture(width: float, height: float) -> Picture:
    """The size is in inches."""
    return Picture(figsize=(width, height), layout="constrained")


def save(figure: Picture, path: Path) -> None:
    write_whole(path, figure._repr_png_())


def short(label: str, most: int = 16) -> str:
    text = one_line(label)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def drawable(values: Floats) -> Floats:
    """The values, with gaps for those so large that matplotlib would overflow."""
    return np.where(abs(values) < _LARGEST_DRAWN, values, np.nan)


def positive(values: Floats) -> Floats:
    """What a logarithmic axis can show of a curve. A start that is zero but for rounding would flatten the rest."""
    shown = np.where(values > 0, drawable(values), np.nan)
    if len(shown) > 1 and shown[0] < min(1e-9 * shown[1], 1e-9):
        shown[0] = np.nan
    return shown


def logarithmic(axes: Axes, which: str = "y") -> None:
    """Call it before drawing. The ticks are plain text, since formulas are off for the sake of labels."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.yaxis if which == "y" else axes.xaxis
    plain = FuncFormatter(lambda value, _: f"{value:g}" if 1e-3 <= value < 1e5 else f"{value:.0e}".replace("e-0", "e-"))

    def minor(value: float, position: int) -> str:
        low, high = axis.get_view_interval()
        is_named = high < 10 * low or (high < 100 * low and f"{value:.0e}".startswith("3"))
        return str(plain(value, position)) if is_named else ""

    axis.set_major_formatter(plain)
    axis.set_minor_formatter(FuncFormatter(minor))


def legend(figure: Figure, handles: Sequence[Artist] = ()) -> None:
    """Below the axes, where it covers nothing. By default it names what has a label in the first axes."""
    handles = handles or figure.axes[0].get_legend_handles_labels()[0]
    labels = [str(handle.get_label()) for handle in handles]
    columns = max(min(len(labels), int(figure.get_figwidth() * 11 / (max(map(len, labels)) + 7))), 1)
    # A leading underscore would make matplotlib leave the entry out.
    figure.legend(handles, [f" {label}" for label in labels], loc="outside lower center", ncols=columns)
