"""Labels stay text, and stay clear of each other."""

import re
from itertools import combinations, pairwise

import networkx as nx
import pytest

HOSTILE = [
    "</script><b>",
    "[red]x",
    "=1+1",
    "σ (0, 1)",
    "<img src=x onerror=alert(1)>",
    "<!--<script>",
    "$title &amp; #t=1",
    "__proto__",
]
SIZES = [(1366, 768), (1920, 1080)]
OVERFLOWING = """[...document.querySelectorAll("html, header, footer, .bar, #terms, figcaption")]
    .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.id || box.className || box.tagName)"""


def ring_with_chords(labels):
    graph = nx.cycle_graph(labels, nx.DiGraph)
    graph.add_edges_from((label, labels[(7 * at + 3) % len(labels)]) for at, label in enumerate(labels))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def overlap(one, other):
    return all(
        max(one[low], other[low]) < min(one[high], other[high]) for low, high in (("left", "right"), ("top", "bottom"))
    )


def test_labels_stay_text(viewer, stored):
    title = "</title></script><b>\"x' $script"
    labels = [*HOSTILE, "two\nlines\x1b[0m\u202e"]
    result, _ = stored({"title": title, "stop.rounds": 3}, graph=ring_with_chords(labels))
    viewer.open(result, SIZES[1])
    page = viewer.page
    assert page.title() == page.text_content("h1") == title
    assert page.locator("#agent option").all_text_contents() == [*HOSTILE, "two\\nlines\\x1b[0m\\u202e"]
    for sender, label in pairwise(HOSTILE):
        shown = viewer.go(t=result.t[-1], agent=label)
        assert shown["agent"] == label
        assert sender in [term["sender"] for term in shown["sums"][0]["terms"]]
        assert f" from {sender}" in page.text_content("#log")
        assert page.locator("body :is(img, script:not([type]), b b)").count() == 0
    assert viewer.go(message=0)["message"][0].startswith(f"#0 {HOSTILE[0]} → ")
    for canvas in ("graph", "diagram"):
        assert set(HOSTILE[:4]) <= {text["text"] for text in viewer.drawn(canvas)["texts"]}


@pytest.mark.parametrize(("agents", "pattern"), [(10, "Frankfurt-am-Main {}"), (40, "{}"), (40, "weather station {}")])
def test_every_agent_is_named_and_nothing_overlaps(viewer, stored, agents, pattern):
    labels = [pattern.format(number) for number in range(agents)]
    result, _ = stored({"stop.rounds": 3, "algorithm.epsilon": 0.05}, graph=ring_with_chords(labels))
    viewer.open(result, at={"t": result.t[-1]})
    for width, height in SIZES:
        viewer.page.set_viewport_size({"width": width, "height": height})
        viewer.shown()
        assert viewer.page.evaluate(OVERFLOWING) == []
        assert viewer.page.evaluate("document.documentElement.scrollHeight") == height
        for canvas in ("graph", "diagram", "chart-residual", "chart-x", "chart-y", "chart-mass"):
            drawn = viewer.drawn(canvas)
            texts = drawn["texts"]
            assert [(u["text"], v["text"]) for u, v in combinations(texts, 2) if overlap(u, v)] == []
            assert all(t["left"] >= -1 and t["right"] <= drawn["width"] + 1 for t in texts)
            assert all(t["top"] >= -1 and t["bottom"] <= drawn["height"] + 1 for t in texts)
            if not canvas.startswith("chart"):
                names = [text["text"] for text in texts[-agents:]]
                assert [re.search(r"\d+$", name)[0] for name in names] == list(map(str, range(agents)))


def test_a_large_run_shows_some_agents_and_says_so(viewer, stored):
    graph = {"graph.edges": None, "graph.kind": "random", "graph.agents": 260, "graph.links": 600}
    result, events = stored(graph | {"stop.rounds": 2, "algorithm.epsilon": 0.01, "problem.dimension": 6})
    shown = viewer.open(result, at={"t": result.t[-1], "agent": "0"})
    assert "40 of 260 agents" in shown["notice"] and "4 of 6 coordinates" in shown["notice"]
    assert viewer.drawn("diagram")["texts"][-1]["text"].endswith(" others")
    last = [e for e in events if e["event"] == "update" and e["agent"] == "0"][-1]
    assert shown["sums"][0]["result"]["exact"] == last["x"][0]
