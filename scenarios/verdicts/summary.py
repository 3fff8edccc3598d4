"""From what an engine handed in to a run's arrays and its summary."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ...core.json import as_stored
from ...network.clock import all_ticks, ticks
from ..building.experiment import Experiment
from ..building.goal import stored_name
from ..engines.rerun import Outcome
from ..engines.residual import ResidualMeter
from ..engines.samples import Ledger
from .judgement import Judgement, judge
from .measures import last_measures

FORMAT_VERSION = 1
"""Of a run's folder, and of the summary in it."""
MESSAGE_COUNTS = ("sent", "delivered", "dropped", "duplicated", "resent", "withheld")


def collect(outcome: Outcome) -> dict[str, Any]:
    """The arrays of trajectory.npz, but for the matrix form's."""
    experiment = outcome.experiment
    goal = experiment.goal.arrays(all_ticks(outcome.trajectory["t"]))
    traffic = asdict(outcome.ending.traffic)
    return {
        "agents": np.array(experiment.topology.labels, np.str_),
        **outcome.trajectory,
        **{stored_name(name, experiment.objects.metrics or ()): values for name, values in goal.items()},
        **link_arrays(experiment),
        **{f"link_{name}": values for name, values in traffic.items() if values is not None},
    }


def link_arrays(experiment: Experiment) -> dict[str, Any]:
    ends, weights = experiment.topology, experiment.weights
    return {"link_sender": ends.senders, "link_receiver": ends.receivers, "link_a": weights.a, "link_b": weights.b}


def beside_matrix_form(
    experiment: Experiment, trajectory: Mapping[str, Any], ideal: Mapping[str, Any]
) -> dict[str, Any]:
    """The arrays that set a run beside the `ideal` x and y of the matrix form."""
    deviation = np.max([abs(values - trajectory[name]).max(axis=(1, 2)) for name, values in ideal.items()], axis=0)
    arrays = {f"matrix_{name}": values for name, values in ideal.items()}
    if experiment.problem.has_optimum:
        arrays["matrix_residual"] = ResidualMeter(experiment).score_in(experiment.goal.whole, ideal["x"]).residual
    return arrays | {"deviation": deviation}


def facts_of(experiment: Experiment, judgement: Judgement, trajectory: Mapping[str, Any]) -> dict[str, Any]:
    """Every key of the summary that follows from the scenario, the trajectory and how it was judged.

    The values are as JSON stores them, so that a fresh run's summary is exactly a reopened one's.
    """
    scenario, topology = experiment.scenario, experiment.topology
    end = ticks(trajectory["t"][-1])
    stage = experiment.goal.at(end)
    messages = {name: int(np.sum(trajectory.get(f"link_{name}", 0))) for name in MESSAGE_COUNTS}
    mass = np.sum([trajectory[f"mass_{account}"] for account in Ledger._fields], axis=0)
    width = 8 * experiment.layout.width
    facts = {
        "version": FORMAT_VERSION,
        "title": scenario.title,
        "status": judgement.status,
        "trend": judgement.trend,
        "algorithm": algorithm_name(experiment),
        "engine": scenario.engine,
        "wake": scenario.agents.wake,
        "seed": scenario.seed,
        "agents": topology.agents,
        "links": topology.links,
        "epsilon": experiment.epsilon,
        "step": experiment.steps.as_table(),
        "timeout": experiment.timeout,
        "time": trajectory["t"][-1],
        "rounds": trajectory["updates"][-1, stage.counted].min(),
        "updates": trajectory["updates"][-1].sum(),
        "x_star": stage.target.tolist() if experiment.problem.has_optimum else None,
        "x_mean": stage.select(trajectory["x"][-1]).mean(axis=0),
        **last_measures(experiment, trajectory),
        "matrix_deviation": trajectory["deviation"].max() if "deviation" in trajectory else None,
        "matrix_diverged": _matrix_form_diverged(experiment, trajectory),
        "messages": messages,
        "message_bytes": width,
        "bytes": trajectory["link_bytes"].sum() if "link_bytes" in trajectory else messages["sent"] * width,
        "mass_lost": np.linalg.norm(trajectory["mass_lost"][-1]),
        "ledger_error": abs(mass - mass[0]).max(initial=0.0),
        "crashed": [topology.labels[agent] for agent in experiment.outages.crashed_by(end)],
    }
    return as_stored(facts)


def _matrix_form_diverged(experiment: Experiment, trajectory: Mapping[str, Any]) -> bool | None:
    if "matrix_x" not in trajectory:
        return None
    meter = ResidualMeter(experiment)
    residuals, _, hopeless = meter.score_in(experiment.goal.whole, trajectory["matrix_x"])
    stopped = "diverged" if hopeless.any() else "finished"
    ideal = {"t": trajectory["t"], "updates": trajectory["updates"], meter.name: residuals}
    return judge(experiment, stopped, ideal).status == "diverged"


def algorithm_name(experiment: Experiment) -> str:
    """A built-in algorithm's name, or the class of a user's rule without its file."""
    return experiment.scenario.algorithm.name.rpartition(":")[2]
