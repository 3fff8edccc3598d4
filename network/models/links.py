"""The scenario's [links] table, and what it means for each link."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.section import Label, NonNegative, Number, Positive, Section, Whole
from ..clock import PositiveTime, ticks
from ..draws import keys_for, named_keys, normal, pair_keys
from ..faults import Deliver, Fault
from ..topology import Topology
from .durations import Duration, constant
from .losses import Independent, Loss, Probability
from .traces import Recording, Trace

# Rounding up starts a hair below one half, where round numbers never land. An exact tie would
# let the last bit of a sum decide the run.
_ROUND_UP = 0.5 + 1e-6 / np.pi

DELAY_AND_LOSS = frozenset({"delay", "loss", "retransmit", "trace", "queue"})
"""With only these keys in use, every message is lost or else arrives once and intact, just as drawn."""


def rounded(values: Floats, quantum: Floats | float) -> Floats:
    """To the nearest multiple of the quantum, where that is not 0."""
    return np.where(quantum, quantum * np.floor(values / quantum + _ROUND_UP), values)


class LinkModel(Section):
    delay: Duration = Field(default=constant(0.0), description="Time under way: a number or a distribution.")
    loss: Loss = Field(
        default=Independent(kind="independent", probability=0.0), description="A probability, or a bursty model."
    )
    duplicate: Probability = Field(default=0.0, description="Chance that a message that arrives does so twice.")
    retransmit: PositiveTime | None = Field(default=None, description="Resend a lost message after this time.")
    fifo: bool = Field(default=False, description="Keep messages in order; otherwise a quick one overtakes.")
    bandwidth: Number | None = Field(default=None, ge=1e-6, description="Bytes per unit of time; 8 to a number.")
    queue: Whole = Field(default=1000, description="Messages that may wait for bandwidth; more are dropped.")
    trace: Trace | None = Field(default=None, description="Measured delays and losses, in place of both models.")
    quantize: Positive | None = Field(default=None, description="Round each number to a multiple of this.")
    noise: NonNegative = Field(default=0.0, description="Standard deviation of Gaussian noise on each number.")

    def distorts(self) -> bool:
        return bool(self.quantize or self.noise)


class LinkOverride(LinkModel):
    sender: Label | None = Field(default=None, description="Only links from this agent.")
    receiver: Label | None = Field(default=None, description="Only links to this agent.")

    @model_serializer(mode="wrap")
    def _only_what_was_set(self, serialize: SerializerFunctionWrapHandler) -> dict[str, object]:
        return {key: value for key, value in serialize(self).items() if key in self.model_fields_set}


class Links(LinkModel):
    override: list[LinkOverride] = Field(default=[], description="Other values for some links; the last one wins.")


class LinkModels:
    """Every link's model. An override beats a measurement, which beats the table's own value."""

    def __init__(
        self,
        links: Links,
        topology: Topology,
        seed: int,
        delay: Floats | None,
        loss: Floats | None,
        faults: Sequence[Fault] = (),
    ) -> None:
        if links.trace and (delay is not None or loss is not None):
            raise InputError("links.trace and the graph's measured links both give delays and losses. Keep one.")
        self.topology = topology
        self.models: list[LinkModel] = [links]
        self.model_of = np.zeros(topology.links, np.int64)
        self.measured_delay = np.full(topology.links, np.nan) if delay is None else delay.copy()
        self.measured_loss = np.full(topology.links, np.nan) if loss is None else loss.copy()
        for number, override in enumerate(links.override):
            self._apply(override, f"links.override.{number}")
        self.recordings = {model.trace: Recording(model.trace) for model in self.models if model.trace}
        agents = named_keys(seed, topology.labels)
        keys = pair_keys(agents[topology.senders], agents[topology.receivers])
        self.keys = {use: keys_for(use, keys) for use in ("delay", "loss", "duplicate", "repeat", "noise")}
        self.spared: dict[tuple[int, int], int | None] = {}
        """The (link, round) of each `deliver` fault, and the delay in ticks that it sets, if any."""
        for number, fault in enumerate(faults):
            if isinstance(fault, Deliver):
                link = topology.link(fault.sender, fault.receiver, f"faults.{number}")
                self.spared[link, fault.round] = None if fault.delay is None else ticks(fault.delay)

    def _apply(self, override: LinkOverride, key: str) -> None:
        links = self._chosen(override, key)
        changes = {name: getattr(override, name) for name in LinkModel.model_fields}
        changes = {name: value for name, value in changes.items() if name in override.model_fields_set}
        if changes.keys() & {"delay", "loss"}:
            changes.setdefault("trace", None)
        before, position = np.unique(self.model_of[links], return_inverse=True)
        self.model_of[links] = len(self.models) + position
        self.models += [self.models[model].model_copy(update=changes) for model in before]
        for name, measured in (("delay", self.measured_delay), ("loss", self.measured_loss)):
            if name in changes or changes.get("trace"):
                measured[links] = np.nan

    def _chosen(self, override: LinkOverride, key: str) -> Ints:
        topology, sender, receiver = self.topology, override.sender, override.receiver
        if sender is not None and receiver is not None:
            return np.array([topology.link(sender, receiver, key)])
        if sender is not None:
            return topology.out_links[topology.agent(sender, key)]
        if receiver is not None:
            return topology.in_links[topology.agent(receiver, key)]
        raise InputError(f"{key}: say which links it is for, with sender, receiver or both.")

    def groups(self, links: Ints) -> Iterator[tuple[LinkModel, Ints]]:
        """Each model among `links`, with the positions in `links` that have it."""
        models = self.model_of[links]
        order = np.argsort(models, kind="stable")
        for positions in np.split(order, np.flatnonzero(np.diff(models[order])) + 1) if len(links) else ():
            yield self.models[models[positions[0]]], positions

    @cached_property
    def in_use(self) -> list[tuple[LinkModel, Ints]]:
        return list(self.groups(np.arange(self.topology.links)))

    def loss_rates(self, model: LinkModel, links: Ints) -> Floats:
        """The share of transmissions that fail on each of these links."""
        if model.trace:
            return np.full(len(links), self.recordings[model.trace].loss_rate)
        return np.nan_to_num(self.measured_loss[links], nan=model.loss.rate())

    @cached_property
    def lossy(self) -> bool:
        """Whether a transmission can fail for good, resending included."""
        worst = ((model, self.loss_rates(model, links).max()) for model, links in self.in_use)
        return any(rate == 1 or (rate > 0 and not model.retransmit) for model, rate in worst)

    @cached_property
    def never_work(self) -> list[int]:
        return [link for model, links in self.in_use for link in links[self.loss_rates(model, links) == 1].tolist()]

    @cached_property
    def only_delay(self) -> bool:
        """Whether every message simply arrives, once and intact, after its drawn delay."""
        never_fails = not any(self.loss_rates(model, links).any() for model, links in self.in_use)
        return self.features <= DELAY_AND_LOSS and never_fails

    @cached_property
    def features(self) -> set[str]:
        """The keys that some link does not leave at their defaults."""
        return {key for model, _ in self.in_use for key in model.in_use()} - {"override"}

    @cached_property
    def distorts(self) -> bool:
        return any(model.distorts() for model, _ in self.in_use)

    def transit_times(self, size: int) -> tuple[float, float]:
        """On the slowest link, the mean time under way of `size` bytes and a time rarely exceeded."""
        times = [self._transit_times(model, links, size) for model, links in self.in_use] or [(0.0, 0.0)]
        return max(mean for mean, _ in times), max(high for _, high in times)

    def _transit_times(self, model: LinkModel, links: Ints, size: int) -> tuple[float, float]:
        if model.trace:
            delays = np.append(self.recordings[model.trace].measured, 0.0)
            mean, high = delays.mean(), delays.max()
        else:
            mean = np.nan_to_num(self.measured_delay[links], nan=model.delay.average()).max()
            high = np.nan_to_num(self.measured_delay[links], nan=model.delay.rarely_over()).max()
        rates = self.loss_rates(model, links)
        rate = rates[rates < 1].max(initial=0)
        resending = (model.retransmit or 0) * rate / (1 - rate)
        sending = size / model.bandwidth if model.bandwidth else 0
        return float(mean + resending + sending), float(high + 5 * resending + sending)

    def distort(self, link: int, number: int, values: Floats) -> Floats:
        """What the receiver reads when `values` are sent as message `number`."""
        model = self.models[self.model_of[link]]
        if model.quantize:
            values = rounded(values, model.quantize)
        if model.noise:
            numbers = number * len(values) + np.arange(len(values))
            values = values + model.noise * normal(self.keys["noise"][link : link + 1], numbers)
        return values
