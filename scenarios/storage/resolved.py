"""The scenario as a run stores it: every choice spelled out, every input beside it, and its rule described."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...core.json import to_json
from ...files.graphs.reading import EdgeList
from ...network.clock import NEVER
from ..building.experiment import Experiment
from ..schema.loading import Table, map_paths
from ..verdicts.summary import algorithm_name
from .folder import safe_name


def resolve(experiment: Experiment) -> Table:
    table = experiment.scenario.model_dump(mode="json", exclude_none=True)
    table["algorithm"]["step"] = experiment.steps.as_table()
    if experiment.epsilon is not None:
        table["algorithm"]["epsilon"] = experiment.epsilon
    if experiment.timeout is not None:
        table["agents"]["timeout"] = experiment.timeout
    if experiment.plan.rounds != NEVER:
        table["stop"]["rounds"] = experiment.plan.rounds
    return table


def self_contained(experiment: Experiment, resolved: Table) -> tuple[Table, dict[str, Path | bytes]]:
    """The resolved scenario with paths inside the run's folder, and what belongs at each."""
    inputs: dict[str, Path | bytes] = {}

    def store(name: str, content: Path | bytes) -> str:
        name = safe_name(name)
        while inputs.get(f"inputs/{name}", content) != content or _clashes(f"inputs/{name}", inputs):
            name = f"other-{name}"
        inputs[f"inputs/{name}"] = content
        return f"inputs/{name}"

    table = map_paths(resolved, lambda path: store(Path(path).name, Path(path)))
    if experiment.objects.graph is not None:
        edges = experiment.edges
        measured = {name: name for name in ("delay", "loss") if getattr(edges, name) is not None}
        for key in ("delay", "loss", "delivery", "directed", "reverse"):
            table["graph"].pop(key, None)
        table["graph"] |= {"file": store("graph.json", _node_link(edges)), "label": "id", **measured}
    if experiment.objects.data is not None:
        table["problem"] |= {"file": store("data.npz", _arrays(experiment)), "format": "npz"}
    return table, inputs


def to_toml(table: Table) -> bytes:
    return tomli_w.dumps(table).encode()


def _clashes(name: str, inputs: dict[str, Path | bytes]) -> bool:
    """Some file systems cannot tell names apart by letter case."""
    return any(other != name and other.lower() == name.lower() for other in inputs)


def _node_link(edges: EdgeList) -> bytes:
    ends = zip(edges.senders.tolist(), edges.receivers.tolist(), strict=True)
    links: list[dict[str, Any]] = [{"source": edges.labels[u], "target": edges.labels[v]} for u, v in ends]
    for name, values in (("delay", edges.delay), ("loss", edges.loss)):
        for link in np.flatnonzero(~np.isnan(values)) if values is not None else ():
            links[link][name] = getattr(edges, name)[link]
    return to_json({"directed": True, "nodes": [{"id": label} for label in edges.labels], "links": links})


def _arrays(experiment: Experiment) -> bytes:
    data, file = experiment.data, io.BytesIO()
    assert data
    owners: dict[str, Any] = {} if data.owners is None else {"owner": np.array(data.owners)}
    np.savez(file, X=data.features, y=data.target, **owners)
    return file.getvalue()


def about_the_rule(experiment: Experiment) -> dict[str, Any]:
    """What a reader of the log needs to know of the rule, so as never to have to run it."""
    rule = experiment.rule
    return {
        "rule": {
            "name": algorithm_name(experiment),
            "built_in": experiment.built_in,
            "variables": experiment.variables,
            "pull": list(rule.pull),
            "push": list(rule.push),
            "gather": list(rule.gather),
            "sends": experiment.sends,
            "surplus": dict(rule.surplus),
            "equations": list(map(str, rule.equations)),
        },
        "epsilon": experiment.epsilon,
        "wake": experiment.scenario.agents.wake,
        "running_sums": experiment.scenario.algorithm.running_sums,
        "agents": experiment.topology.agents,
        "links": experiment.topology.links,
        **({"graph_changes": experiment.graph_changes} if experiment.graph_changes else {}),
    }
