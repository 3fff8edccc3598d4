"""An algorithm on a perfect network: whole rounds, with no delay and no loss."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...agents.rules.rule import State
from ...core.arrays import Floats, Ints, starts_of
from ...core.saving import restored, saved
from ..building.experiment import Experiment
from ..engines.arrays.stacking import NotStackableError
from .algorithm import Algorithm, BuiltIn, Heard, StackedUsersRule, algorithm_of, as_column
from .exchange import Exchange
from .recursions import RECURSIONS
from .sampling import Jitter, sample


class MatrixForm:
    """One run's. It goes on from the last round that it was asked for, so a resumed run need not start it again."""

    def __init__(self, experiment: Experiment, jitter: Jitter | None = None) -> None:
        self._experiment, self._jitter = experiment, jitter
        self._stacks = experiment.scenario.engine == "array" and not (experiment.built_in or experiment.one_at_a_time)
        self._rounds: _Rounds | None = None
        self._ids = np.zeros(0, np.int64)
        self._rows: dict[str, Floats] = {}
        """With `_ids`, which are round × agents + agent: the rows of the last answer."""

    def beside(self, updates: Ints) -> dict[str, Floats]:
        """The ideal x, and y if there is one, beside samples whose counts of updates are [sample, agent]."""
        agents = updates.shape[1]
        ids, places = np.unique(_rounds_of(self._experiment, updates) * agents + np.arange(agents), return_inverse=True)
        known = np.isin(ids, self._ids)
        rounds, owners = np.divmod(ids[~known], agents)
        try:
            if not self._rounds or rounds.min(initial=self._rounds.k) < self._rounds.k:
                self._rounds = self._start()
            new = sample(iter(self._rounds), rounds - self._rounds.k, owners)
        except NotStackableError:
            self._stacks, self._rounds, self._ids = False, None, ids[:0]
            return self.beside(updates)
        old = self._ids.searchsorted(ids[known])
        for name in new or self._rows:
            parts = ([self._rows[name][old]] if len(old) else []) + ([new[name]] if new else [])
            self._rows[name] = np.concatenate(parts)[np.argsort(np.append(ids[known], ids[~known]))]
        self._ids = ids
        return {name: rows[places.reshape(updates.shape)] for name, rows in self._rows.items()}

    def save(self) -> Any:
        return saved([self._stacks, self._rounds, self._ids, self._rows])

    def restore(self, data: Any) -> None:
        self._stacks, rounds, self._ids, self._rows = saved(data)
        self._rounds = restored(self._start(), rounds)

    def _start(self) -> "_Rounds":
        algorithm = StackedUsersRule(self._experiment) if self._stacks else algorithm_of(self._experiment)
        return _Rounds([self._experiment], algorithm, self._jitter)


def matrix_form(experiment: Experiment, updates: Ints, jitter: Jitter | None = None) -> dict[str, Floats]:
    return MatrixForm(experiment, jitter).beside(updates)


def matrix_forms(experiments: Sequence[Experiment], updates: Sequence[Ints]) -> list[dict[str, Floats]]:
    """Those of one built-in algorithm become one block-diagonal system. Each gets the bits that it would get alone."""
    batches: dict[object, list[int]] = defaultdict(list)
    for number, each in enumerate(experiments):
        joins = each.rule_class in RECURSIONS and not (each.one_at_a_time or each.graph_changes)
        kind = each.rule_class, each.layout.width, each.problem.join_key, each.steps.decay
        batches[kind if joins else number].append(number)
    found: dict[int, dict[str, Floats]] = {}
    for numbers in batches.values():
        batch, counts = [experiments[n] for n in numbers], [updates[n] for n in numbers]
        forms = _together(batch, counts) if batch[1:] else [matrix_form(batch[0], counts[0])]
        found.update(zip(numbers, forms, strict=True))
    return [found[number] for number in range(len(experiments))]


def _together(experiments: Sequence[Experiment], updates: Sequence[Ints]) -> list[dict[str, Floats]]:
    firsts = starts_of(np.array([counts.shape[1] for counts in updates]))
    rounds = [_rounds_of(*pair).ravel() for pair in zip(experiments, updates, strict=True)]
    rows = [first + np.indices(counts.shape)[1].ravel() for first, counts in zip(firsts, updates, strict=True)]
    found = sample(iter(_Rounds(experiments, BuiltIn(experiments))), np.concatenate(rounds), np.concatenate(rows))
    ends = np.cumsum([counts.size for counts in updates])
    return [
        {name: values[end - counts.size : end].reshape(*counts.shape, -1) for name, values in found.items()}
        for counts, end in zip(updates, ends, strict=True)
    ]


def _rounds_of(experiment: Experiment, updates: Ints) -> Ints:
    """Where there are no rounds, the median agent's count of updates stands for all."""
    if experiment.scenario.agents.wake == "rounds":
        return updates
    return np.broadcast_to(np.sort(updates)[:, updates.shape[1] // 2, None], updates.shape)


class _Rounds:
    """All agents' variables after k, k + 1, … rounds."""

    SAVED = ("k", "_algorithm", "_exchange")

    def __init__(self, experiments: Sequence[Experiment], algorithm: Algorithm, jitter: Jitter | None = None) -> None:
        self._algorithm, self._jitter, self._first, self.k = algorithm, jitter, experiments[0], 0
        self._scales = as_column([each.steps.scale for each in experiments], experiments)
        self._exchange: Exchange | None = None
        self._mix: Callable[[int], Heard] = self._link_by_link
        if self._first.sends or self._first.rule.gather:
            self._exchange = Exchange(self._first, algorithm, self._weights if self._first.graph_changes else None)
        else:
            self._mix = _products(experiments, algorithm)

    def __iter__(self) -> Iterator[State]:
        while True:
            yield self._algorithm.state
            heard, step = self._mix(k := self.k), self._scales / (k + 1.0) ** self._first.steps.decay
            if self._jitter:
                heard, step = self._jitter(heard, step)
            self._algorithm.update(heard, k, step, 1.0)
            self.k = k + 1

    def _link_by_link(self, k: int) -> Heard:
        """No product says what a rule hears if it gathers or withholds. All that it sends arrives within the round."""
        assert self._exchange
        counts = np.full(self._first.topology.agents, k)
        return self._exchange.receive(self._exchange.send(np.ones(len(counts), bool), counts), counts)

    def _weights(self, links: Ints, _: Ints) -> tuple[Floats, Floats]:
        weights = self._first.weights_in(self.k)
        return weights.a[links], weights.b[links]


def _products(experiments: Sequence[Experiment], algorithm: Algorithm) -> Callable[[int], Heard]:
    """A(k) times each pulled variable, and B(k) times each pushed one."""
    first = experiments[0]

    def matrix(name: str) -> Callable[[int], Any]:
        if first.graph_changes:
            return lambda k: getattr(first.weights_in(k), name)
        fixed = sparse.block_diag([getattr(each.weights, name) for each in experiments], "csr")
        return lambda k: fixed

    layout, a, b = algorithm.layout, matrix("A"), matrix("B")
    matrices = {name: a for name, _ in layout.pulls} | {name: b for name, _ in layout.pushes}
    return lambda k: Heard({name: of(k) @ getattr(algorithm.state, name) for name, of in matrices.items()})
