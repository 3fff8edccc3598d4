"""Pajek. networkx's reader gives one direction to a mix of *Arcs and *Edges, and skips lists."""

import re

from ...source import Source, quoted
from ...tables.numerals import is_count, is_number, number
from ...text import numbered_lines
from ..builder import GraphBuilder
from ..links import ListedEdges, limit_graph
from ..options import GraphFile

# Pajek cannot escape a quote, so a label runs on while the next quote also ends a word.
_WORD = re.compile(r'"(.*?)"(?!\S)(?![^"]*(?<!\s)"(?!\S))|(\S+)')
_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_VERTEX_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(text: str, options: GraphFile, source: Source) -> ListedEdges:
    source.note("Read Pajek, in which *Arcs go from the first vertex to the second and *Edges go both ways.")
    graph = GraphBuilder(options, source, label="label")
    section, size, matrix_row = "", 0, 0

    def vertex(word: str) -> str:
        if not (is_count(word) and 1 <= int(word) <= size):
            raise source.error(f"{quoted(word)} is not a vertex from 1 to {size:,}. Correct it.", line_number)
        return str(int(word))

    for line_number, line in numbered_lines(text):
        words = [inner or bare for inner, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            section, matrix_row = words[0].lower(), 0
            if section in _VERTEX_SECTIONS:  # in a project file, these follow the network
                break
            if section == "*vertices" and not size and len(words) > 1 and is_count(words[1]):
                size = int(words[1])
                limit_graph(size, 0, source)
                for index in range(1, size + 1):
                    graph.new_node(str(index), {})
            elif section not in (_LINK_SECTIONS if size else ("*network",)):
                remedy = "Keep one network: *Vertices with their number, then *Arcs or *Edges."
                raise source.error(f"{quoted(line)} is out of place. {remedy}", line_number)
        elif section == "*vertices":
            graph.node(vertex(words[0]), {"label": words[1]} if len(words) > 1 else {})
        elif section in ("*arcs", "*edges") and len(words) > 1:
            weight = {"weight": words[2]} if len(words) > 2 and is_number(words[2]) else {}
            graph.edge(vertex(words[0]), vertex(words[1]), section == "*edges", weight)
        elif section.endswith("list"):
            sender, *receivers = (vertex(word.removeprefix("-")) for word in words)  # the sign is ignored in lists
            for receiver in receivers:
                graph.edge(sender, receiver, section == "*edgeslist", {})
        elif section == "*matrix" and len(words) == size and all(map(is_number, words)):
            matrix_row += 1
            for column, word in enumerate(words, 1):
                if number(word, ".") != 0:
                    graph.edge(vertex(str(matrix_row)), str(column), False, {"weight": word})
        else:
            raise source.error(f"{quoted(line)} does not fit its section. Correct or remove it.", line_number)
    return graph.finish()
