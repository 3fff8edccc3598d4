"""The delayed recursion: where the timetable repeats, one matrix carries a disturbance through a whole cycle.

Time is cut into slots, so that every update falls at the end of one. The recursion's state is each agent's variables,
followed by what each had to share one slot ago, two slots ago, and so on.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...network.clock import all_ticks, ticks
from ...network.models.durations import Constant
from ..building.experiment import Experiment
from .linearised import FlatRule, NotLinearError, flat_model, quadratic_model

SMALL, _LARGEST = 3000, 500_000
"""Counts of numbers in the recursion's state: up to which its eigenvalues can be told apart, and it is built at all."""
_LONGEST_CYCLE = 12
_WIDEST = _DEEPEST = 100
_SETTLING_SLOTS = 2000

_CAN_DO = {
    *("graph.knowledge", "graph.learn_after", "graph.period", "graph.probability"),
    *("links.delay", "links.loss", "links.duplicate", "links.retransmit", "links.fifo", "links.queue"),
    *("links.quantize", "links.noise", "algorithm.running_sums", "stop.time"),
}
_CAN_DO_IN_LOCKSTEP = _CAN_DO | {"links.trace", "links.bandwidth", "faults.pause", "faults.deliver", "faults.partition"}
"""If every round is whole in spite of these, they change only the times."""


class DelayedRecursion:
    """One network's recursion. Its matrix can be had for any ε and step."""

    def __init__(self, experiment: Experiment, periods: Ints, lags: Ints, usual: int, gradient: bool) -> None:
        """`periods` of agents, `lags` of links and the `usual` period are in slots."""
        self._experiment, self._periods, self._lags, self._usual = experiment, periods, lags, usual
        self._cycle = math.lcm(*periods.tolist())
        self._model = quadratic_model(experiment) if gradient else flat_model(len(periods))
        self._rule = self._flat(experiment)
        self.depth = int((lags + periods[experiment.topology.receivers] - 1).max(initial=1))
        """For how many slots a payload can matter."""
        self.size = self._rule.first.size + (self.depth - 1) * len(periods) * self._rule.layout.width
        self.span = self._cycle / usual
        """The length of a cycle, in median compute periods."""
        self.stride = int(np.clip(3 * self.depth / self._cycle, 12, 60))
        """Enough cycles for a disturbance to cross a few links."""

    @classmethod
    def of(cls, experiment: Experiment, gradient: bool) -> "DelayedRecursion | None":
        """None if the timetable does not repeat, the rule or problem is too irregular, or the state too large."""
        is_rough = not experiment.problem.smooth or experiment.scenario.problem.batch
        if experiment.one_at_a_time or (gradient and is_rough):
            return None
        width = sum(map(len, vars(experiment.first_state).values())) if gradient else len(experiment.variables)
        # Each of an agent's numbers is nudged in turn, and a user's rule is called for one agent at a time.
        largest, agents = _LARGEST if experiment.built_in else SMALL, experiment.topology.agents
        if width > _WIDEST or agents * width**2 > 10 * largest or not (timetable := _timetable(experiment)):
            return None
        recursion = cls(experiment, *timetable, gradient)
        has_weights = recursion._rule.first.any()
        fits = recursion.size <= (SMALL if has_weights or recursion.depth > _DEEPEST else largest)
        return recursion if fits else None

    def matrix(self, variant: Experiment) -> Any:
        """What a cycle does to the state, under the variant's ε and its step at k = 0."""
        rule, own, slots = self._flat(variant), sparse.eye_array(self._rule.first.size, self.size, format="csr"), []
        older = self._payloads[: self.size - own.shape[0]]
        for slot, (mixing, rest) in enumerate(zip(self._mixings, self._rests, strict=True)):
            by_own, by_heard = rule.derivatives(*rest)
            wakes = np.repeat(self._wakes(slot), rule.first.shape[1])[:, None]
            new = by_own @ own + by_heard @ mixing
            slots.append(sparse.vstack([new if wakes.all() else new * wakes + own * ~wakes, older], format="csr"))
        return reduce(lambda before, after: after @ before, slots)

    def _flat(self, variant: Experiment) -> FlatRule:
        elapsed = self._periods[:, None] / self._usual if variant.steps.period else np.ones((len(self._periods), 1))
        return FlatRule(variant, self._model, variant.steps.scale * elapsed, elapsed)

    def _wakes(self, slot: int) -> Any:
        return (slot + 1) % self._periods == 0

    @cached_property
    def _payloads(self) -> Any:
        """From the state to what the agents share now, followed by what they shared before."""
        agents, width = self._rule.first.shape
        now = (np.arange(agents)[:, None] * width + self._rule.shared).ravel()
        return sparse.eye_array(self.size, format="csr")[np.append(now, np.arange(agents * width, self.size))]

    @cached_property
    def _mixings(self) -> list[Any]:
        """For each slot of the cycle, from the state to the sums that the agents hear."""
        topology, weights, layout = self._experiment.topology, self._experiment.weights, self._rule.layout
        agents, senders, receivers = np.arange(topology.agents), topology.senders, topology.receivers

        def gathering(own: Floats, shares: Floats, ages: Ints, columns: Any) -> Any:
            places = np.append(agents, receivers), np.append(agents, ages * len(agents) + senders)
            among = sparse.coo_array((np.append(own, shares), places), (len(agents), self.depth * len(agents)))
            return sparse.kron(among, sparse.diags_array(columns.astype(float)), format="csr")

        def pushes(slot: int) -> Iterator[Any]:
            # A push is credited once, at the receiver's first update after it arrives.
            for waited in range(self._periods.max()):
                ages = self._lags - 1 + waited
                due = (waited < self._periods[receivers]) & ((slot - ages) % self._periods[senders] == 0)
                yield gathering(weights.own_b * (not waited), weights.b * due, ages * due, layout.is_pushed)

        pulls = gathering(weights.own_a, weights.a, self._lags - 1, ~layout.is_pushed)
        return [sum(pushes(slot), pulls) @ self._payloads for slot in range(self._cycle)]

    @cached_property
    def _rests(self) -> list[tuple[Floats, Floats]]:
        """What agents hold and hear in each slot once all is at rest: zeros, but for weights such as push-sum's."""
        first = self._rule.first
        state = np.append(first, np.zeros(self.size - first.size))
        for _ in range(_SETTLING_SLOTS // self._cycle):
            before, rests = state, []
            for slot, mixing in enumerate(self._mixings):
                own, heard = state[: first.size].reshape(first.shape), (mixing @ state).reshape(len(first), -1)
                rests.append((own, heard))
                new = np.where(self._wakes(slot)[:, None], self._rule.update(own, heard), own)
                state = np.append(new, (self._payloads @ state)[: self.size - first.size])
            if np.allclose(state, before, rtol=1e-6, atol=0):
                return rests
        raise NotLinearError


def in_step(experiment: Experiment) -> bool:
    """Whether each update uses exactly the last round's values of a fixed graph, so that M tells the whole story."""
    timetable = _timetable(experiment)
    return timetable is not None and bool((timetable[0] == 1).all() and (timetable[1] == 1).all())


def _timetable(experiment: Experiment) -> tuple[Ints, Ints, int] | None:
    """In slots: each agent's period, each link's lag and the median period."""
    scenario, topology, links = experiment.scenario, experiment.topology, experiment.links
    if not experiment.features <= (_CAN_DO_IN_LOCKSTEP if experiment.lockstep else _CAN_DO):
        return None
    if experiment.lockstep:
        return np.ones(topology.agents, np.int64), np.ones(topology.links, np.int64), 1
    computes = [scenario.agents.compute, *(override.compute for override in scenario.agents.override)]
    if scenario.agents.wake != "clock":
        return None
    delays = links.measured_delay.copy()
    for model, members in links.in_use:
        unmeasured = members[np.isnan(delays[members])]
        if links.loss_rates(model, members).any():
            return None
        computes += [model.delay] * bool(len(unmeasured))
        delays[unmeasured] = model.delay.average()
    periods = all_ticks(experiment.compute.means)
    slot = int(np.gcd.reduce(periods))
    cycle = math.lcm(*set(periods.tolist()))
    if not all(isinstance(time, Constant) for time in computes) or cycle > _LONGEST_CYCLE * slot:
        return None
    return periods // slot, -(-np.maximum(all_ticks(delays), 1) // slot), ticks(experiment.compute.usual) // slot
