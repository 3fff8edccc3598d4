"""From the edges that a file lists to the links of a network: directed, single and measured."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core import limits
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, counted
from ..source import Source, quoted
from ..tables.numerals import is_number, number
from .options import GraphFile, Measure


@dataclass(frozen=True)
class EdgeList:
    """Agent `senders[k]` sends to agent `receivers[k]`. No self-loops and no parallel links."""

    labels: list[str]
    senders: Ints
    receivers: Ints
    delay: Floats | None  # NaN where a link was not measured
    loss: Floats | None
    notes: list[str]
    by_number: bool = False  # whether input for each agent goes by the agents' numbers, if they have any


@dataclass(frozen=True)
class ListedEdges:
    """A graph's edges as they were written."""

    labels: list[str]
    senders: Ints
    receivers: Ints
    both_ways: Bools | bool
    measured: dict[str, Floats]  # by the keys of GraphFile.measures, not yet scaled
    line: Callable[[int], int | None] = lambda _: None
    lists_agents: bool = True  # or they are only mentioned in edges, in an order that means nothing


def limit_graph(agents: int, links: int, source: Source) -> None:
    source.limit(agents, limits.AGENTS, "agents", "Use a part of the graph.")
    source.limit(links, limits.LINKS, "links", "Use a part of the graph.")


def to_links(listed: ListedEdges, options: GraphFile, source: Source) -> EdgeList:
    """Direct, fold and scale the edges."""
    agents = len(listed.labels)
    if not agents:
        raise source.error("the graph has no agents. Check that it is complete, and graph.format if it is set.")
    limit_graph(agents, len(listed.senders), source)
    _note_lookalikes(listed.labels, source)
    edge, senders, receivers = _directed(listed, options, source)
    first, link = _distinct(senders * agents + receivers)
    if parallel := int(np.count_nonzero(np.bincount(edge)) - np.count_nonzero(np.bincount(edge[first]))):
        averaged = ", averaging what was measured" if listed.measured else ""
        source.note(f"Folded {counted(parallel, 'parallel edge')}{averaged}.")
    senders, receivers = senders[first], receivers[first]
    values, exists = {}, np.ones(len(first), dtype=np.bool_)
    for kind, measure in options.measures().items():
        values[kind] = _mean_by_link(_scaled(listed, kind, measure, edge, source), link)
        exists &= _is_link(values[kind], kind, measure, source)
    kept = np.flatnonzero(exists)
    senders, receivers = senders[kept], receivers[kept]
    if options.directed is False:
        # A link that the file gives both ways keeps the measurement of each direction.
        lone = ~np.isin(receivers * agents + senders, senders * agents + receivers)
        senders, receivers = np.append(senders, receivers[lone]), np.append(receivers, senders[lone])
        kept = np.append(kept, kept[lone])
        source.note("Every link goes both ways (graph.directed = false).")
    if options.reverse:
        senders, receivers = receivers, senders
        source.note("Every link is turned around (graph.reverse).")
    limit_graph(agents, len(kept), source)
    values = {kind: measured[kept] for kind, measured in values.items()}
    loss = 1 - values["delivery"] if "delivery" in values else values.get("loss")
    by_number = options.by_number and not listed.lists_agents
    return EdgeList(listed.labels, senders, receivers, values.get("delay"), loss, source.notes, by_number)


def _directed(listed: ListedEdges, options: GraphFile, source: Source) -> tuple[Ints, Ints, Ints]:
    """For each direction of each edge but the self-loops: the edge's index, the sender, the receiver."""
    proper = listed.senders != listed.receivers
    if not proper.all():
        source.note(f"Left out {counted(int((~proper).sum()), 'self-loop')}: every agent hears itself anyway.")
    mirrored = proper & listed.both_ways & (not options.directed)
    if mirrored.any():
        source.note(f"{counted(int(mirrored.sum()), 'undirected edge')} gave links both ways.")
    edge, backward = np.nonzero(np.column_stack([proper, mirrored]))
    ends = np.stack([listed.senders, listed.receivers]).astype(np.int64)
    return edge, ends[backward, edge], ends[1 - backward, edge]


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """Where each key first stands, in order, and each key's place in that order."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return first[order], place[inverse]


def _scaled(listed: ListedEdges, kind: str, measure: Measure, edge: Ints, source: Source) -> Floats:
    with np.errstate(over="ignore"):
        values = listed.measured[kind][edge] * measure.scale

    def refuse(wrong: Bools, problem: str) -> InputError:
        index = int(edge[wrong.argmax()])
        sender, receiver = (listed.labels[ends[index]] for ends in (listed.senders, listed.receivers))
        link = f"{quoted(sender)} → {quoted(receiver)}"
        return source.error(f"the {kind} of {link} is {values[wrong][0]:g}, {problem}.", listed.line(index))

    if measure.threshold is None and (negative := values < 0).any():
        raise refuse(negative, f"which is negative. If that means no link, set graph.{kind}.threshold = 0")
    # Scaling 100 % may land a rounding error above 1.
    if kind != "delay" and (too_large := values > 1 + 1e-12).any():
        raise refuse(too_large, f"not a probability. For percentages, set graph.{kind}.scale = 0.01")
    return values if kind == "delay" else np.minimum(values, 1.0)


def _mean_by_link(values: Floats, link: Ints) -> Floats:
    """NaN where no parallel edge was measured, and negative where all are marked as absent."""
    usable = np.isfinite(values) & (values >= 0)
    counts = np.bincount(link, usable)
    means = np.full(len(counts), np.nan)
    marked = ~np.isnan(values)
    means[link[marked]] = values[marked]
    np.divide(np.bincount(link, np.where(usable, values, 0)), counts, out=means, where=counts > 0)
    return means


def _is_link(values: Floats, kind: str, measure: Measure, source: Source) -> Bools:
    hopeless = {"delay": np.inf, "loss": 1.0, "delivery": 0.0}[kind]
    reasons = {f"of {hopeless:g}": values == hopeless}
    # The tolerance keeps a value that is on the bound before scaling rounds it.
    if measure.threshold is not None:
        reasons[f"below {measure.threshold:g}"] = values < measure.threshold * (1 - 1e-12)
    if measure.ceiling is not None:
        reasons[f"above {measure.ceiling:g}"] = values > measure.ceiling * (1 + 1e-12)
    exists = np.ones(len(values), dtype=np.bool_)
    for reason, absent in reasons.items():
        if count := int((absent & exists).sum()):
            source.note(f"Left out {counted(count, 'link')} with a {kind} {reason}.")
        exists &= ~absent
    if unmeasured := int(np.isnan(values).sum()):
        source.note(f"The scenario's default applies to {counted(unmeasured, 'link')} with no {kind} given.")
    return exists


def appearance(label: str) -> str:
    """What a reader would see in a label: the same for 7, 007 and 7.0, and for Bern, BERN and (Bern)."""
    if label.isascii() and label.isdecimal():
        return label.lstrip("0") or "0"
    if is_number(label) and (value := number(label, ".")) is not None:
        return repr(value).removesuffix(".0")
    # Punctuation inside a label is kept: 10.0.1.11 is not like 10.0.11.1.
    return unicodedata.normalize("NFKC", label).casefold().strip(" .,;:'\"()[]*") or label


def _note_lookalikes(labels: list[str], source: Source) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        other = seen.setdefault(appearance(label), label)
        if other != label:
            source.note(f"{quoted(other)} and {quoted(label)} look alike but are two agents.")
            return
