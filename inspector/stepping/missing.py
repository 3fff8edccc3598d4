"""Which updates a message touches, by coming or by failing to."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Ints
from ..logs.events import messages_in
from ..logs.index import Index
from ..logs.messages import MessageIndex
from ..logs.wording import moment
from .mass import Mass
from .why import Missing


class MissingMessages:
    """An update misses the messages lost since the one before. Under `rounds` it misses those of the round that
    it waited for, whether they were lost or late."""

    def __init__(self, index: Index, messages: MessageIndex, mass: Mass) -> None:
        self._index, self._messages, self._mass = index, messages, mass
        self._by_round = index.log.manifest["wake"] == "rounds"

    def at(self, update: int) -> list[Missing]:
        """What did not come for the update that is this event."""
        agent = int(self._index.agent[update])
        rows = np.flatnonzero(self._messages.receiver == agent)
        rows, missing = rows[self._missed_at(rows, agent) == update], []
        for row, mass in zip(rows, map(self._mass.by_variable, self._mass.carried(rows)), strict=True):
            message = self._messages[row]
            values = {name: value for name, value in message.payload.items() if name not in mass}
            missing.append(Missing(message.sender, message.round, self._fate(row, update), message.id, mass, values))
        return [*missing, *self._withheld(update, agent)]

    def touched_by(self, id: int) -> Ints:
        """The updates that miss a message, take it in, draw on it again, or make good its mass."""
        messages, row = self._messages, self._messages.row(id)
        agent = int(messages.receiver[row])
        later = (messages.link == messages.link[row]) & (messages.ids > id)
        states = self._index.states[agent]
        current = states[(messages.used[row] <= states) & (states <= messages.used[later].min(initial=messages.never))]
        reading = [number for number, e in zip(current, self._index.read(current), strict=True) if id in messages_in(e)]
        credited = [self._mass.credited[row]] * bool(self._index.log.rule["push"])
        return self._events([messages.used[row], *reading, *credited, *self._missed_at(np.array([row]), agent)])

    def touched_by_any(self, rows: Ints, receiver: int) -> Ints:
        """The updates that take in or miss any of these messages to one agent."""
        return self._events([*self._messages.used[rows], *self._missed_at(rows, receiver)])

    def _events(self, numbers: list[int]) -> Ints:
        return np.setdiff1d(np.array(numbers, np.int64), self._messages.never)

    def _missed_at(self, rows: Ints, agent: int) -> Ints:
        """For messages to one agent, the update that had to do without each."""
        messages = self._messages
        updates = self._due(agent, messages.sent[rows], messages.ended[rows], messages.round[rows])
        absent = updates < messages.used[rows] if self._by_round else ~messages.arrives[rows]
        return np.where(absent, updates, messages.never)

    def _due(self, agent: int, sent: Ints, ended: Ints, rounds: Ints) -> Ints:
        index = self._index
        states = np.append(index.states[agent], self._messages.never)
        if self._by_round:
            return np.asarray(states[np.minimum(rounds + 1, len(states) - 1)])
        # No update reads what is sent in its own instant.
        after_sending = index.t[states[:-1]].searchsorted(index.t[sent], "right")
        return np.asarray(states[np.maximum(after_sending, states.searchsorted(ended))])

    def _fate(self, row: int, update: int) -> str:
        message, messages = self._messages[row], self._messages
        if message.dropped is None:
            lateness = "not sent yet" if messages.sent[row] > update else "still under way"
            return lateness + ("" if message.delivered is None else f"; delivered at {moment(message.delivered)}")
        fate = f"dropped at {moment(message.dropped)} ({message.reason})"
        if (credited := self._mass.credited[row]) < messages.never and self._index.log.rule["push"]:
            fate += f"; made good at {moment(self._index.t[credited])}"
        return fate

    def _withheld(self, update: int, agent: int) -> Iterator[Missing]:
        index = self._index
        events = index.withholdings[index.receiver[index.withholdings] == agent]
        rounds = np.zeros(len(events), np.int64)
        for sender in np.unique(index.agent[events]):
            theirs = index.agent[events] == sender
            rounds[theirs] = index.states[sender].searchsorted(events[theirs]) - 1
        for event in index.read(events[self._due(agent, events, events, rounds) == update]):
            yield Missing(event["sender"], event["round"], "withheld by its sender")
