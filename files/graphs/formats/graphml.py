"""GraphML. networkx's reader expands entities and refuses graphs that mix directed and undirected edges."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...source import Source, quoted
from ..builder import GraphBuilder
from ..links import ListedEdges
from ..options import GraphFile


def read_graphml(text: str, options: GraphFile, source: Source) -> ListedEdges:
    source.note("Read GraphML, in which an edge's source sends to its target.")
    graph = GraphBuilder(options, source)
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    open_graphs: list[Element] = []
    has_ended = False

    def required(element: Element, name: str) -> str:
        if name not in element.attrib:
            raise source.error(f"a <{_tag(element)}> has no {name!r}. Add it.")
        return element.attrib[name]

    def attributes(element: Element) -> dict[str, str]:
        keyed = ((data.get("key", ""), data) for data in element if _tag(data) == "data")
        return defaults[_tag(element)] | {names.get(key, key): _content(data) for key, data in keyed}

    for event, element in _events(text, source):
        tag = _tag(element)
        if event == "start":
            if tag == "hyperedge" or (tag == "graph" and has_ended):
                raise source.error("it has hyperedges or several graphs. Save one graph with plain edges.")
            if tag == "graph":
                open_graphs.append(element)
        elif tag == "key":
            key = required(element, "id")
            names[key] = element.get("attr.name") or ("label" if "yfiles.type" in element.attrib else key)
            for kind, default in ((kind, child) for kind in defaults for child in element):
                if _tag(default) == "default" and element.get("for", "all") in (kind, "all"):
                    defaults[kind][names[key]] = _content(default)
        elif tag == "graph":
            open_graphs.pop()
            has_ended = not open_graphs
        elif tag in defaults and open_graphs:
            if tag == "edge":
                usual = open_graphs[-1].get("edgedefault", "directed")
                both_ways = element.get("directed", usual).strip().lower() in ("false", "0", "undirected")
                graph.edge(required(element, "source"), required(element, "target"), both_ways, attributes(element))
            elif not any(_tag(child) == "graph" for child in element):  # a group of nodes is no agent
                graph.new_node(required(element, "id"), attributes(element))
            # What has been read is dropped, or the tree would take many times the file's size.
            del open_graphs[-1][:]
    graph.require_declared()
    return graph.finish()


def _events(text: str, source: Source) -> Iterator[tuple[str, Element]]:
    try:
        events = iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        _, root = next(events)
        if _tag(root) != "graphml":
            raise source.error(f"this XML holds {quoted(_tag(root))}, not GraphML. Export the graph as GraphML.")
        yield from events
    except DefusedXmlException as error:
        raise source.error("XML entities are not expanded. Remove the <!DOCTYPE> declaration.") from error
    except ParseError as error:
        raise source.error(f"the XML is broken: {error}. Correct it or export it again.") from error


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _content(element: Element) -> str:
    # yEd nests a label in its drawing instructions.
    return "".join(element.itertext()).strip() if len(element) else element.text or ""
