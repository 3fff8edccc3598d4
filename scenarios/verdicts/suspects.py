"""The impairments that a network can have, each with the settings that take it out of a scenario."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..building.experiment import Experiment
from ..schema.loading import Table

_NO_LOSS: Table = {"loss": 0.0}
_NO_NOISE: Table = {"noise": 0.0, "quantize": None}
_NO_DELAY: Table = {"delay": 0.0, "bandwidth": None}
_NO_TRACE = _NO_LOSS | _NO_DELAY | {"trace": None}
_UNEVEN = "slow agents or uneven compute times"


class Impairment(NamedTuple):
    """Both `words` and `label` can follow "without": the first in a run's notes, the second in `blame`'s table."""

    words: str
    label: str
    settings: Table
    rank: int
    """The lower, the likelier it is to do harm."""
    only_slows: bool = False
    """Whether agents wait it out, so that it can cost time but changes no value."""


def impairments(experiment: Experiment) -> Iterator[Impairment]:
    links, waits = experiment.links, experiment.lockstep
    faults = [fault.model_dump(mode="json", exclude_none=True) for fault in experiment.scenario.faults]
    others = [fault for fault in faults if fault["kind"] != "drop"]
    no_drops = {"faults": others} if others != faults else {}
    # A trace gives delay and loss together, so neither can be taken out alone.
    traced = any(model.trace for model, _ in links.in_use)
    if by_chance := not traced and any(links.loss_rates(*group).any() for group in links.in_use):
        yield Impairment("loss", "any loss", _on_links(experiment, _NO_LOSS) | no_drops, 1, waits)
    if not traced and experiment.transit[1] > 0:
        yield Impairment("delay", "any delay", _on_links(experiment, _NO_DELAY), 3, waits)
    if links.distorts:
        no_noise = _on_links(experiment, _NO_NOISE)
        yield Impairment("rounding and noise on the links", "any noise or rounding", no_noise, 2)
    if no_drops and not by_chance:
        yield Impairment("the drop faults", "any loss", no_drops, 1)
    if traced:
        yield Impairment("the trace", "the trace", _on_links(experiment, _NO_TRACE), 3, waits)
    if not experiment.compute.is_one_constant:
        yield Impairment(_UNEVEN, _UNEVEN, _even_agents(experiment), 4, waits)
    if others:
        yield Impairment("the faults", "any fault", {"faults": []}, 0)


def perfect_network(experiment: Experiment) -> Table:
    """The settings for the same graph with no impairment of any kind."""
    return _on_links(experiment, _NO_TRACE | _NO_NOISE) | _even_agents(experiment) | {"faults": []}


def _even_agents(experiment: Experiment) -> Table:
    return {"agents.compute": experiment.compute.usual, "agents.override": []}


def _on_links(experiment: Experiment, keys: Table) -> Table:
    given = experiment.scenario.links.model_dump(mode="json", exclude_none=True)["override"]
    overrides = [{key: value for key, value in override.items() if key not in keys} for override in given]
    # Only an override beats a measurement.
    measured = {"delay": experiment.links.measured_delay, "loss": experiment.links.measured_loss}
    if beaten := {key: keys[key] for key in measured if key in keys and not np.isnan(measured[key]).all()}:
        overrides += [{"sender": label, **beaten} for label in experiment.topology.labels]
    settings = {f"links.{key}": value for key, value in keys.items()}
    return settings | ({"links.override": overrides} if overrides else {})
