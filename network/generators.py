"""Strongly connected graphs of standard shapes, built in time proportional to their links."""

import math
from typing import Literal, TypeAlias

import numpy as np

from ..core import limits
from ..core.arrays import Ints
from ..core.errors import InputError
from .draws import Keys, keys_for, named_keys, uniform
from .topology import Topology

Kind: TypeAlias = Literal["ring", "random", "complete", "exponential", "geometric", "grid", "star"]
Pairs: TypeAlias = tuple[Ints, Ints]


def generate(kind: Kind, agents: int, links: int | None, radius: float | None, seed: int) -> Pairs:
    """The senders and receivers of a graph's links. By default "random" has two `links` for each agent, and
    "geometric" has a `radius` that is just enough.
    """
    key = named_keys(seed, ["graph"])
    match kind:
        case "ring":
            return _circulant(agents, [1][: agents - 1])
        case "complete":
            return _circulant(agents, range(1, agents))
        case "exponential":
            return _circulant(agents, [2**power for power in range((agents - 1).bit_length())])
        case "star":
            return both_ways(np.zeros(agents - 1, np.int64), np.arange(1, agents))
        case "grid":
            return _grid(agents)
        case "random":
            return _random(agents, links, key)
        case "geometric":
            return _geometric(agents, radius, key)


def both_ways(senders: Ints, receivers: Ints) -> Pairs:
    """The links from `senders` to `receivers`, and then those back."""
    return np.concatenate([senders, receivers]), np.concatenate([receivers, senders])


def _require_few(links: int) -> None:
    limits.require_within(links, limits.LINKS, "links", "graph", "Use fewer agents or a sparser graph.")


def _circulant(agents: int, hops: list[int] | range) -> Pairs:
    _require_few(agents * len(hops))
    senders = np.repeat(np.arange(agents), len(hops))
    return senders, (senders + np.tile(np.array(hops, np.int64), agents)) % agents


def _grid(agents: int) -> Pairs:
    width = math.isqrt(agents - 1) + 1
    left, above = np.arange(agents - 1), np.arange(agents - width)
    left = left[left % width != width - 1]
    return both_ways(np.concatenate([left, above]), np.concatenate([left + 1, above + width]))


def _random(agents: int, links: int | None, key: Keys) -> Pairs:
    """A ring plus random links. With one seed, a graph with more links contains those with fewer."""
    fewest, most = agents * (agents > 1), agents * (agents - 1)
    links = min(2 * agents, most) if links is None else links
    if not fewest <= links <= most:
        raise InputError(f"graph.links: {agents:,} agents need between {fewest:,} and {most:,} links.")
    _require_few(links)
    senders, receivers = generate("ring", agents, None, None, 0)
    codes, drawn = senders * agents + receivers, 0
    while len(codes) < links:
        candidates = (uniform(key, drawn + np.arange(links + 64)) * agents**2).astype(np.int64)
        drawn += len(candidates)
        codes = np.concatenate([codes, candidates[candidates // agents != candidates % agents]])
        codes = codes[np.sort(np.unique(codes, return_index=True)[1])]
    return codes[:links] // agents, codes[:links] % agents


def _geometric(agents: int, radius: float | None, key: Keys) -> Pairs:
    """Points in the unit square, linked when close. With no radius given, it grows until they connect."""
    from scipy.spatial import KDTree

    tree = KDTree(uniform(keys_for("places", key), np.arange(2 * agents).reshape(agents, 2)))
    reach = radius or math.sqrt(math.log(agents + 1) / (math.pi * agents))
    while True:
        _require_few(int(agents**2 * min(math.pi * reach**2, 1)))
        pairs = both_ways(*tree.query_pairs(reach, output_type="ndarray").astype(np.int64).T)
        if radius or not Topology([""] * agents, *pairs).components().any():
            return pairs
        reach *= 1.15
