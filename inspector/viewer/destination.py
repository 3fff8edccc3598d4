"""Where a page or a GIF goes. It replaces an earlier one, and never a file of anyone else's."""

from pathlib import Path

from ...core.errors import InputError
from ...scenarios.storage.folder import write_whole

_HEAD_BYTES = 1024


def require_replaceable(path: Path, mark: bytes, command: str) -> None:
    """A file that `command` wrote has `mark` near its start."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    if path.is_file():
        with path.open("rb") as file:
            if not (head := file.read(_HEAD_BYTES)) or mark in head:
                return
    if path.exists():
        raise InputError(f"{path}: `{command}` did not write this file. Move it, or choose another name.")


def write(path: Path, content: bytes) -> Path:
    """Whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Choose another place.") from None
    return path
