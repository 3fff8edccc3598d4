"""A file being read: its bytes, unpacked within the limit, and what there is to say about it."""

import bz2
import gzip
import io
import lzma
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..core import limits
from ..core.errors import InputError

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_SMALLER = "Use a part of the file."


@dataclass(frozen=True)
class Source:
    """Where input comes from, for messages, and the notes on how it was understood."""

    name: str
    # The scenario table that holds this file's reading keys, if it has any.
    section: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Record how something was understood, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def error(self, message: str, line: int | None = None) -> InputError:
        where = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{where}: {message}")

    def or_set(self, key: str) -> str:
        """The end of a sentence that offers a reading key as a further remedy, or nothing if this file has no keys."""
        return f", or set {self.section}.{key}" if self.section else ""

    def limit(self, count: int, most: int, what: str, remedy: str = _SMALLER) -> None:
        limits.require_within(count, most, what, self.name, remedy)

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Report a library's failure as bad input. On damaged files they raise nearly anything."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.error(
                f"cannot be read as {kind}: {quoted(str(error), 160)}. Save or download it again."
            ) from error


def quoted(text: str, most: int = 60) -> str:
    """A user's text, made short and safe to print."""
    return repr(text if len(text) <= most else text[:most] + "…")


def load(path: Path, key: str, section: str | None = None) -> tuple[Source, bytes]:
    """Read and unpack the file that the scenario's `key` names. `section` holds its reading keys."""
    source = Source(str(path) if str(path).isprintable() else repr(str(path)), section)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
            raise source.error(f"this is {kind}. Give the path of a file for {key}.")
        source.limit(status.st_size, limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, ValueError) as error:
        raise source.error(f"no such file. Check the path given for {key}.") from error
    except OSError as error:
        raise source.error(f"{error.strerror}. Give a file that you may read for {key}.") from error
    if is_zip(content):
        content = _only_member(content, source)
    for signature, unpacker in _UNPACKERS.items():
        if content.startswith(signature):
            content = _unpack(content, unpacker, source)
            break
    if content[257:263] in (b"ustar\x00", b"ustar "):
        raise source.error(f"this is a tar archive. Extract it and give one of its files for {key}.")
    return source, content


def _unpack(packed: bytes, unpacker: Callable[[io.BytesIO], io.BufferedIOBase], source: Source) -> bytes:
    try:
        # Measured first, so that a small file that unpacks to gigabytes takes no memory.
        size = 0
        with unpacker(io.BytesIO(packed)) as stream:
            while block := stream.read(2**20):
                size += len(block)
                source.limit(size, limits.FILE_BYTES, "unpacked bytes")
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise source.error("the compressed file is damaged or cut short. Download it again.") from error


def _only_member(content: bytes, source: Source) -> bytes:
    """The file inside, if this is one zipped file. Workbooks and npz files stay whole."""
    names = [
        name
        for name in zip_members(content, source)
        if not name.endswith(("/", ".DS_Store")) and not name.startswith("__MACOSX/")
    ]
    if len(names) != 1 or names[0].endswith(".npy"):
        return content
    source.note(f"Read {quoted(names[0])} from the zip archive.")
    with (
        source.parsing("a zip archive"),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
        archive.open(names[0]) as member,
    ):
        # Without a size, zipfile inflates everything before it compares with the declared one.
        return member.read(archive.getinfo(names[0]).file_size)


def is_zip(content: bytes) -> bool:
    """Workbooks and npz files are zip archives too."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def zip_members(content: bytes, source: Source) -> list[str]:
    """The names in a zip archive, which must unpack within the limit."""
    with source.parsing("a zip archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    # zipfile cannot stop the other methods at the size that a member declares.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise source.error("this zip archive uses an unusual compression method. Extract the file you mean.")
    source.limit(sum(member.file_size for member in members), limits.FILE_BYTES, "unpacked bytes")
    return [member.filename for member in members]
