"""All that a page knows of a run: a description in JSON, and arrays of numbers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...agents.algorithms import BUILT_IN
from ...agents.rules.rule import Rule
from ...core.errors import InputError, counted
from ...core.escaping import one_line
from ...scenarios.storage import folder as files
from ...scenarios.storage.result import Run
from ...scenarios.verdicts.headline import headline_rows
from ..logs.logfile import RULE_DEFAULTS, Log, has_log
from ..placement import place
from . import curves
from .colour_scale import LINEAR_WIDTH, PALETTE, extents
from .excerpt import Excerpt
from .landscape import landscape
from .tables import PAGE_KINDS, Tables
from .window import RunWindow

_MOST_NODES_FOR_NEIGHBOURS = 16


def content(window: RunWindow, static: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The description, and the arrays by table and column."""
    run, summary = window.run, window.run.summary
    log = Log(run) if has_log(run) else None
    rule = log.rule if log else _rule_without_log(run)
    graph_changes = log is not None and bool(log.manifest.get("graph_changes"))
    tables = Tables(window, rule, graph_changes)
    full = log is not None and _read_log(window, log, tables)
    arrays = tables.arrays()
    # Under `rounds`, the fastest agents may act after the last sample.
    end = max(float(run.t[-1]), float(arrays["event.t"].max(initial=0.0)))
    until = float(arrays["event.t"][-1]) if full else min(window.until, end)
    samples = curves.kept_samples(window, until)
    mass_name, mass = curves.mass(window, samples, rule, tables.widths)
    arrays |= {f"curve.{name}": values for name, values in curves.paths(window, samples).items()}
    arrays |= {f"mass.{name}": values for name, values in mass.items()}
    arrays |= {"link.sender": window.ends[0], "link.receiver": window.ends[1]}
    about = {
        "title": one_line(summary["title"] or (run.folder.resolve().name if run.folder else summary["algorithm"])),
        **described(summary),
        **static,
        "omissions": list(_omissions(window, until, end, full)),
        "rule": rule,
        "epsilon": summary["epsilon"],
        "runningSums": log is not None and log.manifest["running_sums"],
        "graphChanges": graph_changes,
        "constrained": "constraint" in run.scenario.get("problem", {}),
        "measures": curves.measures(window),
        "tables": tables.table_names,
        "byRound": summary["wake"] == "rounds",
        "coordinates": window.coordinates,
        "widths": tables.widths,
        "massName": mass_name,
        "labels": list(map(one_line, window.labels)),
        "followed": len(window.followed),
        "time": {"since": window.since, "until": until, "end": end},
        "hasLog": log is not None,
        "kinds": PAGE_KINDS,
        "notes": list(tables.notes),
        "earlier": tables.earlier,
    }
    return about, arrays


def described(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A run's verdict in words."""
    return {
        "status": summary["status"],
        "facts": [(name, one_line(text)) for name, text in headline_rows(summary)],
        "remarks": [one_line(text) for text in summary["warnings"] + summary["notes"]],
    }


def static_content(window: RunWindow) -> dict[str, Any]:
    """What does not come from the log, so that the lab need not work it out twice."""
    colours = {"extents": extents(window), "palette": PALETTE, "linearWidth": LINEAR_WIDTH}
    goals = [
        {"since": goal.since, "centre": goal.centre[window.coordinates].tolist(), "isOptimum": goal.optimum is not None}
        for goal in window.goals
    ]
    return {"positions": positions(window), **colours, "goals": goals, "landscape": landscape(window)}


def _rule_without_log(run: Run) -> dict[str, Any]:
    """Only the mass chart needs it then. A run in memory has no manifest, but a built-in rule speaks for itself."""
    rule = BUILT_IN.get(run.summary["algorithm"], Rule)
    declared = {
        "variables": [],
        "equations": [],
        "pull": list(rule.pull),
        "push": list(rule.push),
        "surplus": dict(rule.surplus),
    }
    return RULE_DEFAULTS | declared | (files.read_manifest(run.folder).get("rule", {}) if run.folder else {})


def _read_log(window: RunWindow, log: Log, tables: Tables) -> bool:
    """Fill the tables, and say whether they were full before the window's end."""
    excerpt = Excerpt(window, log)
    try:
        for entry in excerpt:
            tables.add(entry)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise log.damaged(excerpt.line) from None
    return excerpt.full


def positions(window: RunWindow) -> list[list[float]]:
    """A point in the unit square for each agent. Neighbours too many to draw share the last node."""
    agents, followed = len(window.agents), len(window.followed)
    count = agents if agents - followed <= _MOST_NODES_FOR_NEIGHBOURS else followed + 1
    senders, receivers = (np.minimum(ends, count - 1) for ends in window.ends)
    return list(place(count, senders, receivers).round(4).tolist())


def _omissions(window: RunWindow, until: float, end: float, full: bool) -> Iterator[str]:
    """What the page leaves out, and how to see it."""
    run = window.run
    _, agents, dimension = run.x.shape
    if run.folder is None:
        yield 'This run was not stored, so it has no event log. Run it again with out="a-folder" to see its messages.'
    elif not has_log(run):
        engine = " --set engine=simpy" * (run.summary["engine"] != "simpy")
        yield f"This run has no event log. Run it again with{engine} --set record.events=true to see its messages."
    if window.since > 0 or until < end or full:
        why = f", which fills the page with {counted(window.most_events, 'event')}" * full
        yield f"Showing time {window.since:.6g} to {until:.6g} of {end:.6g}{why}; choose with --since and --until."
    if len(window.followed) < agents:
        yield f"Showing {len(window.followed)} of {agents:,} agents; choose with --agent."
    if len(window.coordinates) < dimension:
        yield f"Showing {len(window.coordinates)} of {dimension:,} coordinates; choose with --coordinate."
