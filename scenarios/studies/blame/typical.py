"""The typical link and the typical agent of a scenario, and those that are worse."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from ....core.arrays import Floats, Ints
from ....network.models.links import LinkModel, LinkModels
from ...building.setup import Setup

_BY_MEDIAN = ("delay", "loss", "trace")


class TypicalLink:
    """The median delay and the median loss, with the other keys that most links have."""

    def __init__(self, links: LinkModels) -> None:
        self._links = links
        self._delay, self._loss = np.zeros((2, links.topology.links))
        counts: Counter[tuple[tuple[str, Any], ...]] = Counter()
        for model, numbers in links.in_use:
            self._delay[numbers], self._loss[numbers] = self._slowness(model, numbers), links.loss_rates(model, numbers)
            counts[_other_keys(model)] += len(numbers)
        plain = _other_keys(links.models[0])
        self._others = max(counts, key=lambda keys: (counts[keys], keys == plain), default=plain)

    def flaws(self) -> dict[int, str]:
        """The links that are worse than this one or unlike it, slowest first, each with a word for how."""
        if not len(self._delay):
            return {}
        slow, lossy = (values > values[_median(values)] for values in (self._delay, self._loss))
        odd = np.array([_other_keys(model) != self._others for model in self._links.models])[self._links.model_of]
        words = np.select([slow & lossy, slow, lossy], ["slow and lossy", "slow", "lossy"], "unusual")
        order = np.lexsort((-self._loss, -self._delay))
        return {link: str(words[link]) for link in order[(slow | lossy | odd)[order]].tolist()}

    @cached_property
    def override(self) -> dict[str, Any]:
        """The keys that make a link typical, if no other override names it."""
        links, table = self._links, self._links.models[0]
        keys = {key: value for key, value in self._others if value != getattr(table, key)}
        for key, values, measured in (
            ("delay", self._delay, links.measured_delay),
            ("loss", self._loss, links.measured_loss),
        ):
            link = _median(values)
            model = links.models[links.model_of[link]]
            own = model.model_dump(mode="json")
            if model.trace and model.trace != table.trace:
                keys["trace"] = {name: value for name, value in own["trace"].items() if value is not None}
            elif not np.isnan(measured[link]):
                keys[key] = float(measured[link])
            elif getattr(model, key) != getattr(table, key) or model.trace != table.trace or (measured >= 0).any():
                keys[key] = own[key]
        return keys

    def _slowness(self, model: LinkModel, numbers: Ints) -> Floats:
        """The mean delay plus a rare one, so that a heavy tail counts."""
        if model.trace:
            delays = np.append(self._links.recordings[model.trace].measured, 0.0)
            return np.full(len(numbers), delays.mean() + np.quantile(delays, 0.99))
        drawn = model.delay.average() + model.delay.rarely_over()
        return np.nan_to_num(2 * self._links.measured_delay[numbers], nan=drawn)


def slow_agents(setup: Setup) -> list[str]:
    """The labels of the agents that compute for longer than the median one, slowest first."""
    means = setup.compute.means
    return [setup.topology.labels[i] for i in np.argsort(-means, kind="stable") if means[i] > setup.compute.usual]


def typical_compute(setup: Setup) -> Any:
    """The median agent's compute time, as a scenario would give it."""
    agents = setup.scenario.agents.model_dump(mode="json")
    own = {override["agent"]: override["compute"] for override in agents["override"]}
    return own.get(setup.topology.labels[_median(setup.compute.means)], agents["compute"])


def _median(values: Floats) -> int:
    """Where the median is; of two middle values, the lower."""
    return int(np.argsort(values, kind="stable")[(len(values) - 1) // 2])


def _other_keys(model: LinkModel) -> tuple[tuple[str, Any], ...]:
    return tuple((key, getattr(model, key)) for key in LinkModel.model_fields if key not in _BY_MEDIAN)
