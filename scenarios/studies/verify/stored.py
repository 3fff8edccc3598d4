"""A stored run beside its experiment: why it stopped, and how to play it again up to there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....network.clock import NEVER, ticks
from ...building.experiment import Experiment
from ...building.goal import Stage
from ...engines.residual import end_shown
from ...engines.schedule import Schedule
from ...storage.folder import read_manifest
from ...storage.result import Run


@dataclass(frozen=True, eq=False)
class Stored:
    """What the checks share. `schedule` is None where every round is sure to be whole."""

    experiment: Experiment
    run: Run
    schedule: Schedule | None

    @cached_property
    def is_old(self) -> bool:
        """Whether the first release made it. The second has the same version, but gives a trend."""
        assert self.run.folder
        return read_manifest(self.run.folder).get("ddgd") == "0.1.0" and "trend" not in self.run.summary

    @property
    def has_unordered_instants(self) -> bool:
        """Whether a timeout can tie with an answer that took no time. The first release had no rule for that."""
        experiment = self.experiment
        return self.is_old and not experiment.lockstep and not experiment.compute.means.min()

    @property
    def end(self) -> int:
        """The tick of the last sample."""
        return ticks(self.run.t[-1])

    @cached_property
    def stage(self) -> Stage:
        """The goal at the end."""
        return self.experiment.goal.at(self.end)

    @cached_property
    def rounds(self) -> int:
        """The fewest updates of any agent that counts."""
        return int(self.run.trajectory["updates"][-1, self.stage.counted].min())

    @cached_property
    def stopped(self) -> str:
        """Why the engine stopped. The summary is believed only in what the samples cannot show."""
        shown, claim = end_shown(self.experiment, self.run.trajectory), self.run.status
        # Ctrl-C may also come too late to cost a sample. The matrix form is then left out.
        unfinished = not shown or "deviation" not in self.run.trajectory
        return claim if claim == "stalled" or (claim == "interrupted" and unfinished) else shown or "finished"

    @property
    def stopped_early(self) -> bool:
        """Whether its values or its user ended it, which the network alone cannot tell."""
        return self.stopped not in ("finished", "stalled")

    def again(self, experiment: Experiment, until: int | None = None, rounds: int = NEVER) -> Experiment:
        """The experiment with this run's samples, and without `stop.residual`.

        If the run stopped early, it ends there too; or else at the tick `until`, or after `rounds`.
        """
        scenario, plan, updates = experiment.scenario, self.experiment.plan, self.run.trajectory["updates"]
        by_round = scenario.agents.wake == "rounds"
        if self.stopped_early or self.is_old:
            every = updates[1].max() if len(updates) > 2 else updates.max() + 1
            every = every if by_round else ticks(self.run.t[:2][-1])
            plan = replace(plan, every=max(int(every), 1), checks=1, most_samples=None)
        if self.stopped_early:
            if by_round and not experiment.compute.means.min():
                # Time may never stop agents that take none, so let them get a little further than they did.
                made = np.bincount(self.schedule.agents, minlength=1) if self.schedule else updates
                rounds = min(rounds, int(made.max()) + experiment.topology.agents + 1)
            time = max(self.end if until is None else until, 1)
            plan = replace(plan, time=min(time, plan.time), rounds=min(rounds, plan.rounds))
        stop = scenario.stop.model_copy(update={"residual": None})
        return replace(experiment, scenario=scenario.model_copy(update={"stop": stop}), given_plan=plan)
