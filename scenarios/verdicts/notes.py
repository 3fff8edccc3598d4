"""What happened in a run, in plain words. Facts come from the run itself, and causes and remedies from reruns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.errors import counted, some_of
from ...core.limits import ROUNDING
from ...network.clock import ticks
from ..building.experiment import Experiment
from .explanation import Explanation
from .findings import about_perfect_links, about_the_end, about_the_reruns
from .judgement import Judgement

_TOLERANCE = 100 * ROUNDING


def notes_on(
    experiment: Experiment,
    judgement: Judgement,
    summary: Mapping[str, Any],
    trajectory: Mapping[str, Any],
    found: Explanation | None,
) -> list[str]:
    """Paragraphs: how it ended, what happened, what helps, how its values were chosen, and what was checked.

    `found` is what reruns showed, or None if none were wanted.
    """
    departure = _departure(trajectory)
    end = list(about_the_end(experiment, judgement, summary))
    # The mass of a run that blew up is as meaningless as the rest of it.
    blown_up = judgement.status == "diverged"
    if (departure is not None or blown_up) and not experiment.ideal and not (found and found.causes):
        end.append(about_perfect_links(experiment, judgement, summary, trajectory))
    notes = [
        *_stop(summary),
        " ".join(filter(None, end)),
        *(() if blown_up else _losses(experiment, summary, trajectory)),
        *_separation(experiment, summary, trajectory),
        *(about_the_reruns(judgement, found) if found else ()),
        *_timeouts(experiment, summary),
        *experiment.reasons,
        "" if blown_up or "deviation" not in trajectory else _comparison(experiment, judgement, summary, departure),
    ]
    return [note for note in notes if note]


def _stop(summary: Mapping[str, Any]) -> Iterator[str]:
    status, waiting = summary["status"], summary["waiting"]
    if status == "interrupted":
        yield "The run was interrupted. These are its results so far."
    elif status == "stalled" and not waiting:
        yield "The run stalled: its waits add up to more time than the clock holds. Use a larger unit of time."
    elif status == "stalled":
        waits = [f"{agent!r} waits for {some_of(senders, 3)}" for agent, senders in list(waiting.items())[:5]]
        more = [f"and {len(waiting) - len(waits):,} more wait too"] * (len(waiting) > len(waits))
        yield f"The run stalled: {'; '.join(waits + more)}. What they wait for is not coming."


def _losses(experiment: Experiment, summary: Mapping[str, Any], trajectory: Mapping[str, Any]) -> Iterator[str]:
    if not experiment.rule.push:
        return
    running_sums, gone = experiment.scenario.algorithm.running_sums, _dead_links(experiment, summary)
    curable = int(np.delete(trajectory["link_dropped"], gone).sum())
    # Each pushed number has its own scale: a weight is near 1 whatever the data.
    held = np.max([abs(trajectory[f"mass_{account}"]).max(axis=0) for account in ("agents", "in_flight", "steps")], 0)
    if (abs(trajectory["mass_lost"][-1]) > _TOLERANCE * held).any():
        ways = [f"as {counted(curable, 'message')} went missing"] * bool(curable and not running_sums)
        ways += ["with a crash" if summary["crashed"] else "on links that never work again"] * bool(gone)
        ways += ["to rounding or noise on the links"] * experiment.links.distorts
        yield f"Mass was lost (norm {summary['mass_lost'] or np.inf:.3g}) {' and '.join(ways)}".rstrip() + "."
    if running_sums and curable:
        yield f"Running sums keep the mass of {counted(curable, 'dropped message')}: later ones make it good."
    if running_sums and (never := len(experiment.links.never_work)):
        yield f"Mass is pushed into {counted(never, 'link')} with a loss of 1, and stays owed."


def _dead_links(experiment: Experiment, summary: Mapping[str, Any]) -> list[int]:
    return sorted({*experiment.outages.gone_by(ticks(summary["time"])), *experiment.links.never_work})


def _separation(experiment: Experiment, summary: Mapping[str, Any], trajectory: Mapping[str, Any]) -> Iterator[str]:
    topology, stage = experiment.topology, experiment.goal.at(ticks(summary["time"]))
    if stage.left_out:
        labels = {reason: [topology.labels[agent] for agent in agents] for reason, agents in stage.reasons.items()}
        why = " and ".join(f"{some_of(names)} {reason}" for reason, names in labels.items() if names)
        measured = "x* and the residual are those of the survivors' optimum"
        yield f"{why}, so {measured if summary['x_star'] else 'only the others count'}."
    phases, unused = experiment.scenario.graph.phases, np.flatnonzero(trajectory["link_sent"] == 0).tolist()
    if phases and unused and summary["rounds"] > 10 * len(phases):
        names = some_of([" → ".join(topology.ends(link)) for link in unused])
        yield f"Nothing was sent on {names}: no sender woke during its phase."
    works = np.ones(topology.links, dtype=bool)
    works[_dead_links(experiment, summary)] = False
    if works.all():
        return
    agents = np.flatnonzero(stage.counted)
    groups = topology.components(works)[agents]
    if not summary["messages"]["delivered"]:
        yield "No message got through, so each agent worked alone."
    elif len(sizes := np.unique(groups)) > 1:
        smallest = min(sizes, key=np.bincount(groups).__getitem__)
        members = some_of([topology.labels[agent] for agent in agents[groups == smallest]])
        yield (
            f"The links that still work leave {len(sizes):,} groups that cannot all reach each other, one of them "
            f"{members}. The agents cannot work together until a link is restored."
        )


def _timeouts(experiment: Experiment, summary: Mapping[str, Any]) -> Iterator[str]:
    if experiment.scenario.agents.wake == "rounds" and summary["timeouts"]:
        yield f"{counted(summary['timeouts'], 'wait')} timed out, after {experiment.timeout:g} units of time each."


def _departure(trajectory: Mapping[str, Any]) -> int | None:
    """The round by which the run first differed from the matrix form by more than rounding, if it did."""
    apart = np.zeros(len(trajectory["t"]), bool)
    for name in "xy":
        if (ideal := trajectory.get(f"matrix_{name}")) is not None:
            # A y that stays at zero has only the rounding of x in it.
            size = np.maximum(abs(trajectory[name]).max(axis=(1, 2)), 1e-3 * abs(trajectory["x"]).max(axis=(1, 2)))
            apart |= ~(abs(ideal - trajectory[name]).max(axis=(1, 2)) <= _TOLERANCE * np.maximum.accumulate(size))
    return int(trajectory["updates"][apart.argmax()].max()) if apart.any() else None


def _comparison(experiment: Experiment, judgement: Judgement, summary: Mapping[str, Any], departure: int | None) -> str:
    if summary["matrix_diverged"]:
        return "The matrix form, which has perfect links, diverged, and the run did not."
    if departure is not None and experiment.ideal:
        return (
            f"The run differs from the matrix form from round {departure:,} on, though every round was whole. "
            "`ddgd verify` looks into it."
        )
    if departure is not None:
        return "The matrix form has no late, lost or altered messages, so this run left it. `ddgd verify` checks it."
    if not experiment.built_in:
        return (
            "A rule of your own is its own matrix form, so only the delivery of messages was checked. That was right."
        )
    if judgement.falls_short:
        return "The run equals the matrix form, which is just as far off after as many rounds."
    return "Every agent followed the centralized matrix form. That checks the simulation, and not the result."
