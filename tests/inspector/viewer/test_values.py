"""The values on the nodes, the landscape and the simple layout, against the log and against closed forms."""

import networkx as nx
import numpy as np
from matplotlib.colors import to_rgb
from pytest import approx

from ddgd.inspector import view
from ddgd.inspector.viewer.colour_scale import PALETTE
from ddgd.inspector.viewer.landscape import landscape
from ddgd.inspector.viewer.window import choose_window
from ddgd.scenarios import run

BLUE, GREEN, GREY, INK = "#0072b2", "#009e73", "#566170", "#16202c"
AVERAGING = {
    "problem.kind": "average",
    "problem.spread": None,
    "problem.values": [36, 0, 18, 2],
    "algorithm.epsilon": 0.2,
}
RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(24, 3))
TARGETS = ROWS @ [1.0, -2.0, 0.5] + RNG.normal(size=24)
DATA = ROWS, TARGETS, np.repeat(list("abcd"), 6)
OWN = np.array([np.linalg.lstsq(ROWS[at : at + 6], TARGETS[at : at + 6])[0] for at in range(0, 24, 6)])


def number(text):
    return float(text.removeprefix("y ").replace("−", "-"))


def picture(result, coordinates=None):
    return landscape(choose_window(result, None, None, None, coordinates, None))


def test_nodes_show_x_and_y_by_number_and_colour_and_the_mass_that_is_lost(viewer, stored):
    result, events = stored(AVERAGING)
    time = result.t[6] + 0.01
    viewer.open(result, at={"t": time})
    states = [[e for e in events if e["agent"] == agent and "x" in e and e["t"] <= time][-1] for agent in "abcd"]
    drawn = viewer.drawn("graph")
    numbers = [number(text["text"]) for text in drawn["texts"][:8]]
    assert numbers == approx([state[name][0] for state in states for name in "xy"], abs=0.051)
    shades = [PALETTE.index(disc["colour"]) for disc in drawn["discs"] if disc["colour"] in PALETTE]
    distances = [state["x"][0] - 14 for state in states]
    assert np.argsort(shades).tolist() == np.argsort(distances).tolist()
    assert (np.sign(np.array(shades) - 32) == np.sign(distances)).all()
    lost = result.trajectory["mass_lost"][6, 0]
    assert number(viewer.page.text_content("#mass-lost").removeprefix("lost ")) == approx(lost, rel=0.01)
    assert number(viewer.page.text_content("#mass-held").removeprefix("Σx + Σy = ")) == approx(56 - lost, rel=1e-3)


CRASHING = AVERAGING | {
    "graph": {"kind": "complete", "agents": 4},
    "links": {},
    "agents.wake": "clock",
    "faults": [{"kind": "crash", "agent": "0", "at": 40.0}],
    "stop": {"time": 60.0},
}
BEFORE, AFTER = (36 + 0 + 18 + 2) / 4, (0 + 18 + 2) / 3


def scale(texts, along):
    """From pixels to numbers, by the ticks of one axis."""
    bottom = max(text["y"] for text in texts)
    ticks = [text for text in texts if (text["y"] == bottom) == (along == "x")]
    return np.polynomial.Polynomial.fit([tick[along] for tick in ticks], [number(tick["text"]) for tick in ticks], 1)


def test_colours_and_the_landscape_follow_the_optimum_of_the_moment(viewer, stored):
    result, _ = stored(CRASHING)
    assert result.x[39, :, 0] == approx(BEFORE, abs=1e-3)
    viewer.open(result)
    for time, optimum in ((39, BEFORE), (41, AFTER), (39, BEFORE)):
        viewer.go(t=time)
        shades = [PALETTE.index(disc["colour"]) for disc in viewer.drawn("graph")["discs"] if disc["colour"] in PALETTE]
        assert shades == [32] * 4 if time < 40 else len(shades) == 3 and min(shades) > 40
        low, high = map(number, viewer.page.text_content("#colour-bar").removeprefix("x").split("x*"))
        assert (low + high) / 2 == approx(optimum, abs=0.06)
        drawn = viewer.drawn("landscape")
        across = scale([text for text in drawn["texts"] if text["y"] == max(t["y"] for t in drawn["texts"])], "x")
        [star] = (shape for shape in drawn["shapes"] if shape["colour"] == GREEN)
        assert across(np.mean([point["x"] for point in star["points"]])) == approx(optimum)
        [mean] = (line["points"] for line in drawn["lines"] if line["colour"] == INK and len(line["points"]) > 50)
        assert across(max(mean, key=lambda point: point["y"])["x"]) == approx(optimum, abs=0.3)


def test_the_chart_of_x_marks_each_optimum_while_it_holds(viewer, stored):
    viewer.open(stored(CRASHING)[0])
    drawn = viewer.drawn("chart-x")
    time, height = (scale(drawn["texts"], along) for along in "xy")
    marks = [line["points"] for line in drawn["lines"] if line["colour"] == GREEN]
    ends = [(time(point["x"]), height(point["y"])) for mark in marks for point in mark]
    assert np.array(ends) == approx(np.array([(0, BEFORE), (40, BEFORE), (40, AFTER), (60, AFTER)]), abs=1e-6)


def test_of_many_objectives_the_first_and_last_in_the_window_are_drawn():
    faults = [{"kind": "crash", "agent": agent, "at": 2.0 * agent} for agent in range(1, 7)]
    scenario = {"graph": {"kind": "complete", "agents": 8}, "agents": {"wake": "clock"}, "faults": faults}
    result = run(scenario, {"stop.time": 15}, explain=False)
    whole, part = picture(result), landscape(choose_window(result, 7, 9, None, None, None))
    assert np.flatnonzero(whole["shapes"]).tolist() == [0, 1, 2, 6] and "f changes 6 times" in whole["remarks"][-1]
    assert np.flatnonzero(part["shapes"]).tolist() == [3, 4]


def test_the_landscape_puts_agents_and_optima_where_they_are(viewer, stored):
    result, events = stored({"problem.spread": None}, data=DATA)
    viewer.open(result, at={"t": 1e9, "agent": "d"})
    viewer.press("6")
    viewer.page.select_option("#across", label="x[2]")
    drawn = viewer.drawn("landscape")
    ticks = [text for text in drawn["texts"] if text["text"] not in "abcd"]
    bottom = max(text["y"] for text in ticks)
    across = np.polynomial.Polynomial.fit(
        *zip(*((t["x"], number(t["text"])) for t in ticks if t["y"] == bottom), strict=True), 1
    )
    up = np.polynomial.Polynomial.fit(
        *zip(*((t["y"], number(t["text"])) for t in ticks if t["y"] < bottom), strict=True), 1
    )

    def read(points):
        return np.array([(across(point["x"]), up(point["y"])) for point in points])

    last = [[e["x"] for e in events if e["agent"] == agent and "x" in e][-1] for agent in "abcd"]
    assert read(drawn["discs"]) == approx(np.array(last)[:, [2, 1]])
    marks = [shape for shape in drawn["shapes"] if len(shape["points"]) == 4]
    assert np.array([read(mark["points"]).mean(axis=0) for mark in marks]) == approx(OWN[:, [2, 1]])
    [star] = (shape for shape in drawn["shapes"] if shape["colour"] == GREEN)
    best = np.linalg.lstsq(ROWS, TARGETS)[0]
    assert read(star["points"]).mean(axis=0) == approx(best[[2, 1]])
    ring = read(next(line for line in drawn["lines"] if line["colour"] == BLUE)["points"])
    heights = ((np.column_stack([np.full(len(ring), best[0]), ring[:, ::-1]]) @ ROWS.T - TARGETS) ** 2).sum(axis=1)
    least = ((ROWS @ best - TARGETS) ** 2).sum()
    assert np.ptp(heights) < 0.15 * (heights.mean() - least)


def test_over_one_coordinate_the_landscape_has_each_curve_and_the_constraint():
    settings = {"problem.constraint": {"kind": "box", "high": 10.0}, "stop.rounds": 3, "algorithm.epsilon": 0.1}
    scenario = {"graph": {"kind": "ring", "agents": 3}, "problem": {"kind": "average", "values": [36, 0, 18]}}
    shown = picture(run(scenario, settings, explain=False))
    [(left, right)], [shapes] = shown["ranges"], shown["shapes"]
    low, high = shapes["heights"]
    curves = 0.5 * (np.linspace(left, right, len(shapes["mean"])) - np.array([[36], [0], [18]])) ** 2
    assert low + (high - low) * np.array(shapes["curves"]) == approx(curves, abs=0.05)
    assert low + (high - low) * np.array(shapes["mean"]) == approx(curves.mean(axis=0), abs=0.05)
    assert shown["own"] == [[10], [0], [10]]
    assert left + (right - left) * shapes["allowed"][1][0] == approx(10, abs=0.01)


def test_the_landscape_claims_nothing_that_it_does_not_know(stored, tmp_path):
    result, _ = stored({"problem.rows": 2, "stop.rounds": 2})
    assert (
        picture(result)["own"] == [None] * 4
        and "No single own optimum exists for 4 agents." in picture(result)["remarks"]
    )
    (tmp_path / "rows.csv").write_text(
        "u,v,w,t\n" + "\n".join(",".join(map(str, row)) for row in RNG.normal(size=(20, 4)))
    )
    result, _ = stored({"problem.spread": None, "problem.file": tmp_path / "rows.csv", "stop.rounds": 2})
    assert picture(result)["shapes"][0]["planes"].keys() == {"0,1", "0,2", "1,2"}
    result.scenario["problem"]["l2"] = 50.0
    assert picture(result)["shapes"] == [{}]
    result.scenario["problem"] |= {"l2": 0.0, "file": "../rows.csv"}
    assert picture(result)["shapes"] == [{}] and "only the agents are drawn" in picture(result)["remarks"][0]


def test_a_run_without_an_optimum_shows_its_stationarity(viewer, stored):
    def gradient(agent, x):
        return x - ord(agent)

    result, _ = stored({"problem.spread": None, "problem.optimum": "none", "problem.dimension": 2}, gradient=gradient)
    readings = viewer.open(result, at={"t": 1e9})["readings"]
    assert "residual" not in readings and readings["stationarity"] == approx(result.summary["stationarity"], rel=0.01)
    assert "x*" not in viewer.page.inner_text("main") and len(viewer.drawn("landscape")["discs"]) == 4


def test_the_simple_layout_has_the_network_and_one_chart(viewer, stored):
    def visible():
        return viewer.page.locator("main canvas:visible").evaluate_all("(all) => all.map(({ id }) => id)")

    viewer.open(stored()[0], simple=True)
    assert visible() == ["graph", "chart-x"]
    for name, canvas in (("mass", "chart-mass"), ("landscape", "landscape")):
        viewer.page.select_option("#chart", name)
        assert visible() == ["graph", canvas]
    viewer.press("s")
    assert len(visible()) == 7


def test_two_hundred_agents_are_all_drawn_apart_near_their_neighbours(viewer, stored):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 20)).to_directed()
    settings = AVERAGING | {"problem.values": list(range(200)), "algorithm.epsilon": 0.01, "stop.rounds": 1}
    result, _ = stored(settings, graph=graph)
    assert view(result).notes == ()
    viewer.open(result, (1280, 720))
    drawn = viewer.drawn("graph")
    nodes = [disc for disc in drawn["discs"] if disc["colour"] in PALETTE]
    assert len(nodes) == 200 and drawn["texts"] == []
    assert to_rgb(nodes[0]["colour"]) == to_rgb(PALETTE[0]) and nodes[-1]["colour"] == PALETTE[-1]
    points = np.array([(node["x"], node["y"]) for node in nodes])
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    assert apart[np.triu_indices(200, 1)].min() > 2 * nodes[0]["radius"] > 8
    assert apart[tuple(np.array(graph.edges).T)].max() < 0.3 * apart.mean()
    assert [text["text"] for text in viewer.drawn("diagram")["texts"][-3:]] == ["0", "1", "20"]
