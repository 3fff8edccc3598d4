"""The second stage of the array engine: the rule is applied along a window of the timetable, layer by layer."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....agents.rules.rule import State
from ....core.arrays import Floats
from ....network.draws import normal
from ....network.models.links import rounded
from .mixing import Mixing
from .stacking import OneByOne, Stack
from .steps import unit_steps
from .sums import Sums
from .timetable.network import JoinedNetwork
from .timetable.windows import Window


class History(NamedTuple):
    """Every value in a window, as [row, setting × width]. `mixing` says what is in each row."""

    mixing: Mixing
    values: dict[str, Floats]
    taken: dict[str, Floats]
    """In the events' rows: how much of each pushed variable the rule has taken out at that agent so far."""


class Evaluation:
    SAVED = ("_states", "_kept", "_sent", "_received", "_taken", "_stack")

    def __init__(self, network: JoinedNetwork, stack: Stack) -> None:
        self._network, self._stack = network, stack
        self._rule, self._layout = network.parts[0].rule, network.parts[0].layout
        self.start = {name: value.reshape(network.agents, -1) for name, value in vars(stack.start()).items()}
        self._states, self._kept = self.start, np.ones(network.agents)
        self._sent = {name: np.zeros((network.links, self.start[name].shape[1])) for name in self._layout.columns}
        self._received = self._sent
        """With `_sent`, the payloads of the messages that are carried into the next window."""
        self._taken = {name: np.zeros_like(self.start[name]) for name in self._rule.push}

    def advance(self, window: Window) -> History:
        mixing = Mixing(window, self._kept)
        values = {name: self._lay_out(name, mixing) for name in self._states}
        history = History(mixing, values, {name: _padded(own, len(mixing.order)) for name, own in self._taken.items()})
        updates, sends = _Updates(window, history, self._stack), _Sends(window, history, self._stack.settings)
        layers = zip(pairwise(mixing.layer_ends.tolist()), pairwise(mixing.send_ends.tolist()), strict=True)
        for events, messages in layers:
            if events[0] < events[1]:
                updates.make(*events)
                sends.make(*messages)

        last, needed = window.first_event[1:] - 1, window.still_needed
        self._kept = mixing.kept.take(last)
        self._taken = {name: own.take(mixing.event_rows.take(last), 0) for name, own in history.taken.items()}
        self._states = {name: own.take(mixing.event_rows.take(last), 0) for name, own in values.items()}
        self._sent = {
            name: values[name].take((mixing.sent_rows if self._is_copied(name) else mixing.pulled_rows)[needed], 0)
            for name in self._sent
        }
        if self._network.distorts:
            self._received = {name: values[name].take(mixing.received_rows[needed], 0) for name in self._sent}
        return history

    def _is_copied(self, name: str) -> bool:
        return self._network.distorts or name in self._rule.push

    def _lay_out(self, name: str, mixing: Mixing) -> Floats:
        states, events, messages = self._states[name], len(mixing.order), len(mixing.sent_rows)
        rows = events
        if name in self._sent:
            rows += messages * (1 + self._network.distorts) if self._is_copied(name) else len(self._sent[name])
        values = _padded(states, rows)
        if name in self._sent:
            values[events : mixing.first_message_row] = self._sent[name]
            if self._network.distorts:
                values[events + messages : mixing.first_message_row + messages] = self._received[name]
        return values


class _Updates:
    """Fills in the rows of one layer's events."""

    def __init__(self, window: Window, history: History, stack: Stack) -> None:
        self._history, self._stack, self._rule = history, stack, window.network.parts[0].rule
        mixing, settings = history.mixing, stack.settings
        agents, self._numbers = window.events.agent.take(mixing.order), window.events.number.take(mixing.order)
        self._previous = mixing.event_rows.take(mixing.order - 1)
        self._who, self._k = stack.members.take(agents, 0).ravel(), (self._numbers - 1).repeat(settings)[:, None]
        unit, periods = unit_steps(window)
        self._steps = (stack.scales.take(agents, 0) * unit.take(mixing.order)[:, None]).reshape(-1, 1)
        self._elapsed = None if periods is None else periods.take(mixing.order).repeat(settings)[:, None]
        self._mixes: dict[str, Sums] = {}
        for names, sums in ((self._rule.pull, mixing.pulls), (self._rule.push, mixing.pushes)):
            self._mixes |= dict.fromkeys(names, sums()) if names else {}
        self._gathered, self._fresh = mixing.gathered_rows() if self._rule.gather else ([], [])

    def make(self, first: int, end: int) -> None:
        _, values, taken = self._history
        state, before, count = State(), self._previous[first:end], (end - first) * self._stack.settings
        for name, own in values.items():
            setattr(state, name, own.take(before, 0).reshape(count, -1))
        if self._numbers[first]:  # A start changes nothing.
            heard = State()
            for name, sums in self._mixes.items():
                sums.add_to(out := np.zeros((end - first, values[name].shape[1])), values[name], first, end)
                setattr(heard, name, out.reshape(count, -1))
            state = self._apply_rule(state, heard, first, end)
            for name, own in taken.items():
                less = getattr(heard, name) - getattr(state, name)
                np.add(own.take(before, 0), less.reshape(end - first, -1), own[first:end])
        for name, own in values.items():
            own[first:end] = getattr(state, name).reshape(end - first, -1)

    def _apply_rule(self, own: State, heard: State, first: int, end: int) -> State:
        stack, rows = self._stack, slice(first * self._stack.settings, end * self._stack.settings)
        elapsed = 1.0 if self._elapsed is None else self._elapsed[rows]
        arguments = self._who[rows], own, heard, self._k[rows], self._steps[rows], elapsed
        if not self._rule.gather:
            return stack.update(*arguments)
        assert isinstance(stack, OneByOne)
        for name in self._rule.gather:
            setattr(heard, name, [self._history.values[name][at] for at in self._gathered[first:end]])
        return stack.update(*arguments, self._fresh[first:end])


class _Sends:
    """Fills in the rows of the messages that one layer sends."""

    def __init__(self, window: Window, history: History, settings: int) -> None:
        network, mixing = window.network, history.mixing
        rule, layout = network.parts[0].rule, network.parts[0].layout
        self._history, self._settings = history, settings
        self._payloads = dict.fromkeys(layout.columns, mixing.payloads(pushed=False)) if network.distorts else {}
        self._payloads |= dict.fromkeys(rule.push, mixing.payloads(pushed=True)) if rule.push else {}
        self._noise: dict[str, Floats] = {}
        if network.distorts:
            messages = window.new[np.argsort(mixing.sent_rows.take(window.new))]
            links, rounds = (column.take(messages)[:, None, None] for column in window.messages[:2])
            self._quantum = network.from_models(lambda model: model.quantize or 0.0)[links]
            keys = network.join(lambda part: part.links.keys["noise"])[links]
            noise = normal(keys, rounds * layout.width + np.arange(layout.width))
            noise *= network.from_models(lambda model: model.noise)[links]
            self._noise = {name: noise[..., columns] for name, columns in layout.columns.items()}

    def make(self, first: int, end: int) -> None:
        mixing, values, _ = self._history
        own = slice(first - mixing.first_message_row, end - mixing.first_message_row)
        for name, sums in self._payloads.items():
            sums.add_to(values[name][first:end], values[name], own.start, own.stop)
        for name, noise in self._noise.items():
            sent = values[name][first:end]
            received = rounded(sent.reshape(-1, self._settings, noise.shape[-1]), self._quantum[own]) + noise[own]
            values[name][len(mixing.sent_rows) :][first:end] = received.reshape(sent.shape)


def _padded(first_rows: Floats, rows: int) -> Floats:
    values = np.zeros((rows, first_rows.shape[1]))
    values[: len(first_rows)] = first_rows
    return values
