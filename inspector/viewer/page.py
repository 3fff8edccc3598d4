"""A run as one HTML page. docs/viewer.md describes it."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...scenarios.storage.result import RunSource, as_run
from .bundle import MARK, bundle, packed
from .content import content, static_content
from .destination import require_replaceable, write
from .window import choose_window


@dataclass(frozen=True, repr=False)
class Page:
    """What `view` returns. A notebook shows it inline."""

    html: str
    notes: tuple[str, ...]
    """What the page leaves out of the run, in sentences."""

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page. An earlier page is replaced; any other file is not.

        Args:
            path: The file to write.

        Returns:
            That file's path.
        """
        _check_destination(path)
        return write(Path(path), self.html.encode())

    def __repr__(self) -> str:
        return f"<Page: {len(self.html) / 1e6:.1f} MB of HTML; save(path) writes it>"

    def _repr_html_(self) -> str:
        # The sandbox keeps the page's script and styles apart from the notebook's.
        return (
            '<iframe title="ddgd view" sandbox="allow-scripts" '
            f'style="width: 100%; height: 720px; border: 1px solid #d5dae1" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def view(
    run: RunSource,
    out: str | os.PathLike[str] | None = None,
    *,
    since: float | None = None,
    until: float | None = None,
    agents: Sequence[object] | None = None,
    coordinates: Sequence[int] | None = None,
    max_events: int | None = None,
    simple: bool = False,
) -> Page:
    """Make a page that plays a run and steps through it. This never runs code from the run's folder.

    Args:
        run: A run, or its folder.
        out: A file to save the page in too.
        since: The time at which the page starts; by default, 0.
        until: The time at which it ends; by default, the run's end.
        agents: The labels of those to follow; by default, all of up to 250.
        coordinates: The entries of x to show; by default, the first four.
        max_events: The page ends early if it would hold more; by default, 100,000.
        simple: Open with only the network, one chart and the controls.

    Returns:
        The page, which a notebook shows inline.
    """
    if out is not None:
        _check_destination(out)
    window = choose_window(as_run(run), since, until, agents, coordinates, max_events)
    about, arrays = content(window, static_content(window))
    page = Page(bundle(packed(about | {"simple": bool(simple)}, arrays)), tuple(about["omissions"]))
    if out is not None:
        page.save(out)
    return page


def _check_destination(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() == ".gif":
        raise InputError(f"{path}: the page is HTML. For a GIF, use `ddgd gif`, or save_gif in Python.")
    require_replaceable(Path(path), MARK.encode(), "ddgd view")
