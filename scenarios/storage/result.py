"""A finished run, in memory or in its folder."""

import csv
import html
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, require_argument
from ...core.escaping import inert_cell
from ...core.json import to_json
from ...files.toml import read_toml
from ..building.goal import ARRAYS, stored_array, stored_name
from ..building.objects import Objects
from ..engines.residual import main_measure
from ..verdicts.headline import headline_rows
from ..verdicts.measures import measures_of
from . import folder as files
from .upgrade import old_goal

if TYPE_CHECKING:
    import networkx as nx

LINK_COLUMNS = ("a", "b", "sent", "delivered", "dropped", "duplicated", "resent", "delay", "staleness")
_ALWAYS_STORED = {"agents", "t", "x", "updates", "disagreement", "link_sender", "link_receiver"}


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """What `run` and `open_run` return. docs/runs.md describes every entry."""

    summary: dict[str, Any]
    """The content of summary.json."""
    trajectory: Mapping[str, Any]
    """The arrays of trajectory.npz."""
    scenario: dict[str, Any]
    """The scenario, with every "auto" decided."""
    folder: Path | None = None
    _objects: Objects = field(default_factory=Objects)

    @property
    def status(self) -> str:
        """How the run ended: "finished", "converged", "diverged", "stalled" or "interrupted"."""
        return str(self.summary["status"])

    @property
    def residual(self) -> float | None:
        """The last distance to x*, as a share of the first. None if the run has no x*."""
        return float(self.trajectory["residual"][-1]) if "residual" in self.trajectory else None

    @property
    def measures(self) -> list[str]:
        """The names of the curves that say how well the run did, the main one first."""
        return measures_of(self.summary)

    @property
    def agents(self) -> list[str]:
        """The agents' names, in the order of every array."""
        return list(self.trajectory["agents"].tolist())

    @property
    def t(self) -> Floats:
        """The time of each sample."""
        return np.asarray(self.trajectory["t"])

    @property
    def x(self) -> Floats:
        """Each agent's estimate, [sample, agent, dimension]."""
        return np.asarray(self.trajectory["x"])

    @property
    def y(self) -> Floats | None:
        """None if the algorithm has no y."""
        return self.trajectory.get("y")

    @property
    def x_star(self) -> Floats | None:
        """The optimum of the agents that count at the end. None if `problem.optimum` is "none"."""
        return None if self.summary["x_star"] is None else np.array(self.summary["x_star"], np.float64)

    @property
    def graph(self) -> "nx.DiGraph":
        """The network that ran, with the columns of links.csv on its edges."""
        import networkx as nx

        graph, labels = nx.DiGraph(), self.agents
        graph.add_nodes_from(labels)
        columns = (self.trajectory[f"link_{name}"].tolist() for name in ("sender", "receiver", *LINK_COLUMNS))
        for sender, receiver, *values in zip(*columns, strict=True):
            graph.add_edge(labels[sender], labels[receiver], **dict(zip(LINK_COLUMNS, values, strict=True)))
        return graph

    def __repr__(self) -> str:
        summary, (name, curve) = self.summary, main_measure(self.trajectory)
        return f"<Run: {summary['algorithm']} on {summary['agents']} agents, {self.status}, {name} {curve[-1]:.2e}>"

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = [cell(f"<b>{name}</b>") + cell(html.escape(text)) for name, text in headline_rows(self.summary)]
        notes = [f"<p>{html.escape(note)}</p>" for note in self.summary["warnings"] + self.summary["notes"]]
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{''.join(notes)}"


RunSource: TypeAlias = Run | str | os.PathLike[str]


def save_results(run: Run, folder: Path) -> None:
    """Write the run's trajectory, its table of links and, last of all, its summary into `folder`."""
    np.savez(folder / files.TRAJECTORY, **run.trajectory)
    labels = np.array([inert_cell(label) for label in run.agents], dtype=object)
    ends = [labels[run.trajectory[f"link_{end}"]] for end in ("sender", "receiver")]
    numbers = [run.trajectory[f"link_{name}"] for name in LINK_COLUMNS]
    with (folder / files.LINKS).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("sender", "receiver", *LINK_COLUMNS))
        for first in range(0, len(ends[0]), 65536):
            part = slice(first, first + 65536)
            cells = [np.where(np.isnan(column[part]), None, column[part].astype(object)) for column in numbers]
            writer.writerows(zip(*(end[part] for end in ends), *cells, strict=True))
    files.write_whole(folder / files.SUMMARY, to_json(run.summary))


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Read a run's folder. This never runs code from it.

    Args:
        folder: Where `run(..., out=...)` or `ddgd run --out` stored it.

    Returns:
        The run, just as `run` returned it.
    """
    require_argument("run", folder, isinstance(folder, str | os.PathLike), "a run's folder")
    folder = Path(folder)
    is_old = files.read_manifest(folder).get("ddgd") == "0.1.0"
    if not (folder / files.SUMMARY).exists():
        raise InputError(
            f"{folder}: this run is incomplete: it is still going, or was killed or ran out of disk. "
            "`ddgd resume` finishes it, and `ddgd log` shows how far it got."
        )
    summary, path = files.read_json(folder / files.SUMMARY), folder / files.TRAJECTORY
    if not {"status", "algorithm", "agents", "x_star", "residual", "messages", "notes"} <= summary.keys():
        raise InputError(f"{folder / files.SUMMARY}: some of its keys are missing. Run the scenario again.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            trajectory = dict(arrays)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot read it ({error}). Run the scenario again.") from None
    required = {*_ALWAYS_STORED, *measures_of(summary)}
    lacking = [name for name in ARRAYS[: 2 if summary["x_star"] else 1] if stored_array(trajectory, name) is None]
    if missing := sorted(required - trajectory.keys()) + lacking * (not is_old):
        raise InputError(f"{path}: it has no {', '.join(missing)}. Run the scenario again.")
    scenario = read_toml(folder / files.SCENARIO)
    if lacking:
        goal = old_goal(folder, scenario, summary, trajectory)
        trajectory |= {stored_name(name, required): values for name, values in goal.items()}
    return Run(summary, trajectory, scenario, folder)


def as_run(run: RunSource) -> Run:
    """The run itself, or the one stored in the folder of that name."""
    return run if isinstance(run, Run) else open_run(run)
