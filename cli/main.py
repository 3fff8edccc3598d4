"""The `ddgd` command. Each subcommand imports what it needs when it runs, so that --help is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from ..core.errors import InputError
from . import checking, grading, inspecting, running, starting, sweeping, viewing
from .options import Exit
from .terminal import complain, discard_output, say, showing_warnings

app = typer.Typer(
    help="Simulate distributed optimization over directed networks, message by message.",
    epilog="Exit status: 0 done, 1 a comparison failed, 2 bad input, 3 diverged or stalled, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(running.run)
app.command()(running.resume)
app.command()(checking.check)
app.command("list")(starting.list_all)
app.command()(starting.new)
app.command()(running.compare)
app.command()(running.paper)
app.command()(sweeping.sweep)
app.command()(checking.verify)
app.command()(inspecting.blame)
app.command()(grading.grade)
app.command()(inspecting.log)
app.command()(inspecting.step)
app.command()(inspecting.diff)
app.command()(viewing.view)
app.command()(viewing.gif)
app.command()(viewing.lab)
app.command()(inspecting.export)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"ddgd {version('ddgd')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small or sparse, and more threads would only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a pipe or file would get the code page, which has no ε and few users' labels.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        with showing_warnings():
            try:
                app(arguments, prog_name="ddgd")
            finally:
                sys.stdout.flush()
    except InputError as error:
        complain("error", str(error))
        sys.exit(Exit.BAD_INPUT)
    except BrokenPipeError:
        discard_output()
        sys.exit(Exit.DONE)
    except OSError as error:
        complain("error", f"{error.filename or 'output'}: {error.strerror}. Check the path and the free space.")
        sys.exit(Exit.BAD_INPUT)
    except MemoryError:
        complain("error", "out of memory. Use a smaller scenario, or raise record.every.")
        sys.exit(Exit.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
