"""The commands that look into a stored run: blame, log, step, diff and export."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from .options import Exit, Json, RunCode, RunFolder
from .terminal import complain, discard_output, progress, say, say_json

Since = Annotated[float | None, typer.Option(metavar="TIME", help="Leave out what happens before this.")]
Until = Annotated[float | None, typer.Option(metavar="TIME", help="Leave out what happens after this.")]


@contextmanager
def _while_anyone_reads() -> Iterator[None]:
    """A pipe that closes is no failure. Left to typer, it would be exit status 1."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        discard_output()


def _rounds(text: str) -> range:
    if match := re.fullmatch(r"([0-9]*)(?::([0-9]*))?", text.strip()):
        last = match[1] if match[2] is None else match[2]
        if (match[1] or last) and (rounds := range(int(match[1] or 0), int(last or 2**63) + 1)):
            return rounds
    raise InputError(f"--round {text!r}: give a round such as 5, or the first and the last, such as 5:9.")


def blame(folder: RunFolder, run_code: RunCode = False, as_json: Json = False) -> None:
    """Rank the lost messages, links, agents and faults that harmed a run, by rerunning it without each."""
    from ..scenarios.studies.blame import api

    with progress("rerunning") as show:
        found = api.blame(folder, run_code=run_code, progress=show)
    if as_json:
        say_json(asdict(found))
    else:
        say(found.message)


def log(
    folder: RunFolder,
    agent: Annotated[list[str] | None, typer.Option(metavar="A", help="Events at this agent.")] = None,
    link: Annotated[
        tuple[str, str] | None, typer.Option(metavar="SENDER RECEIVER", help="Events on this link.")
    ] = None,
    event: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Events of this kind: send, deliver, drop, update, ...")
    ] = None,
    message: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="This message's events, and the updates that use it.")
    ] = None,
    round: Annotated[str | None, typer.Option(metavar="N[:M]", help="Events of this round, or of these.")] = None,
    since: Since = None,
    until: Until = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines.")] = False,
) -> None:
    """Print a run's events: those that pass every filter. --agent, --event and --message can be repeated."""
    from ..core.json import to_line
    from ..inspector.logs.events import select
    from ..inspector.logs.logfile import Log
    from ..inspector.logs.wording import line

    source, number = Log(folder), 0
    kinds = [kind.strip() for kind in ",".join(event).split(",")] if event else None
    rounds = None if round is None else _rounds(round)
    events = select(source, agent or None, link, kinds, message or None, rounds, since, until)
    with _while_anyone_reads(), source.checked_on_error():
        for number, found in events:
            if as_json:
                sys.stdout.buffer.write(to_line(found))
            else:
                say(line(number, found))
    if not number:
        complain("note", "no event matches.")


def step(
    folder: RunFolder,
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Let whatif run the run's rule file, even if you never have.")
    ] = False,
) -> None:
    """Step through a run, forwards and backwards. Commands are typed or piped in; `help` lists them."""
    from ..inspector.stepping.commands import Commands
    from ..inspector.stepping.prompt import piped_lines, run_prompt, run_script
    from ..inspector.stepping.stepper import Stepper

    def answer(text: str) -> None:
        say(text)
        # A program at the other end of a pipe may wait for this before it sends more.
        sys.stdout.flush()

    commands = Commands(Stepper(folder), run_code)
    with _while_anyone_reads():
        if sys.stdin.isatty():
            if isinstance(sys.stdin, io.TextIOWrapper):
                sys.stdin.reconfigure(errors="surrogateescape")
            run_prompt(commands, answer, lambda text: complain("error", text))
        else:
            # Python would decode a pipe on Windows by the code page, whatever wrote to it.
            pipe = getattr(sys.stdin, "buffer", None)
            run_script(commands, sys.stdin if pipe is None else piped_lines(pipe), answer)


def diff(
    first: RunFolder,
    second: RunFolder,
    tolerance: Annotated[float, typer.Option(help="Numbers this close agree; 0 asks for equal bits.")] = 1e-9,
    as_json: Json = False,
) -> None:
    """Find where two runs first part. The exit status is 1 if they do."""
    from .. import inspector

    difference = inspector.diff(first, second, tolerance=tolerance)
    with _while_anyone_reads():
        if as_json:
            say_json(asdict(difference))
        else:
            say(difference.message)
    raise typer.Exit(Exit.COMPARISON_FAILED if difference else Exit.DONE)


def export(
    folder: RunFolder,
    to: Annotated[str, typer.Option(metavar="csv|shiviz|perfetto", help="The format.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write; it replaces only an earlier export.")],
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For csv: trajectory (the default), measures, updates, messages or events."),
    ] = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Write a run as tidy CSV, or for ShiViz or Perfetto."""
    from .. import inspector

    with _while_anyone_reads():
        if inspector.export(folder, to.lower(), out, table=table, since=since, until=until).is_file():
            say(f"Wrote {out}.")
