"""What chance has in store for each message, drawn for many messages at once."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Ints, runs_of
from ..clock import all_ticks
from ..draws import uniform
from .links import LinkModel, LinkModels
from .losses import BurstyChannel, GilbertElliott, IndependentChannel, Positions, TraceChannel

ABSENT = -1
_ROUND_BITS = 32


def block_length(links: int) -> int:
    """How many rounds' draws to make at once: enough to save on calls, few enough to stay in the cache."""
    return min(max(16384 // max(links, 1), 1), 256)


class NamedMessages:
    """Messages that faults name by link and round, to be found among many."""

    def __init__(self, messages: Iterable[tuple[int, int]]) -> None:
        # No run gets as far as a round that does not fit.
        codes = [link << _ROUND_BITS | min(round, 2**_ROUND_BITS - 1) for link, round in messages]
        self._order = np.append(np.argsort(codes), 0).astype(np.int64)
        self._codes = np.array([*sorted(codes), 2**62])

    def __bool__(self) -> bool:
        return len(self._codes) > 1

    def find(self, links: Ints, rounds: Ints) -> Ints:
        """Each message's place in the list that was given; ABSENT if it is not there."""
        codes = links << _ROUND_BITS | rounds
        at = self._codes.searchsorted(codes)
        return np.where(self._codes[at] == codes, self._order[at], ABSENT)


class Draws(NamedTuple):
    delay: Ints
    """Ticks until the message first arrives; ABSENT if it is lost."""
    repeat: Ints
    """Ticks until it arrives a second time; ABSENT if it does not."""
    resent: Ints


class LinkSampler:
    """Draws the delay and loss of the messages on some links. Ask for each link's rounds in order."""

    SAVED = ("_bursts",)

    def __init__(self, models: LinkModels, links: Ints) -> None:
        self._width = len(links)
        self._groups = [(at, _SameModel(model, [(models, links[at])])) for model, at in models.groups(links)]

    @classmethod
    def joined(cls, runs: Sequence[LinkModels]) -> Self:
        """For all links of several runs, numbered one run after another."""
        sampler = cls(runs[0], np.arange(0))
        firsts = np.cumsum([0, *(models.topology.links for models in runs)])
        alike: dict[Hashable, tuple[LinkModel, dict[int, Ints]]] = {}
        for run, models in enumerate(runs):
            for model, links in models.in_use:
                drawn = model.delay, model.loss, model.trace, model.duplicate, model.retransmit
                members = alike.setdefault(drawn, (model, {}))[1]
                members[run] = np.union1d(members[run], links) if run in members else links
        for model, members in alike.values():
            positions = np.concatenate([firsts[run] + links for run, links in members.items()])
            sampler._groups.append((positions, _SameModel(model, [(runs[run], own) for run, own in members.items()])))
        sampler._width = int(firsts[-1])
        return sampler

    @property
    def _bursts(self) -> list[BurstyChannel]:
        """No other draw depends on those before it."""
        return [group.bursts for _, group in self._groups if group.bursts]

    def skip(self, rounds: int) -> None:
        """Leave out the first rounds."""
        count = 16 * block_length(self._width)
        for first in range(0, rounds, count) if self._bursts else ():
            self.draw(first, min(count, rounds - first))

    def draw(self, first: int, count: int) -> Draws:
        """The same rounds on every link, as [round, link]."""
        rounds = np.arange(first, first + count)[:, None]
        if len(self._groups) == 1:
            return self._groups[0][1].draw(slice(None), rounds)
        drawn = np.empty((3, count, self._width), np.int64)
        for positions, group in self._groups:
            drawn[:, :, positions] = group.draw(slice(None), rounds)
        return Draws(*drawn)

    def draw_each(self, links: Ints, rounds: Ints) -> Draws:
        """For a list of messages, sorted by link and then by round."""
        if len(self._groups) == 1:
            return self._groups[0][1].draw(links, rounds)
        drawn = np.empty((3, len(links)), np.int64)
        firsts = links.searchsorted(np.arange(self._width + 1))
        for positions, group in self._groups:
            at, nth = runs_of(firsts[positions + 1] - firsts[positions])
            messages = firsts[positions][at] + nth
            drawn[:, messages] = group.draw(at, rounds[messages])
        return Draws(*drawn)


class _SameModel:
    def __init__(self, model: LinkModel, members: Sequence[tuple[LinkModels, Ints]]) -> None:
        self._model = model
        self._keys = {
            use: np.concatenate([models.keys[use][links] for models, links in members]) for use in members[0][0].keys
        }
        measured = np.concatenate([models.measured_delay[links] for models, links in members])
        self._positions = np.arange(len(measured))
        self._measured = None
        if not np.isnan(measured).all():
            self._measured = np.where(np.isnan(measured), ABSENT, all_ticks(np.nan_to_num(measured)))
        spared = _spared(members)
        self._spared = NamedMessages(spared) if spared else None
        self._set_delays = np.array([*(ABSENT if delay is None else delay for delay in spared.values()), ABSENT])

        self._trace = self.bursts = None
        self._channel: IndependentChannel | TraceChannel | None = None
        if model.trace:
            self._channel = self._trace = TraceChannel(self._keys["loss"], members[0][0].recordings[model.trace])
        elif not all(models.only_delay for models, _ in members):
            rates = np.concatenate([models.loss_rates(model, links) for models, links in members])
            self._channel = IndependentChannel(self._keys["loss"], rates)
            if isinstance(model.loss, GilbertElliott):
                self._is_bursty = np.isnan(np.concatenate([models.measured_loss[links] for models, links in members]))
                self.bursts = BurstyChannel(self._keys["loss"], model.loss)

    def draw(self, at: Positions, rounds: Ints) -> Draws:
        model, resend = self._model, bool(self._model.retransmit)
        delay = self._delays("delay", at, rounds)
        repeat, resent = np.broadcast_to(ABSENT, delay.shape), np.broadcast_to(0, delay.shape)
        if self._spared:
            fault = self._spared.find(self._positions[at], rounds)
            set_delay = self._set_delays[fault]
            delay = np.where(set_delay == ABSENT, delay, set_delay)
        if not self._channel:
            return Draws(delay, repeat, resent)
        failures = self._channel.failures(at, rounds, resend)
        if self.bursts:
            failures = np.where(self._is_bursty[at], self.bursts.failures(at, rounds, resend), failures)
        if self._spared:
            failures = np.where(fault == ABSENT, failures, 0)
        lost = np.isinf(failures) if resend else failures > 0
        if model.duplicate:
            twice = np.nonzero(~lost & (uniform(self._keys["duplicate"][at], rounds) < model.duplicate))
            links, numbers = (np.broadcast_to(each, delay.shape)[twice] for each in (self._positions[at], rounds))
            other = self._delays("repeat", links, numbers)
            if self._spared:
                other = np.maximum(other, set_delay[twice])
            repeat = repeat.copy()
            repeat[twice], delay[twice] = np.maximum(delay[twice], other), np.minimum(delay[twice], other)
        if model.retransmit:
            resent = np.where(lost, 0, np.minimum(failures, 1e15)).astype(np.int64)
            waited = all_ticks(resent * model.retransmit)
            delay, repeat = delay + waited, np.where(repeat == ABSENT, ABSENT, repeat + waited)
        return Draws(np.where(lost, ABSENT, delay), repeat, resent)

    def _delays(self, use: str, at: Positions, rounds: Ints) -> Ints:
        if self._trace:
            return self._trace.delays(at, rounds)
        delays = self._model.delay.draw(self._keys[use][at], rounds)
        if self._measured is None:
            return delays
        return np.where(self._measured[at] == ABSENT, delays, self._measured[at])


def _spared(members: Sequence[tuple[LinkModels, Ints]]) -> dict[tuple[int, int], int | None]:
    """The `deliver` faults on these links, with each link's position in place of its number."""
    spared: dict[tuple[int, int], int | None] = {}
    first = 0
    for models, links in members:
        positions = {link: first + at for at, link in enumerate(links.tolist())} if models.spared else {}
        spared |= {(positions[link], k): delay for (link, k), delay in models.spared.items() if link in positions}
        first += len(links)
    return spared
