"""Which columns of an edge list hold the senders and the receivers."""

from itertools import product

from ..tables.names import End, ends_named, plainly_names
from ..tables.numerals import is_word
from ..tables.table import Table
from ..text import loosely
from .edge_checks import require_plausible_columns
from .options import GraphFile

_PLACES = {"sender": 0, None: 1, "receiver": 2}


def names_the_ends(row: list[str], options: GraphFile) -> bool:
    """Whether a row plainly names the column of senders and that of receivers, or has the scenario's names."""
    return all(
        loosely(given) in map(loosely, row)
        if given and is_word(given)
        else any(plainly_names(end, cell) for cell in row)
        for end, given in _given(options).items()
    )


def hints_at_the_ends(row: list[str], options: GraphFile) -> bool:
    """Whether a row has words for both ends, even with an affix. Agents may have such names too."""
    if names_the_ends(row, options):
        return True
    return all(map(is_word, filter(None, row))) and {"sender", "receiver"} <= set(ends_named(row))


def end_columns(table: Table, options: GraphFile, skipped: list[int]) -> tuple[int, int]:
    """The senders' and receivers' columns: by the scenario, else the header, else the first that are not `skipped`."""
    hints = ends_named(table.names or [""] * table.width)
    sender, receiver = (_known(table, end, given, hints) for end, given in _given(options).items())
    free = (column for column in range(table.width) if column not in (sender, receiver, *skipped))
    usual = (next(free, 0) if sender is None else sender, next(free, 0) if receiver is None else receiver)
    hinted = [
        [column for column, hint in enumerate(hints) if hint == end] if known is None else [known]
        for end, known in (("sender", sender), ("receiver", receiver))
    ]
    pairs = [(one, other) for one, other in product(*hinted) if one != other]
    guessed = [column for column in usual if column not in (sender, receiver)]
    if pairs and (ends := _best_pair(table, pairs, usual, not any(hints[column] for column in guessed))):
        if options.reverse and ends == usual[::-1] and sender is None and receiver is None:
            # Whoever took the first column for the sender's may have set the key to put that right.
            raise table.source.error(
                f"the header already says that links go from {table.title(ends[0])} to {table.title(ends[1])}, and "
                "graph.reverse would turn them back. Remove that key, or set graph.sender and graph.receiver too."
            )
        return ends
    if usual[0] == usual[1]:
        raise table.source.error(f"{table.title(usual[0])} cannot be both ends. Set graph.sender and graph.receiver.")
    if len(guessed) == 2 and _PLACES[hints[usual[0]]] > _PLACES[hints[usual[1]]]:  # only one end is named
        usual = usual[::-1]
    if options.format is None:
        require_plausible_columns(table, *usual, is_measured=bool(options.measures()))
    return usual


def _given(options: GraphFile) -> dict[End, str | None]:
    return {"sender": options.sender, "receiver": options.receiver}


def _known(table: Table, end: End, given: str | None, hints: list[End | None]) -> int | None:
    if not given:
        return next((column for column, name in enumerate(table.names) if plainly_names(end, name)), None)
    column = table.find(given, f"graph.{end}")
    if hints[column] not in (None, end):
        # Whoever gives the name has seen it.
        if given.isdecimal():
            raise table.source.error(
                f"graph.{end} is {table.title(column)}, which the header calls the {hints[column]}. "
                "Remove the key; to turn the links around, set graph.reverse = true."
            )
        table.source.note(f"graph.{end} overrules the header, which calls {table.title(column)} the {hints[column]}.")
    return column


def _best_pair(
    table: Table, pairs: list[tuple[int, int]], usual: tuple[int, int], is_usual_plausible: bool
) -> tuple[int, int] | None:
    """Of several readings, the right one has the same agents in both columns. None stands for the usual."""
    if pairs == [usual]:
        return usual
    agents = {column: set(table.column(column)) for pair in [*pairs, usual] for column in pair}

    def overlap(pair: tuple[int, int]) -> float:
        return len(agents[pair[0]] & agents[pair[1]]) / len(agents[pair[0]] | agents[pair[1]])

    most = max(map(overlap, pairs))
    if is_usual_plausible and usual[0] != usual[1] and overlap(usual) >= max(most, 0.5):
        return None
    best = [pair for pair in pairs if overlap(pair) == most]
    if len(best) == 1 or usual in best:
        return usual if usual in best else best[0]
    readings = (f"from {table.title(sender)} to {table.title(receiver)}" for sender, receiver in best[:2])
    raise table.source.error(f"links could go {', or '.join(readings)}. Set graph.sender and graph.receiver.")
