"""`ddgd check`: what can be known of a scenario without running it."""

from contextlib import suppress
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.json import as_stored
from ..building.experiment import Experiment
from ..building.spectrum import CONFIRMED_EXACTLY
from ..choices.growth import network_growth
from ..verdicts.summary import algorithm_name
from ..verdicts.warnings import condition_number, warnings_about


def diagnose(experiment: Experiment) -> dict[str, Any]:
    """The facts that `ddgd check --json` prints, as docs/stability.md describes them."""
    growth, constraint = network_growth(experiment), experiment.scenario.problem.constraint
    topology, spectrum, problem = experiment.topology, experiment.spectrum, experiment.problem
    best, influence = spectrum.best_epsilon, spectrum.influence
    # For an algorithm without an ε, the figures are those that D-DGD would have on this graph.
    epsilon = best if experiment.epsilon is None else experiment.epsilon
    contraction = spectrum.contraction(epsilon) if experiment.contraction is None else experiment.contraction
    log10_bound = spectrum.log10_paper_bound()
    facts = {
        "agents": topology.agents,
        "links": topology.links,
        "strongly_connected": not topology.components().any(),
        "balanced": bool((topology.in_degrees == topology.out_degrees).all()),
        "one_way_links": topology.one_way.sum(),
        "in_degree": [topology.in_degrees.min(), topology.in_degrees.max()],
        "out_degree": [topology.out_degrees.min(), topology.out_degrees.max()],
        "influence": [influence.min() * topology.agents, influence.max() * topology.agents],
        "mixing": spectrum.mixing,
        "algorithm": algorithm_name(experiment),
        "epsilon": epsilon,
        "stable": contraction < 1,
        "contraction": contraction,
        "exact": topology.agents <= CONFIRMED_EXACTLY,
        "network_growth": growth.factor,
        "network_stable": None if np.isnan(growth.factor) else growth.stable,
        "network_exact": growth.exact,
        "best_epsilon": best,
        "best_contraction": contraction if epsilon == best else spectrum.contraction(best),
        "stable_range": [0.0, spectrum.largest_stable_epsilon()],
        "paper_bound": 10.0**log10_bound,
        "paper_bound_log10": log10_bound,
        "problem": experiment.scenario.problem.kind,
        "dimension": problem.start.shape[1],
        "features": experiment.data and experiment.data.names,
        "smoothness": float(problem.smoothness().max()) or 1.0,
        "condition_number": condition_number(experiment),
        "constraint": constraint and constraint.model_dump(mode="json", exclude_none=True),
        "unique_optimum": problem.is_only_optimum(experiment.optimum()) if problem.has_optimum else None,
        "x_star": experiment.optimum().tolist() if problem.has_optimum else None,
        **_bias_of_dgd(experiment),
        "step": experiment.steps.as_table(),
        "timeout": experiment.timeout,
        "inputs": experiment.notes,
        "warnings": warnings_about(experiment, trials=True),
        "notes": experiment.reasons,
    }
    return as_stored(facts)


def _bias_of_dgd(experiment: Experiment) -> dict[str, Any]:
    limit = None
    with suppress(InputError):
        limit = experiment.biased_optimum() if experiment.problem.has_optimum else None
    if limit is None:
        return {"dgd_limit": None, "dgd_residual": None}
    distance = np.linalg.norm(limit - experiment.optimum()) * np.sqrt(experiment.topology.agents)
    first = np.linalg.norm(experiment.problem.start - experiment.optimum())
    return {"dgd_limit": limit.tolist(), "dgd_residual": distance / (first or 1.0)}
