"""The scale by which an agent's value becomes its colour, in the page and in a GIF."""

import numpy as np

from ...core.arrays import Floats
from .window import RunWindow

# From purple through white to gold: clear to colour-blind viewers, and unlike the marks of messages.
_STOPS = np.array([(84, 48, 150), (176, 160, 222), (250, 250, 250), (253, 224, 130), (228, 160, 0)])
PALETTE = [
    "#" + "".join(f"{round(np.interp(at, range(len(_STOPS)), channel)):02x}" for channel in _STOPS.T)
    for at in np.linspace(0, len(_STOPS) - 1, 65)
]
LINEAR_WIDTH = 0.08
"""Within this share of the extent from the centre, colour is proportional to distance. Beyond, to its logarithm."""


def extents(window: RunWindow) -> dict[str, list[float]]:
    """For x, and y if there is one, the distance from white that is darkest in each of the window's coordinates.

    White is the centre of the goal of the moment for x, and 0 for y.
    """
    run, centre = window.run, window.goals[0].centre
    found = {"x": [_extent(run.x[:, :, at] - centre[at], 1) for at in window.coordinates]}
    if (y := run.y) is not None:
        # y starts at 0, and has shown its size after a few samples.
        found["y"] = [_extent(y[:, :, min(at, y.shape[2] - 1)], 4) for at in window.coordinates]
    return found


def _extent(offsets: Floats, early: int) -> float:
    distances = np.nan_to_num(abs(offsets), posinf=0.0)
    return float(distances[:early].max() or distances.max() or 1.0)


def share(offsets: Floats, extent: float) -> Floats:
    """From −1, for the palette's first colour, to 1 for its last; as in colour-scale.js."""
    return np.asarray(np.clip(np.arcsinh(offsets / extent / LINEAR_WIDTH) / np.arcsinh(1 / LINEAR_WIDTH), -1, 1))
