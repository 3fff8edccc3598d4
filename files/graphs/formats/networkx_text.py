"""The edge lists and adjacency lists that networkx writes."""

import re
from itertools import islice

from ...source import Source, quoted
from ...text import numbered_lines
from ..builder import GraphBuilder
from ..links import ListedEdges
from ..options import GraphFile

# Tuples are not quoted, and a dictionary ends the line.
_LABEL = r"\([^()]*\)|\S+"
_LINKS = [
    re.compile(rf"\s*({_LABEL})\s+({_LABEL})\s+\{{(|'.*)\}}\s*"),
    re.compile(r"(\([^()]*\)|[^,;]+)[,;](\([^()]*\)|[^,;]+)[,;]\{(|'.*)\}\s*"),
]
_NEIGHBOUR = re.compile(r"(.+) \{(|'.*)\}\s*")
_ATTRIBUTE = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,')]*)")
_ADJACENCY_OPENING = re.compile(r"#.*\n# GMT \w{3} \w{3} .*\n#.*\n")


def is_networkx_text(text: str) -> bool:
    """Recognise a list by networkx's opening comments, or by the dictionaries that end its lines."""
    lines = (line for _, line in islice(numbered_lines(text), 20) if line.rstrip().endswith("}"))
    return bool(_ADJACENCY_OPENING.match(text)) or any(map(_link, lines))


def read_networkx_text(text: str, options: GraphFile, source: Source) -> ListedEdges:
    """Read what write_edgelist, write_adjlist or write_multiline_adjlist wrote."""
    graph = GraphBuilder(options, source)
    lines = ((number, line) for number, line in numbered_lines(text) if line.strip())
    if _ADJACENCY_OPENING.match(text):
        source.note("Read a networkx adjacency list in which each agent sends to those after it.")
        _read_neighbours([line for _, line in lines if line[0] != "#"], graph, options)
        return graph.finish()
    source.note("Read a networkx edge list in which the first label sends to the second.")
    for number, line in lines:
        if match := _link(line):
            graph.edge(match[1], match[2], False, dict(_ATTRIBUTE.findall(match[3])))
        elif not line.lstrip().startswith("#"):
            raise source.error(f"expected two labels and {{attributes}}, not {quoted(line)}. Correct it.", number)
    return graph.finish()


def _link(line: str) -> re.Match[str] | None:
    return _LINKS[0].fullmatch(line) or _LINKS[1].fullmatch(line)


def _read_neighbours(lines: list[str], graph: GraphBuilder, options: GraphFile) -> None:
    if any(map(_NEIGHBOUR.fullmatch, lines)):
        sender = ""
        for line in lines:
            if match := _NEIGHBOUR.fullmatch(line):
                graph.edge(sender, match[1], False, dict(_ATTRIBUTE.findall(match[2])))
            else:  # an agent, and how many neighbours follow
                sender = line.rstrip().rpartition(" ")[0]
                graph.node(sender, {})
        return
    is_spaced = any(" " in line for line in lines) and not all("," in line and "(" not in line for line in lines)
    delimiter = options.delimiter or (" " if is_spaced else "\t" if any("\t" in line for line in lines) else ",")
    for line in lines:
        sender, *receivers = re.findall(_LABEL, line) if delimiter == " " else line.split(delimiter)
        graph.node(sender, {})
        for receiver in receivers:
            graph.edge(sender, receiver, False, {})
