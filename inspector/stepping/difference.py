"""Where two runs first part, and what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from ...core.errors import InputError, counted, some_of
from ...core.escaping import one_line, quoted_label
from ...files.toml import read_toml
from ...scenarios.engines.residual import main_measure
from ...scenarios.schema.loading import flattened
from ...scenarios.storage import folder as files
from ...scenarios.storage.result import Run, RunSource, as_run
from ...scenarios.studies.verify import TOLERANCE
from ...scenarios.verdicts.headline import figure, vector
from ..logs.logfile import Log, folder_of, has_log
from ..logs.wording import aligned, line, moment
from .first_difference import Place, first_event, first_samples, first_state

_LONGEST_VALUE = 60


@dataclass(frozen=True, repr=False)
class Difference:
    """What `diff` found. It is true if the runs differ. docs/stepping.md describes the entries."""

    differ: bool
    compared: str
    """Either "logs" or "trajectories"."""
    first: dict[str, Any] | None
    first_state: dict[str, Any] | None
    settings: dict[str, list[Any]]
    summaries: list[dict[str, Any] | None]
    message: str

    def __bool__(self) -> bool:
        return self.differ

    def __repr__(self) -> str:
        return self.message


def diff(a: RunSource, b: RunSource, *, tolerance: float = TOLERANCE) -> Difference:
    """Compare two runs: event by event if both have a log, and otherwise sample by sample.

    Args:
        a, b: Each a `Run` or a run's folder.
        tolerance: Numbers agree if they are within this, times their vector's largest number where that is above 1.

    Returns:
        Where they `first` part, where their states do, and the `settings` that differ. It prints as a report.
    """
    if not 0 <= tolerance < float("inf"):
        raise InputError(f"tolerance: {tolerance} is no bound on a difference. Give 0 or a small positive number.")
    folders = folder_of(a), folder_of(b)
    names = (str(folders[0]), str(folders[1])) if all(folders) and folders[0] != folders[1] else ("first", "second")
    return compare(a, b, names, tolerance=tolerance)


def compare(
    a: RunSource, b: RunSource, names: tuple[str, str], tolerance: float = TOLERANCE, list_settings: bool = True
) -> Difference:
    if has_log(a) and has_log(b):
        logs = Log(a), Log(b)
        with logs[0].checked_on_error(), logs[1].checked_on_error():
            first = first_event(logs, tolerance)
            state = first and first_state(logs, tolerance)
            findings = _findings(first, state, names, [log.agents for log in logs], "update")
        compared, extent, summaries = "logs", "every event", [log.summary for log in logs]
    else:
        runs = as_run(a), as_run(b)
        first, state, samples = first_samples(*runs, tolerance)
        findings = _findings(first, state, names, [run.agents for run in runs], "sample")
        compared, summaries = "trajectories", [run.summary for run in runs]
        extent = f"the {counted(samples, 'sample')} that they have in common"
    ours, theirs = _settings(a), _settings(b)
    settings = {key: [ours.get(key), theirs.get(key)] for key in ours | theirs if ours.get(key) != theirs.get(key)}

    parts = []
    if settings and list_settings:
        parts.append(aligned([("setting", *names), *((key, *map(_short, pair)) for key, pair in settings.items())]))
    if first is None:
        parts.append(f"The runs agree in {extent}, to within {tolerance:g}.")
    else:
        parts += [*findings, _endings(summaries, names)]
        if compared == "trajectories":
            parts.append(f"This compares {extent}. To compare events, run both with record.events = true.")
    return Difference(first is not None, compared, first, state, settings, summaries, "\n\n".join(parts))


def _settings(run: RunSource) -> dict[str, Any]:
    return dict(flattened(run.scenario if isinstance(run, Run) else read_toml(Path(run, files.SCENARIO))))


def _short(value: Any) -> str:
    text = "none" if value is None else orjson.dumps(value).decode()
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"


def _findings(
    first: Place | None, state: Place | None, names: tuple[str, str], agents: list[list[str]], unit: str
) -> list[str]:
    if first is None:
        return []
    findings = [_describe("The runs first part", first, names)]
    if unshared := sorted(set(agents[0]) ^ set(agents[1])):
        findings.append(f"Only one of them has the agents {some_of(unshared)}.")
    elif state is None:
        findings.append(f"Their states agree at every {unit} that they have in common.")
    if state and any(first[key] != state[key] for key in ("agent", "round", "field")):
        findings.append(_describe("Their states first part", state, names))
    return findings


def _describe(what: str, place: Place, names: tuple[str, str]) -> str:
    heading = f"{what} at t={moment(place['t'])}"
    if not place["events"]:
        agent = "" if place["agent"] is None else f" of agent {quoted_label(place['agent'])}"
        heading += f", after update {place['round']}{agent}"
    rows = []
    for side, run in enumerate(names):
        shown = [f"{place['field']} = {_short(place['values'][side])}"] if place["field"] else []
        if place["events"]:
            event = place["events"][side]
            shown.insert(0, f"event {line(place['lines'][side], event).lstrip()}" if event else "no such event")
        elif place["lines"]:
            shown[0] += f", in event {place['lines'][side]}"
        rows += [(f"  {run}" * (not row), text) for row, text in enumerate(shown)]
    return f"{one_line(heading)}:\n{aligned(rows)}"


def _endings(summaries: list[dict[str, Any] | None], names: tuple[str, str]) -> str:
    columns = [{"status": "cut off"} if summary is None else _ending(summary) for summary in summaries]
    rows = [(f"  {label}", *(column.get(label, "") for column in columns)) for label in columns[0] | columns[1]]
    return aligned([("In the end", *names), *rows])


def _ending(summary: Mapping[str, Any]) -> dict[str, str]:
    measure, last = main_measure(summary)
    withheld = summary["messages"].get("withheld")
    return {
        "status": f"{summary['status']} at t={summary['time']:.6g}",
        "rounds": f"{summary['rounds']:,}",
        measure: figure(last, ".6g"),
        "mean x": vector(summary["x_mean"], 3),
        "dropped": f"{summary['messages']['dropped']:,}",
        **({"withheld": f"{withheld:,}"} if withheld else {}),
        "mass lost": figure(summary["mass_lost"], ".6g"),
    }
