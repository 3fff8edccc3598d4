"""The scenario that the lab was opened on, and what the page's changes make of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.algorithms import BUILT_IN
from ...agents.rules.loading import rule_file
from ...core.errors import InputError, suggest
from ...core.escaping import one_line
from ...core.limits import require_within
from ...network.models.durations import Distribution
from ...scenarios.building.graphs import build_graph, list_edges
from ...scenarios.building.objects import Objects
from ...scenarios.building.setup import set_up
from ...scenarios.schema.loading import Settings, Source, Table, apply, read, validate
from ...scenarios.schema.scenario import Scenario
from . import limits
from .changes import OWN_RULE, Changes
from .redrawing import redrawn

# Only SimPy keeps a log, and by default it does so for every run that a page can hold.
_ALWAYS = {"engine": None, "record.events": None}
_AS_THEY_ARE = {
    "epsilon": "algorithm.epsilon",
    "step": "algorithm.step.scale",
    "loss": "links.loss",
    "wake": "agents.wake",
    "running_sums": "algorithm.running_sums",
    "seed": "seed",
}
_TIMES = ("value", "mean", "low", "high", "scale")


@dataclass(frozen=True)
class LabScenario:
    """A scenario's table, with absolute paths, and what to call it."""

    table: Table
    name: str

    @classmethod
    def open(cls, source: Source, settings: Settings) -> "LabScenario":
        """Meets the scenario's mistakes, but for those of its rule, which the page shows. No user's code runs."""
        table, name = read(source)
        base = cls(apply(apply(table, settings or {}), _ALWAYS), name)
        scenario = base.scenario
        if base.rule_file is None and (given := scenario.algorithm.name) not in BUILT_IN:
            raise InputError(f"{name}: algorithm.name: there is no algorithm {given!r}. {suggest(given, BUILT_IN)}")
        try:
            topology = build_graph(scenario.graph, list_edges(scenario.graph, scenario.seed, None)).topology
            remedy = "Choose a smaller graph, or use `ddgd run` and `ddgd view`."
            require_within(topology.agents, limits.AGENTS, "agents in the lab", "graph", remedy)
            require_within(topology.links, limits.LINKS, "links in the lab", "graph", remedy)
            with np.errstate(all="ignore"):
                set_up(validate(apply(base.table, {"algorithm": None}), name), Objects())
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return base

    @property
    def scenario(self) -> Scenario:
        return validate(self.table, self.name)

    @property
    def rule_file(self) -> Path | None:
        """The file of the scenario's own rule, if it has one."""
        place = rule_file(self.scenario.algorithm.name)
        return Path(place[0]) if place else None

    def controls(self) -> dict[str, Any]:
        """For the page: under `initial`, what each field of `Changes` starts as; then the menus and some remarks."""
        scenario, own = self.scenario, self.rule_file
        algorithm, links = scenario.algorithm, scenario.links
        menu = [(f"{algorithm.name.rpartition(':')[2]} ({own.name})", OWN_RULE)] if own else []
        return {
            "title": one_line(scenario.title or Path(self.name).stem),
            "file": f"{Path(self.name).stem}-lab.toml",
            "initial": {
                "algorithm": OWN_RULE if own else algorithm.name,
                "epsilon": algorithm.epsilon,
                "step": algorithm.step.scale,
                "delay": links.delay.average(),
                "delay_kind": links.delay.kind,
                "loss": links.loss.rate(),
                "wake": scenario.agents.wake,
                "running_sums": algorithm.running_sums,
                "seed": scenario.seed,
                "length": scenario.stop.time or scenario.stop.rounds or 1000,
                "faults": [fault.model_dump(mode="json", exclude_none=True) for fault in scenario.faults],
            },
            "algorithms": [*menu, *((name, name) for name in BUILT_IN)],
            "lengthUnit": "time" if scenario.stop.time else "rounds",
            "period": scenario.agents.compute.average() or 1.0,
            "watched": own is not None,
            "asksValue": scenario.problem.values is not None,
            "remarks": list(_remarks(scenario)),
        }

    def changed(self, changes: Changes) -> Table:
        """The table of the changed scenario, which is what the page saves."""
        scenario = self.scenario
        table = apply(self.table, self._for_algorithm(changes.algorithm))
        settings = {key: value for name, key in _AS_THEY_ARE.items() if (value := getattr(changes, name)) is not None}
        if changes.delay is not None or changes.delay_kind:
            settings["links.delay"] = _delay(scenario.links.delay, changes)
        if settings.keys() & {"links.delay", "links.loss"}:
            settings["links.trace"] = None
        if changes.wake not in (None, scenario.agents.wake):
            # These mean something else under another policy.
            settings |= {"algorithm.step.follow": None, "record.every": None}
        if changes.length is not None:
            settings["stop.time" if scenario.stop.time else "stop.rounds"] = changes.length
        if changes.faults is not None:
            settings["faults"] = [fault.model_dump(mode="json", exclude_none=True) for fault in changes.faults]
        table = apply(table, settings)
        return _without_empty(redrawn(table, changes.graph) if changes.graph else table)

    def _for_algorithm(self, name: str | None) -> dict[str, Any]:
        """A scenario's step and parameters are for its own algorithm."""
        if name in (None, OWN_RULE if self.rule_file else self.scenario.algorithm.name):
            return {}
        if name not in BUILT_IN:
            raise InputError(
                f"algorithm: {name!r} is not in the menu, and a request cannot name a file. "
                f"{suggest(str(name), BUILT_IN)}"
            )
        return {"algorithm.name": name, "algorithm.step": None, "algorithm.parameters": None}


def _delay(old: Distribution, changes: Changes) -> float | dict[str, Any]:
    """Unless another kind is chosen, the scenario's distribution is stretched to the new mean."""
    mean, shape = old.average() if changes.delay is None else changes.delay, old.model_dump()
    if changes.delay_kind == "exponential":
        return {"kind": "exponential", "mean": mean}
    if changes.delay_kind or not isinstance(shape, dict) or not (mean and old.average()):
        return mean
    return shape | {key: float(f"{shape[key] * mean / old.average():.12g}") for key in _TIMES if key in shape}


def _without_empty(table: Table) -> Table:
    kept = {key: _without_empty(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in kept.items() if value != {} or key in ("delay", "loss", "delivery")}


def _remarks(scenario: Scenario) -> Iterator[str]:
    overridden = any(each.model_fields_set & {"delay", "loss", "trace"} for each in scenario.links.override)
    if overridden or scenario.graph.measures():
        yield "Some links have a delay or loss of their own, which the sliders leave alone."
    if scenario.links.trace:
        yield "The links follow a trace, until you set a delay or a loss."
    if scenario.links.loss.kind != "independent":
        yield "Loss comes in bursts. The slider replaces them with independent loss."
