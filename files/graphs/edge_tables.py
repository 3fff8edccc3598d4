"""Edge lists: a row for each link, with the sender before the receiver unless a header says otherwise."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import counted, some_of
from ..numbering import whole_number
from ..source import quoted
from ..tables.header_rows import has_numbered_header, is_numbered, note_numbered_row, starts_with_words, with_header
from ..tables.measurements import holds_units, read_column
from ..tables.names import best_named, is_moment
from ..tables.numerals import is_amount, is_word
from ..tables.outcomes import failed_probes
from ..tables.table import Table, counts_from
from ..text import loosely
from .builder import note_unused
from .edge_checks import require_plausible_labels
from .edge_ends import end_columns, hints_at_the_ends, names_the_ends
from .links import ListedEdges
from .lookalikes import starts_with_counts
from .options import GraphFile

_NEUTRAL_HEADER = re.compile(r"u v|i j|s t|start\w* end\w*|tail head|head tail|(node|agent|vertex|id)(1 \1[2]|a \1b)")
_ARROWS = {"->": False, "-->": False, "→": False, "=>": False, "--": True, "<->": True, "↔": True}
_SAVETXT = re.compile(r"\d\.\d{18}e\+\d\d")


def below_header(table: Table, options: GraphFile) -> Table:
    """Take the header, or a line of counts, off an edge list."""
    if table.width < 2:
        raise table.error("a link needs a sender and a receiver. Set graph.delimiter or graph.format.", 0)
    if options.header or (options.header is None and _has_header(table, options)):
        return with_header(table)
    if options.skip is None and starts_with_counts(table):
        table.source.note(f"Skipped line {table.lines[0]} as the numbers of nodes and edges.")
        return table.rows(slice(1, None))
    return table


def read_edge_table(table: Table, options: GraphFile) -> ListedEdges:
    """Read the links of a table below its header, and what was measured on them."""
    source = table.source
    has_arrows = table.width > 2 and all(cell in _ARROWS for cell in table.cells[:, 1])
    # Columns of row numbers come first. Later ones without a name may hold anything.
    skipped = [column for place, column in enumerate(table.unnamed) if column == place] + [1] * has_arrows
    ends = end_columns(table, options, skipped)
    table = replace(table, label_columns=ends)
    labels, senders, receivers = _number_agents(table, ends)
    if options.format is None:
        require_plausible_labels(table, ends, labels)
    if options.by_number and all(_SAVETXT.fullmatch(label) and whole_number(label) is not None for label in labels):
        labels = [str(whole_number(label)) for label in labels]
    source.note(f"Read an edge list in which {table.title(ends[0])} sends to {table.title(ends[1])}.")
    spare = [column for column in range(table.width) if column not in (*ends, *skipped)]
    measured = _measured(table, options, spare)
    if spare and not measured:
        note_unused(", ".join(map(table.title, spare[:5])), source)
    both_ways = _both_ways(table, has_arrows)
    return ListedEdges(labels, senders, receivers, both_ways, measured, lambda row: int(table.lines[row]), False)


def _has_header(table: Table, options: GraphFile) -> bool:
    """In a network that is of any use, both ends of the first link are in other links too."""
    if is_numbered(table):
        return _numbers_the_columns(table, options)
    first = table.row(0)
    pair = [cell for cell in first if cell][:2]
    if not any(map(is_word, pair)):
        return counts_from(0, pair) and starts_with_words(table)  # such as 0,1,weight
    others = table.cells[~(table.cells == table.cells[0]).all(axis=1), :2]
    recurring = [bool((others == cell).any()) for cell in pair]
    is_neutral = bool(_NEUTRAL_HEADER.fullmatch(" ".join(map(loosely, pair))))
    if names_the_ends(first, options):
        if not all(recurring) or starts_with_words(table):
            return True
        doubt = "are also agents, so this header may be a link"
    elif any(recurring):
        return is_neutral and starts_with_words(table)
    elif not len(others):
        return hints_at_the_ends(first, options)
    elif starts_with_words(table) or hints_at_the_ends(first, options) or is_neutral:
        return True
    elif table.widths[0] != table.widths[1] or any(map(is_amount, first)) or any(map(_is_like_an_id, pair)):
        return False
    else:
        doubt = "are in no other link, so this may be a header"
    raise table.error(f"{' and '.join(map(quoted, pair))} {doubt}. Set graph.header to true or false.", 0)


def _numbers_the_columns(table: Table, options: GraphFile) -> bool:
    """pandas' header 0,1 is also a link that many lists begin with, so it takes evidence."""
    if not table.cells[0, 0]:
        return has_numbered_header(table)
    senders, receivers = table.cells[1:, 0], table.cells[1:, 1]
    if not any(((senders == label) | (receivers == label)).any() for label in "01") and table.height > 2:
        return True
    if has_numbered_header(table):
        # Unless the network needs that link.
        is_needed = ((receivers == "0").any() and not (senders == "0").any()) or (
            (senders == "1").any() and not (receivers == "1").any()
        )
        if not is_needed or options.directed is False:
            return True
    if not ((senders == "0") & (receivers == "1")).any():
        note_numbered_row(table)
    elif options.measures():
        raise table.error("this row could number the columns, or repeat a link. Set graph.header to true or false.", 0)
    return False


def _is_like_an_id(cell: str) -> bool:
    return len(cell) == 1 or cell[-1].isdigit()


def _number_agents(table: Table, ends: tuple[int, int]) -> tuple[list[str], Ints, Ints]:
    pairs = table.cells[:, ends]
    blank = (pairs == "").any(axis=1)
    if blank.any():
        row = int(blank.argmax())
        raise table.error(
            f"{some_of(list(filter(None, table.row(row)))[:3])} lacks a sender or a receiver. "
            "Complete or remove the row, or set graph.delimiter.",
            row,
        )
    spellings: dict[str, int] = {}
    numbers = np.fromiter((spellings.setdefault(cell, len(spellings)) for cell in pairs.flat), np.int64)
    # An accent may be one character or two, and nobody can see which.
    agents: dict[str, tuple[int, str]] = {}
    agent = [agents.setdefault(unicodedata.normalize("NFC", label), (len(agents), label))[0] for label in spellings]
    numbers = np.array(agent)[numbers]
    return [label for _, label in agents.values()], numbers[::2], numbers[1::2]


def _measured(table: Table, options: GraphFile, spare: list[int]) -> dict[str, Floats]:
    measures = options.measures()
    chosen = {kind: table.find(each.column, f"graph.{kind}") for kind, each in measures.items() if each.column}
    spare = [column for column in spare if not holds_units(table, column)]
    for kind in measures:
        named = best_named(kind, spare, table.heading)
        if kind not in chosen and len(named) == 1:
            chosen[kind] = named[0]
    for kind in [kind for kind in measures if kind not in chosen]:
        free = [column for column in spare if column not in chosen.values() and not is_moment(table.heading(column))]
        if table.names and len(free) > 1:
            weights = [column for column in free if loosely(table.names[column]) == "weight"]
            free = best_named(kind, free, table.heading) or weights or free
        elif free[1:] and free[0] == 0 and counts_from(0, table.column(0)):
            del free[0]
        # Without names, only one measurement has a usual place: after the agents.
        follows_agents = min(free, default=0) > max(table.label_columns)
        is_placed = not table.names and len(measures) - len(chosen) == 1 and follows_agents
        if not free or (len(free) > 1 and not is_placed):
            problem = "several columns could hold it. Name one" if free else "no column is left for it. Remove it"
            raise table.source.error(f"graph.{kind}: {problem}.")
        chosen[kind] = free[0]
    for kind, column in chosen.items():
        if column in table.label_columns:
            raise table.source.error(
                f"graph.{kind}: {table.title(column)} holds agents. Name another column; "
                "one value for all links belongs under [links]."
            )
        table.source.note(f"Each link's {kind} is in {table.title(column)}.")
    failed = failed_probes(table, [column for column in spare if column not in chosen.values()])
    if "delay" in chosen and failed.any():
        table.source.note(f"Left out the delays of {counted(int(failed.sum()), 'row')} with a lost message.")
        table = table.with_column(chosen["delay"], np.where(failed, "", table.cells[:, chosen["delay"]]))
    return {kind: read_column(table, chosen[kind], kind, measure.scale) for kind, measure in measures.items()}


def _both_ways(table: Table, has_arrows: bool) -> Bools | bool:
    if has_arrows:
        return np.array([_ARROWS[arrow] for arrow in table.column(1)])
    for column, name in enumerate(table.names):
        if loosely(name) == "type":  # as Gephi writes it
            return np.array([cell.lower() == "undirected" for cell in table.column(column)])
    remarks = [comment.lower() for comment in table.comments]
    if any(re.match(r"bip \w+$", remark) for remark in remarks):
        raise table.source.error(
            "KONECT numbers the two sides of a bipartite graph separately, so its labels clash. "
            'Give each agent its own label and remove the "% bip" line.'
        )
    return any(re.match(r"sym( \w+)?$|undirected graph", remark) for remark in remarks)
