"""An agent's end of its outgoing links. The kind of port is all that it can know of its listeners."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Floats, Ints
from .draws import stream_of
from .models.sampling import LinkSampler
from .sequences import OwnLinks
from .transport import Link, Medium

Parcel: TypeAlias = tuple[bytes, float] | None
"""A payload and the bytes that it counts as; or None, to withhold the message."""
Post: TypeAlias = bytes | list[Parcel]
"""What an agent sends in a round: one payload for all links, or a parcel for each channel."""


class Listeners(NamedTuple):
    """Who listens in one round. A *channel* takes one payload a round, to one link or to all."""

    counts: list[int]
    """How many listen to each channel."""
    shares: Floats
    """The weight in B of one listener of each channel."""
    own_share: float


class Port:
    def __init__(self, medium: Medium, numbers: Ints) -> None:
        self._medium, self._sampler = medium, LinkSampler(medium.models, numbers)
        self._stream = stream_of(self._draw, medium.models.topology.links)
        self._draws = self._stream(0)
        """What chance has in store for each link in turn, round after round."""

    def listeners(self, now: int, round: int) -> Listeners | None:
        """Call this before `transmit`. None says that all links always get the same payload."""
        return None

    def transmit(self, now: int, round: int, post: Post) -> None:
        raise NotImplementedError

    def skip_to(self, round: int) -> None:
        """In a resumed run, the first `round` that is still to be sent."""
        self._sampler.skip(round)
        self._draws = self._stream(round)

    def _draw(self, first: int, count: int) -> Iterable[Any]:
        return zip(*(np.ravel(part).data for part in self._sampler.draw(first, count)), strict=True)


class PlainPort(Port):
    """For links that only delay and lose, with no log. It posts straight to the mailboxes."""

    SAVED = ("sent", "latest")

    def __init__(self, medium: Medium, numbers: Ints, addresses: list[tuple[Any, int]]) -> None:
        super().__init__(medium, numbers)
        self._addresses, self.sent, self.latest = addresses, 0, b""

    def transmit(self, now: int, round: int, post: Any) -> None:
        self.sent, self.latest = round + 1, post
        for (mailbox, slot), delay in zip(self._addresses, self._draws):  # noqa: B905 - draws are endless
            if delay >= 0:
                mailbox.post((now + delay, now, slot, round, post))
            else:
                self._medium.missing += np.frombuffer(post)

    def _draw(self, first: int, count: int) -> Iterable[Any]:
        return self._sampler.draw(first, count).delay.ravel().data


class WholeRoundPort(PlainPort):
    """The same, sooner, where every message comes. It does the work of `RoundMailbox.post`, to save a call on each."""

    def transmit(self, now: int, round: int, post: Any) -> None:
        self.sent, self.latest = round + 1, post
        for (mailbox, slot), delay in zip(self._addresses, self._draws):  # noqa: B905 - draws are endless
            batch = mailbox.rounds[round]
            batch.append((now + delay, now, slot, round, post))
            if len(batch) == mailbox.senders and round == mailbox.awaited:
                mailbox.ring(batch)


class FullPort(Port):
    """For links on which anything can happen."""

    def __init__(self, medium: Medium, numbers: Ints, links: list[Link]) -> None:
        super().__init__(medium, numbers)
        self._links = links

    def transmit(self, now: int, round: int, post: Any) -> None:
        size = len(post)
        for link, drawn in zip(self._links, self._draws):  # noqa: B905 - draws are endless
            link.carry(now, round, drawn, post, size)


class NeighborPort(FullPort):
    """`knowledge = "neighbors"`, where links can differ: each is a channel, and is known to be up or down.

    With `count_absent`, a listener that is cut off but will be back is still sent to.
    """

    def __init__(self, medium: Medium, numbers: Ints, links: list[Link], own: OwnLinks, count_absent: bool) -> None:
        super().__init__(medium, numbers, links)
        self._own, self._count_absent = own, count_absent
        self._can_fail = any(link.number in medium.outages.of_link for link in links)

    def listeners(self, now: int, round: int) -> Listeners:
        down, absent, (shares, own_share) = self._medium.outages.known_down, self._count_absent, self._own.shares(round)
        pairs = zip(self._links, shares.tolist(), strict=True)
        self._up = [share > 0 and not (self._can_fail and down(link.number, now, absent)) for link, share in pairs]
        return Listeners(list(self._up), shares, own_share)

    def transmit(self, now: int, round: int, post: Post) -> None:
        assert isinstance(post, list)
        for link, up, parcel, drawn in zip(self._links, self._up, self._by_link(post), self._draws, strict=False):
            if up and parcel:
                link.carry(now, round, drawn, *parcel)
            elif up:
                link.withhold(now, round, drawn[0])

    def _by_link(self, parcels: list[Parcel]) -> Sequence[Parcel]:
        return parcels


class BroadcastPort(NeighborPort):
    """`knowledge = "degree"`, where links can differ: one channel for all listeners, and a count of them."""

    def listeners(self, now: int, round: int) -> Listeners:
        counts, shares, own_share = each = super().listeners(now, round)
        return Listeners([sum(counts)], shares.max(keepdims=True), own_share) if counts else each

    def _by_link(self, parcels: list[Parcel]) -> Sequence[Parcel]:
        return parcels * len(self._links)
