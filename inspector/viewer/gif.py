"""A stretch of a run as an animated GIF. docs/viewer.md describes it."""

import io
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, require_argument
from ...scenarios.storage.result import RunSource, as_run
from .destination import require_replaceable, write
from .playback import Playback
from .window import choose_window

_MARK = b"ddgd gif"
_FRAME_MILLISECONDS = 80
_LAST_FRAME_MILLISECONDS = 1500
_SHORTEST, _LONGEST = 0.2, 30.0
_DEFAULT_UPDATES = 12


def save_gif(
    run: RunSource,
    out: str | os.PathLike[str],
    *,
    since: float | None = None,
    until: float | None = None,
    coordinate: int = 0,
    seconds: float = 8.0,
) -> Path:
    """Save a stretch of a run as a GIF of 1280 × 720 that loops: the network with its values, beside a chart of x.

    Args:
        run: A run, or its folder. Messages show only if it has an event log.
        out: The file to write. An earlier GIF from here is replaced; any other file is not.
        since: The time at which it starts; by default, 0.
        until: The time at which it ends; by default, about 12 updates of each agent later.
        coordinate: The entry of x to show.
        seconds: How long it plays, from 0.2 to 30. The last frame then stays for a moment.

    Returns:
        The file's path.
    """
    from ..plots.style import styled
    from .frames import Frames

    require_argument("out", out, isinstance(out, str | os.PathLike), "the name of a file")
    if Path(out).suffix.lower() != ".gif":
        raise InputError(f"{out}: the name of a GIF must end in .gif. Choose another.")
    if not _SHORTEST <= seconds <= _LONGEST:
        raise InputError(f"seconds: a GIF plays for {_SHORTEST:g} to {_LONGEST:g} seconds, not {seconds:g}.")
    require_replaceable(Path(out), _MARK, "ddgd gif")
    run = as_run(run)
    window, end = choose_window(run, since, until, coordinates=[coordinate]), float(run.t[-1])
    if window.since == end:
        raise InputError(f"since: no time passes after {end:g}, where the run ends, so there is nothing to play.")
    pace = end / max(float(np.median(run.trajectory["updates"][-1])), 1)
    window = replace(window, until=min(window.since + _DEFAULT_UPDATES * pace if until is None else until, end))
    times = np.linspace(window.since, window.until, round(1000 * seconds / _FRAME_MILLISECONDS))
    with styled():
        frames = Frames(window, Playback(window, pace))
        first, *others = map(frames.at, times)
    file, durations = io.BytesIO(), [_FRAME_MILLISECONDS] * len(others) + [_LAST_FRAME_MILLISECONDS]
    first.save(
        file, "GIF", save_all=True, append_images=others, duration=durations, loop=0, comment=_MARK, optimize=False
    )
    return write(Path(out), file.getvalue())
