"""Nearly any table has two columns. These checks refuse those that would give a graph nobody meant."""

import re
from collections import Counter

from ..source import quoted
from ..tables.header_rows import recurs
from ..tables.numerals import is_word
from ..tables.table import Table, counts_from
from .links import appearance

_MOST_UNNAMED_COLUMNS = 4
_NAME_THE_ENDS = "If it is an edge list, set graph.sender and graph.receiver to columns, by name or number."
_INSIST = 'If these are the labels you mean, set graph.format = "edges".'
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*")
_LIST_HEAD = re.compile(r"[^\s:]+:(\s.*)?")


def require_plausible_columns(table: Table, sender: int, receiver: int, is_measured: bool) -> None:
    """Check columns that were chosen only by their position."""
    senders, receivers = set(table.column(sender)), set(table.column(receiver))
    if all(map(_LIST_HEAD.fullmatch, senders)) and senders.isdisjoint(receivers):
        raise table.error(f"this looks like a list of neighbours. Write one link a line. {_INSIST}", 0)
    heads_rows = len(set(filter(is_word, table.names)).intersection(table.column(0))) > 2
    has_amounts = sum(bool(_FRACTION.fullmatch(label)) for label in senders ^ receivers) > 2
    if table.width > _MOST_UNNAMED_COLUMNS or (table.width > 2 and (heads_rows or has_amounts)):
        shape = f"{table.height:,} rows of up to {table.width:,} cells"
        raise table.source.error(f"{shape} are neither a square matrix nor a plain edge list. {_NAME_THE_ENDS}")
    if not table.names and not is_measured:
        remedy = "Write one link a line, with quotes around labels that hold spaces."
        table.require_rectangular(f"{remedy} {_NAME_THE_ENDS}")
    if table.width < 3 or table.height < 3:
        return
    if not table.names and not is_measured and _lists_neighbours(table):
        raise table.source.error(
            "each line could be an agent and its neighbours, or one link and its measurements. "
            'Write one link a line or, to use only the first two columns, set graph.format = "edges".'
        )
    if senders.isdisjoint(receivers):
        raise table.source.error(f"{table.title(sender)} and {table.title(receiver)} share no agent. {_NAME_THE_ENDS}")
    if receiver + 1 < table.width and len(senders) == table.height and _numbers_the_rows(table, sender, receiver):
        raise table.source.error(f"{table.title(sender)} seems to number the rows. {_NAME_THE_ENDS}")


def _numbers_the_rows(table: Table, sender: int, receiver: int) -> bool:
    """For a first column without repeats: whether the two after it make the better graph."""
    first, second, third = (table.column(column) for column in (sender, receiver, receiver + 1))
    if set(second) == set(third) and (set(first) != set(second) or counts_from(0, first)):
        return True
    has_loops = any(map(str.__eq__, first, second)) and not any(map(str.__eq__, second, third))
    agents = {*second, *third}
    return has_loops and counts_from(0, first) and agents <= set(map(str, range(len(agents) + 1)))


def _lists_neighbours(table: Table) -> bool:
    """Each agent starts one line, and the rest of that line is other agents."""
    agents = set(table.column(0))
    return len(agents) == table.height and all(
        len(set(row)) == len(row) and agents.issuperset(row) for row in map(table.row, range(table.height))
    )


def require_plausible_labels(table: Table, ends: tuple[int, int], labels: list[str]) -> None:
    """Refuse a footer, and two columns that spell the agents differently."""
    words = [label for label in labels if not label.isdecimal()]
    last = [table.cells[-1, end] for end in ends]
    is_odd = len(labels) - len(words) > 2 and set(words) <= set(last) and any(map(is_word, words))
    if is_odd and not recurs(table, -1, words):
        raise table.error(
            f"{quoted(words[0])} ends a list of numbered agents. If it is a footer, remove it. {_INSIST}", -1
        )
    if not words:
        return
    # One column is written differently throughout, as when pandas turns 2 into 2.0.
    one_sided = sorted(set(table.column(ends[0])) ^ set(table.column(ends[1])))
    spellings = Counter(map(appearance, labels))
    twins = [label for label in one_sided if spellings[appearance(label)] > 1]
    if len(twins) > 2 and 2 * len(twins) > len(labels):
        first, second, *_ = (label for label in labels if appearance(label) == appearance(twins[0]))
        raise table.source.error(
            f"senders and receivers are written differently, such as {quoted(first)} and {quoted(second)}. "
            f"Write each agent in one way. {_INSIST}"
        )
