"""Plays the short runs that a choice or a warning rests on.

A search is a generator that yields the experiments that it wants tried, and is sent their outcomes. So the searches of
many scenarios can share their batches.
"""

import io
from collections.abc import Generator, Sequence
from contextlib import nullcontext, redirect_stdout
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ...core.errors import InputError
from ..building.experiment import Experiment
from ..engines.progress import Progress
from ..engines.rerun import Outcome, rerun
from .budget import Budget

T = TypeVar("T")
Search: TypeAlias = Generator[list[Experiment], list[Outcome], T]


def complete(search: Search[T], budget: Budget | None = None) -> T:
    """Take one search to its end, and charge its trials to `budget`."""
    return complete_all([search], budget)[0]


def complete_all(searches: Sequence[Search[T]], budget: Budget | None = None) -> list[T]:
    """Take all searches to their ends, with one batch for each stage."""
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while replies:
        requests = {}
        for number, reply in replies.items():
            search = searches[number]
            try:
                with np.errstate(all="ignore"):
                    requests[number] = search.throw(reply) if isinstance(reply, InputError) else search.send(reply)
            except StopIteration as end:
                results[number] = end.value
        if budget:
            budget.charge([trial for request in requests.values() for trial in request])
        replies = dict(zip(requests, _replies(list(requests.values())), strict=True))
    return [results[number] for number in range(len(searches))]


def _replies(requests: list[list[Experiment]]) -> Sequence[list[Outcome] | InputError]:
    try:
        outcomes = iter(tried([experiment for request in requests for experiment in request]))
    except InputError as error:
        return [error] if len(requests) == 1 else [_replies([request])[0] for request in requests]
    return [[next(outcomes) for _ in request] for request in requests]


def tried(experiments: Sequence[Experiment], progress: Progress | None = None) -> list[Outcome]:
    """The outcomes of some trials. What a user's code prints in them would be mistaken for the run's."""
    if not experiments:
        return []
    is_ours = all(each.built_in and each.objects.gradient is None for each in experiments)
    with nullcontext() if is_ours else redirect_stdout(io.StringIO()):
        try:
            return rerun(experiments[0], experiments, progress)
        except (ArithmeticError, ValueError) as error:
            if is_ours or isinstance(error, InputError):
                raise
            # A trial may take a user's gradient to where it is not defined, though the run never would.
            raise InputError(f"gradient: it failed in a trial, with {error!r}.") from error
