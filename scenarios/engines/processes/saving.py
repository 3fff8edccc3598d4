"""A SimPy run between two events, as plain data.

A generator cannot be stored. But each process sleeps on its alarm, and knows from its own data what comes after that.
"""

from typing import Any

from simpy.events import EventPriority

from ....core.saving import restored, saved
from .wiring import World


def save_world(world: World) -> Any:
    """The events to come are listed in their order, which decides ties within an instant."""
    owners: dict[object, tuple[int, bool]] = {}
    for agent, mailbox in enumerate(world.mailboxes):
        owners |= {mailbox.alarm.event: (agent, False), mailbox.alarm.ringing: (agent, True)}
    events = sorted(world.clock.queue)
    queue = [(time, int(priority), *owners[event]) for time, priority, _, event in events if event in owners]
    return saved(world), world.log and world.log.save(), queue


def restore_world(world: World, data: Any) -> None:
    """Set the processes of a new world going from where `save_world` left them."""
    (parts, log, queue), clock = data, world.clock
    restored(world, parts)
    if world.log:
        world.log.restore(log)
    for process in world.processes:
        clock.process(process.live(resumed=True))
    while clock.queue:
        clock.step()  # Each process falls asleep.
    for time, priority, agent, rings in queue:
        alarm = world.mailboxes[agent].alarm
        if rings:
            alarm.ring_at(time)
        else:
            clock.schedule(alarm.event, EventPriority(priority), time - clock.now)
