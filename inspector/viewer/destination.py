"""Where a page or a GIF goes. It replaces an earlier one, and never a file of anyone else's."""

from pathlib import Path

from ...core.errors import InputError
from ...scenarios.storage.folder import write_whole

_HEAD_BYTES = 1024


class Destination:
    """It is checked when it is made, before the work. A file that `command` wrote has `mark` near its start."""

    def __init__(self, path: Path, mark: bytes, command: str) -> None:
        self._path = path
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.exists() and not (path.is_file() and self._is_empty_or_has(mark)):
            raise InputError(f"{path}: `{command}` did not write this file. Move it, or choose another name.")

    def _is_empty_or_has(self, mark: bytes) -> bool:
        with self._path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        return not head or mark in head

    def write(self, content: bytes) -> Path:
        """Whole or not at all."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._path, content)
        except OSError as error:
            raise InputError(f"{self._path}: cannot write it: {error.strerror}. Choose another place.") from None
        return self._path
