"""A stretch of a run, arranged so that a GIF can ask what any moment looks like."""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..logs.logfile import Event, Log, has_log
from .excerpt import Excerpt
from .window import RunWindow

_WHERE_LOST, _WHERE_WAITING = 0.42, 0.85
_ENDS = {"restore": "cut", "resume": "pause"}


@dataclass
class _Message:
    link: int
    sent: float
    ended: float = math.inf
    used: float = math.inf
    dropped: bool = False


class Playback:
    """Without a log, or with more events than the window allows, it has the samples' values and no messages."""

    def __init__(self, window: RunWindow, pace: float) -> None:
        """`pace` is the usual time between an agent's updates."""
        self._window, self._pace = window, pace
        self._agents, self._links = window.agent_numbers, window.link_numbers
        self._states: dict[int, list[Event]] = defaultdict(list)
        self._messages: dict[int, _Message] = {}
        self._faults: list[Event] = []
        if has_log(window.run):
            log = Log(window.run)
            excerpt = Excerpt(window, log)
            with log.checked_on_error():
                entries = list(excerpt)
                for entry in () if excerpt.full else entries:
                    self._add(entry.event, entry.used)

    def _add(self, event: Event, used_earlier: bool) -> None:
        kind, time = event["event"], event["t"]
        if kind in ("start", "update"):
            self._states[self._agents[event["agent"]]].append(event)
            for used in self._messages.keys() & event.get("used", ()):
                self._messages[used].used = time
        elif kind == "send" and not used_earlier:
            self._messages[event["message"]] = _Message(self._links[event["sender"], event["receiver"]], time)
        elif kind in ("deliver", "drop") and event["message"] in self._messages and not event.get("duplicate"):
            message = self._messages[event["message"]]
            message.ended, message.dropped = time, kind == "drop"
        elif kind in ("cut", "pause", "crash", *_ENDS):
            self._faults.append(event)

    def values(self, name: str, time: float) -> Floats:
        """Each followed agent's x or y, in the window's one coordinate."""
        run, coordinate = self._window.run, self._window.coordinates[0]
        sampled = run.trajectory[name][max(bisect_right(run.t, time) - 1, 0)]
        coordinate = min(coordinate, sampled.shape[1] - 1)
        values: Floats = sampled[self._window.followed, coordinate]
        for agent in range(len(values)):
            if count := bisect_right(self._states[agent], time, key=lambda state: state["t"]):
                values[agent] = np.float64(self._states[agent][count - 1][name][coordinate])
        return values

    def marks(self, time: float) -> dict[str, list[tuple[int, float]]]:
        """The messages that are "flying", "waiting" and "lost": each one's link, and how far along it to draw it."""
        marks: dict[str, list[tuple[int, float]]] = {"flying": [], "waiting": [], "lost": []}
        for message in self._messages.values():
            if not message.sent <= time < message.used:
                continue
            if message.dropped and time >= message.ended:
                if time - message.ended < 0.8 * self._pace:
                    marks["lost"].append((message.link, _WHERE_LOST))
                continue
            # As in the page, a message with no delay is drawn as travelling until its use.
            end = message.used if message.ended == message.sent else message.ended
            share = min((time - message.sent) / (end - message.sent if end < math.inf else self._pace), 1.0)
            way = _WHERE_LOST if message.dropped else _WHERE_WAITING
            marks["waiting" if time >= end else "flying"].append((message.link, share * way))
        return marks

    def faults(self, time: float) -> dict[str, set[int]]:
        """The links that are "cut", and the agents under a "pause" or a "crash"."""
        found: dict[str, set[int]] = {"cut": set(), "pause": set(), "crash": set()}
        for event in self._faults[: bisect_right(self._faults, time, key=lambda fault: fault["t"])]:
            kind, agent = event["event"], event["agent"]
            subject = self._links[agent, event["receiver"]] if "receiver" in event else self._agents[agent]
            (found[_ENDS[kind]].discard if kind in _ENDS else found[kind].add)(subject)
        return found
