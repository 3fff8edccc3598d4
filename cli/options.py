"""The arguments and exit statuses that commands share."""

from enum import IntEnum
from pathlib import Path
from typing import Annotated

import typer


class Exit(IntEnum):
    DONE = 0
    COMPARISON_FAILED = 1
    BAD_INPUT = 2
    DIVERGED_OR_STALLED = 3
    INTERRUPTED = 130


Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled scenario's name.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `ddgd run --out` wrote.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in links.loss=0.3.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
RunCode = Annotated[bool, typer.Option("--run-code", help="Run its rule file, even if you never have.")]
