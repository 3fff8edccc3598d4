"""Runs a stored scenario again with one message's fate changed, or one fault left out."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, counted
from ...network.clock import LONGEST
from ...scenarios.api import run
from ...scenarios.building.objects import Objects
from ...scenarios.building.spectrum import significant
from ...scenarios.schema.loading import Table
from ...scenarios.storage import folder as files
from ...scenarios.storage.trust import require_own_code
from ...scenarios.studies.blame.removal import delivering, describe_fault, fault_on, message_of
from ...scenarios.verdicts.warnings import ScenarioWarning
from ..logs.events import read_events
from ..logs.index import Index
from ..logs.messages import Message, MessageIndex
from ..logs.wording import arrow, moment
from .difference import Difference, compare

_MARGIN = 1.1


class Variation(NamedTuple):
    """A question, and the `faults` of the rerun that answers it."""

    question: str
    name: str
    """What to call the rerun in a table."""
    faults: list[Table]
    loses: bool = False
    delivers: int | None = None
    """The id of the message that it should deliver."""


class WhatIf:
    """Turns a question about a logged run into a change of its scenario, and runs that."""

    def __init__(self, index: Index, messages: MessageIndex) -> None:
        self._index, self._messages = index, messages
        self._scenario = index.log.scenario()
        self._faults: list[Table] = self._scenario.get("faults", [])

    def about(self, message: Message, delay: float | None) -> Variation:
        key = message.sender, message.receiver, message.round
        subject = f"If #{message.id}, {arrow(message.sender, message.receiver)} in round {message.round}, had"
        if delay is not None:
            if isinstance(delay, bool) or not isinstance(delay, int | float | np.number) or not 0 <= delay <= LONGEST:
                raise InputError(f"the delay cannot be {delay!r}. Give a time from 0 to {LONGEST:g}.")
            others = [fault for fault in self._faults if message_of(fault) != key]
            faults = [*others, fault_on("deliver", key) | {"delay": float(delay)}]
            question = f"{subject} had a delay of {delay:g}:"
            return Variation(question, f"if delayed {delay:g}", faults, delivers=message.id)
        if message.reason is None:
            return Variation(f"{subject} been lost:", "if lost", [*self._faults, fault_on("drop", key)], loses=True)
        if message.reason == "queue":
            raise InputError(f"message #{message.id} found its link's queue full. Try a run with a larger links.queue.")
        if message.reason == "phase":
            raise InputError(f"message #{message.id} was sent while its link was out of turn. Choose another.")
        if message.reason not in ("loss", "fault"):
            raise InputError(
                f"message #{message.id} was lost to a {message.reason}, so leave that out. {self.listing()}"
            )
        faults = delivering(self._faults, [key], by_chance=message.reason == "loss")
        return Variation(f"{subject} been delivered:", "if delivered", faults, delivers=message.id)

    def without(self, fault: int | None) -> Variation:
        if not isinstance(fault, int | np.integer) or not 0 <= fault < len(self._faults):
            raise InputError(f"there is no fault {fault!r}. {self.listing()}")
        others = [*self._faults[:fault], *self._faults[fault + 1 :]]
        question = f"Without fault {fault}, {describe_fault(self._faults[fault])}:"
        return Variation(question, "without it", others)

    def listing(self) -> str:
        """The faults, each with the command that leaves it out."""
        lines = [f"\n  whatif fault {number}  {describe_fault(fault)}" for number, fault in enumerate(self._faults)]
        return f"The run has {counted(len(lines), 'fault')}:{''.join(lines)}" if lines else "The run has no faults."

    def answer(self, change: Variation, objects: Objects, run_code: bool, out: Path | None) -> Difference:
        log = self._index.log
        if out and out.resolve() == log.folder.resolve():
            raise InputError(f"{out}: this is the run itself. Choose another folder.")
        if not run_code and objects.rule is None:
            require_own_code(log.folder)
        settings, lines = self._settings(change), [change.question]
        with tempfile.TemporaryDirectory(prefix="ddgd-") as scratch, warnings.catch_warnings():
            # The run's own warnings were given when it was made.
            warnings.simplefilter("ignore", ScenarioWarning)
            python = {"graph": objects.graph, "gradient": objects.gradient, "rule": objects.rule}
            rerun = run(log.folder / files.SCENARIO, settings, out=out or scratch, explain=False, **python)
            if rerun.status == "interrupted":
                raise KeyboardInterrupt
            difference = compare(log.folder, rerun, ("as it was", change.name), list_settings=False)
            if change.delivers is not None:
                drops = read_events(rerun, event="drop", message=change.delivers)
                lines += [f"It is lost even so, at t={moment(e['t'])} (reason: {e['reason']})." for e in drops]
        if "agents.timeout" in settings:
            lines.append(
                f"The run had no timeout, so the rerun has one of {settings['agents.timeout']:g}, longer than any wait "
                f"in the run. The loss sets off {counted(rerun.summary['timeouts'], 'timeout')}."
            )
        if "stop.time" in settings:
            end = moment(settings["stop.time"])
            lines.append(f"The run did not finish, so the rerun stops where its log does, at t={end}.")
        return replace(difference, message="\n".join([*lines, "", difference.message]))

    def _settings(self, change: Variation) -> Table:
        index, summary = self._index, self._index.log.summary
        settings: Table = {"faults": change.faults, "record.events": True}
        waits_for_ever = self._scenario.get("agents", {}).get("timeout", "auto") == "auto"
        if change.loses and index.log.manifest["wake"] == "rounds" and waits_for_ever:
            longest = _longest_wait(index, self._messages)
            settings["agents.timeout"] = min(significant(_MARGIN * longest) or 1.0, LONGEST)
        if (summary is None or summary.get("status") == "interrupted") and index.t[-1]:
            settings["stop.time"] = float(index.t[-1])
        return settings


def _longest_wait(index: Index, messages: MessageIndex) -> float:
    """In a run of whole rounds, the longest that a timeout's clock would have run.

    That clock starts at an agent's last update, or sooner, at the first mail of the round after the
    awaited one. It runs until the awaited round is whole, or the log ends.
    """
    rounds = messages.round
    shape = (len(index.labels), max(map(len, index.states)) + 1)
    # An agent begins to wait for a round when it sends its own messages of that round.
    updated = np.full(shape, np.inf)
    for agent, states in enumerate(index.states):
        updated[agent, : len(states)] = index.t[states]
    arrival = np.append(index.t, index.t[-1])[messages.ended]
    whole, begun = np.zeros(shape), updated.copy()
    np.maximum.at(whole, (messages.receiver, rounds), arrival)
    later = rounds > 0
    np.minimum.at(begun, (messages.receiver[later], rounds[later] - 1), arrival[later])
    heard = np.zeros(shape, np.int64)
    np.add.at(heard, (messages.receiver, rounds), 1)
    partial = heard < heard.max(axis=1, keepdims=True)
    for event in index.read(index.withholdings):
        # The log does not say when word of a withheld message came, so allow for any time.
        agent, before = index.numbers[event["receiver"]], max(event["round"] - 1, 0)
        begun[agent, before], partial[agent, event["round"]] = min(begun[agent, before], event["t"]), True
    # Where a message is lacking, only the next update shows that the wait was over.
    whole[partial] = np.minimum(np.roll(updated, -1, axis=1), index.t[-1])[partial]
    return max(float((whole - begun).max()), 0.0)
