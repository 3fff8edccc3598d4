"""Narrows many suspects to a few by removing them in groups, and ranks those few."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .removal import Removal, Suspect
from .trials import End, Trials

NOTABLE = 1.25
"""A gain below this is no harm to speak of."""
_KEPT_GROUPS = 2
_STAGES = 4
_MOST_CAUSES, _MOST_MESSAGES = 10, 5
_WORTH_LISTING = 1.01


class Cause(NamedTuple):
    """A suspect, and how the run ends without it."""

    suspect: Suspect
    description: str
    end: End


def _harm(trials: Trials, suspect: Suspect, end: End) -> tuple[bool, float, float]:
    """Sorts causes: those that matter above all others first, and then by the larger of the two gains."""
    residual, time = trials.residual_gain(end), trials.time_gain(end)
    # Under `rounds` nearly every loss costs some part of a timeout, which must not hide what it did to the result.
    minor = suspect.kind == "message" and time < NOTABLE
    # Once the run is solved, a notable saving of time matters more than further digits.
    urgent = (end.sound and not trials.end.sound) or (trials.is_solved and time >= NOTABLE)
    return urgent, max(residual, min(time, 1) if minor else time), residual * time


def reruns_for(suspects: int, affordable: int) -> int:
    """About how many reruns it takes to narrow so many suspects and try those that are left."""
    if suspects <= affordable:
        return suspects
    width = affordable // _STAGES
    return width * (1 + math.ceil(math.log(suspects / width, width / _KEPT_GROUPS)))


def narrow(trials: Trials, removal: Removal, suspects: list[Suspect]) -> list[Suspect]:
    """All suspects, if each can have a rerun. Otherwise those in the groups that did most harm, again and again."""
    if len(suspects) <= trials.affordable:
        return suspects
    width = trials.affordable // _STAGES
    while (count := len(suspects)) > width:
        groups = [suspects[count * part // width : count * (part + 1) // width] for part in range(width)]
        ends = trials.run([removal.of(group) for group in groups])
        worst = sorted(range(width), key=lambda part: _harm(trials, groups[part][0], ends[part]), reverse=True)
        suspects = [suspect for part in sorted(worst[:_KEPT_GROUPS]) for suspect in groups[part]]
    return suspects


def worst_causes(trials: Trials, tried: Sequence[Cause]) -> list[Cause]:
    """Those that did harm worth listing; and the worst message, if it did any at all."""
    harms = {cause: _harm(trials, cause.suspect, cause.end) for cause in tried}
    ranked = sorted(tried, key=harms.__getitem__, reverse=True)
    messages = [cause for cause in ranked if cause.suspect.kind == "message"]
    surplus = set(messages[_MOST_MESSAGES:])
    listed = [cause for cause in ranked if harms[cause] >= (False, _WORTH_LISTING) and cause not in surplus]
    listed = listed[:_MOST_CAUSES]
    if messages and messages[0] not in listed and harms[messages[0]] > (False, 1 + 1e-9):
        return [*listed[: _MOST_CAUSES - 1], messages[0]]
    return listed
