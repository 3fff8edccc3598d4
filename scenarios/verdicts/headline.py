"""A summary in words, for a terminal or a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...core.errors import counted
from ..engines.residual import main_measure
from .measures import LABELS, measures_of, worth_showing


def figure(number: float | None, style: str = ".3g") -> str:
    """A number of a summary, where None stands for one that is not finite."""
    return "not finite" if number is None else format(number, style)


def vector(numbers: Sequence[float | None], most: int = 6) -> str:
    shown = [figure(number, ".5g") for number in numbers[:most]]
    return f"[{', '.join(shown + ['…'] * (len(numbers) > most))}]"


def describe_step(step: Mapping[str, Any]) -> str:
    """A summary's `step` as a formula."""
    return f"α = {step['scale']:g}" + (f" / (k+1)^{step['decay']:g}" if step["decay"] else "")


def headline_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The table that `ddgd run` prints, as pairs of a label and a text. The summary may be an older release's."""
    messages, (name, last) = summary["messages"], main_measure(summary)
    epsilon = "" if summary["epsilon"] is None else f"ε = {summary['epsilon']:g}, "
    trend = f" and {summary['trend']}" if summary.get("trend") else ""
    counts = [f"{messages[name]:,} {name}" for name in ("sent", "delivered", "dropped")]
    counts += [f"{messages[name]:,} {name}" for name in ("duplicated", "resent", "withheld") if messages.get(name)]
    others = worth_showing(measures_of(summary)[2:])
    measures = [f"{LABELS.get(name, name)} {figure(summary[name])}" for name in others]
    rows = {
        "status": f"{summary['status']} after {counted(summary['rounds'], 'round')}, at time {summary['time']:.6g}",
        "network": (
            f"{counted(summary['agents'], 'agent')}, {counted(summary['links'], 'link')}, wake on {summary['wake']}"
        ),
        "algorithm": f"{summary['algorithm']}, {epsilon}{describe_step(summary['step'])}",
        "x*": summary["x_star"] and vector(summary["x_star"]),
        "mean x": vector(summary["x_mean"]),
        name: f"{figure(last, '.2e')}{trend}, disagreement {figure(summary['disagreement'], '.2e')}",
        "measures": ", ".join(measures),
        "matrix form": _matrix_form(summary),
        "messages": ", ".join(counts),
    }
    return [(label, text) for label, text in rows.items() if text]


def _matrix_form(summary: Mapping[str, Any]) -> str:
    deviation = summary["matrix_deviation"]
    if summary.get("matrix_diverged") and summary["status"] != "diverged":
        return "diverged, though the run did not"
    if deviation is None:
        return "not compared" if summary.get("matrix_diverged") is None else "no finite deviation"
    return f"largest deviation {deviation:.2e}"
