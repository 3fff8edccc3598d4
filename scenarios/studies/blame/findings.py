"""What the reruns show, in sentences. Each figure in them is the end of a rerun."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ...engines.residual import main_measure
from ...schema.loading import Table
from ...storage.result import Run
from .search import NOTABLE, Cause
from .suspects import Suspects
from .trials import End, Trials

Verdict: TypeAlias = Literal["cause", "spread", "not the network"]
PERFECT = "any trouble in the network"


class _Scale(NamedTuple):
    name: str
    harm: str
    gain: Callable[[End], float]
    size: Callable[[End], float]


_STALL = _Scale("stall", "stall", lambda end: math.inf if end.sound else 0.0, lambda end: not end.sound)


def _ending(end: End, measure: str) -> str:
    """To follow "the run"."""
    if end.status == "diverged":
        return "diverges"
    verb = "stalls" if end.status == "stalled" else "ends"
    return f"{verb} at t={end.time:.6g} with a {measure} of {end.residual:.2e}"


def weigh_up(trials: Trials, causes: Sequence[Cause], groups: Mapping[str, End]) -> tuple[Verdict, list[str]]:
    """The verdict on the greater harm, and a sentence each on the residual and the time."""
    measure = trials.measure
    residual = _Scale(measure, f"harm to the {measure}", trials.residual_gain, lambda end: min(end.residual, 1e300))
    time = _Scale("time", "extra time", trials.time_gain, lambda end: end.time)
    # One delivery may cancel other errors by luck, which is no measure of what the network did.
    yardsticks = [*groups.values(), *(cause.end for cause in causes if cause.suspect.kind != "message")]
    scales = (_STALL,) if trials.end.status == "stalled" else (residual, time)
    best = {
        scale: max((end for end in yardsticks if end.sound), key=scale.gain, default=trials.end) for scale in scales
    }
    harms = sorted(scales, key=lambda s: (s is time and trials.is_solved, s.gain(best[s])), reverse=True)
    found = [_apportion(trials, best[s], s, causes, groups) for s in harms if s.gain(best[s]) >= NOTABLE]
    if (main := scales[0]).gain(best[main]) < NOTABLE:
        proof = "It has no delay, loss, noise or fault, and no agent is slow."
        if groups:
            proof = f"On the same graph without any trouble, the run {_ending(groups[PERFECT], measure)}."
        found.append(("not the network", f"The network is not the cause of the {main.name}. {proof}"))
    return found[0][0], [sentence for _, sentence in found]


def _apportion(
    trials: Trials, best: End, scale: _Scale, causes: Sequence[Cause], groups: Mapping[str, End]
) -> tuple[Verdict, str]:
    def share(end: End) -> float:
        saved, whole = (scale.size(trials.end) - scale.size(other) for other in (end, best))
        return saved / whole if scale.gain(end) > 1 and whole > 0 else 0.0

    worst = max(causes, key=lambda cause: scale.gain(cause.end), default=None)
    if worst and worst.end.sound and share(worst.end) >= 0.5:
        whole, without = "The" if scale is _STALL else "Most of the", _ending(worst.end, trials.measure)
        return "cause", f"{whole} {scale.harm} comes from {worst.description}. Without that, the run {without}."
    part = f"more than {math.ceil(100 * share(worst.end))}% of it" if worst and 0 < share(worst.end) < 0.5 else "it"
    sentence = f"The {scale.harm} is spread out: no single message, link, agent or fault was found to explain {part}."
    kinds = [name for name in groups if name != PERFECT and groups[name].sound and share(groups[name]) >= 0.5]
    if group := max(kinds or groups, key=lambda name: scale.gain(groups[name]), default=None):
        sentence += f" Without {group}, the run {_ending(groups[group], trials.measure)}."
    return "spread", sentence


def caveats(run: Run, trials: Trials, suspects: Suspects, groups: Mapping[str, Table]) -> Iterator[str]:
    """Where the reruns differ from the run, or did not try everything."""
    end, stored = trials.end, End(run.status, float(main_measure(run.trajectory)[1][-1]), float(run.t[-1]), True)
    if run.status == "interrupted":
        yield "The run was interrupted, so each rerun stops at the same time as it did."
    elif end.sound and not np.allclose([end.residual, end.time], [stored.residual, stored.time], 1e-3, 1e-9):
        before = _ending(stored, trials.measure)
        yield f"These figures are of the scenario as it runs now. As it was stored, the run {before}."
    for name, settings in groups.items():
        if rounds := settings.get("stop.rounds"):
            yield f"The rerun without {name} was stopped after {rounds:,} rounds."
    for kind, members in suspects.by_kind.items():
        if len(members) > trials.affordable:
            count = len(members) + suspects.left_out * (members is suspects.lost)
            screened = f"The first and last {len(members) // 2:,} of the" if count > len(members) else "The"
            yield f"{screened} {count:,} {kind} were screened in groups, so a worse one may have been missed."
