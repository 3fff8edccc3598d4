"""Delays and losses replayed from a measurement."""

import numpy as np
from pydantic import Field

from ...files.traces.reading import TraceFile, read_trace
from ..clock import all_ticks


class Trace(TraceFile):
    """The scenario's links.trace."""

    stagger: bool = Field(default=False, description="Start each link at its own place in the trace.")


class Recording:
    """A trace in memory. It starts again when it runs out."""

    def __init__(self, trace: Trace) -> None:
        delays, notes = read_trace(trace)
        self.stagger = trace.stagger
        self.measured = delays[~np.isnan(delays)]
        self.loss_rate = 1 - len(self.measured) / len(delays)
        mean = f", and a mean delay of {self.measured.mean():.4g}" if len(self.measured) else ""
        self.note = " ".join(
            [f"Read a trace of {len(delays):,} messages, with {self.loss_rate:.1%} lost{mean}.", *notes]
        )
        # A resent message takes the next entry that got through.
        entries, through = np.arange(len(delays)), np.flatnonzero(~np.isnan(delays))
        if len(through):
            following = np.append(through, through[0] + len(delays))[np.searchsorted(through, entries)]
            self.failures = (following - entries).astype(np.float64)
            self.delays = all_ticks(delays[following % len(delays)])
        else:
            self.failures, self.delays = np.full(len(delays), np.inf), np.zeros_like(entries)
