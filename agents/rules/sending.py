"""From what a rule's send() returns to what goes on each link."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ..layout import Layout
from .local import Local, about_to_send, can_address
from .rule import Rule, Send, State

ONLY_BROADCASTS = (
    'under graph.knowledge = "degree" an agent can only broadcast, but send() treats its links differently. '
    'Give one value for all links, or set graph.knowledge = "neighbors"'
)


class Outgoing(NamedTuple):
    """A rule's choices for one round, with an entry or a row for each outgoing link."""

    to: Bools
    bytes: Floats
    values: Floats
    """The shared variables as laid out in a payload, before any weight is applied."""
    alters_mass: bool
    """Whether the rule put something else in a pushed variable's place."""


def has_send(rule: type[Rule]) -> bool:
    """Whether the class `rule` chooses what to send."""
    return rule.send is not Rule.send


def addresses_links(send: Send) -> bool:
    """Whether `send` has an entry or a row for each link, and not one for them all."""
    tables = [rows for rows in send.rows.values() if np.ndim(rows) > 1]
    return any(np.size(part) > 1 for part in (send.to, send.bytes)) or any(len(rows) > 1 for rows in tables)


def outgoing(rule: Rule, state: State, local: Local, layout: Layout, step: float, round: int) -> Outgoing:
    """What one agent sends after `round` updates, with the rule's defaults filled in."""
    send, links = rule.send(state, about_to_send(local, round, step)), local.out_degree
    if not can_address(local) and addresses_links(send):
        raise InputError(f"{type(rule).__name__}: {ONLY_BROADCASTS}.")
    values = np.empty((links, layout.width))
    for name, columns in layout.columns.items():
        values[:, columns] = send.rows[name] if name in send.rows else getattr(state, name)
    size = 8 * layout.width if send.bytes is None else send.bytes
    alters_mass = not send.rows.keys().isdisjoint(rule.push)
    return Outgoing(np.full(links, send.to, bool), np.full(links, size, np.float64), values, alters_mass)
