"""Short runs that a choice or a warning rests on.

An enquiry is a generator that yields the experiments that it wants tried, and is sent their outcomes. So the enquiries
of many scenarios can share their batches.
"""

import io
from collections.abc import Generator, Sequence
from contextlib import nullcontext, redirect_stdout
from typing import TypeAlias, TypeVar

import numpy as np

from ...core.errors import InputError
from ..building.experiment import Experiment
from ..engines.rerun import Outcome, rerun
from ..engines.samples import Progress
from ..engines.work import work

T = TypeVar("T")
Enquiry: TypeAlias = Generator[list[Experiment], list[Outcome], T]


def answer_all(enquiries: Sequence[Enquiry[T]], bill: list[float] | None = None) -> list[T | InputError]:
    """Take all enquiries to their ends, with one batch for each stage. The work of each is added to `bill`."""
    answers: dict[int, T | InputError] = {}
    replies: dict[int, list[Outcome] | InputError | None] = dict.fromkeys(range(len(enquiries)))
    while replies:
        wishes = {}
        for number, reply in replies.items():
            enquiry = enquiries[number]
            try:
                with np.errstate(all="ignore"):
                    wishes[number] = enquiry.throw(reply) if isinstance(reply, InputError) else enquiry.send(reply)  # type: ignore[arg-type]
            except StopIteration as end:
                answers[number] = end.value
            except InputError as error:
                answers[number] = error
        if bill is not None:
            bill += map(work, wishes.values())
        replies = dict(zip(wishes, _grant(list(wishes.values())), strict=True))
    return [answers[number] for number in range(len(enquiries))]


def answer(enquiry: Enquiry[T], bill: list[float] | None = None) -> T:
    """Take one enquiry to its end."""
    (result,) = answer_all([enquiry], bill)
    if isinstance(result, InputError):
        raise result
    return result


def _grant(wishes: list[list[Experiment]]) -> Sequence[list[Outcome] | InputError]:
    try:
        outcomes = iter(tried([experiment for wish in wishes for experiment in wish]))
    except InputError as error:
        return [error] if len(wishes) == 1 else [_grant([wish])[0] for wish in wishes]
    return [[next(outcomes) for _ in wish] for wish in wishes]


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
