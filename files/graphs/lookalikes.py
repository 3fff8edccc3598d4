"""Formats whose lines would pass for an edge list's. Each is refused by name, with a way to its links."""

import re

from ...core.errors import counted
from ..source import Source
from ..tables.numerals import is_count
from ..tables.pasted import refuse_printed_sparse
from ..tables.table import Table, counts_from
from ..text import line_at, numbered_lines

_EXPORT = "Export the graph as GraphML, or write one link a line."
_OPENINGS = {
    r"(?:c(?:[ \t].*)?\n\s*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*\n": (
        "DIMACS. Keep only the lines of links, which start with a or e, "
        "and set graph.sender = 2 and graph.receiver = 3."
    ),
    r"nodedef>": f"GDF. {_EXPORT}",
    r"(?:#.*\n\s*)*+LEDA\.GRAPH": f"a LEDA graph. {_EXPORT}",
    r"(?i:dl[\s,]+n\s*=?\s*\d)": f"UCINET's DL format. {_EXPORT}",
    r"Topology: \( *\d+ Nodes": f"a BRITE topology. {_EXPORT}",
    r"\(tlp\b": f"a Tulip graph. {_EXPORT}",
    r"NAME ?:.*\n(?:COMMENT|TYPE) ?:": f"a TSPLIB problem. {_EXPORT}",
    r">>(?:di)?(?:graph|sparse)6<<": f"graph6 or sparse6. {_EXPORT}",
    r"(?:PING|Pinging) .*\d\)? (?:data )?bytes": "the output of ping. Give it as links.trace.file.",
}
_COUNTS = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]*\n")
_TGF_DIVIDER = re.compile(r"\n#[ \t]*\n")


def refuse_lookalikes(text: str, source: Source) -> None:
    refuse_printed_sparse(text, source)
    for opening, explanation in _OPENINGS.items():
        if re.match(rf"\s*{opening}", text):
            raise source.error(f"this is {explanation}")
    for name, lines in (("TGF", _tgf_nodes(text)), ("Inet's format", _inet_nodes(text))):
        if lines:
            raise source.error(
                f"this is {name}, whose first {lines:,} lines are about the nodes. "
                f"To read the links below them, set graph.skip = {lines}, graph.sender = 1 and graph.receiver = 2."
            )


def _tgf_nodes(text: str) -> int:
    """The lines down to TGF's #, above which each node is given a name."""
    divider = _TGF_DIVIDER.search(text)
    if not divider:
        return 0
    nodes = [line.split() for _, line in numbered_lines(text[: divider.start()]) if line.strip() and line[0] != "#"]
    ids, names = {words[0] for words in nodes}, {words[1] for words in nodes if words[1:] not in ([], words[:1])}
    ends = {end for line in text[divider.end() :].split("\n", 200)[:200] for end in line.split()[:2]}
    # A ring with a # among its links differs in that its second column has nodes too.
    is_tgf = len(ids) == len(nodes) > 1 and ends and ends <= ids and not (names and names <= ids)
    return line_at(text, divider.end() - 1) if is_tgf else 0


def _inet_nodes(text: str) -> int:
    """The lines down to Inet's last node: the two counts, and then each node's number and place."""
    counts = _COUNTS.match(text)
    if not counts or text.strip().count("\n") != int(counts[1]) + int(counts[2]) or not int(counts[2]):
        return 0
    nodes = [line.split() or [""] for line in text[counts.end() :].split("\n", int(counts[1]))[:-1]]
    ids = [words[0] for words in nodes]
    is_link = (len(words) == 2 and words[1].isdecimal() for words in nodes)
    is_inet = len(ids) > 1 and (counts_from(0, ids) or counts_from(1, ids)) and not any(is_link)
    return line_at(text, counts.end() - 1) + len(ids) if is_inet else 0


def starts_with_counts(table: Table) -> bool:
    """Whether the first row counts the nodes and edges. One that could as well be a link is refused, as is METIS."""
    first, rows = list(filter(None, table.row(0))), table.height - 1
    if len(first) not in (2, 3) or not all(map(is_count, first)) or rows < 2:
        return False
    nodes, edges = int(first[0]), int(first[1])
    if len(first) == 3 and nodes == edges:  # as in Matrix Market
        edges = int(first[2])
    if nodes == rows and _is_metis(table, edges):
        raise table.source.error(f"this is METIS's format, with each agent's neighbours on a line. {_EXPORT}")
    if rows not in (edges, 2 * edges, edges / 2, nodes):
        return False
    labels = set(table.cells[1:, :2].flat)
    is_link = {first[0], first[1]} <= labels
    is_apart = len(first) not in table.widths[1:] and rows in (nodes, edges)
    if edges == rows and nodes == len(labels) and (is_apart or not is_link):
        return True
    could_count = nodes == len(labels) or (
        nodes > len(labels) and all(is_count(label) and int(label) <= nodes for label in labels)
    )
    # A self-loop is left out in either reading.
    is_harmless = is_link and first[0] == first[1]
    fits = edges == rows or (rows in (2 * edges, edges / 2) and first[1] not in labels)
    if is_apart or (could_count and fits and not is_harmless and len(first) == 2 + (first[0] == first[1])):
        raise table.error(
            f"this line could give the sizes, such as {counted(nodes, 'node')} and {counted(edges, 'edge')}, or be "
            f"a link. Set graph.skip = {table.lines[0]} to pass over it, or graph.skip = 0 to read it.",
            0,
        )
    return False


def _is_metis(table: Table, edges: int) -> bool:
    """Whether line i names agent j just when line j names agent i."""
    if (table.cells[1:] != "").sum() != 2 * edges:
        return False
    pairs = {(str(row), cell) for row in range(1, table.height) for cell in table.row(row) if cell}
    return all((other, one) in pairs and one != other for one, other in pairs)
