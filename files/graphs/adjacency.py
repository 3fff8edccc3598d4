"""Adjacency and latency matrices: the row sends to the column."""

from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import counted
from ..arrays.matrix_market import read_matrix_market
from ..arrays.variables import is_square, require_real
from ..source import Source
from ..tables.header_rows import is_numbered
from ..tables.matrices import SquareMatrix, find_square, is_mostly_numbers, require_square
from ..tables.measurements import parse_durations, read_measurements
from ..tables.names import end_of_rows
from ..tables.numerals import is_name
from ..tables.table import Table, counts_from
from .builder import note_unused
from .links import ListedEdges, appearance, limit_graph
from .options import GraphFile

# Up to this size, a square of numbers may also be a few links with their measurements.
SMALL = 4


def is_adjacency(table: Table, options: GraphFile) -> bool:
    """Tell a matrix from an edge list. A short one of numbers is square too, so the content has to decide."""
    square = find_square(table, options.header)
    if square is None:
        # Labels on both sides of an empty corner are meant as a matrix, even if they do not match.
        corner, *across = table.row(0)
        is_corner = (not corner and not is_numbered(table)) or end_of_rows(corner) is not None
        is_labelled = is_corner and len(set(filter(None, across)).intersection(table.column(0))) > 1
        return is_labelled or (table.width > SMALL and is_mostly_numbers(table))
    entries = square.entries
    if entries.width < 2:
        return False
    has_words = any(map(is_name, entries.column(0)[1:]))
    # pandas numbers the rows and columns of a short edge list just like a matrix's.
    if square.corner is not None and not (is_numbered(table) and entries.width <= SMALL):
        return not square.corner or not has_words
    return not (has_words and is_numbered(table)) and _is_matrix_by_content(square, options)


def _is_matrix_by_content(square: SquareMatrix, options: GraphFile) -> bool:
    entries = square.entries
    senders, receivers = entries.column(0), entries.column(1)
    is_cycle = set(senders) == set(receivers) and not (entries.cells[:, 0] == entries.cells[:, 1]).any()
    has_empty_diagonal = all(not appearance(cell).strip("0.,") for cell in entries.cells.diagonal())
    has_amounts = entries.width <= SMALL and not all(appearance(cell).isdecimal() for cell in entries.cells[:, 2:].flat)
    # numpy.savetxt writes agent 1 as 1.000e+00.
    as_label = appearance if entries.width > 2 and (is_cycle or (has_amounts and not has_empty_diagonal)) else str
    if not all(as_label(cell).isdecimal() for cell in senders + receivers):
        return True
    if entries.width == 2:
        return bool(options.measures()) or (square.corner is not None and (has_empty_diagonal or not is_cycle))
    is_binary = set(map(appearance, set(entries.cells.flat))) <= {"0", "1"}
    is_like_a_matrix = has_empty_diagonal or is_binary or entries.width > SMALL
    if is_cycle != is_like_a_matrix:
        return is_like_a_matrix
    if is_cycle and len(set(zip(senders, receivers, strict=True))) < entries.height:
        return True  # a list this short would not repeat a link
    has_index = entries.width > 2 and counts_from(0, senders)
    index = " If column 1 only numbers the rows, set graph.sender and graph.receiver instead." * has_index
    raise entries.source.error(
        f"{entries.width} rows of {entries.width} numbers could be an edge list or a matrix. "
        f'Set graph.format to "edges" or "matrix".{index}'
    )


def read_adjacency(table: Table, options: GraphFile) -> ListedEdges:
    source = table.source
    square = require_square(table, options.header, 'graph.format = "matrix"')
    cells, corner = square.entries.cells, square.corner or ""
    if measures := list(options.measures().items()):
        kind, measure = measures[0]
        # A word in the name of the rows, as in delivery_from, says nothing of the entries.
        heading = corner if "%" in corner or "(" in corner or not end_of_rows(corner) else ""
        values = read_measurements(cells, square.numbers, heading, kind, measure.scale, source)
    else:
        values = parse_durations(cells, square.numbers)[0]
    is_transposed = square.is_transposed("sender")
    direction = "each column sends to the rows" if is_transposed else "each row sends to the columns"
    source.note(f"Read a square matrix in which {direction}.{'' if square.labels else ' Agents are numbered from 0.'}")
    rows, columns = np.nonzero(_marks_link(values, options, source))
    labels = square.labels or list(map(str, range(len(values))))
    measured = _measured(values[rows, columns], options, source)
    lines, ends = square.entries.lines, (columns, rows) if is_transposed else (rows, columns)
    return ListedEdges(labels, *ends, False, measured, lambda edge: int(lines[rows[edge]]))


def read_array(matrix: Any, origin: int, options: GraphFile, source: Source) -> ListedEdges:
    """Read a NumPy array or a sparse array of coordinates, whose agents are numbered from `origin`."""
    require_real(matrix, source)
    if not is_square(matrix.shape):
        raise source.error(f"a matrix of shape {matrix.shape} is not square. Give each agent one row and one column.")
    limit_graph(matrix.shape[0], 0, source)
    source.note(f"Read a square matrix in which each row sends to the columns. Agents are numbered from {origin}.")
    if isinstance(matrix, np.ndarray):
        senders, receivers = np.nonzero(_marks_link(matrix.astype(np.float64), options, source))
        values = matrix[senders, receivers]
    else:
        stored: Bools = (matrix.data != 0) | bool(options.loss)
        senders, receivers, values = matrix.row[stored], matrix.col[stored], matrix.data[stored]
    labels = list(map(str, range(origin, origin + matrix.shape[0])))
    return ListedEdges(labels, senders, receivers, False, _measured(values.astype(np.float64), options, source))


def read_market_graph(text: str, options: GraphFile, source: Source) -> ListedEdges:
    matrix, has_values = read_matrix_market(text, source)
    if options.measures() and not has_values:
        raise source.error(f"a pattern matrix has no values. Remove graph.{next(iter(options.measures()))}.")
    return read_array(matrix, 1, options, source)


def _marks_link(values: Floats, options: GraphFile, source: Source) -> Bools:
    between = values[~np.eye(len(values), dtype=np.bool_)]
    is_link: Bools = np.isfinite(values)
    if (between > 0).any() and (between == -1).any() and not (between < -1).any():
        source.note("An entry of -1 means no link.")
        is_link &= values != -1
    if options.loss and (~np.isfinite(between) | (between == -1) | (between * options.loss.scale == 1)).any():
        source.note("The matrix marks absent links in another way, so 0 is a link with no loss.")
        return is_link & ~np.eye(len(values), dtype=np.bool_)
    if absent := int((~np.isfinite(between) | (between == 0)).sum()):
        source.note(f"A zero or blank means no link: {counted(absent, 'pair')}.")
    is_link &= values != 0
    return is_link


def _measured(values: Floats, options: GraphFile, source: Source) -> dict[str, Floats]:
    kinds = list(options.measures())
    if len(kinds) > 1:
        raise source.error(f"a matrix has one number a link. Keep graph.{kinds[0]} or graph.{kinds[1]}.")
    if kinds:
        source.note(f"Each link's {kinds[0]} is its entry.")
    elif (values != 1).any():
        note_unused("the sizes of the entries", source)
    return dict.fromkeys(kinds, values)
