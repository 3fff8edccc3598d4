"""A short path for whole rounds on links that only delay. It is several times as fast as the general one.

Every round then has the same sums, and no value depends on a time.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....agents.rules.rule import State
from ....core.arrays import Floats, Ints
from ....core.saving import saved
from ....network.clock import END_OF_TIME
from ...building.experiment import Experiment
from ...building.features import PLAIN
from ..checkpoints import Checkpoints
from ..progress import Progress
from ..samples import Ending, Ledger, Sample, Samples
from .ledger import in_order
from .stacking import AtOnce
from .sums import Sums
from .timetable.network import JoinedNetwork
from .timetable.rounds import RoundTimes
from .watch import add_until_over, first_samples, of_all_settings, pick

_MESSAGES_BETWEEN_LOOKS = 500_000


def has_whole_rounds(experiment: Experiment) -> bool:
    return experiment.ideal and experiment.features <= PLAIN and experiment.plan.time == END_OF_TIME


class LockstepRounds:
    SAVED = ("_state", "_round", "_taken", "_times")

    def __init__(self, network: JoinedNetwork, stack: AtOnce, runs: Sequence[Sequence[Samples]]) -> None:
        self._network, self._stack, self._runs = network, stack, runs
        first = network.parts[0]
        self._rule, self._plan, self._decay = first.rule, first.plan, first.steps.decay
        agents = np.arange(network.agents)
        pulls, pushes = (
            Sums.of(network.agents, (agents, agents, own), (network.receivers, network.senders, weights))
            for own, weights in ((network.own_a, network.a), (network.own_b, network.b))
        )
        self._mixes = dict.fromkeys(self._rule.pull, pulls) | dict.fromkeys(self._rule.push, pushes)
        self._state, self._round = stack.start(), 0
        self._start = {name: own.reshape(network.agents, -1) for name, own in vars(self._state).items()}
        self._taken = {name: np.zeros_like(getattr(self._state, name)) for name in self._rule.push}
        self._times = RoundTimes(network, self._plan.rounds)

    def run(self, progress: Progress, checkpoints: Checkpoints | None) -> list[list[Ending]]:
        network, plan, settings = self._network, self._plan, self._stack.settings
        parts = [slice(*ends) for ends in pairwise(network.first_agents)]
        for agents, runs in zip(parts, self._runs, strict=True):
            first_samples(runs, {name: values[agents] for name, values in self._start.items()})
        progress(0.0)
        endings: dict[Samples, Ending] = {}
        longest = min(max(_MESSAGES_BETWEEN_LOOKS // ((network.links + 1) * settings), 1), 1024)
        while len(endings) < len(parts) * settings:
            first, count = self._round, min(longest, self._round // 2 + 16, plan.rounds - self._round)
            if checkpoints:
                checkpoints.add(saved(self), self._times.latest, np.full(network.agents, first))
                count = checkpoints.within_reach(first, first + count) - first
            interrupted = any(samples.status == "interrupted" for runs in self._runs for samples in runs)
            last = first + count if interrupted else plan.rounds
            ends = self._times.advance(count)
            rounds, states = self._play(count, last)
            for part, (agents, runs) in enumerate(zip(parts, self._runs, strict=True)):
                going = [(setting, samples) for setting, samples in enumerate(runs) if samples not in endings]
                taken = (
                    self._take(part, agents, rounds, ends[rounds - first - 1, part], states)
                    if going and states
                    else None
                )
                for setting, samples in going:
                    if add_until_over(samples, taken and pick(taken, setting, slice(None)), self._round == last):
                        # Some agents have gone ahead by then, and their messages count.
                        most = plan.rounds if samples.experiment.pace.slowest else samples.rounds
                        alone = RoundTimes(JoinedNetwork([samples.experiment]), most)
                        endings[samples] = Ending(alone.traffic_by(samples.time))
                    elif self._round == last:
                        samples.stop("finished")
                        endings[samples] = Ending(self._times.traffic(part))
            progress(self._round / plan.rounds)
        return [[endings[samples] for samples in runs] for runs in self._runs]

    def _play(self, count: int, last: int) -> tuple[Ints, dict[str, Floats]]:
        """Some rounds. Gives those that are sampled, and their values as [sample, agent, setting × width]."""
        stack, agents, state = self._stack, self._network.agents, self._state
        scales = stack.scales.reshape(-1, 1) if np.ptp(stack.scales) else float(stack.scales[0, 0])
        due = self._runs[0][0].is_due(np.arange(self._round, self._round + count) + 1).tolist()
        shown = {"x", "y", *self._rule.push, *self._rule.surplus.values()}.intersection(self._start)
        rounds, moments = [], defaultdict(list)
        for k, is_due in enumerate(due, self._round):
            heard = State()
            for name, sums in self._mixes.items():
                values = getattr(state, name)
                sums.add_to(out := np.zeros(values.shape), values.reshape(agents, -1), 0, agents)
                setattr(heard, name, out)
            state = stack.update(stack.everyone, state, heard, k, scales * (k + 1.0) ** -self._decay, 1.0)
            for name, taken in self._taken.items():
                taken += getattr(heard, name) - getattr(state, name)
            if is_due or k + 1 == last:
                rounds.append(k + 1)
                for name in shown:
                    moments[name].append(getattr(state, name))
                for name, taken in self._taken.items():
                    moments[f"{name} taken"].append(taken.copy())
        self._state, self._round = state, self._round + count
        return np.array(rounds), {name: np.reshape(own, (len(own), agents, -1)) for name, own in moments.items()}

    def _take(self, part: int, agents: slice, rounds: Ints, times: Ints, states: dict[str, Floats]) -> Sample:
        """The ledger is that of the round alone, before anything is sent."""
        own, ledgers = {name: values[:, agents] for name, values in states.items()}, []
        for name in self._rule.push:
            held, steps = in_order(own[name]), in_order(own[f"{name} taken"])
            if partner := self._rule.surplus.get(name):
                held += (partners := in_order(own[partner]))
                steps -= partners - in_order(self._start[partner][None, agents])
            nothing = np.zeros_like(held)
            ledgers.append(Ledger(held, nothing, nothing, nothing, steps))
        updates = np.broadcast_to(rounds[:, None], own["x"].shape[:2])
        sent = rounds * self._network.parts[part].topology.links
        return of_all_settings(self._stack.settings, times, own, updates, sent, ledgers)
