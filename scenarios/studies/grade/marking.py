"""Grading one rule in this process: the checks, then the diagnosis and the smallest run of the first failure."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....agents.rules.rule import Rule
from ....core.errors import InputError
from ...engines.progress import Progress
from ...engines.rerun import varied
from ...execution import execute
from ...storage.resolved import resolve
from ...verdicts.warnings import warnings_about
from . import cases
from .cases import NETWORKS
from .checks import CheckSuite, Marked
from .edits import edits
from .report import NAMES, Check, Grade, broken
from .search import length
from .shrinking import smallest_failure
from .symptoms import clues

_MOST_EXAMINED = 4
"""How many promising changes get all checks, which takes seconds."""


def mark(rule: str | type[Rule], out: Path | None, progress: Progress) -> Grade:
    """Grade a rule, and store its smallest failing run in `out`. An endless loop in it is not stopped."""
    with np.errstate(all="ignore"):
        suite = CheckSuite(cases.load(rule))
        name = rule if isinstance(rule, str) else rule.__name__
        marks: dict[str, Marked] = {}
        try:
            for marked in suite.all_checks():
                marks[marked.check.name] = marked
                progress(len(marks) / len(NAMES))
        except InputError as error:
            return broken(name, str(error))

        checks = {key: marked.check for key, marked in marks.items()}
        first = next((marks[key] for key in NAMES if key in marks and marks[key].check.result == "failed"), None)
        if first and first.check.name not in NETWORKS:
            message = " ".join([first.check.message, *_diagnose(suite, marks)])
            checks[first.check.name] = replace(first.check, message=message)
        example = _example(suite, first, out) if first else None
    progress(1.0)
    return Grade(name, [checks.get(key, Check(key, "not tried", "An easier check failed.")) for key in NAMES], example)


def _diagnose(suite: CheckSuite, marks: dict[str, Marked]) -> list[str]:
    """A change that is seen to repair the rule says most. Failing that, what else was noticed."""
    rule, tried, examined = suite.base.rule_class, 0, 0
    for edit in () if suite.base.built_in else edits(rule):
        tried += 1
        with suppress(InputError):
            edited = type(rule.__name__, (rule,), {**edit.attributes, "__module__": rule.__module__})
            mended = CheckSuite(replace(suite.base, rule_class=edited))
            if mended.is_promising(must_stay=not marks["stays"].check.ok):
                examined += 1
                if all(marked.check.ok for marked in mended.in_rounds()):
                    cure = f"with {edit.change}, the rule passes on perfect links"
                    return [f"The likely slip is that {edit.slip}: {cure}."]
        if examined == _MOST_EXAMINED:
            break
    noticed = [account.remark for account in suite.accounts if account.remark]
    with suppress(InputError):
        noticed = list(clues(suite.prepare(suite.hardest))) or noticed
    if tried and not noticed:
        noticed.append(f"None of {tried} small changes to the code repaired it, so a term may be missing.")
    if marks["balanced"].check.ok and marks["mass"].check.ok and not marks["unbalanced"].check.ok:
        noticed.append('If it is meant only for balanced graphs, write `assumes = ("doubly-stochastic",)`.')
    return noticed


def _example(suite: CheckSuite, failed: Marked, out: Path | None) -> dict[str, Any] | None:
    if not (found := smallest_failure(suite, failed)):
        return None
    name, (experiment, rounds) = failed.check.name, found
    title = f'The smallest run that fails the check "{name}"'
    record = {"record.every": 1, "record.events": True, "stop.residual": None}
    experiment = varied(experiment, {"title": title, **length(experiment, rounds), **record})
    if out:
        execute(experiment, warnings_about(experiment), out, None)
    size = {"agents": experiment.topology.agents, "links": experiment.topology.links, "rounds": rounds}
    return {"check": name, **size, "scenario": resolve(experiment), "folder": str(out) if out else None}
