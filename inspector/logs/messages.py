"""What became of each message: its send, its delivery or drop, and its use, tied together by its id."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .index import CODES, Index
from .logfile import as_arrays


@dataclass(frozen=True, eq=False)
class Message:
    """The whole life of a message, whatever the stepper's position. A time is None if the log ends first."""

    id: int
    sender: str
    receiver: str
    round: int
    payload: dict[str, Floats]
    """As it was sent."""
    received: dict[str, Floats] | None
    """As it arrived, after any quantization or noise."""
    sent: float
    delivered: float | None
    dropped: float | None
    reason: str | None
    used: float | None


class MessageIndex:
    """One row for each message, in order of id. `sent`, `ended` and `used` hold event numbers."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self.never = index.events + 1
        sends = index.of_kind("send")
        self.sent = sends[np.argsort(index.message[sends], kind="stable")]
        self.ids = index.message[self.sent]
        self.sender, self.receiver = index.agent[self.sent], index.receiver[self.sent]
        # A message's id is its round times the number of links, plus its link.
        self.round, self.link = np.divmod(self.ids, max(index.log.manifest["links"], 1))
        endings = index.of_kind("deliver", "drop")
        self.ended = self._first_of(index.message[endings], endings)
        self.used = self._first_of(index.used, index.users)
        self.arrives = np.append(index.kind, 0)[self.ended] == CODES["deliver"]

    def _first_of(self, ids: Ints, events: Ints) -> Ints:
        rows = np.searchsorted(self.ids, ids)
        if len(unsent := events[np.append(self.ids, -1)[rows] != ids]):
            raise InputError(
                f"{self._index.log.path}, line {unsent[0]}: its message was never sent. Run the scenario again."
            )
        first = np.full(len(self.ids), self.never)
        np.minimum.at(first, rows, events)
        return first

    def row(self, id: int) -> int:
        if not isinstance(id, int | np.integer) or not 0 <= id < 2**63 or not len(rows := self.between(id, id)):
            raise InputError(f"no message has the id {id!r}. `ddgd log --event send` lists them.")
        return int(rows[0])

    def by_id(self, id: int) -> Message:
        return self[self.row(id)]

    def between(self, first: int, last: int) -> Ints:
        """The rows of the messages whose ids are from `first` to `last`."""
        return np.arange(np.searchsorted(self.ids, first), np.searchsorted(self.ids, last, "right"))

    def on_link(self, sender: int, receiver: int) -> Ints:
        return np.flatnonzero((self.sender == sender) & (self.receiver == receiver))

    def in_flight(self, position: int, agent: int | None) -> Ints:
        """The rows of those under way after event `position`; with an `agent`, only from or to it."""
        flying = (self.sent <= position) & (position < self.ended)
        if agent is not None:
            flying &= (self.sender == agent) | (self.receiver == agent)
        rows = np.flatnonzero(flying)
        return rows[np.argsort(self.sent[rows])]

    def waiting(self, position: int, agent: int) -> Ints:
        """The rows of those that lie unread in the inbox of `agent` after event `position`."""
        rows = np.flatnonzero(
            (self.receiver == agent) & self.arrives & (self.ended <= position) & (position < self.used)
        )
        return rows[np.argsort(self.ended[rows])]

    def events_of(self, id: int) -> list[int]:
        """Its send, its delivery or drop, any second copy, and the update that took it in."""
        used = int(self.used[self.row(id)])
        return sorted([*np.flatnonzero(self._index.message == id).tolist(), *[used] * (used != self.never)])

    def __getitem__(self, row: int) -> Message:
        index, ended, used = self._index, self.ended[row], self.used[row]
        send, *endings = index.read([self.sent[row], *[ended] * int(ended != self.never)])
        end, arrives = endings[0] if endings else {}, self.arrives[row]
        payload, distorted = as_arrays(send["payload"]), as_arrays(end.get("payload", {}))
        return Message(
            id=send["message"],
            sender=send["sender"],
            receiver=send["receiver"],
            round=send["round"],
            payload=payload,
            received=(distorted or payload) if arrives else None,
            sent=send["t"],
            delivered=end["t"] if arrives else None,
            dropped=None if arrives else end.get("t"),
            reason=end.get("reason"),
            used=None if used == self.never else float(index.t[used]),
        )
