"""Graphs that change from round to round, as papers define them: round k has its own links and weights."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Bools, Floats
from .draws import keys_for, named_keys, pair_keys, uniform
from .topology import Topology
from .weights import OwnWeights, Scheme, Weights, weigh

Pattern: TypeAlias = Literal["random", "gossip", "one-peer"]

_WEIGHTS_IN_MEMORY = 2_000_000


class Turns(NamedTuple):
    """Several rounds' graphs. `up`, `a` and `b` are [round, link], and the others [round, agent]."""

    up: Bools
    a: Floats
    b: Floats
    own_a: Floats
    own_b: Floats


class GraphSequence:
    """The weights of every round, over all links that are ever used. A link that is not in a round has 0 in it."""

    def __init__(self, topology: Topology, weights_in: Callable[[int], Weights], notes: Sequence[str] = ()) -> None:
        self.notes = notes
        # Agents ask for the same rounds, though not at the same time.
        remembered = min(max(_WEIGHTS_IN_MEMORY // (topology.links + topology.agents), 8), 1024)
        self.weights: Callable[[int], Weights] = lru_cache(remembered)(weights_in)

    @classmethod
    def cycle(cls, phases: Sequence[Weights]) -> "GraphSequence":
        """Go through the phases again and again, one round each."""
        notes = [note for phase in phases for note in phase.notes]
        return cls(phases[0].topology, lambda round: phases[round % len(phases)], notes)

    def at(self, rounds: Iterable[int]) -> Turns:
        found = [self.weights(int(round)) for round in rounds]
        a, b, own_a, own_b = (np.array([getattr(one, name) for one in found]) for name in Turns._fields[1:])
        return Turns(b > 0, a, b, own_a, own_b)


class OwnLinks:
    """One agent's part of A and B, in any round."""

    def __init__(self, agent: int, weights: Weights, sequence: GraphSequence | None) -> None:
        self._agent, self._weights, self._sequence = agent, weights, sequence
        self._incoming, self._outgoing = weights.topology.in_links[agent], weights.topology.out_links[agent]
        self._fixed_shares = self._shares(weights)

    def row_of_a(self, round: int) -> Floats:
        """Its own weight first, and then that of each slot."""
        weights = self._sequence.weights(round) if self._sequence else self._weights
        return np.concatenate([weights.own_a[self._agent : self._agent + 1], weights.a[self._incoming]])

    def shares(self, round: int) -> tuple[Floats, float]:
        """The weight in B of each outgoing link, and its own."""
        return self._shares(self._sequence.weights(round)) if self._sequence else self._fixed_shares

    def slots_in(self, round: int) -> Sequence[int]:
        """The slots whose links are in that round's graph."""
        if not self._sequence:
            return range(len(self._incoming))
        return list(self._sequence.weights(round).b[self._incoming].nonzero()[0].tolist())

    def _shares(self, weights: Weights) -> tuple[Floats, float]:
        shares = weights.b[self._outgoing]
        return shares, 1 - float(shares.sum())


def weigh_part(topology: Topology, up: Bools, choice: Scheme | OwnWeights) -> Weights:
    """Weigh the links that are `up` as if they were the whole graph. The others get 0."""
    part = weigh(topology.part(up), choice)
    a, b = np.zeros((2, topology.links))
    a[up], b[up] = part.a, part.b
    return Weights(topology, a, b, part.notes)


def restrict(whole: Weights, up: Bools) -> Weights:
    """Treat the links that are not `up` as agents treat those that they know to be down.

    A receiver puts its own value in a missing sender's place, and a sender scales its other shares to sum to 1.
    """
    topology, shares = whole.topology, whole.b * up
    totals = whole.own_b + np.bincount(topology.senders, shares, topology.agents)
    return Weights(topology, whole.a * up, shares / totals[topology.senders])


def choose_links(pattern: Pattern, topology: Topology, probability: float, seed: int) -> Callable[[int], Bools]:
    """A function from a round to the links that are up in it.

    Under "random" each link is up by chance, together with its link back. Under "gossip" one pair of neighbours talks.
    Under "one-peer" each agent goes round its out-neighbours, starting with the next agent after itself.
    """
    senders, receivers = topology.senders, topology.receivers
    if pattern == "one-peer":
        order = np.lexsort(((receivers - senders) % topology.agents, senders))
        turns, lengths = np.argsort(order) - np.searchsorted(senders, senders), topology.out_degrees[senders]
        return lambda round: np.equal(round % lengths, turns)
    agents = keys_for("sequence", named_keys(seed, topology.labels))
    ends = agents[senders], agents[receivers]
    pairs = pair_keys(np.minimum(*ends), np.maximum(*ends))

    def up(round: int) -> Bools:
        chances = uniform(pairs, np.array([round]))
        return np.less(chances, probability) if pattern == "random" else np.equal(chances, chances.min(initial=1))

    return up
