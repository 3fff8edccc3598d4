"""What a scenario describes: its graph, weights, links and problem, with every file read and nothing yet chosen."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from ...agents.algorithms import find_rule
from ...agents.problems.problem import Problem
from ...agents.rules.loading import parameters_of
from ...agents.rules.local import Local, Places
from ...agents.rules.rule import Rule, is_built_in
from ...agents.rules.sending import has_send
from ...agents.timing import ComputeTimes
from ...core.arrays import Floats
from ...core.errors import InputError
from ...files.data.reading import Dataset
from ...files.graphs.reading import EdgeList
from ...network.clock import ticks
from ...network.models.links import LinkModels
from ...network.outages import Outages
from ...network.sequences import GraphSequence, restrict
from ...network.topology import Topology
from ...network.weights import Weights
from ..schema.scenario import Scenario
from .goal import Goal
from .graphs import BuiltGraph, build_graph, follows_seed, list_edges
from .mixing import graph_sequence, whole_weights
from .objects import PASSED_IN_PYTHON, Objects
from .problems import build_problem
from .spectrum import Spectrum
from .unused import unused_keys


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Scenario
    objects: Objects
    rule_class: type[Rule]
    edges: EdgeList
    graph: BuiltGraph
    weights: Weights
    """Those of the whole graph, with every link that is ever used."""
    sequence: GraphSequence | None
    """Each round's, if the graph changes by round."""
    spectrum: Spectrum
    links: LinkModels
    outages: Outages
    compute: ComputeTimes
    problem: Problem
    data: Dataset | None
    data_notes: list[str]
    goal: Goal

    @property
    def topology(self) -> Topology:
        return self.graph.topology

    @property
    def built_in(self) -> bool:
        return is_built_in(self.rule_class)

    @property
    def has_epsilon(self) -> bool:
        return "epsilon" in parameters_of(self.rule_class)

    @property
    def sends(self) -> bool:
        """Whether the rule chooses what to send."""
        return has_send(self.rule_class)

    @property
    def graph_changes(self) -> Literal["by round", "by time"] | None:
        """What decides which links are in the graph, if that changes at all."""
        return "by round" if self.sequence else "by time" if self.graph.phases else None

    def weights_in(self, round: int) -> Weights:
        """A(k) and B(k). Where phases go by time, a round is taken to last the median agent's compute time."""
        if self.sequence:
            return self.sequence.weights(round)
        if not self.graph.phases:
            return self.weights
        turn = round * ticks(self.compute.usual) // ticks(self.scenario.graph.period or 1.0)
        return self._phase_weights[turn % len(self._phase_weights)]

    @cached_property
    def _phase_weights(self) -> list[Weights]:
        return [restrict(self.weights, up) for up in self.graph.phases]

    @cached_property
    def can_lose(self) -> bool:
        """Whether a message may fail to arrive."""
        # In lockstep on a fixed graph, no agent gets more rounds ahead of another than there are agents.
        slack = self.topology.agents if self.scenario.agents.wake == "rounds" and not self.sequence else np.inf
        overflows = any(model.bandwidth and model.queue < slack for model, _ in self.links.in_use)
        return self.links.lossy or self.outages.lose_messages or overflows

    @property
    def notes(self) -> list[str]:
        """How the input was understood."""
        scenario = self.scenario
        return [
            *_about(scenario.graph.file or "graph", self.graph.notes),
            *_about(scenario.problem.file or "data", self.data_notes),
            *(f"{Path(trace.file).name}: {read.note}" for trace, read in self.links.recordings.items()),
            *self.weights.notes,
            *(self.sequence.notes if self.sequence else ()),
            *unused_keys(scenario, self.data is not None, self.has_epsilon),
        ]

    @cached_property
    def places(self) -> Places:
        """What each agent knows of its place in the network."""
        return Places.of(self.topology, self.scenario.seed, self.scenario.graph.knowledge == "degree")

    def local(self, agent: int) -> Local:
        return Local(self.problem.objective(agent), self.places, int(agent))

    def stacked_local(self) -> Local:
        return Local(self.problem.stacked(), self.places, slice(None))

    def optimum(self) -> Floats:
        """x* of the problem as it was posed. What a run should have reached at some time is for `goal` to say."""
        return self.goal.whole.target

    def biased_optimum(self) -> Floats:
        """Where DGD goes if A is only row-stochastic: the minimiser of Σ π_i f_i."""
        return self.problem.optimum(self.spectrum.influence * self.topology.agents)


def set_up(scenario: Scenario, objects: Objects, like: Setup | None = None) -> Setup:
    """Read every file that a scenario names, and build its parts, or take them from a setup `like` it."""
    # `like` must have the same objects, which are not compared.
    seed, table = scenario.seed, scenario.graph
    same_rule = like if like and like.scenario.algorithm.name == scenario.algorithm.name else None
    same_table = like if like and like.scenario.graph == table else None
    same_seed = same_table if same_table and same_table.scenario.seed == seed else None
    same_graph = same_seed if follows_seed(table) else same_table

    def sharing(*tables: str) -> Setup | None:
        return (
            like if same_seed and all(getattr(same_seed.scenario, t) == getattr(scenario, t) for t in tables) else None
        )

    rule_class = same_rule.rule_class if same_rule else _find_rule(scenario.algorithm.name, objects.rule)
    edges = same_graph.edges if same_graph else list_edges(table, seed, objects.graph)
    graph = same_graph.graph if same_graph else build_graph(table, edges)
    topology = graph.topology
    if same_graph and same_rule:
        weights, spectrum = same_graph.weights, same_graph.spectrum
    else:
        weights = whole_weights(scenario, topology, rule_class)
        spectrum = Spectrum(weights)
    sequence = graph_sequence(scenario, graph, weights, rule_class)

    if same := sharing("links", "faults"):
        links = same.links
    else:
        links = LinkModels(scenario.links, topology, seed, graph.delay, graph.loss, scenario.faults)
    if (same := sharing("faults")) and bool(same.sequence) == bool(sequence):
        outages = same.outages
    else:
        outages = Outages(topology, scenario.faults, None if table.learn_after == "never" else table.learn_after)
        if graph.phases and not sequence:
            outages.take_turns(graph.phases, table.period or 1.0)
    compute = same.compute if (same := sharing("agents")) else ComputeTimes(scenario.agents, topology, seed)

    if same := sharing("problem"):
        problem, data, data_notes = same.problem, same.data, same.data_notes
    else:
        problem, data, data_notes = build_problem(scenario.problem, graph, seed, objects)
    parts = edges, graph, weights, sequence, spectrum, links, outages, compute, problem, data, data_notes
    setup = Setup(scenario, objects, rule_class, *parts, Goal(problem, outages, same.goal if same else None))
    if setup.problem.has_optimum:
        setup.optimum()
    return setup


def _find_rule(name: str, rule: type[Rule] | None) -> type[Rule]:
    if rule is None and name.startswith(PASSED_IN_PYTHON):
        raise InputError(f"algorithm.name: {name!r} was passed in Python. Pass it again, as rule=...")
    if rule is not None and not (isinstance(rule, type) and issubclass(rule, Rule)):
        raise InputError(f"rule: pass a subclass of ddgd.agents.Rule, the class itself, not {rule!r}.")
    return rule or find_rule(name)


def _about(source: str, notes: list[str]) -> list[str]:
    return [f"{Path(source).name}: {' '.join(notes)}"] if notes else []
