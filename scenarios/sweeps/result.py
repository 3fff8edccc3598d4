"""A sweep's results, in memory or in its folder."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError, counted
from ...core.escaping import html_table, inert_cell, one_line
from ..schema.loading import Table, flattened
from ..verdicts.measures import LABELS, require_measure
from . import store
from .manifest import Manifest
from .record import CellRecord, failure
from .values import is_number, show

TROUBLES = ("diverged", "stalled", "failed")
_CHOSEN = {"epsilon": ("ε", "algorithm.epsilon"), "step_scale": ("the step", "algorithm.step.scale")}
QUARTILES = ("lower_quartile", "median", "upper_quartile")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sweep` and `open_sweep` return. docs/sweeps.md describes every column.

    `folder` is where it is stored, if it is.
    """

    _manifest: Manifest
    _records: store.Records
    folder: Path | None = None

    @property
    def vary(self) -> dict[str, list[Any]]:
        """The values that were tried for each key."""
        return self._manifest.vary

    @property
    def seeds(self) -> list[int]:
        """Those that each setting was run with."""
        return self._manifest.seeds

    @property
    def complete(self) -> bool:
        """Whether every cell has been run."""
        return all((entry.id, seed) in self._records for entry, seed in self._manifest.cells())

    @property
    def measures(self) -> list[str]:
        """The names of what was measured in some cell. The first is the one that runs are judged by."""
        records = self._records.values()
        names = dict.fromkeys(name for record in records for name in record.curves)
        first = ["residual"] * (not names or any(record.has("residual") for record in records))
        return first + [name for name in LABELS if name in names] + sorted(names.keys() - LABELS.keys())

    def table(self) -> list[dict[str, Any]]:
        """The rows of results.csv.

        Returns:
            A dict for each cell that has been run, with its values, its seed and its results.
        """
        measures = self.measures
        return [
            {**entry.values, "seed": seed, **record.row(measures)}
            for entry, seed in self._manifest.cells()
            if (record := self._records.get((entry.id, seed)))
        ]

    def medians(self, measure: str | None = None) -> list[dict[str, Any]]:
        """Sum up each setting over its seeds.

        Args:
            measure: One of `measures`; by default the first, which is the residual if there is an x*.

        Returns:
            A dict for each setting, with the quartiles of the measure's last value and counts of trouble.
        """
        require_measure("measure", measure := measure or self.measures[0], self.measures)
        rows = []
        for values, records in by_setting(self):
            finals = [record.final(measure) for record in records if record.has(measure)]
            spread = quartiles(finals).tolist() if finals else [None] * len(QUARTILES)
            troubles = {trouble: sum(record.status == trouble for record in records) for trouble in TROUBLES}
            rows.append({**values, "seeds": len(records), **dict(zip(QUARTILES, spread, strict=True)), **troubles})
        return rows

    def __repr__(self) -> str:
        return f"<Sweep: {headline(self)}>"

    def _repr_html_(self) -> str:
        header, *body = medians_in_words(self)
        lines = (headline(self), *different_choices(self).values())
        return html_table(header, body) + "".join(f"<p>{line}</p>" for line in lines)


def open_sweep(folder: str | os.PathLike[str], *, partial: bool = False) -> Sweep:
    """Read a sweep's folder. This never runs code from it.

    Args:
        folder: One that `sweep` wrote.
        partial: Whether to accept a sweep in which cells are still missing.

    Returns:
        Its results.
    """
    folder = Path(folder)
    manifest = store.load_manifest(folder)
    found = Sweep(manifest, store.load_records(folder, manifest), folder)
    if not found.complete and not partial:
        raise InputError(
            f"{folder}: this sweep is incomplete, with {headline(found)}. "
            "Run its command again to finish it, or pass partial=True."
        )
    return found


def by_setting(sweep: Sweep) -> Iterator[tuple[Table, list[CellRecord]]]:
    for entry in sweep._manifest.settings:
        yield entry.values, [record for seed in sweep.seeds if (record := sweep._records.get((entry.id, seed)))]


def quartiles(values: ArrayLike) -> Floats:
    """Along the first axis. numpy's own turn infinities into NaN."""
    ordered = np.sort(np.asarray(values, np.float64), axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(below == above, below, below + ((above - below).T * (places % 1)).T))


def statuses(sweep: Sweep) -> Counter[str]:
    return Counter(record.status for _, records in by_setting(sweep) for record in records)


def headline(sweep: Sweep) -> str:
    counts = statuses(sweep)
    cells = counted(len(sweep._manifest.settings) * len(sweep.seeds), "cell")
    done = cells if sweep.complete else f"{counts.total():,} of {cells} done"
    return done + (f" ({', '.join(f'{count:,} {status}' for status, count in counts.most_common())})" if counts else "")


def different_choices(sweep: Sweep) -> dict[str, str]:
    """A sentence for ε and for the step, by its column, if cells were given different automatic values."""
    sentences, given = {}, dict(flattened(sweep._manifest.scenario))
    for column, (name, key) in _CHOSEN.items():
        values = [
            value
            for setting, records in by_setting(sweep)
            if not is_number((given | dict(flattened(setting))).get(key))
            for record in records
            if (value := getattr(record, column)) is not None
        ]
        if len(set(values)) > 1:
            sentences[column] = (
                f"Cells got different values of {name} ({_span(values)}), since each cell's is chosen for its own "
                f"algorithm, network and data. To hold it, set {key}."
            )
    return sentences


def _span(values: list[float]) -> str:
    return " to ".join(f"{value:g}" for value in sorted({min(values), max(values)})) if values else ""


def medians_in_words(sweep: Sweep, measure: str | None = None) -> list[list[str]]:
    """A header, then the rows."""
    chosen, name = different_choices(sweep), one_line(measure or sweep.measures[0])
    lines = [[*map(one_line, sweep.vary), f"median {name}", "middle half", *(_CHOSEN[c][0] for c in chosen), "trouble"]]
    for row, (_, records) in zip(sweep.medians(measure), by_setting(sweep), strict=True):
        low, median, high = ("" if row[name] is None else f"{row[name]:.2e}" for name in QUARTILES)
        spans = [_span([value for each in records if (value := getattr(each, c)) is not None]) for c in chosen]
        trouble = ", ".join(f"{row[name]:,} {name}" for name in TROUBLES if row[name])
        lines.append([*(show(row[key]) for key in sweep.vary), median, low and f"{low} to {high}", *spans, trouble])
    return lines


def to_csv(sweep: Sweep) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_for_spreadsheet, (*sweep.vary, "seed", *failure("").row(sweep.measures))))
    for row in sweep.table():
        writer.writerow(
            _for_spreadsheet(value) if value is not None or name in sweep.vary else "" for name, value in row.items()
        )
    return text.getvalue().encode()


def _for_spreadsheet(value: Any) -> str:
    return repr(value) if is_number(value) else inert_cell(show(value))
