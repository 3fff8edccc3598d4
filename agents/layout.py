"""How a rule's shared variables lie in a payload: the pulled ones, the gathered ones, then the pushed ones."""

from operator import attrgetter
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .rules.rule import Rule, State


class Layout:
    """The place of each shared variable among a payload's numbers. Any `state` of the rule shows their lengths.

    A payload is bytes, which cannot be changed on the way. Joining them is also the cheapest way to stack them.
    """

    def __init__(self, rule: Rule, state: State) -> None:
        self.columns: dict[str, slice] = {}
        self.width = 0
        for name in rule.pull + rule.gather + rule.push:
            self.columns[name] = slice(self.width, self.width + getattr(state, name).shape[-1])
            self.width = self.columns[name].stop
        self.pulled = slice(0, self.columns[rule.pull[-1]].stop if rule.pull else 0)
        self.pushed = slice(self.columns[rule.push[0]].start if rule.push else self.width, self.width)
        self.is_pushed = np.arange(self.width) >= self.pushed.start
        self.zeros = bytes(8 * self.width)
        self.pulls, self.gathers, self.pushes = (
            [(name, self.columns[name]) for name in names] for names in (rule.pull, rule.gather, rule.push)
        )
        self._values = attrgetter(*self.columns)
        self._single = len(self.columns) == 1

    def pack(self, state: State) -> Floats:
        """The shared variables of `state`, side by side along the last axis."""
        values: Any = self._values(state)
        packed: Floats = values if self._single else np.concatenate(values, -1)
        return packed

    def to_bytes(self, state: State) -> bytes:
        """One agent's `pack`, several times faster than by way of an array. The variables must be contiguous."""
        values: Any = self._values(state)
        return np.ndarray.tobytes(values) if self._single else b"".join(values)

    def rows(self, payloads: list[bytes]) -> Floats:
        """A matrix with a row for each payload."""
        return np.ndarray((len(payloads), self.width), np.float64, b"".join(payloads))

    def unpack(self, packed: Floats) -> State:
        """The reverse of `pack`: views of `packed`, by name."""
        return State(**{name: packed[..., columns] for name, columns in self.columns.items()})

    def heard(self, pulled: Floats, pushed: Floats) -> State:
        """Each pulled variable out of the `pulled` sum, and each pushed one out of the `pushed` sum."""
        heard = State()
        for name, columns in self.pulls:
            setattr(heard, name, pulled[columns])
        for name, columns in self.pushes:
            setattr(heard, name, pushed[columns])
        return heard

    def read(self, payload: bytes) -> dict[str, list[float]]:
        """The variables in `payload` as lists, for the log."""
        values: list[Any] = memoryview(payload).cast("d").tolist()
        return {name: values[columns] for name, columns in self.columns.items()}
