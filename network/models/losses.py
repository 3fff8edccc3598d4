"""Which transmissions fail.

A channel's `failures` are the failed tries before each message gets through, and infinite if it never
does. Without `resend`, only whether the count is zero matters.
"""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, model_serializer

from ...core.arrays import Bools, Floats, Ints
from ...core.section import Section
from ..draws import Keys, keys_for, uniform
from .traces import Recording

Probability = Annotated[float, Field(ge=0, le=1, strict=True)]
_STAYS_FOLLOWED = 100


Positions: TypeAlias = slice | Ints
"""Which of a channel's links: all, beside a column of rounds; or one for each round in a list."""


class Independent(Section):
    kind: Literal["independent"]
    probability: Probability

    @model_serializer
    def _as_number(self) -> float:
        return self.probability

    def rate(self) -> float:
        return self.probability


class GilbertElliott(Section):
    """Bursts of loss. The keys are netem's `gemodel p r 1-h 1-k`, with netem's defaults."""

    kind: Literal["gilbert-elliott"]
    p: Probability = Field(description="Chance of going from the good state to the bad one.")
    r: Probability | None = Field(default=None, description="Chance of going back; 1 − p by default.")
    bad_loss: Probability = Field(default=1.0, description="Chance of loss in the bad state (1 − h).")
    good_loss: Probability = Field(default=0.0, description="Chance of loss in the good state (1 − k).")

    def recovery(self) -> float:
        return 1 - self.p if self.r is None else self.r

    def bad_share(self) -> float:
        return self.p / (self.p + self.recovery()) if self.p else 0.0

    def rate(self) -> float:
        return self.bad_share() * self.bad_loss + (1 - self.bad_share()) * self.good_loss


def _number_is_independent(given: object) -> object:
    return given if isinstance(given, dict | Section) else {"kind": "independent", "probability": given}


Loss = Annotated[Independent | GilbertElliott, Field(discriminator="kind"), BeforeValidator(_number_is_independent)]


def _failures_in_a_row(u: Floats, chance: Floats | float) -> Floats:
    """The geometric distribution, at least 1 exactly when u < chance."""
    with np.errstate(divide="ignore"):
        count: Floats = np.floor(np.log(u) / -np.abs(np.log(chance)))
    return np.where(u < chance, np.maximum(count, 1), 0.0)


class IndependentChannel:
    def __init__(self, keys: Keys, probabilities: Floats) -> None:
        self._keys = keys
        self._probabilities = probabilities

    def failures(self, at: Positions, numbers: Ints, resend: bool) -> Floats:
        u = uniform(self._keys[at], numbers)
        if resend:
            return _failures_in_a_row(u, self._probabilities[at])
        return (u < self._probabilities[at]).astype(np.float64)


class TraceChannel:
    def __init__(self, keys: Keys, recording: Recording) -> None:
        self._recording = recording
        place = uniform(keys, np.zeros(1, np.int64)) * recording.stagger
        self._starts = (place * len(recording.delays)).astype(np.int64)

    def failures(self, at: Positions, numbers: Ints, resend: bool) -> Floats:
        return self._recording.failures[self._entries(at, numbers)]

    def delays(self, at: Positions, numbers: Ints) -> Ints:
        return self._recording.delays[self._entries(at, numbers)]

    def _entries(self, at: Positions, numbers: Ints) -> Ints:
        return (self._starts[at] + numbers) % len(self._recording.delays)


class BurstyChannel:
    """Each link has its own state, which starts in equilibrium and moves on once per message."""

    SAVED = ("_bad",)

    def __init__(self, keys: Keys, model: GilbertElliott) -> None:
        self._keys = keys
        self._move_keys = keys_for("move", keys)
        self._model = model
        self._bad = uniform(keys_for("start", keys), np.zeros(1, np.int64)) < model.bad_share()

    def failures(self, at: Positions, numbers: Ints, resend: bool) -> Floats:
        """Each link's numbers must go on where the last call stopped."""
        moves = uniform(self._move_keys[at], numbers)
        links = np.broadcast_to(np.arange(len(self._bad))[at], moves.shape)
        bad = self._states(links.T.ravel(), moves.T.ravel()).reshape(moves.T.shape).T
        lost = uniform(self._keys[at], numbers) < self._chance(bad)
        return self._until_through(self._keys[at], lost, bad, numbers) if resend else lost.astype(np.float64)

    def _states(self, links: Ints, moves: Floats) -> Bools:
        """Whether each message meets the bad state, for messages in order of link and round.

        A move keeps the state, flips it, or sets it whatever it was. So the state is the last that was
        set, flipped as often as it has been since, and no loop is needed.
        """
        from_bad, from_good = moves >= self._model.recovery(), moves < self._model.p
        is_first = np.diff(links, prepend=-1) != 0
        is_set = is_first | np.roll(from_bad == from_good, 1)
        set_to = np.where(is_first, self._bad[links], np.roll(from_good, 1))
        last_set = np.maximum.accumulate(np.arange(len(links)) * is_set)
        flips = np.logical_xor.accumulate(np.roll(from_good & ~from_bad, 1))
        bad: Bools = (set_to ^ flips)[last_set] ^ flips
        is_last = np.roll(is_first, -1)
        self._bad[links[is_last]] = np.where(bad, from_bad, from_good)[is_last]
        return bad

    def _chance(self, bad: Bools) -> Floats:
        return np.where(bad, self._model.bad_loss, self._model.good_loss)

    def _until_through(self, keys: Keys, lost: Bools, bad: Bools, numbers: Ints) -> Floats:
        """Resends follow a copy of the chain, one stay in a state at a time, leaving later messages be."""
        model = self._model
        if model.rate() == 1:
            return np.where(lost, np.inf, 0.0)
        failures = lost.astype(np.float64)
        already_tried = 1
        for _ in range(_STAYS_FOLLOWED):
            if not lost.any():
                return failures
            keys = keys_for("resend", keys)
            stay = np.where(bad, 1 - model.recovery(), 1 - model.p)
            tries = 1 + _failures_in_a_row(uniform(keys_for("stay", keys), numbers), stay) - already_tried
            failed = _failures_in_a_row(uniform(keys, numbers), self._chance(bad))
            failures += np.where(lost, np.minimum(failed, tries), 0)
            lost = lost & (failed >= tries) & np.isfinite(failures)
            bad, already_tried = ~bad, 0
        # Over so many stays the states average out, and the rest is as good as independent loss.
        return failures + np.where(lost, _failures_in_a_row(uniform(keys_for("rest", keys), numbers), model.rate()), 0)
