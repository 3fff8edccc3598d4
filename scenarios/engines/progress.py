"""How long work tells its caller how far it has got."""

from collections.abc import Callable
from typing import TypeAlias

from ...core.errors import require_argument

Progress: TypeAlias = Callable[[float], object]
"""Called now and then with the share of the work that is done, from 0 to 1."""


def require_progress(progress: object) -> None:
    require_argument("progress", progress, progress is None or callable(progress), "a function of the share done")


def share_of(progress: Progress | None, since: float, until: float) -> Progress | None:
    """The progress of a part of the work, which takes the whole from one share to another."""
    return progress and (lambda share: progress(since + share * (until - since)))
