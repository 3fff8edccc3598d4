"""Feeds the stepper its commands, from a person or from a pipe."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from ...core.errors import InputError
from ...files.source import Source
from ...files.text import decode, stated_encoding
from ...scenarios.storage.trust import cache_folder
from .commands import MOVES, Commands

_HISTORY_LENGTH = 1000


def piped_lines(stream: io.BufferedIOBase) -> Iterator[str]:
    """Decodes a pipe as a file is decoded, but gives each line as soon as it has come."""
    first = stream.readline()
    encoding, source = stated_encoding(first), Source("standard input")
    for number, line in enumerate(_undecoded_lines(chain([first], iter(stream.read1, b"")), encoding), 1):
        try:
            text = decode(line, source, encoding)
        except InputError as error:
            raise source.error(str(error).partition(": ")[2], number) from None
        # A stated encoding is no guess, so only a guess is worth a word.
        if source.notes and not encoding:
            warnings.warn(f"{source.name}, line {number}: {source.notes.pop()}", stacklevel=1)
        yield from text.removesuffix("\n").split("\n")


def _undecoded_lines(chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """In UTF-16 the byte of a line's end also occurs within letters, so only whole units count."""
    end = "\n".encode(encoding) if encoding and encoding.startswith(("UTF-16", "UTF-32")) else b"\n"
    units = re.compile(b"(?:.{%d})*?%s" % (len(end), end), re.DOTALL)
    rest = b""
    for chunk in chunks:
        rest, start = rest + chunk, 0
        while line := units.match(rest, start):
            yield line[0]
            start = line.end()
        rest = rest[start:]
    yield rest


def run_script(commands: Commands, lines: Iterable[str], say: Callable[[str], None]) -> None:
    """A script stops at its first mistake, since what follows would describe the wrong moment."""
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not text or text.startswith("#"):
            continue
        try:
            answer = commands.run(text)
        except InputError as error:
            raise InputError(f"standard input, line {number}: {error}") from None
        if commands.finished:
            return
        say(answer)


def run_prompt(commands: Commands, say: Callable[[str], None], complain: Callable[[str], None]) -> None:
    say(f"{commands.where()} Type help for the commands; Tab completes them.")
    repeated = ""
    with _line_editing(commands):
        while not commands.finished:
            try:
                text, repeated = input("(ddgd) ").strip() or repeated, ""
                if text and (answer := commands.run(text)):
                    say(answer)
                    repeated = text if commands.parse(text)[0] in MOVES else ""
            except InputError as error:
                complain(str(error))
            except KeyboardInterrupt:
                say("")
            except EOFError:
                say("")
                break


@contextmanager
def _line_editing(commands: Commands) -> Iterator[None]:
    try:
        import readline
    except ImportError:  # On Windows, whose console has a history of its own.
        yield
        return

    def complete(typed: str, number: int) -> str | None:
        words = commands.completions(readline.get_line_buffer()[: readline.get_begidx()])
        fitting = [f"{word} " for word in words if word.startswith((typed, f'"{typed}'))]
        return fitting[number] if number < len(fitting) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" ")
    readline.parse_and_bind("bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete")
    readline.set_history_length(_HISTORY_LENGTH)
    with suppress(OSError, RuntimeError):
        readline.read_history_file(_history())
    try:
        yield
    finally:
        # With nowhere to write, the history lasts for one sitting.
        with suppress(OSError, RuntimeError):
            _history().parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(_history())


def _history() -> Path:
    return cache_folder() / "step-history"
