"""Moves through a stored run in either direction, and tells how things stood.

The log is read once, into a few numbers for each event. Every moment is then looked up, not replayed.
"""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.problems.own_gradient import Gradient
from ...agents.rules.rule import Rule
from ...core.arrays import Floats
from ...core.errors import InputError
from ...scenarios.building.objects import Objects
from ...scenarios.engines.samples import Ledger
from ...scenarios.storage.result import Run, RunSource
from ..logs.index import CODES
from ..logs.logfile import as_arrays, whole_state
from ..logs.messages import Message
from .arithmetic import Arithmetic
from .cursor import Cursor
from .difference import Difference
from .what_if import WhatIf
from .why import Why


@dataclass(frozen=True, eq=False)
class AgentState:
    """An agent as it stands at the stepper's position."""

    agent: str
    round: int
    """How many updates it has made."""
    t: float
    """When it made the last."""
    status: str
    """One of "running", "paused" and "crashed"."""
    variables: dict[str, Floats]
    """All of its state. A variable with a row for each link or data row has two axes."""

    @property
    def x(self) -> Floats:
        """Its estimate of the optimum."""
        return self.variables["x"]

    @property
    def y(self) -> Floats | None:
        """None if the rule has no y."""
        return self.variables.get("y")


class Stepper(Cursor):
    """A position in a run's log, to move in either direction and look around from. docs/stepping.md is the guide.

    Args:
        run: A run's folder, or a `Run` that was stored. It must have an event log.
    """

    def __init__(self, run: RunSource) -> None:
        super().__init__(run)
        self._arithmetic = Arithmetic(self._index, self._messages, self._mass, self._missing)
        self._objects = run._objects if isinstance(run, Run) else Objects()

    def state(self, agent: Hashable) -> AgentState:
        """How an agent stands.

        Args:
            agent: Its label, or its networkx node.

        Returns:
            Its `variables`, `round` and `status`.
        """
        index, number = self._index, self._index.number(agent)
        round = index.updates_by(number, self._position)
        event = index[index.states[number][round]]
        status = index.status(number, self._position)
        return AgentState(event["agent"], round, event["t"], status, as_arrays(whole_state(event)))

    def inbox(self, agent: Hashable) -> list[Message]:
        """What has reached an agent, and no update has taken in yet.

        Args:
            agent: Its label, or its networkx node.

        Returns:
            The messages, in the order of their arrival.
        """
        return [self._messages[row] for row in self._messages.waiting(self._position, self._index.number(agent))]

    def in_flight(self, agent: Hashable = None) -> list[Message]:
        """What has been sent, and neither delivered nor dropped yet.

        Args:
            agent: Take only the messages from and to this agent.

        Returns:
            The messages, in the order of their sending.
        """
        return [self._messages[row] for row in self._messages.in_flight(self._position, self._number(agent))]

    def links_down(self) -> list[tuple[str, str]]:
        """The links that are out of service.

        Returns:
            Pairs of labels, (sender, receiver).
        """
        index = self._index
        changes = index.of_kind("cut", "restore")
        changes = changes[changes <= self._position][::-1]
        links = index.agent[changes].astype(np.int64) * len(self.agents) + index.receiver[changes]
        latest = changes[np.unique(links, return_index=True)[1]]
        cuts = latest[index.kind[latest] == CODES["cut"]]
        return [(index.labels[index.agent[cut]], index.labels[index.receiver[cut]]) for cut in cuts]

    def ledger(self) -> Ledger:
        """Where the pushed mass is.

        Returns:
            The accounts `agents`, `in_flight`, `owed`, `lost` and `steps`, laid out as in a run's trajectory.
        """
        with self._index.log.checked_on_error(), np.errstate(all="ignore"):
            return self._mass.ledger(self._position)

    def message(self, id: int) -> Message:
        """The whole life of a message, whatever the position.

        Args:
            id: Its number in the log.

        Returns:
            Its ends, its payload and its times.
        """
        return self._messages.by_id(id)

    def why(self, agent: Hashable = None) -> Why:
        """The latest update, term by term.

        Args:
            agent: Take this agent's latest update.

        Returns:
            The `sums` that went into it, and the messages that were `missing`. It prints as a table.
        """
        updates = self._index.matching("update", self._number(agent))
        if not (made := np.searchsorted(updates, self._position, "right")):
            raise InputError("there has been no such update yet. Step forward to one first.")
        # The updates of a diverging run overflow.
        with self._index.log.checked_on_error(), np.errstate(all="ignore"):
            return self._arithmetic.why(int(updates[made - 1]))

    def what_if(
        self,
        message: int | None = None,
        *,
        delay: float | None = None,
        fault: int | None = None,
        out: str | os.PathLike[str] | None = None,
        run_code: bool = False,
        graph: Any = None,
        gradient: Gradient | None = None,
        rule: type[Rule] | None = None,
    ) -> Difference:
        """Run the scenario again with one thing changed, and compare. This is the one method that runs the rule.

        Args:
            message: The id of a message. It is lost if it came, and delivered if it was lost.
            delay: Deliver the message with this delay instead.
            fault: In place of a message, leave out the entry of the scenario's `faults` at this position, from 0.
            out: Keep the rerun in this folder.
            run_code, graph, gradient, rule: As for `verify`.

        Returns:
            What `diff` gives for the run and the rerun.
        """
        if (message is None) == (fault is None) or (message is None and delay is not None):
            raise InputError("what_if needs a message, with or without a delay, or else a fault. Give one of them.")
        question = WhatIf(self._index, self._messages)
        change = question.without(fault) if message is None else question.about(self.message(message), delay)
        objects = self._objects.for_rerun(graph, gradient, rule)
        return question.answer(change, objects, run_code, None if out is None else Path(out))
