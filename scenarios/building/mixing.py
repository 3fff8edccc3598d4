"""From the [graph] table to the weights: those of the whole graph, and those of each round if it changes."""

from ...agents.rules.rule import Rule
from ...core.errors import InputError
from ...network.sequences import GraphSequence, choose_links, restrict, weigh_part
from ...network.topology import Topology
from ...network.weights import Weights, require_two_way, weigh
from ..schema.scenario import Scenario
from .graphs import BuiltGraph


def whole_weights(scenario: Scenario, topology: Topology, rule: type[Rule]) -> Weights:
    """A and B of all links together. Where each phase has its own weights, uniform ones stand for the whole."""
    if "two-way" in rule.assumes:
        require_two_way(topology, f"algorithm.name = {scenario.algorithm.name!r}")
    given = scenario.graph.weights
    return _sendable(scenario, weigh(topology, rule.weights or ("uniform" if isinstance(given, list) else given)))


def graph_sequence(scenario: Scenario, graph: BuiltGraph, whole: Weights, rule: type[Rule]) -> GraphSequence | None:
    """The weights of each round; None if the graph is fixed, or its phases go by time."""
    table = scenario.graph
    # One total for all listeners cannot leave out those whose turn it is not.
    one_total = table.knowledge == "degree" and scenario.algorithm.running_sums
    if not (table.sequence or isinstance(table.weights, list)):
        by_time = table.period or table.learn_after or one_total or scenario.agents.wake != "rounds"
        if by_time or not graph.phases:
            return None
        return GraphSequence.cycle([restrict(whole, up) for up in graph.phases])
    if one_total:
        raise InputError(
            'algorithm.running_sums: under graph.knowledge = "degree" all listeners get one total, which cannot '
            'follow a graph that changes each round. Set graph.knowledge = "neighbors", or turn running sums off.'
        )
    if not isinstance(table.weights, list):
        return _generated(scenario, whole, rule)
    phases = []
    for number, (up, choice) in enumerate(zip(graph.phases, table.weights, strict=True)):
        try:
            phases.append(_sendable(scenario, weigh_part(graph.topology, up, rule.weights or choice)))
        except InputError as error:
            raise InputError(f"graph.weights.{number}, for graph.phases.{number}: {error}") from None
    return GraphSequence.cycle(phases)


def _generated(scenario: Scenario, whole: Weights, rule: type[Rule]) -> GraphSequence:
    table, topology = scenario.graph, whole.topology
    choice = rule.weights or table.weights
    assert table.sequence
    if table.sequence == "gossip":
        require_two_way(topology, 'graph.sequence = "gossip"')
    if table.sequence == "one-peer" and (choice == "metropolis" or "two-way" in rule.assumes):
        who = f"{scenario.algorithm.name} needs" if "two-way" in rule.assumes else "Metropolis weights need"
        raise InputError(f'graph.sequence: "one-peer" uses links one way, but {who} both. Use "gossip" or "random".')
    if table.sequence == "random" and choice == "metropolis" and table.knowledge == "degree":
        raise _uneven("Metropolis weights on random links have an agent")
    seed = scenario.seed if table.seed is None else table.seed
    up = choose_links(table.sequence, topology, table.probability or 0.5, seed)
    if isinstance(choice, str):
        return GraphSequence(topology, lambda round: weigh_part(topology, up(round), choice))
    return GraphSequence(topology, lambda round: restrict(whole, up(round)))


def _sendable(scenario: Scenario, weights: Weights) -> Weights:
    if scenario.graph.knowledge == "degree":
        used, topology = weights.b > 0, weights.topology
        for sender in Weights(topology.part(used), weights.a[used], weights.b[used]).uneven_senders()[:1]:
            raise _uneven(f"graph.weights has {topology.labels[sender]!r}")
    return weights


def _uneven(culprit: str) -> InputError:
    return InputError(
        f'graph.knowledge: under "degree" an agent broadcasts one payload, but {culprit} give its links different '
        'shares. Use "neighbors", or uniform or lazy weights.'
    )
