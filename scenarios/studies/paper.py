"""The experiments of Xi, Wu and Khan, redone by the agents, and each claim held against a measurement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...network.generators import generate
from ...network.topology import Topology
from ...network.weights import Scheme, weigh
from ..building.experiment import Experiment
from ..building.objects import Objects
from ..building.spectrum import Spectrum, weight_matrix
from ..engines.progress import Progress
from ..execution import build, execute
from ..storage.result import Run

AGENTS, EPSILON, ROUNDS = 10, 0.7, 4000
GRAPHS = {"Ga": 17, "Gb": 29, "Gc": 38}
BASELINES = ("dgd", "gradient-push")
_GRAPH_SEED = 23
_SEEDS_SURVEYED = 200

ABOUT = (
    "The paper's text does not give its graphs, weights or data. These are ours: three nested, unbalanced digraphs "
    f"of {AGENTS} agents with lazy weights, picked to be stable at ε = {EPSILON}. As in the paper, the objective is "
    f"the mean of ‖R_i x − s_i‖, and α_k = 1/√k. Each run has {ROUNDS:,} rounds. A slope is that of a log-log fit "
    "to the last nine tenths."
)


class Claim(NamedTuple):
    claim: str
    holds: bool
    measured: str

    def cells(self) -> tuple[str, str, str]:
        return self.claim, "yes" if self.holds else "no", self.measured


@dataclass(frozen=True)
class Findings:
    """What the figures and the table of `ddgd paper` are made from."""

    graphs: dict[str, Run]
    """D-DGD on each graph."""
    algorithms: dict[str, Run]
    """Each algorithm on Ga."""
    powers: dict[str, Floats]
    """‖Mᵏ − limit‖∞ for k = 0, 1, …, on each graph."""
    gaps: Floats
    """f(z̄) − f* in each round, on Ga."""
    claims: list[Claim]


def redo_paper(progress: Progress) -> Findings:
    """Run the paper's experiments, telling `progress` the share that is done, and test each claim."""
    experiments = {name: _experiment(links, "ddgd") for name, links in GRAPHS.items()}
    experiments |= {name: _experiment(GRAPHS["Ga"], name) for name in BASELINES}
    runs: dict[str, Run] = {}
    for name, experiment in experiments.items():
        runs[name] = execute(experiment, [], None, lambda share: progress((len(runs) + share) / len(experiments)))
        if runs[name].status == "interrupted":
            raise KeyboardInterrupt
    graphs = {name: runs[name] for name in GRAPHS}
    powers = {name: _distances_from_limit(experiments[name]) for name in GRAPHS}
    gaps = _gaps(experiments["Ga"], runs["Ga"])
    claims = [
        *_about_graphs(graphs),
        _about_paths(experiments["Ga"], runs["Ga"]),
        _about_dgd(experiments["dgd"], runs["dgd"]),
        _about_gradient_push(runs["Ga"], runs["gradient-push"]),
        _about_powers(experiments, powers),
        _about_rate(np.minimum.accumulate(gaps)),
        *_about_other_graphs(experiments["Ga"]),
    ]
    return Findings(graphs, {"ddgd": runs["Ga"], **{name: runs[name] for name in BASELINES}}, powers, gaps, claims)


def _experiment(links: int, algorithm: str) -> Experiment:
    scenario = {
        "graph": {"kind": "random", "agents": AGENTS, "links": links, "seed": _GRAPH_SEED, "weights": "lazy"},
        "problem": {"kind": "residual-norm", "noise": 1.0},
        "algorithm": {"name": algorithm, "epsilon": EPSILON, "step": {"scale": 1 / AGENTS, "decay": 0.5}},
        "stop": {"rounds": ROUNDS},
        "record": {"every": 1},
    }
    return build(scenario, None, Objects())


def _slope(values: Floats) -> float:
    rounds = np.unique(np.geomspace(len(values) // 10, len(values) - 1, 50).astype(int))
    return float(np.polyfit(np.log(rounds), np.log(values[rounds]), 1)[0])


def _listed(values: dict[str, float], style: str) -> str:
    return ", ".join(f"{name} {value:{style}}" for name, value in values.items())


def _about_graphs(runs: dict[str, Run]) -> list[Claim]:
    slopes = {name: _slope(run.trajectory["residual"]) for name, run in runs.items()}
    ends = {name: run.trajectory["residual"][-1] for name, run in runs.items()}
    ordered = list(ends.values()) == sorted(ends.values(), reverse=True)
    return [
        Claim(
            "The residual falls on all three graphs", max(slopes.values()) < -0.25, f"slopes {_listed(slopes, '.2f')}"
        ),
        Claim("It falls faster with more links", ordered, f"final residuals {_listed(ends, '.2e')}"),
    ]


def _about_paths(experiment: Experiment, run: Run) -> Claim:
    errors = abs(run.x - experiment.optimum()).max(axis=(1, 2)), abs(run.trajectory["y"]).max(axis=(1, 2))
    x, y = (f"{error[-1]:.1e} (slope {_slope(error):.2f})" for error in errors)
    holds = max(map(_slope, errors)) < -0.25
    return Claim("Every x_i goes to x*, and every y_i to 0", holds, f"largest error of x {x}, of y {y}")


def _about_dgd(experiment: Experiment, run: Run) -> Claim:
    biased = experiment.biased_optimum()
    mean = run.x[-1].mean(axis=0)
    near, far = np.linalg.norm(mean - biased), np.linalg.norm(mean - experiment.optimum())
    measured = f"its mean ends {near:.1e} from that point and {far:.1e} from x*"
    return Claim("Row-stochastic DGD minimises Σ π_i f_i instead", bool(near < far / 3), measured)


def _about_gradient_push(ddgd: Run, push: Run) -> Claim:
    ours, theirs = (_slope(run.trajectory["residual"]) for run in (ddgd, push))
    measured = f"slopes {ours:.2f} and {theirs:.2f}; final residuals {ddgd.residual:.1e} and {push.residual:.1e}"
    return Claim("D-DGD has the rate of gradient-push", abs(ours - theirs) < 0.1, measured)


def _distances_from_limit(experiment: Experiment) -> Floats:
    M = weight_matrix(experiment.weights, EPSILON).toarray()
    limit = np.vstack([np.full((AGENTS, 2 * AGENTS), 1 / AGENTS), np.zeros((AGENTS, 2 * AGENTS))])
    return np.array([np.linalg.norm(np.linalg.matrix_power(M, k) - limit, np.inf) for k in range(201)])


def _about_powers(experiments: dict[str, Experiment], powers: dict[str, Floats]) -> Claim:
    rounds = np.arange(50, 201)
    rates = {name: float(np.exp(np.polyfit(rounds, np.log(values[rounds]), 1)[0])) for name, values in powers.items()}
    predicted = {name: experiments[name].spectrum.contraction(EPSILON) for name in powers}
    holds = all(rate < 1 and abs(rate - predicted[name]) < 0.01 for name, rate in rates.items())
    measured = f"per round {_listed(rates, '.3f')}; by eigenvalues {_listed(predicted, '.3f')}"
    return Claim("Mᵏ reaches its limit geometrically", holds, measured)


def _gaps(experiment: Experiment, run: Run) -> Floats:
    """The theorem is about the mean of x + y, where `objective_gap` is about the mean of x."""
    means = (run.x + run.trajectory["y"]).mean(axis=1)
    values = experiment.problem.total_values(np.vstack([means, experiment.optimum()]), np.full(AGENTS, 1 / AGENTS))
    assert values is not None
    return np.asarray(values[:-1] - values[-1])


def _about_rate(gaps: Floats) -> Claim:
    rounds = np.arange(2, len(gaps))
    ratios = gaps[rounds] / (np.log(rounds) / np.sqrt(rounds))
    early, late = ratios[: len(ratios) // 10].max(), ratios[len(ratios) // 10 :].max()
    measured = (
        f"its ratio to ln k/√k is at most {early:.2g} in the first tenth, {late:.2g} after; slope {_slope(gaps):.2f}"
    )
    return Claim("The best f − f* so far is O(ln k/√k)", bool(late <= early), measured)


def _contractions(scheme: Scheme) -> Floats:
    """[seed, graph], for triples made like ours but not picked."""

    def contraction(links: int, seed: int) -> float:
        topology = Topology([""] * AGENTS, *generate("random", AGENTS, links, None, seed))
        return Spectrum(weigh(topology, scheme)).contraction(EPSILON)

    return np.array([[contraction(links, seed) for links in GRAPHS.values()] for seed in range(_SEEDS_SURVEYED)])


def _about_other_graphs(ours: Experiment) -> list[Claim]:
    lazy, uniform = _contractions("lazy"), _contractions("uniform")
    stable = lazy[(lazy < 1).all(axis=1)]
    ordered = int((np.diff(stable) < 0).all(axis=1).sum())
    bound = 10 ** ours.spectrum.log10_paper_bound()
    counts = (
        f"stable on {len(stable)} of {_SEEDS_SURVEYED} random triples with lazy weights, "
        f"{(uniform < 1).all(axis=1).sum()} with uniform; Lemma 1 vouches for ε < {bound:.0e}"
    )
    return [
        Claim(f"ε = {EPSILON} carries over to other graphs", len(stable) == _SEEDS_SURVEYED, counts),
        Claim(
            "More links always make M converge faster", ordered == len(stable), f"on {ordered} of those {len(stable)}"
        ),
    ]
