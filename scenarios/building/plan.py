"""When a run stops and what it records, checked against the limits before it starts."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core import limits
from ...core.errors import InputError
from ...network.clock import END_OF_TIME, NEVER, ticks
from ...network.topology import Topology
from ..schema.scenario import Scenario

_DEFAULT_ROUNDS = 1000
_DEFAULT_SAMPLED_NUMBERS = 2_000_000
_DEFAULT_LOGGED_EVENTS = 250_000
_DEFAULT_SCHEDULED_MESSAGES = 10_000_000
_MOST_UPDATES_EACH = 10**9


class Pace(NamedTuple):
    """Expected time between the updates of the fastest and the slowest agent, and the longest pause."""

    fastest: float
    slowest: float
    pause: float


@dataclass(frozen=True)
class Plan:
    rounds: int
    """NEVER, if only time ends the run."""
    time: int
    patience: int
    """An agent that has not updated for this long has stalled, though others go on."""
    every: int
    """Rounds, or ticks, between the samples that are kept."""
    checks: int
    """How many samples are taken in that span, so that `stop.residual` is noticed within about a round."""
    most_samples: int | None
    """Where the run's length cannot be foreseen, fewer are kept as it goes on."""
    events: bool
    schedule: bool
    expected_events: int
    longer: tuple[int, ...] = ()
    """Values of `every` that a longer run would have, and whose samples are not among this one's."""

    def share_done(self, rounds: float, now: int) -> float:
        """`rounds` are those of the slowest agent, since the run waits for it."""
        return min(max(rounds / self.rounds, now / self.time), 1.0)

    def sample_at(self, number: Any) -> Any:
        """The round or time of the sample with this number, or of each in an array."""
        spans, rest = divmod(number, self.checks)
        return spans * self.every + rest * (self.every // self.checks)

    def samples_by(self, at: int) -> int:
        """The number of the last sample at or before a round or time."""
        spans, rest = divmod(at, self.every)
        return spans * self.checks + min(rest // (self.every // self.checks), self.checks - 1)


def make_plan(scenario: Scenario, pace: Pace, topology: Topology, dimension: int, ideal: bool) -> Plan:
    stop, record = scenario.stop, scenario.record
    by_round = scenario.agents.wake == "rounds"
    rounds = stop.rounds or (NEVER if stop.time else _DEFAULT_ROUNDS)
    if rounds == NEVER and not ticks(pace.fastest):
        raise InputError("stop.time: with no delay and no compute time, time never passes. Set stop.rounds.")
    duration = min(stop.time or math.inf, rounds * pace.slowest + pace.pause)
    updates = math.ceil(duration / pace.fastest) if pace.fastest else rounds
    updates = min(updates, rounds) if by_round else updates
    limits.require_within(
        updates, _MOST_UPDATES_EACH, "updates of one agent", "stop", "Stop sooner, or raise agents.compute."
    )

    span, numbers = updates if by_round else duration, topology.agents * dimension
    wanted = min(max(_DEFAULT_SAMPLED_NUMBERS // numbers, 10), 1000)
    every = record.every or max(_round_up(span / wanted), 1 if by_round else pace.fastest)
    if by_round and every != int(every):
        raise InputError('record.every: under wake = "rounds" it counts rounds. Give a whole number.')
    limits.require_within(
        (math.ceil(span / every) + 1) * (numbers + 100),
        limits.RECORDED_NUMBERS,
        "recorded numbers",
        "record.every",
        "Sample less often, or stop sooner.",
    )

    checks, most_samples = 1, None
    if stop.residual:
        one_round = 1 if by_round else max(_round_up(pace.slowest), pace.fastest)
        if record.every:
            checks = math.ceil(every / one_round)
        else:
            every, most_samples = min(every, one_round), wanted

    events = updates * (2 * topology.links + topology.agents)
    if record.events:
        remedy = "Turn the log off, or stop sooner."
        limits.require_within(events, limits.LOGGED_EVENTS, "events", "record.events", remedy)
    small = events <= _DEFAULT_LOGGED_EVENTS and scenario.engine == "simpy"
    affordable = updates * (topology.links + topology.agents) <= _DEFAULT_SCHEDULED_MESSAGES
    # Every later value of 1, 2 or 5 times a power of ten is a multiple of one of the next two.
    following = _round_up(every * (1 + 1e-9))
    spacings = [
        int(each) if by_round else max(ticks(each), 1) for each in (every, following, _round_up(1.1 * following))
    ]
    return Plan(
        rounds=rounds,
        time=ticks(stop.time) if stop.time else END_OF_TIME,
        patience=_patience(scenario, duration, pace),
        every=spacings[0],
        checks=checks,
        most_samples=most_samples,
        events=small if record.events is None else record.events,
        schedule=not ideal and (affordable if record.schedule is None else record.schedule),
        expected_events=events,
        longer=() if record.every or stop.residual else tuple(each for each in spacings if each % spacings[0]),
    )


def _patience(scenario: Scenario, duration: float, pace: Pace) -> int:
    """Waking on arrival with no timeout, some agents can talk for ever while one that must finish hears nothing."""
    if scenario.agents.wake != "arrival" or scenario.agents.timeout != "never" or scenario.stop.time:
        return NEVER
    last_change = max((getattr(fault, "until", None) or 0 for fault in scenario.faults), default=0)
    return ticks(duration + last_change + 100 * pace.slowest)


def _round_up(number: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(number))
    return next(nice for digit in (1, 2, 5, 10) if (nice := float(f"{digit}e{power}")) >= number * (1 - 1e-12))
