"""Writes a run in a form that another tool reads."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ...core.errors import InputError, suggest
from ...scenarios.storage import folder as files
from ...scenarios.storage.result import RunSource, as_run
from ..logs.events import window
from ..logs.logfile import Log
from . import tidy
from .perfetto import OPENING, write_perfetto
from .shiviz import PARSER, write_shiviz

_TRACES = {"shiviz": write_shiviz, "perfetto": write_perfetto}
_SAMPLED = {"trajectory": tidy.trajectory_rows, "measures": tidy.measure_rows}
_LOGGED = {"updates": tidy.update_rows, "messages": tidy.message_rows, "events": tidy.event_rows}
_BEGINNINGS = tuple(text.encode() for text in (PARSER, OPENING, *(",".join(c) + "\r\n" for c in tidy.COLUMNS.values())))


def export(
    run: RunSource,
    to: str,
    out: str | os.PathLike[str],
    *,
    table: str | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Path:
    """Write a run for another tool. The file appears whole or not at all, and replaces only an earlier export.

    Args:
        run: A run or its folder.
        to: "csv", "shiviz" or "perfetto".
        out: The file to write.
        table: For CSV: "trajectory" (the default), "measures", "updates", "messages" or "events".
        since: Leave out what came before this time.
        until: Leave out what came after this time.

    Returns:
        The file's path.
    """
    first, last = window(since, until)
    if to != "csv" and to not in _TRACES:
        raise InputError(f"cannot export to {to!r}. {suggest(str(to), ['csv', *_TRACES])}")
    if table is not None and to != "csv":
        raise InputError(f"a table goes only with csv, not with {to}. Leave it out.")
    if table is not None and table not in tidy.COLUMNS:
        raise InputError(f"there is no table {table!r}. {suggest(str(table), tidy.COLUMNS)}")
    path = Path(out)
    form = (table or "trajectory") if to == "csv" else to
    if form in _SAMPLED:
        rows = _SAMPLED[form](as_run(run), first, last)
        with _writing(path) as file:
            tidy.write_table(file, form, rows)
        return path
    log = Log(run)
    with log.checked_on_error(), _writing(path) as file:
        if form in _LOGGED:
            tidy.write_table(file, form, _LOGGED[form](log, first, last))
        elif len(log.agents) < log.manifest["agents"] or not any(log.between(first, last)):
            raise InputError(f"{log.path}: it has no events to export in that time. Widen the window, or run it again.")
        else:
            _TRACES[form](file, log.agents, (event for _, event in log.between(first, last)))
    return path


@contextmanager
def _writing(path: Path) -> Iterator[TextIO]:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        is_stream = path.is_char_device() or path.is_fifo()
        with path.open("w", encoding="utf-8", newline="") if is_stream else _replacing(path) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Check the path and the free space.") from None


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    target = Path(os.path.realpath(path))
    _require_replaceable(target, path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("x", encoding="utf-8", newline="") as file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _require_replaceable(target: Path, shown: Path) -> None:
    folder = target.parent
    is_input = folder.name == "inputs" and (folder.parent / files.MANIFEST).exists()
    if is_input or (target.name.lower() in (files.MANIFEST, *files.OWN_NAMES) and (folder / files.MANIFEST).exists()):
        raise InputError(f"{shown}: this name is kept for a run's own file. Choose another.")
    if target.exists():
        with target.open("rb") as file:
            beginning = file.read(max(map(len, _BEGINNINGS)))
        if beginning and not beginning.startswith(_BEGINNINGS):
            raise InputError(f"{shown}: this file is not an earlier export. Remove it, or choose another name.")
