"""An update laid out as sums of terms, and how that is shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats
from ...core.escaping import one_line, quoted_label
from ..logs.wording import aligned, digits, moment

FIRST_COORDINATES = range(3)
_MOST_TABLE_ROWS = 10


@dataclass(frozen=True, eq=False)
class Term:
    """One row of an update's arithmetic."""

    label: str
    value: Floats
    """What the term adds to its sum, sign and weight included."""
    sender: str | None = None
    weight: float | None = None
    message: int | None = None
    round: int | None = None
    """How many updates the sender had made when it sent the message."""
    staleness: float | None = None
    """The time from the message's sending to this update."""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Sum:
    """Terms rebuilt from the messages, beside the value that the simulation logged."""

    title: str
    terms: list[Term]
    logged: Floats

    @property
    def total(self) -> Floats:
        """The terms added up."""
        return np.asarray(np.sum([term.value for term in self.terms], axis=0))


@dataclass(frozen=True, eq=False)
class Missing:
    """A message that an update had to do without."""

    sender: str
    round: int
    fate: str
    message: int | None = None
    """Its id; None if it was withheld."""
    mass: dict[str, Floats] = field(default_factory=dict)
    """The share of each pushed variable that it carried."""
    values: dict[str, Floats] = field(default_factory=dict)
    """The other variables that it carried."""


@dataclass(frozen=True, eq=False, repr=False)
class Why:
    """One update, laid out."""

    agent: str
    round: int
    t: float
    sums: dict[str, Sum]
    """By variable: (4a) and (4b) for D-DGD; for any other rule, what it was handed as `heard`."""
    equations: list[str]
    """The rule's own account of the rest. Empty for D-DGD, where the sums are the whole update."""
    before: dict[str, Floats]
    after: dict[str, Floats]
    step: float
    gradient: Floats | None
    ignored: list[int]
    """Messages that were taken in but changed nothing, since a newer one was at hand."""
    gathered: dict[str, list[Term]]
    """For each variable that the rule gathers, the row that it was handed for each in-neighbour."""
    missing: list[Missing]

    def __repr__(self) -> str:
        return self.text()

    def text(self, coordinates: Sequence[int] = FIRST_COORDINATES) -> str:
        """The update as tables.

        Args:
            coordinates: Those to show, counted from 0.

        Returns:
            What the stepper's `why` prints.
        """
        width = max(value.shape[-1] for value in self.after.values())
        shown = [coordinate for coordinate in coordinates if coordinate < width]
        heading = f"Update {self.round} of agent {quoted_label(self.agent)}, at t={moment(self.t)}"
        if len(shown) < width:
            heading += f" ({len(shown)} of {width} coordinates)"
        parts = [heading]
        for one in self.sums.values():
            terms = [*one.terms, Term("= total", one.total), Term("  logged", one.logged)]
            parts.append(f"{one_line(one.title)}\n{_table(terms, shown)}")
        for variable, terms in self.gathered.items():
            parts.append(f"The newest {one_line(variable)} of each in-neighbour\n{_table(terms, shown)}")
        if self.ignored:
            parts.append(f"Older than a message at hand, so ignored: {' '.join(f'#{id}' for id in self.ignored)}")
        if self.equations:
            parts.append("\n".join([*map(one_line, self.equations), self._changes(shown)]))
        if self.missing:
            parts.append(f"Did not come\n{_absent(self.missing, shown)}")
        return "\n\n".join(parts)

    def _changes(self, shown: Sequence[int]) -> str:
        vectors = [*self.before.items(), *([] if self.gradient is None else [("∇f", self.gradient)])]
        vectors += [(f"{variable}⁺", value) for variable, value in self.after.items()]
        rows = [[f"  with α = {digits(self.step)}", *(f"[{coordinate}]" for coordinate in shown)]]
        rows += [[f"  {label}", *_cells(value, shown)] for label, value in vectors if value.ndim == 1]
        for variable, table in self.after.items():
            if table.ndim == 2:
                # A table may have a row for each row of data, of which an update changes few.
                changed = np.flatnonzero((table != self.before[variable]).any(axis=1))
                for row in changed[:_MOST_TABLE_ROWS]:
                    rows.append([f"  {variable}[{row}]", *_cells(self.before[variable][row], shown)])
                    rows.append([f"  {variable}⁺[{row}]", *_cells(table[row], shown)])
                if len(changed) > _MOST_TABLE_ROWS:
                    rows.append([f"  … {len(changed) - _MOST_TABLE_ROWS:,} more of {variable}", *[""] * len(shown)])
        return aligned(rows, range(1, len(shown) + 1))


def _cells(value: Floats, shown: Sequence[int]) -> Iterator[str]:
    # A single number, such as a push-sum weight, goes with every coordinate.
    picked = (0 if len(value) == 1 else coordinate for coordinate in shown)
    return (digits(value[coordinate]) if coordinate < len(value) else "" for coordinate in picked)


def _table(terms: Sequence[Term], shown: Sequence[int]) -> str:
    rows = [["  term", "from", "weight", "message", "round", "stale", *(f"[{c}]" for c in shown), ""]]
    for term in terms:
        rows.append(
            [
                f"  {term.label}",
                "" if term.sender is None else quoted_label(term.sender),
                "" if term.weight is None else f"{term.weight:.4g}",
                "" if term.message is None else f"#{term.message}",
                "" if term.round is None else str(term.round),
                "" if term.staleness is None else f"{term.staleness:.4g}",
                *_cells(term.value, shown),
                term.note,
            ]
        )
    return aligned(rows, range(2, 6 + len(shown)))


def _absent(missing: Sequence[Missing], shown: Sequence[int]) -> str:
    shown = shown if any(one.message is not None for one in missing) else []
    rows = [["  from", "message", "round", "carrying" * bool(shown), *(f"[{c}]" for c in shown), ""]]
    for one in missing:
        about = [f"  {quoted_label(one.sender)}", "" if one.message is None else f"#{one.message}", str(one.round)]
        cells = [[f"b_ij {variable}_j", *_cells(share, shown)] for variable, share in one.mass.items()]
        cells += [[f"{variable}_j", *_cells(value, shown)] for variable, value in one.values.items()]
        first, *others = cells or [[""] * (1 + len(shown))]
        rows += [[*about, *first, one.fate], *(["", "", "", *row, ""] for row in others)]
    return aligned(rows, range(1, 4 + len(shown)))
