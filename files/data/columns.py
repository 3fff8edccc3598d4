"""Data in columns: choosing them, and the rules for text, blanks and constants."""

import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import counted, some_of
from ..source import quoted
from ..tables.header_rows import (
    has_numbered_header,
    is_numbered,
    note_numbered_row,
    recurs,
    starts_with_words,
)
from ..tables.numerals import MISSING, is_number, is_word
from ..tables.table import SAMPLE_ROWS, Table, counts_from
from ..text import loosely
from .classes import to_signs
from .options import DataFile, Dataset, limit_data

_TARGET_NAMES = ("y", "target", "label", "class")
_QUANTITY = re.compile(r"-?[$€£¥] ?-?[\d.,]+|-?[\d.,]+(\s[^\d\s]{1,5}|[$€£¥]|°\w?|[kmcµn][gms])|\([\d.,]+\)")


def names_the_columns(row: list[str], options: DataFile) -> bool:
    """Whether the row has the names that the scenario asks for or, failing those, a usual target."""
    names = set(map(loosely, row))
    asked = [name for name in (options.target, options.owner, *(options.features or [])) if name and is_word(name)]
    return names.issuperset(map(loosely, asked)) if asked else not names.isdisjoint(_TARGET_NAMES)


def read_data_table(table: Table, options: DataFile, classes: bool) -> Dataset:
    """The features, target and owners of a table below its header. With `classes`, the target becomes ±1."""
    source = table.source
    table.require_rectangular("Give every row a cell for each column, or set problem.delimiter.")
    target, owner, chosen = _roles(table, options)
    label_columns = [] if owner is None else [owner]
    table = replace(table, label_columns=(*label_columns, target) if classes else tuple(label_columns))
    limit_data(table.height, len(chosen), source)
    numeric, text = _split_text(table, chosen, options)
    advice = ', or choose another problem.target, or problem.kind = "logistic" for classes'
    target_values = np.zeros(table.height) if classes else _finite(table, target, table.numbers(target, advice))
    blanks = {column: np.isnan(values) for column, values in (numeric | {target: target_values}).items()}
    blanks |= {column: _missing(table, column) for column in [*text, target]}
    if owner is not None:
        blanks[owner] = table.cells[:, owner] == ""
    kept = _rows_to_keep(table, blanks, list(numeric), options)
    table = table.rows(kept)
    names, columns = [], []
    for column in chosen:
        if column in numeric:
            names.append(_name(table, column))
            columns.append(_fill(numeric.pop(column)[kept], table, column))
        elif column in text:
            levels, level = np.unique(table.cells[:, column], return_inverse=True)
            limit_data(table.height, len(columns) + len(levels) - 1, source)
            names += [f"{_name(table, column)}={name}" for name in levels[1:]]
            columns += [(level == index).astype(np.float64) for index in range(1, len(levels))]
            source.note(f"Text {table.title(column)} gave a 0/1 feature for each value but {quoted(levels[0])}.")
    return Dataset(
        np.column_stack(columns) if columns else np.empty((table.height, 0)),
        to_signs(table.column(target), options.positive, source) if classes else target_values[kept],
        None if owner is None else table.column(owner),
        names,
        source.notes,
    )


def has_header(table: Table, options: DataFile) -> bool:
    if options.header is not None:
        return options.header
    first = table.row(0)
    is_named = names_the_columns(first, options)
    may_be_numbered = has_numbered_header(table)
    # A table of x = 0, 1, 2, … may well begin with 0,1.
    if may_be_numbered and not counts_from(0, table.column(0)):
        return True
    if starts_with_words(table):
        # pandas numbers the columns that have no names, beside those that have.
        numbers = list(filter(is_number, first))
        counts_columns = counts_from(0, numbers) and not any(cell[0].isdigit() for cell in filter(is_word, first))
        if is_named or sum(map(is_word, first)) > len(numbers) or counts_columns:
            return True
        word = quoted(next(filter(is_word, first)))
        raise table.error(f"{word} could be a name or a mistyped number. Correct it, or set problem.header.", 0)
    if is_named and not recurs(table, 0, first):
        return True
    if may_be_numbered or (is_numbered(table) and table.width > 2):
        raise table.error("this row could be column numbers or data. Set problem.header to true or false.", 0)
    note_numbered_row(table)
    return not any(map(is_number, first)) and any(map(is_word, first)) and not recurs(table, 0, first)


def _roles(table: Table, options: DataFile) -> tuple[int, int | None, list[int]]:
    """The columns of the target, the owner and the features."""
    source, names = table.source, table.names
    owner = table.find(options.owner, "problem.owner") if options.owner else None
    asked = [table.find(name, "problem.features") for name in options.features or []]
    taken = {owner, *asked, *table.unnamed}
    free = [column for column in range(table.width) if column not in taken]
    if options.target:
        target = table.find(options.target, "problem.target")
    elif free:
        usual = [column for column in free if names and loosely(names[column]) in _TARGET_NAMES]
        target = (usual or free)[-1]
        source.note(f"The target is {table.title(target)}. For another, set problem.target.")
    else:
        raise source.error("no column is left for the target. Set problem.target.")
    roles = [target, *asked] if owner is None else [target, owner, *asked]
    if len(set(roles)) < len(roles):
        twice = table.title(next(column for column in roles if roles.count(column) > 1))
        raise source.error(f"{twice} is named twice in problem.target, problem.owner and problem.features. Keep one.")
    if options.features is not None:
        return target, owner, asked
    for column in table.unnamed:
        if column not in roles:
            source.note(f"Left out {table.title(column)}, which has no name. To use it, name it.")
    return target, owner, [column for column in free if column != target]


def _split_text(table: Table, chosen: list[int], options: DataFile) -> tuple[dict[int, Floats], set[int]]:
    """The values of the columns of numbers, and the text columns that are to be encoded."""
    numeric, text, empty = {}, [], []
    advice = ", or leave the column out with problem.features"
    for column in chosen:
        values, is_text = table.parse(column)
        numbers, words = int((~np.isnan(values)).sum()), int(is_text.sum())
        first = int(is_text.argmax())
        if not numbers and not words:
            empty.append(column)
        elif not words:
            numeric[column] = _finite(table, column, values)
            if options.features is None:
                _note_bookkeeping(table, column, values)
        elif numbers >= words or all(map(_QUANTITY.fullmatch, table.cells[is_text, column][:SAMPLE_ROWS])):
            # A typing error or a unit must not cost the whole column.
            raise table.not_a_number(first, column, advice)
        elif options.text == "refuse" or (options.text == "drop" and options.features):
            raise table.error(
                f"{table.title(column)} holds text, such as {quoted(table.cells[first, column])}. "
                f'Set problem.text = "one-hot"{advice}.',
                first,
            )
        else:
            text.append(column)
    if empty:
        table.source.note(f"Left out {_listing(table, empty, 'empty column')}.")
    if text and options.text == "drop":
        table.source.note(
            f'Left out {_listing(table, text, "text column")}. To use text, set problem.text = "one-hot".'
        )
        return numeric, set()
    return numeric, set(text)


def _note_bookkeeping(table: Table, column: int, values: Floats) -> None:
    """Row numbers and a spreadsheet's day numbers pass for features, but are seldom meant as such."""
    if len(values) > 4 and (np.diff(values) == 1).all():
        kind = "only counts the rows"
    elif loosely(_name(table, column)) in ("date", "datum", "timestamp"):
        kind = "holds dates as numbers"
    else:
        return
    table.source.note(f"Kept {table.title(column)}, which {kind}. To leave it out, set problem.features.")


def _finite(table: Table, column: int, values: Floats) -> Floats:
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise table.error(f"{table.title(column)} is infinite. Write a number or leave it blank.", row)
    return values


def _missing(table: Table, column: int) -> Bools:
    # In a column of words, "none" and "-" are values like any other.
    missing = MISSING - {"none", "-"}
    return np.array([cell.lower() in missing for cell in table.column(column)])


def _rows_to_keep(table: Table, blanks: dict[int, Bools], numeric: list[int], options: DataFile) -> Bools:
    gapped = [column for column, blank in blanks.items() if blank.any()]
    if gapped and options.blanks == "refuse":
        raise table.error(
            f'{table.title(gapped[0])} is blank. Fill it, or set problem.blanks to "drop" or "mean".',
            int(blanks[gapped[0]].argmax()),
        )
    fatal = sorted(set(gapped) - set(numeric if options.blanks == "mean" else ()))
    dropped = np.zeros(table.height, dtype=np.bool_)
    for column in fatal:
        dropped |= blanks[column]
    where = _listing(table, fatal, "column")
    if dropped.all():
        raise table.source.error(f"no row is complete in {where}. Fill the blanks, or set problem.features.")
    if dropped.any():
        count, line = counted(int(dropped.sum()), "row"), table.lines[dropped.argmax()]
        table.source.note(f"Left out {count} of {table.height:,}, from line {line}, for blanks in {where}.")
    if spared := int(((table.cells == "").any(axis=1) & ~dropped).sum()):
        table.source.note(f"Kept {counted(spared, 'row')} whose blanks are filled or in unused columns.")
    return ~dropped


def _fill(values: Floats, table: Table, column: int) -> Floats:
    blank = np.isnan(values)
    if blank.all():
        raise table.source.error(f"{table.title(column)} is blank in every usable row. Set problem.features.")
    if blank.any():
        values[blank] = (values[~blank] / (~blank).sum()).sum()
        table.source.note(f"Filled {counted(int(blank.sum()), 'blank')} in {table.title(column)} with its mean.")
    return values


def _name(table: Table, column: int) -> str:
    return (table.names[column] if table.names else "") or str(column + 1)


def _listing(table: Table, columns: list[int], noun: str) -> str:
    return f"{counted(len(columns), noun)} ({some_of([_name(table, column) for column in columns])})"
