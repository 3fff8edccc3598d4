"""Gives each agent its own part of the experiment, and nothing more."""

from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from ....agents.agent import Agent
from ....agents.inbox import Inbox
from ....agents.inboxes import ChangingInbox, WholeRoundInbox
from ....agents.log import AgentLog
from ....agents.outbox import FlexibleOutbox, Outbox, WholeRoundOutbox
from ....agents.process import Process
from ....agents.steps import CachedSteps
from ....agents.wake import Arrival, Rounds, Wake, WholeRounds
from ....network.clock import NEVER, Clock, ticks
from ....network.log import EventLog
from ....network.mailboxes import AnyMailbox, Mailbox, RoundMailbox, TimedRoundMailbox
from ....network.network import FullNetwork, Network, PlainNetwork
from ....network.outages import LinkNews
from ....network.ports import NeighborPort
from ....network.sequences import OwnLinks
from ....network.transport import Medium
from ...building.experiment import Experiment
from ...building.features import PLAIN

_PLAIN_NETWORK_CAN_DO = PLAIN | {"faults.pause", "stop.time"}
_WHOLE_ROUNDS_CAN_DO = _PLAIN_NETWORK_CAN_DO | {
    f"links.{key}" for key in ("duplicate", "fifo", "bandwidth", "quantize", "noise")
}


def has_plain_network(experiment: Experiment) -> bool:
    even = not (experiment.sends or len(experiment.weights.uneven_senders()))
    return experiment.features <= _PLAIN_NETWORK_CAN_DO and even


class World:
    """The network and the agents of one SimPy run."""

    SAVED = ("processes", "network", "timeouts")

    def __init__(
        self, experiment: Experiment, clock: Clock, plain: bool, events: BinaryIO | None, observe: Any
    ) -> None:
        self._experiment, self.clock, self.timeouts = experiment, clock, 0
        self._timeout = NEVER if experiment.timeout is None else ticks(experiment.timeout)
        steps = experiment.steps
        alike = not steps.period or experiment.compute.is_one_constant
        self._steps = CachedSteps(steps) if experiment.built_in and alike else steps
        self._some_take_no_time = not ticks(experiment.compute.means.min())
        self._whole_rounds = experiment.lockstep and experiment.features <= _WHOLE_ROUNDS_CAN_DO
        self._whole_rounds &= not experiment.sends
        topology, outages, layout = experiment.topology, experiment.outages, experiment.layout
        self.log = EventLog(events, clock, topology, outages, layout.read) if events else None
        self.medium = Medium(clock, experiment.links, outages, self.log, np.zeros(layout.width), experiment.sends)
        self._links = [OwnLinks(number, experiment.weights, experiment.sequence) for number in range(topology.agents)]
        self.mailboxes = [self._mailbox(senders) for senders in topology.in_degrees.tolist()]
        self.network = PlainNetwork(self.medium, self.mailboxes) if plain else self._full_network()
        self.agents = [self._agent(number) for number in range(topology.agents)]
        self.processes = [self._process(number, observe) for number in range(topology.agents)]

    def senders_of(self, agent: int) -> list[str]:
        """The labels of the in-neighbours of `agent`, slot by slot."""
        topology = self._experiment.topology
        return [topology.labels[sender] for sender in topology.senders[topology.in_links[agent]]]

    def _mailbox(self, senders: int) -> AnyMailbox:
        if self._whole_rounds:
            return RoundMailbox(self.clock, senders)
        if self._experiment.scenario.agents.wake == "rounds":
            return TimedRoundMailbox(self.clock, self._timeout, self._some_take_no_time)
        return Mailbox(self.clock, self._experiment.scenario.agents.wake == "arrival")

    def _full_network(self) -> Network:
        experiment, scenario = self._experiment, self._experiment.scenario
        uneven = experiment.weights.uneven_senders().tolist()
        fallible = experiment.topology.senders[list(experiment.outages.of_link)].tolist()
        agents = range(len(self._links)) if experiment.sends or experiment.sequence else [*uneven, *fallible]
        flexible, broadcast = {agent: self._links[agent] for agent in agents}, scenario.graph.knowledge == "degree"
        return FullNetwork(self.medium, self.mailboxes, flexible, broadcast, scenario.algorithm.running_sums)

    def _agent(self, number: int) -> Agent:
        experiment, links, local = self._experiment, self._links[number], self._experiment.local(number)
        rule, layout, running_sums = experiment.rule, experiment.layout, experiment.scenario.algorithm.running_sums
        shares, own_share = links.shares(0)
        inbox: Inbox
        if experiment.sequence:
            inbox = ChangingInbox(links, layout, running_sums)
        elif self._whole_rounds and not (running_sums or rule.gather):
            inbox = WholeRoundInbox(links.row_of_a(0), layout, own_share)
        else:
            inbox = Inbox(links.row_of_a(0), layout, running_sums)
        outbox: Outbox
        if isinstance(self.network.ports[number], NeighborPort):
            outbox = FlexibleOutbox(shares, own_share, layout, running_sums)
        elif isinstance(inbox, WholeRoundInbox):
            outbox = WholeRoundOutbox(shares, own_share, layout)
        else:
            outbox = Outbox(shares, own_share, layout, running_sums)
        state = rule.start(experiment.problem.start[number], local)
        return Agent(rule, layout, self._steps, local, inbox, outbox, state, experiment.sends)

    def _process(self, number: int, observe: Any) -> Process:
        experiment, topology, outages = self._experiment, self._experiment.topology, self._experiment.outages
        links, lifetime = topology.in_links[number].tolist(), outages.crashes.get(number, NEVER)
        log = news = None
        if self.log:
            label, senders = topology.labels[number], self.senders_of(number)
            log = AgentLog(self.log, label, senders, links, topology.links, experiment.layout)
        if any(link in outages.of_link for link in links):
            news = LinkNews(outages, links, experiment.graph_changes == "by time")

        def timed_out(missing: Sequence[int]) -> None:
            if self.clock.now < lifetime:
                self.timeouts += 1
                if log:
                    log.timed_out(missing)

        return Process(
            number=number,
            agent=self.agents[number],
            clock=self.clock,
            port=self.network.ports[number],
            wake=self._wake(number, news, lifetime, timed_out),
            log=log,
            observe=observe,
            news=news,
            last_round=experiment.plan.rounds if experiment.scenario.agents.wake == "rounds" else NEVER,
            lifetime=lifetime,
            pauses=outages.pauses.get(number, ()),
        )

    def _wake(
        self, number: int, news: LinkNews | None, lifetime: int, timed_out: Callable[[Sequence[int]], None]
    ) -> Wake:
        experiment, clock, mailbox = self._experiment, self.clock, self.mailboxes[number]
        compute, slots = experiment.compute.stream(number), int(experiment.topology.in_degrees[number])
        if isinstance(mailbox, RoundMailbox):
            return WholeRounds(clock, mailbox, compute)
        if isinstance(mailbox, TimedRoundMailbox):
            return Rounds(clock, mailbox, compute, self._links[number], news, lifetime, timed_out)
        if experiment.scenario.agents.wake == "arrival":
            return Arrival(clock, mailbox, compute, slots, self._timeout, lifetime, timed_out)
        return Wake(clock, mailbox, compute)
