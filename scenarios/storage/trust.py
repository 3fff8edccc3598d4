"""Remembers the rule files that this user has run, so that a stranger's is not run unasked."""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ...agents.rules.loading import rule_file
from ...core.errors import InputError
from ..schema.loading import read
from . import folder as files


def cache_folder() -> Path:
    """Where ddgd keeps what it remembers of this user."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ddgd")


def _mark(file: Path) -> Path:
    return cache_folder() / "rules" / sha256(file.read_bytes()).hexdigest()


def remember(file: Path) -> None:
    """Note that the user has run a rule file with this content."""
    # With nowhere to write, verify simply asks.
    with suppress(OSError, RuntimeError):
        mark = _mark(file)
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()


def has_run(file: Path) -> bool:
    """Whether the user has run a rule file with exactly this content."""
    try:
        return _mark(file).exists()
    except (OSError, RuntimeError):
        return False


def require_own_code(folder: Path) -> None:
    """Refuse to go on if the run in `folder` names a rule file that this user has never run."""
    algorithm = read(folder / files.SCENARIO)[0].get("algorithm")
    place = rule_file(str(algorithm.get("name"))) if isinstance(algorithm, dict) else None
    if place and Path(place[0]).exists() and not has_run(Path(place[0])):
        raise InputError(
            f"{folder}: this needs to run {place[0]}, which you have not run before. "
            "Read it, and if you trust it, add --run-code (in Python, run_code=True)."
        )
