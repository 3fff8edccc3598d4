"""Random numbers that depend on what they are for, never on when they were asked for.

Draw k of a stream is a hash (SplitMix64) of the stream's key and k. So a link's k-th message meets
the same fate in every algorithm and engine, and no library upgrade changes a stored run.
"""

from collections.abc import Callable, Iterable, Iterator
from hashlib import blake2b
from itertools import chain
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..core.arrays import Floats, Ints

Keys: TypeAlias = NDArray[np.uint64]
T = TypeVar("T")
Stream: TypeAlias = Callable[[int], Iterator[T]]
"""Gives the endless draws from a given round on."""

_DRAWS_IN_MEMORY = 4_000_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(bits: Keys) -> Keys:
    """Scramble `bits` in place."""
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits


def named_keys(seed: int, names: Iterable[str]) -> Keys:
    """A stream's key for each of the `names`, under this `seed`."""
    texts = (f"{seed}:{name}".encode(errors="surrogatepass") for name in names)
    return np.frombuffer(b"".join(blake2b(text, digest_size=8).digest() for text in texts), "<u8")


def pair_keys(first: Keys, second: Keys) -> Keys:
    """A new key for each ordered pair of keys. `first` and `second` broadcast."""
    return _mix(first * _GOLDEN + second)


def keys_for(purpose: str, keys: Keys) -> Keys:
    """Streams independent of those for any other purpose."""
    return pair_keys(keys, named_keys(0, [purpose]))


def uniform(keys: Keys, numbers: Ints) -> Floats:
    """The draws with these numbers, strictly between 0 and 1. The arguments broadcast."""
    bits = _mix(keys + (numbers + 1).astype(np.uint64) * _GOLDEN)
    bits >>= np.uint64(12)
    return (bits.view(np.int64) + 0.5) * 2.0**-52


def normal(keys: Keys, numbers: Ints) -> Floats:
    """As `uniform`, from the standard normal distribution."""
    draws: Floats = ndtri(uniform(keys, numbers))
    return draws


def stream_of(draw: Callable[[int, int], Iterable[T]], streams: int) -> Stream[T]:
    """`draw(first, count)` is asked for blocks, to save on calls. They are shorter where many `streams` hold one."""
    longest = min(max(_DRAWS_IN_MEMORY // max(streams, 1), 4), 256)

    def blocks(first: int) -> Iterator[Iterable[T]]:
        count = min(longest, 64)
        while True:
            yield draw(first, count)
            first, count = first + count, longest

    return lambda first: chain.from_iterable(blocks(first))
