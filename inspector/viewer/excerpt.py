"""The events of a window, led by the few earlier ones that still matter when it opens."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..logs.logfile import Event
from .window import RunWindow

_STATES = ("start", "update")
_UNDOES = {"restore": "cut", "resume": "pause", "update": "start"}
"""An event of each kind takes the place of an earlier one of the other."""


class Entry(NamedTuple):
    """An event, with what the page needs to know around it."""

    number: int
    """The event's line in the log."""
    event: Event
    state: Event | None
    """The event that gave its agent the state it then had."""
    earlier: bool = False
    used: bool = False
    """Of an earlier message: whether an update has taken it in already."""


class Excerpt:
    """Reads the log once, no further than it must, and holds only what is still in play."""

    def __init__(self, window: RunWindow, events: Iterable[Event]) -> None:
        self._window, self._events = window, events
        self._followed = set(window.labels[: len(window.followed)])
        self._near = set(window.labels)
        self._standing: dict[tuple[str, str, str | None], Entry] = {}
        self._messages: dict[int, list[Entry]] = {}
        self._newest: dict[tuple[str, str], int] = {}
        self.line = 0
        self.full = False
        """Whether the page filled up before the window's end."""

    def __iter__(self) -> Iterator[Entry]:
        window, shown = self._window, 0
        for entry in self._relevant():
            if entry.event["t"] < window.since:
                self._remember(entry)
                continue
            if shown == window.most_events:
                self.full = True
                return
            if not shown:
                yield from self._earlier()
            shown += 1
            yield entry
        if not shown:
            yield from self._earlier()

    def _relevant(self) -> Iterator[Entry]:
        followed, until = self._followed, self._window.until
        states: dict[str, Event] = {}
        for event in self._events:
            self.line += 1
            if event["t"] > until:
                return
            kind, agent = event["event"], event["agent"]
            if agent not in self._near:
                continue
            if kind in _STATES:
                states[agent] = event
            concerns_one = agent in followed or event.get("sender") in followed or event.get("receiver") in followed
            if concerns_one or kind in ("crash", "pause", "resume"):
                yield Entry(self.line, event, states.get(agent))

    def _remember(self, entry: Entry) -> None:
        event = entry.event
        kind: str = event["event"]
        if kind == "send":
            self._messages[event["message"]] = [entry]
        elif kind == "drop" or (kind == "deliver" and event["agent"] not in self._followed):
            self._messages.pop(event["message"], None)
        elif kind == "deliver":
            if not event.get("duplicate"):
                self._messages[event["message"]].append(entry)
        elif kind not in ("timeout", "withhold"):
            self._standing[_UNDOES.get(kind, kind), event["agent"], event.get("receiver")] = entry
            for message in event.get("used", ()):
                self._retire(message)

    def _retire(self, message: int) -> None:
        """Of the messages used, only each link's newest can be pulled again or taken off a running sum."""
        entries = self._messages[message] = [entry._replace(used=True) for entry in self._messages[message]]
        link = entries[0].event["sender"], entries[0].event["receiver"]
        other = self._newest.setdefault(link, message)
        if other != message:
            self._newest[link] = max(message, other)
            del self._messages[min(message, other)]

    def _earlier(self) -> Iterator[Entry]:
        entries = [*self._standing.values(), *(entry for events in self._messages.values() for entry in events)]
        return (entry._replace(earlier=True) for entry in sorted(entries, key=lambda entry: entry.number))
