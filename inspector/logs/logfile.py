"""A run's events.jsonl, read line by line and checked against the schema in docs/logs.md."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import orjson
from pydantic import BaseModel

from ...core.arrays import Floats
from ...core.errors import InputError, suggest
from ...core.escaping import one_line
from ...files.toml import read_toml
from ...scenarios.storage import folder as files
from ...scenarios.storage.result import Run, RunSource
from .event_schema import KINDS, REQUIRED, RunManifest, RunSummary, invalid_key, model_of

Event: TypeAlias = dict[str, Any]
RULE_DEFAULTS: dict[str, Any] = {"gather": [], "sends": False, "surplus": {}}
"""What holds of a rule where its manifest, such as one of an early release, does not say."""


def folder_of(run: RunSource) -> Path | None:
    return run.folder if isinstance(run, Run) else Path(run)


def has_log(run: RunSource) -> bool:
    folder = folder_of(run)
    return folder is not None and (folder / files.EVENTS).is_file()


def numbers(logged: Any) -> Floats:
    """The log's null, which stands for any number that is not finite, becomes NaN."""
    return np.array(logged, np.float64)


def as_arrays(named: Mapping[str, Any]) -> dict[str, Floats]:
    return {name: numbers(logged) for name, logged in named.items()}


def variables(event: Event) -> dict[str, Any]:
    """The vectors of the state in a `start` or an `update`."""
    return {name: event[name] for name in "xy" if name in event} | dict(event.get("other", {}))


def whole_state(event: Event) -> dict[str, Any]:
    """Those, and the variables that have many rows."""
    return variables(event) | dict(event.get("tables", {}))


def known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(f"there is no kind of event {kind!r}. {suggest(str(kind), KINDS)}")
    return kind


def known_agent(agent: object, labels: Collection[str]) -> str:
    """The label of an agent that is named by its label, its networkx node, or its label as it is printed."""
    if (given := str(agent)) in labels:
        return given
    for label in labels:
        if one_line(label) == given:
            return label
    raise InputError(f"there is no agent {given!r}. {suggest(given, labels)}")


def _checked(model: type[BaseModel], content: dict[str, Any], path: Path) -> dict[str, Any]:
    if key := invalid_key(model, content):
        raise InputError(f"{path}: {key} is missing or damaged. Run the scenario again.")
    return content


class Log:
    """Needs only the manifest and the log itself, so it serves a killed run too."""

    def __init__(self, run: RunSource) -> None:
        folder = folder_of(run)
        if folder is None:
            raise InputError("This run was not stored, so it has no event log. Pass out=... to run().")
        self.folder, self.path = folder, folder / files.EVENTS
        self.manifest = _checked(RunManifest, files.read_manifest(folder), folder / files.MANIFEST)
        self.rule: dict[str, Any] = RULE_DEFAULTS | self.manifest["rule"]
        if not has_log(folder):
            raise InputError(
                f"{folder}: this run was recorded without events. To get them, run it again: "
                f'ddgd run "{folder / files.SCENARIO}" --set record.events=true --set engine=simpy --out DIR '
                "(add --set stop.rounds=100 for only its beginning)."
            )
        summary = folder / files.SUMMARY
        self.summary = _checked(RunSummary, files.read_json(summary), summary) if summary.exists() else None
        if self.summary is None:
            warnings.warn(f"{folder}: this run is still going or was killed, so its log stops early.", stacklevel=3)

    def __iter__(self) -> Iterator[Event]:
        return (event for event, _ in self.with_sizes())

    def with_sizes(self) -> Iterator[tuple[Event, int]]:
        """Each event, and the bytes that its line takes."""
        loads = orjson.loads
        with self.path.open("rb", 2**16) as file:
            for number, line in enumerate(file, 1):
                try:
                    event = loads(line)
                    sound = event.keys() >= REQUIRED[event["event"]] and event["t"] >= 0
                    sound = sound and type(event["agent"]) is str
                except (ValueError, LookupError, TypeError, AttributeError):
                    sound = False
                if sound:
                    yield event, len(line)
                elif line.endswith(b"\n"):
                    raise self.damaged(number)
                else:
                    # Stop even if a live run has written more: the next read would begin in mid-line.
                    warnings.warn(f"{self.path}: line {number:,} is cut off, and is left out.", stacklevel=1)
                    return

    def between(self, first: float, last: float) -> Iterator[tuple[int, Event]]:
        """The events from the `first` time to the `last`, each with its line number."""
        for number, event in enumerate(self, 1):
            if event["t"] > last:
                return
            if event["t"] >= first:
                yield number, event

    @cached_property
    def agents(self) -> list[str]:
        """The labels, in the run's order. Every agent starts at time 0."""
        first_instant = takewhile(lambda event: not event["t"], self)
        return list(islice((e["agent"] for e in first_instant if e["event"] == "start"), self.manifest["agents"]))

    def scenario(self) -> dict[str, Any]:
        return read_toml(self.folder / files.SCENARIO)

    def damaged(self, line: int, what: str = "this") -> InputError:
        return InputError(f"{self.path}, line {line}: {what} is not as ddgd writes it. Run the scenario again.")

    @contextmanager
    def checked_on_error(self) -> Iterator[None]:
        """Checking every field of every event would be slow, so that is done only once something has failed."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError):
            self._check_in_full()
            raise

    def _check_in_full(self) -> None:
        labels, sizes = set(self.agents), None
        for number, event in enumerate(self, 1):
            if key := invalid_key(model_of(event["event"]), event):
                raise self.damaged(number, key) from None
            if not labels >= {event.get(key, event["agent"]) for key in ("agent", "sender", "receiver")}:
                raise self.damaged(number, "an agent's label") from None
            if "x" in event:
                own = {name: len(value) for name, value in variables(event).items()}
                if own != (sizes := sizes or own):
                    raise self.damaged(number, "the state") from None
