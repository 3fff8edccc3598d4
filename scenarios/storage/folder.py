"""A run's folder. The manifest is written first and the summary last, so a cut-off run shows as one."""

import errno
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import compress
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

import orjson

from ...core.errors import InputError, some_of
from ...core.json import to_json
from ..verdicts.summary import FORMAT_VERSION

MANIFEST, SCENARIO, EVENTS, SCHEDULE = "run.json", "scenario.toml", "events.jsonl", "schedule.bin"
TRAJECTORY, LINKS, SUMMARY, STATE = "trajectory.npz", "links.csv", "summary.json", "state.npz"
STREAMS = EVENTS, SCHEDULE
PICTURES = ("residual.png", "paths.png", "graph.png", "mass.png", "links.png", "measures.png", "view.html")
OWN_NAMES = (SUMMARY, SCENARIO, EVENTS, SCHEDULE, TRAJECTORY, LINKS, STATE, *PICTURES)
RESUMING, _RESUMED = ".resuming", ".resumed"
"""Where a longer run is made, and where it lies for a moment once it is whole."""


def safe_name(name: str) -> str:
    """A name for an input's copy that any file system takes. Its end stays, since a suffix may tell the format."""
    return re.sub(r"[^\w.-]", "_", name[-100:])


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Either all that is written is there, or the old file is."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = orjson.loads(path.read_bytes())
    except (OSError, orjson.JSONDecodeError) as error:
        raise InputError(f"{path}: cannot read it ({error}). Run the scenario again.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: it is damaged. Run the scenario again.")
    return content


def read_manifest(
    folder: Path, name: str = MANIFEST, kind: str = "run", newest: int = FORMAT_VERSION
) -> dict[str, Any]:
    """What a run, or another `kind` of folder, says of itself. A cut-off one has this too."""
    if not (folder / name).is_file():
        problem = f"it has no {name}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: this is not a {kind}: {problem}. Name one that `ddgd {kind} --out` wrote.")
    manifest = read_json(folder / name)
    if manifest.get("format") != f"ddgd-{kind}" or not isinstance(manifest.get("version"), int):
        raise InputError(f"{folder / name}: ddgd did not write this. Name another folder.")
    if manifest["version"] > newest:
        raise InputError(f"{folder}: format {manifest['version']} is newer than this ddgd reads. Upgrade ddgd.")
    return read_json(folder / name) if kind == "run" and _move_resumed_in(folder) else manifest


def write_manifest(folder: Path, about: Mapping[str, Any], inputs: Iterable[str]) -> None:
    manifest = {"format": "ddgd-run", "version": FORMAT_VERSION, "ddgd": version("ddgd"), **about}
    write_whole(folder / MANIFEST, to_json({**manifest, "inputs": list(inputs)}))


def is_of_this_release(folder: Path) -> bool:
    return read_manifest(folder).get("ddgd") == version("ddgd")


def inputs_of(folder: Path) -> list[str]:
    listed = read_manifest(folder).get("inputs")
    inputs = [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    # The manifest may come from someone else, and must not be able to name files outside the folder.
    return [name for name in inputs if name == f"inputs/{PurePosixPath(name).name}" and "\\" not in name]


def adopt_resumed(folder: Path) -> None:
    """One rename decides that the longer run stands. Files that a kill leaves unmoved, the next reader moves."""
    (folder / RESUMING).rename(folder / _RESUMED)
    _move_resumed_in(folder)


def discard_resumed(folder: Path) -> None:
    if (folder / RESUMING).is_symlink():
        (folder / RESUMING).unlink()
    shutil.rmtree(folder / RESUMING, ignore_errors=True)


def _move_resumed_in(folder: Path) -> bool:
    if not (resumed := folder / _RESUMED).is_dir() or resumed.is_symlink():
        return False
    for name in PICTURES:
        (folder / name).unlink(missing_ok=True)
    for name in (MANIFEST, SCENARIO, *STREAMS, STATE, TRAJECTORY, LINKS, SUMMARY):
        with suppress(FileNotFoundError):
            (resumed / name).replace(folder / name)
    shutil.rmtree(resumed, ignore_errors=True)
    return True


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Makes the folder, keeps other writers out of it, and words the disk's complaints."""
    from filelock import FileLock, Timeout

    lock = folder / ".lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(lock, timeout=0):
            try:
                yield
            finally:
                with suppress(OSError):
                    lock.unlink()
    except Timeout:
        raise InputError(f"{folder}: another ddgd is writing here. Wait for it, or choose another folder.") from None
    except OSError as error:
        place = folder if error.filename in (None, str(lock)) else error.filename
        remedy = "Make it writable" if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS) else "Free some space"
        raise InputError(f"{place}: cannot write here: {error.strerror}. {remedy}, or choose another folder.") from None


def require_empty(folder: Path, kind: str) -> None:
    if strangers := sorted(path.name for path in folder.iterdir() if not path.name.startswith(".")):
        raise InputError(
            f"{folder}: it holds {some_of(strangers, 3)}, and is not from `ddgd {kind}`. Choose a new or empty folder."
        )


def begin(folder: Path, about: Mapping[str, Any], scenario: bytes, inputs: Mapping[str, Path | bytes]) -> None:
    """Clear out an earlier run's files, and no others; then store what the new run is made from."""
    names = [*OWN_NAMES, *inputs]
    old = _files_of_earlier_run(folder)
    for name in names:
        if name not in old and (folder / name).exists():
            raise InputError(f"{folder / name}: no run wrote this file. Move it, or choose another folder.")
    # The inputs may be the earlier run's own copies, so they are set aside before those go.
    with tempfile.TemporaryDirectory(prefix=".inputs-", dir=folder) as aside:
        copies = {name: Path(aside, str(number)) for number, name in enumerate(inputs)}
        for name, content in inputs.items():
            if isinstance(content, Path):
                shutil.copyfile(content, copies[name])
            else:
                copies[name].write_bytes(content)
        for name in old:
            (folder / name).unlink(missing_ok=True)
        discard_resumed(folder)
        write_manifest(folder, about, inputs)
        for name, copy in copies.items():
            (folder / name).parent.mkdir(exist_ok=True)
            copy.replace(folder / name)
    write_whole(folder / SCENARIO, scenario)


def begin_streams(folder: Path, events: bool, schedule: bool) -> None:
    for name in compress(STREAMS, (events, schedule)):
        (folder / name).touch()


def _files_of_earlier_run(folder: Path) -> list[str]:
    if not (folder / MANIFEST).exists():
        require_empty(folder, "run")
        return []
    if (folder / "inputs").is_symlink():
        raise InputError(f"{folder / 'inputs'}: this is a link to another folder. Choose another place for the run.")
    return [*OWN_NAMES, *inputs_of(folder)]
