"""Streams the events of a run that pass some filters."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

from ...core.errors import InputError
from ...scenarios.storage.result import RunSource
from .logfile import Event, Log, known_agent, known_kind


def read_events(
    run: RunSource,
    *,
    agent: Hashable | list[Hashable] = None,
    link: tuple[Hashable, Hashable] | None = None,
    event: str | Iterable[str] | None = None,
    message: int | Iterable[int] | None = None,
    round: int | range | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Iterator[dict[str, Any]]:
    """The events that pass every filter given, in order, one at a time. docs/logs.md has their fields.

    Args:
        run: A stored run, or its folder.
        agent: Only the events of this agent, or of a list of them.
        link: Only the events of this link, given as (sender, receiver).
        event: Only events of this kind, or of several.
        message: Only the events of the message with this id, or of several. They include the updates that took
            it in or drew on it.
        round: Only the events with this round, or with one in this range.
        since: The first time to include.
        until: The last time to include.

    Returns:
        Each event as a dictionary. The file is read as they are asked for.
    """
    return (found for _, found in select(Log(run), agent, link, event, message, round, since, until))


def select(
    log: Log,
    agent: Hashable | list[Any],
    link: tuple[Hashable, Hashable] | None,
    event: str | Iterable[str] | None,
    message: int | Iterable[int] | None,
    round: int | range | None,
    since: float | None,
    until: float | None,
) -> Iterator[tuple[int, Event]]:
    """The events that `read_events` gives, each with its line number."""
    tests: list[Callable[[Event], bool]] = []
    if event is not None:
        kinds = set(map(known_kind, [event] if isinstance(event, str) else event))
        tests.append(lambda found: found["event"] in kinds)
    if agent is not None:
        # A tuple is one agent, as the nodes of a networkx grid are.
        labels = {known_agent(one, log.agents) for one in (agent if isinstance(agent, list | set) else [agent])}
        tests.append(lambda found: found["agent"] in labels)
    if link is not None:
        if isinstance(link, str) or len(link) != 2:
            raise InputError(f"link: give a pair (sender, receiver), not {link!r}.")
        sender, receiver = (known_agent(end, log.agents) for end in link)
        tests.append(lambda found: found.get("receiver") == receiver and found.get("sender", found["agent"]) == sender)
    if message is not None:
        ids = set(message) if isinstance(message, Iterable) else {message}
        tests.append(lambda found: not ids.isdisjoint(messages_in(found)))
    if round is not None:
        rounds = round if isinstance(round, range) else range(round, round + 1)
        tests.append(lambda found: found.get("round", -1) in rounds)
    events = log.between(*window(since, until))
    return ((number, found) for number, found in events if all(test(found) for test in tests))


def window(since: float | None, until: float | None) -> tuple[float, float]:
    first, last = 0.0 if since is None else since, math.inf if until is None else until
    if not first <= last:
        raise InputError(f"there is no time from {first:g} until {last:g}. Give an `until` at or after `since`.")
    return first, last


def messages_in(event: Event) -> list[int]:
    """The ids of the messages that an event is about, takes in or draws on."""
    if event["event"] != "update":
        return [event["message"]] if "message" in event else []
    terms = [*event["pulled"], *event.get("gathered", ())]
    drawn_on = [term["message"] for term in terms] + [term["since"] for term in event["pushed"]]
    return [*event["used"], *(message for message in drawn_on if message is not None)]
