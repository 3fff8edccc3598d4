"""A rule applied to many agents, with one row of each variable for each agent and setting."""

from collections.abc import Sequence
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from ....agents.problems.problem import joined
from ....agents.rules.loading import make_rule
from ....agents.rules.local import Local, Places
from ....agents.rules.rule import State
from ....core.arrays import Bools, Floats, Ints
from ....core.errors import InputError
from ....core.limits import HUGE
from ...building.experiment import Experiment

Batch: TypeAlias = Sequence[Sequence[Experiment]]
"""[part, setting]. The runs of one part share a timetable, and every part has as many."""

_CHECKED_AT_FIRST, _CHECKED_EVERY, _ROWS_CHECKED = 6, 4, 3


class NotStackableError(Exception):
    """Someone's rule does not give for many agents at once what it gives for each."""


class Stack:
    """Rows go by agent and then by setting, so that all settings of an agent can be mixed as one long row."""

    SAVED: tuple[str, ...] = ()

    def __init__(self, batch: Batch) -> None:
        self.settings = len(batch[0])
        self._runs = runs = [run for part in batch for run in part]
        sizes = [run.topology.agents for run in runs]
        self._run_of = np.repeat(np.arange(len(runs)), sizes)
        by_part = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[self.settings - 1 : -1 : self.settings])
        self.members = np.concatenate([rows.reshape(self.settings, -1).T for rows in by_part])
        """[agent, setting]: its place among all the runs' agents, run after run."""
        self.scales = np.array([run.steps.scale for run in runs])[self._run_of][self.members]
        self._places = Places(*map(np.concatenate, zip(*(run.places for run in runs), strict=True)))
        self._start = np.concatenate([run.problem.start for run in runs])

    def start(self) -> State:
        raise NotImplementedError

    def update(self, who: Ints, own: State, heard: State, k: Any, step: Any, elapsed: Any) -> State:
        """`who` are some of `members`. `k`, `step` and `elapsed` are numbers or columns."""
        raise NotImplementedError

    def _alone(self, member: int) -> tuple[Experiment, Local]:
        run = self._runs[self._run_of[member]]
        return run, run.local(self._places.position[member])


class AtOnce(Stack):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        first = self._runs[0]
        self._objectives = joined([run.problem for run in self._runs])
        self.everyone = self.members.ravel()
        rows = slice(None) if self.settings == 1 else self.everyone
        self._everyones_local = Local(self._objectives.of(rows), self._places, rows)
        self._rule, self._epsilons = first.rule, None
        if len({run.epsilon for run in self._runs}) > 1:
            self._rule = make_rule(first.rule_class, first.scenario.algorithm.parameters)
            self._epsilons = np.array([[run.epsilon] for run in self._runs])[self._run_of]

    def start(self) -> State:
        return self._rule.start(self._start[self.everyone], self._local(self.everyone))

    def update(self, who: Ints, own: State, heard: State, k: Any, step: Any, elapsed: Any) -> State:
        local = self._local(who)
        local.k, local.step, local.elapsed = k, step, elapsed
        return self._rule.update(own, heard, local)

    def _local(self, who: Ints) -> Local:
        if self._epsilons is not None:
            vars(self._rule)["epsilon"] = self._epsilons.take(who, 0)
        if len(who) == len(self.everyone):
            return self._everyones_local
        return Local(self._objectives.of(who), self._places, who)


class SpotChecked(AtOnce):
    """For someone's own rule, in which a norm or a sum over all axes would quietly mix agents up."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._calls = count()

    def start(self) -> State:
        try:
            state = super().start()
            for row in self._some_rows(len(self.everyone), 0):
                run, local = self._alone(member := self.everyone[row])
                _require_same(state, row, run.rule.start(self._start[member], local))
        except InputError:
            raise NotStackableError from None
        return state

    def update(self, who: Ints, own: State, heard: State, k: Any, step: Any, elapsed: Any) -> State:
        try:
            state = super().update(who, own, heard, k, step, elapsed)
            if len(who) > 1 and ((call := next(self._calls)) < _CHECKED_AT_FIRST or not call % _CHECKED_EVERY):
                for row in self._some_rows(len(who), call):
                    run, local = self._alone(who[row])
                    _set_numbers(local, row, k, step, elapsed)
                    _require_same(state, row, run.rule.update(_row(own, row), _row(heard, row), local))
        except InputError:
            raise NotStackableError from None  # If it is a slip, it shows again for one agent, with its line.
        return state

    @staticmethod
    def _some_rows(rows: int, call: int) -> set[int]:
        if call >= _CHECKED_AT_FIRST:
            return {call // _CHECKED_EVERY % rows}
        return {(call + rows * nth // _ROWS_CHECKED) % rows for nth in range(_ROWS_CHECKED)}


class OneByOne(Stack):
    """For a rule that cannot be stacked. It keeps the agents' states itself, as they may differ in shape."""

    SAVED = ("_states",)

    def start(self) -> State:
        alone = [self._alone(member) for member in range(len(self._start))]
        self._locals = [local for _, local in alone]
        self._rules = [run.rule for run, _ in alone]
        self._states = [run.rule.start(x, local) for (run, local), x in zip(alone, self._start, strict=True)]
        return self._stacked(self.members.ravel())

    def update(
        self, who: Ints, own: State, heard: State, k: Any, step: Any, elapsed: Any, fresh: Sequence[Bools] = ()
    ) -> State:
        for row, member in enumerate(who.tolist()):
            local = self._locals[member]
            _set_numbers(local, row, k, step, elapsed)
            if fresh:
                local.fresh = fresh[row]
            self._states[member] = self._rules[member].update(self._states[member], _row(heard, row), local)
        return self._stacked(who)

    def _stacked(self, who: Ints) -> State:
        vectors = [name for name, value in vars(self._states[0]).items() if value.ndim == 1]
        first = self._runs[0]
        needed = {"x", "y", *first.layout.columns, *first.rule.surplus.values()}.intersection(vectors)
        return State(**{name: np.array([getattr(self._states[i], name) for i in who.tolist()]) for name in needed})


def _row(state: State, row: int) -> State:
    return State(**{name: value[row] for name, value in vars(state).items()})


def _set_numbers(local: Local, row: int, *numbers: Any) -> None:
    local.k, local.step, local.elapsed = (value[row].item() if np.ndim(value) else value for value in numbers)


def _require_same(together: State, row: int, alone: State) -> None:
    expected: dict[str, Floats] = vars(alone)
    size = max(abs(value).max(initial=0) for value in expected.values())
    for name, value in expected.items() if size < HUGE else ():
        got = getattr(together, name)[row]
        if got.shape != value.shape or not (abs(got - value) <= 1e-11 * size).all():
            raise NotStackableError
