"""The growth that `check` reports, against matrices that are built here from the update's equations alone."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from ddgd.agents import Rule, State
from ddgd.scenarios import check, run
from ddgd.scenarios.building.experiment import Experiment
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.choices.growth import network_growths
from ddgd.scenarios.execution import build


def random_graph(agents, seed):
    graph = nx.gnm_random_graph(agents, seed % (2 * agents), seed=seed, directed=True)
    nx.add_cycle(graph, range(agents))
    return graph


def weights(graph):
    linked = nx.to_numpy_array(graph).T + np.eye(len(graph))
    return linked / linked.sum(axis=1, keepdims=True), linked / linked.sum(axis=0)


def radius(terms, conserved):
    """Of z(k+1) = Σ terms[age] z(k − age), leaving out so many eigenvalues at 1."""
    size = len(terms[0])
    values = np.linalg.eigvals(np.vstack([np.hstack(terms), np.eye(size * (len(terms) - 1), size * len(terms))]))
    return abs(values[np.argsort(abs(values - 1))[conserved:]]).max()


def by_age(matrix, lags):
    return [matrix * (lags == age + 1) for age in range(lags.max())]


def ddgd_growth(graph, epsilon, lags):
    one = np.eye(len(graph))
    lags = np.where(one, 1, lags)
    pairs = zip(*(by_age(matrix, lags) for matrix in weights(graph)), strict=True)
    terms = [np.block([[a, 0 * one], [-a, b]]) for a, b in pairs]
    terms[0] += np.block([[0 * one, epsilon * one], [one, -epsilon * one]])
    return radius(terms, 1)


def clocked(delay, **algorithm):
    return {"agents": {"wake": "clock"}, "links": {"delay": delay}, "algorithm": algorithm}


@pytest.mark.parametrize("seed", range(12))
def test_growth_is_that_of_the_companion_matrix(seed):
    draw = random.Random(seed)
    graph, delay, period = random_graph(draw.randint(3, 8), seed), draw.uniform(0, 9), draw.choice([0.7, 1.0, 2.0])
    epsilon = draw.choice([0.003, 0.05, 0.3, 0.9])
    lags = np.full((len(graph),) * 2, math.ceil(delay / period))
    lags[1, 0] = math.ceil(4.3 / period)
    changes = {"agents.compute": period, "links.override": [{"sender": 0, "receiver": 1, "delay": 4.3}]}
    facts, expected = check(clocked(delay, epsilon=epsilon), changes, graph=graph), ddgd_growth(graph, epsilon, lags)
    assert facts["network_exact"]
    assert facts["network_growth"] == pytest.approx(expected, abs=1e-8)
    assert facts["network_stable"] == (expected < 1)


def test_a_list_of_epsilons_on_a_large_recursion():
    graph, epsilons = random_graph(8, 5), [0.004, 0.03, 0.4]
    found = network_growths(build(clocked(12, epsilon=0.1), None, Objects(graph)), epsilons)
    assert [each.factor for each in found] == pytest.approx([ddgd_growth(graph, e, 12) for e in epsilons], abs=1e-6)


@pytest.mark.parametrize("step", [0.01, 0.3])
def test_push_pull_is_measured_with_its_gradient(step):
    graph, curvatures = random_graph(4, 3), np.array([1.0, 2.0, 0.5, 3.0])
    one, lags = np.eye(4), np.where(np.eye(4), 1, 3)
    pairs = zip(*(by_age(matrix, lags) for matrix in weights(graph)), strict=True)
    H = np.diag(curvatures)
    terms = [np.block([[a, 0 * one], [H @ a, b]]) for a, b in pairs]
    terms[0] -= np.block([[0 * one, step * one], [H, step * H]])
    scenario = clocked(3, name="push-pull", step={"scale": step}) | {"problem": {"dimension": 1}}
    facts = check(scenario, graph=graph, gradient=lambda agent, x: curvatures[agent] * (x - agent))
    assert facts["network_growth"] == pytest.approx(radius(terms, 1), abs=1e-7)


def test_in_whole_rounds_it_is_the_contraction():
    facts = check("delays")
    assert (facts["network_growth"], facts["network_exact"]) == (facts["contraction"], True)


def grown(result):
    """The factor by which the run itself grew or shrank in a unit of time, over its second half."""
    kept = result.trajectory["disagreement"] > 1e-12
    times, logs = result.t[kept], np.log(result.trajectory["disagreement"][kept])
    return math.exp(np.polyfit(times[len(times) // 2 :], logs[len(times) // 2 :], 1)[0])


@pytest.mark.parametrize(
    ("changes", "exact"),
    [
        ({"agents.override": [{"agent": 0, "compute": 3.0}, {"agent": 1, "compute": 0.5}]}, True),
        ({"algorithm.name": "push-diging", "algorithm.step.scale": 0.02, "problem.kind": "least-squares"}, True),
        ({"links.loss": 0.02, "algorithm.running_sums": True}, False),
        ({"agents.wake": "arrival", "links.delay": {"kind": "uniform", "low": 2.5, "high": 3.0}}, False),
    ],
)
def test_growth_foretells_the_run(changes, exact):
    scenario = clocked(3, epsilon=0.15) | {"graph": {"kind": "ring", "agents": 4}, "problem": {"kind": "average"}}
    facts = check(scenario, changes)
    result = run(scenario, changes | {"engine": "array", "stop.time": 1500}, explain=False)
    assert facts["network_exact"] == exact
    assert facts["network_growth"] == pytest.approx(grown(result), abs=1e-3 + 0.1 * abs(grown(result) - 1))
    assert facts["network_stable"] == (result.status != "diverged")


def test_watching_agrees_with_the_recursion():
    graph = random_graph(6, 4)
    # Delays that differ, but never by enough to miss an update, cannot be told from constant ones except by watching.
    facts = check(clocked({"kind": "uniform", "low": 3.2, "high": 3.8}, epsilon=0.2), graph=graph)
    assert not facts["network_exact"]
    assert facts["network_growth"] == pytest.approx(ddgd_growth(graph, 0.2, 4), abs=1e-3)


class Surplus(Rule):
    pull, push, epsilon = ("x",), ("s",), 0.0

    def start(self, x, local):
        return State(s=0 * x, x=x)

    def update(self, own, heard, local):
        mixed = heard.x + self.epsilon * own.s
        return State(x=mixed - local.step * local.gradient(own.x), s=own.x - mixed + heard.s)


class Overshooting(Rule):
    pull, decay = ("x",), 0.0

    def update(self, own, heard, local):
        return State(x=own.x + (2.5 + 0.1 * local.uniform(1)) * (heard.x - own.x))


def test_it_works_for_a_rule_of_ones_own():
    graph = random_graph(4, 2)
    growth = check(clocked(2, epsilon=0.3), graph=graph, rule=Surplus)["network_growth"]
    assert growth == pytest.approx(ddgd_growth(graph, 0.3, 2), abs=1e-8)
    facts = check({"graph": {"kind": "complete", "agents": 3}}, rule=Overshooting)
    assert (facts["network_exact"], facts["network_stable"]) == (False, False)
    assert facts["network_growth"] == pytest.approx(1.55, abs=0.05)


def test_a_lasting_fault_counts_and_a_short_one_does_not():
    graph = nx.cycle_graph(10, nx.DiGraph)
    graph.add_edges_from(link for agent in range(10) for link in [(agent, "hub"), ("hub", agent)])
    scenario, split = clocked(0.5, epsilon=0.15), {"kind": "partition", "group": ["hub"], "at": 50.0}
    brief = check(scenario, {"faults": [split | {"until": 60.0}]}, graph=graph)
    assert brief["network_growth"] == brief["contraction"] < 1
    assert not check(scenario, {"faults": [split]}, graph=graph)["network_stable"]
    assert run(scenario, {"faults": [split], "engine": "array"}, graph=graph, explain=False).status == "diverged"


@pytest.mark.parametrize("wake", ["rounds", "clock"])
def test_a_feature_that_the_recursion_does_not_know_is_watched(wake, monkeypatch):
    scenario, graph = clocked(0.5, epsilon=0.1) | {"agents": {"wake": wake}}, random_graph(4, 3)
    assert check(scenario, graph=graph)["network_exact"]
    monkeypatch.setattr(Experiment, "features", frozenset({"faults.of-a-new-kind"}))
    facts = check(scenario, graph=graph)
    assert not facts["network_exact"]
    assert facts["network_growth"] == pytest.approx(ddgd_growth(graph, 0.1, 1), abs=0.02)
