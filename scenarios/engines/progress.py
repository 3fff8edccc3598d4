"""How long work tells its caller how far it has got."""

from .samples import Progress


def share_of(progress: Progress | None, since: float, until: float) -> Progress | None:
    """The progress of a part of the work, which takes the whole from one share to another."""
    return progress and (lambda share: progress(since + share * (until - since)))
