"""A judgement and what the reruns showed, in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...network.clock import ticks
from ..building.experiment import Experiment
from ..choices.variants import periods_in
from ..engines.residual import main_measure
from .explanation import Attempt, Explanation
from .judgement import FAR, Judgement, residual_wanted

_BEYOND_REACH = 1e4
"""A run that must be this many times as long gets no estimate."""


def about_the_end(experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any]) -> Iterator[str]:
    """That the run diverged, or is far from its goal, and whether it is slow, biased or growing."""
    name, has_optimum = main_measure(summary)[0], experiment.problem.has_optimum
    last, target = f"{judgement.residual:.2g}", experiment.scenario.stop.residual
    if judgement.status == "diverged":
        end = f"at a {name} of {last}" if math.isfinite(judgement.residual) else "as its numbers overflowed"
        yield f"The run diverged: it kept growing, and ended {end}."
        return
    if judgement.missed:
        yield f"The residual did not reach stop.residual = {target:g} before the run's end."
    if judgement.residual > FAR:
        opening = f"The run ended far from {'x*' if has_optimum else 'a stationary point'}, at a {name} of {last}"
    elif judgement.falls_short and judgement.status == "finished":
        opening = f"The run ended at a {name} of {last}"
    else:
        return
    if judgement.status != "finished":
        yield f"{opening}."
    elif judgement.trend == "falling":
        yield f"{opening}. It is still falling, so it is slow: {_still_needed(experiment, judgement, summary)}."
    elif judgement.trend and periods_in(experiment) / 5 < experiment.halving < math.inf and judgement.residual < 2:
        # The network is known to need longer than the run to settle, so a level stretch is no bias.
        halving = float(f"{experiment.halving:.2g}")
        yield (
            f"{opening}, and was {judgement.trend} at the end. It is slow: on this network a disturbance takes about "
            f"{halving:,.0f} periods to halve, so the agents have not settled."
        )
    elif judgement.trend == "growing":
        yield f"{opening}, and that was still growing."
    elif judgement.trend is None:
        yield f"{opening}. It has too few rounds or samples to tell whether it is slow, biased or growing."
    elif not (has_optimum or experiment.problem.smooth):
        yield f"{opening}. That is level, as it may be even at the optimum of an objective with kinks."
    else:
        agreed = has_optimum and summary["disagreement"] < 0.01 * judgement.residual
        yield f"{opening}. It has levelled off there, so it is biased{': the agents agree on another point' * agreed}."


def about_the_reruns(judgement: Judgement, found: Explanation) -> Iterator[str]:
    """The causes and the remedy that were found, or that none was."""
    if found.causes:
        yield " ".join(f"Without {_named(cause)}, it {_outcome(cause)}." for cause in found.causes)
    if (remedy := found.best).changes:
        stopped = {"diverged": "diverging", "stalled": "stalling"}.get(judgement.status, f"{judgement.residual:.1e}")
        flags = " ".join(f"--set {key}={_as_typed(value)}" for key, value in remedy.settings.items())
        yield f"With {_named(remedy)}, this run {_outcome(remedy)} instead of {stopped}: {flags}"
    elif not judgement.falls_short:
        for attempt in found.in_vain:
            yield f"There is little to gain from {_named(attempt)}: a rerun with that {_outcome(attempt)}."
    elif found.in_vain:
        listed = ", ".join(dict.fromkeys(map(_named, found.in_vain)))
        yield f"Nothing that was tried helps ({listed})." + " The run is too large to try more." * found.cut_short
    elif found.cut_short:
        yield "The run is too large to try causes and remedies on, so none is named."


def about_perfect_links(
    experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any], trajectory: Mapping[str, Any]
) -> str:
    """Whether the network is to blame for a run that left the matrix form, which is the run on perfect links."""
    if "matrix_residual" not in trajectory or not judgement.falls_short or judgement.status == "stalled":
        return ""
    if experiment.goal.at(ticks(summary["time"])).left_out:
        return ""  # The matrix form has other agents, and another x*.
    if summary["matrix_diverged"]:
        return "It diverges on perfect links too." * (judgement.status == "diverged")
    return f"On perfect links, the residual is {trajectory['matrix_residual'][-1]:.1e} after as many rounds."


def _still_needed(experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any]) -> str:
    stretch, target = judgement.stretch or math.inf, residual_wanted(experiment, judgement.residual)
    if stretch > _BEYOND_REACH:
        return f"at this pace it would need over {_BEYOND_REACH:,.0f} times as many rounds to get down to {target:g}"
    rounds = float(f"{max(stretch - 1, 0.01) * max(summary['rounds'], 1):.2g}")
    return f"at this pace it needs about {math.ceil(rounds):,} more rounds to get down to {target:g}"


def _named(attempt: Attempt) -> str:
    return " and ".join(change.words for change in attempt.changes)


def _outcome(attempt: Attempt) -> str:
    judgement = attempt.judgement
    if judgement.status == "converged":
        return "reaches stop.residual"
    return {"diverged": "diverges", "stalled": "stalls"}.get(judgement.status, f"ends at {judgement.residual:.1e}")


def _as_typed(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
