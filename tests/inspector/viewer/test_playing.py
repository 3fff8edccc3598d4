"""Playing, stepping, scrubbing and selecting, by mouse and keyboard."""

import numpy as np
import pytest
from pytest import approx

from ddgd.inspector import view

BLUE, GREEN, VERMILION = "#0072b2", "#009e73", "#d55e00"


def check_moment(shown, events):
    """Every panel tells of the same moment, as a plain reading of the log up to it does."""
    past, agent = events[: shown["event"]], shown["agent"]
    assert shown["now"][:2] == [past[-1]["agent"], past[-1]["event"]]
    following = events[len(past)]["t"] if len(past) < len(events) else np.inf
    assert past[-1]["t"] - 0.006 <= shown["time"] <= following + 0.006
    sent, delivered, dropped = (sum(e["event"] == kind for e in past) for kind in ("send", "deliver", "drop"))
    used = sum(len(e.get("used", ())) for e in past)
    assert shown["traffic"] == f"{sent - delivered - dropped} in flight · {delivered - used} waiting"
    own = [(line, e) for line, e in enumerate(past, 1) if e["agent"] == agent]
    state = [e for _, e in own if "x" in e][-1]
    assert shown["logged"] == own[-1][0]
    assert shown["x"] == approx(state["x"], rel=1e-3)
    assert [shown["readings"][name] for name in "xy"] == approx([state[name][0] for name in "xy"], rel=1e-3)


def lines(events, kind, agent=None):
    return [line for line, e in enumerate(events, 1) if e["event"] == kind and agent in (None, e["agent"])]


def places(drawn):
    return {text["text"]: np.array([text["x"], text["y"]]) for text in drawn["texts"]}


def test_stepping_goes_through_the_log_both_ways(viewer, stored):
    result, events = stored()
    viewer.open(result, at={"event": 60, "agent": "c"})
    forwards = [viewer.press("ArrowRight") for _ in range(10)]
    assert [shown["event"] for shown in forwards] == list(range(61, 71))
    for shown in forwards:
        check_moment(shown, events)
    assert [viewer.press("ArrowLeft") for _ in range(9)] == forwards[-2::-1]
    assert [viewer.click(button)["event"] for button in ("#next", "#back", "#to-end")] == [62, 61, len(events)]
    assert viewer.press("ArrowRight")["event"] == len(events)
    assert viewer.press("Home", "ArrowLeft")["event"] == 1


def test_steps_by_update_round_drop_and_fault(viewer, stored):
    result, events = stored({"faults": [{"kind": "pause", "agent": "b", "at": 30.0, "until": 33.0}]})
    viewer.open(result, at={"agent": "c"})
    assert [viewer.press("Shift+ArrowRight")["event"] for _ in range(3)] == lines(events, "update", "c")[:3]
    updates = [lines(events, "update", agent) for agent in "abcd"]
    stops = {
        "round": [max(each) for each in zip(*updates, strict=True)],
        "fault": lines(events, "pause") + lines(events, "resume"),
        "drop": lines(events, "drop"),
    }
    for unit, expected in stops.items():
        viewer.page.select_option("#unit", unit)
        assert [viewer.press("Home", "PageDown")["event"], viewer.press("PageDown")["event"]] == expected[:2]
        assert viewer.press("PageUp")["event"] == expected[0]
    drop = events[stops["drop"][0] - 1]
    shown = viewer.shown()
    assert (shown["agent"], shown["message"][0]) == (
        drop["agent"],
        f"#{drop['message']} {drop['sender']} → {drop['agent']}",
    )


def test_it_plays_pauses_and_stops_at_the_end(viewer, stored):
    result, events = stored()
    start = viewer.open(result)
    assert viewer.click("#play")["playing"]
    viewer.page.locator("#time", has_not_text="t = 0.").wait_for()
    paused = viewer.press("Space")
    assert not paused["playing"] and start["time"] < paused["time"] < events[-1]["t"]
    check_moment(paused, events)
    assert viewer.shown() == paused
    viewer.press(*"]" * 7, "Space")
    assert viewer.page.input_value("#speed") == "256"
    viewer.page.wait_for_selector("#play[aria-label=Play]")
    assert viewer.shown()["event"] == len(events)


def test_the_scrubber_and_the_charts_go_to_a_time(viewer, stored):
    result, events = stored()
    viewer.open(result)
    box, mouse = viewer.page.locator("#scrubber").bounding_box(), viewer.page.mouse
    mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    mouse.down()
    for share in (0.8, 0.3):
        mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        shown = viewer.shown()
        assert shown["time"] == approx(share * result.t[-1], abs=0.01 * result.t[-1])
        check_moment(shown, events)
    mouse.up()
    shown = viewer.click("#chart-residual", places(viewer.drawn("chart-residual"))["100"][0], 20)
    assert shown["time"] == approx(100, abs=2)
    check_moment(shown, events)
    sample = np.searchsorted(result.t, shown["time"], "right") - 1
    arrays = result.trajectory
    assert shown["readings"]["residual"] == approx(arrays["residual"][sample], rel=0.01)
    assert shown["readings"]["mass"] == approx((arrays["mass_agents"] + arrays["mass_in_flight"])[sample, 0], rel=1e-3)


def test_an_agent_is_chosen_in_any_panel(viewer, stored):
    result, events = stored()
    viewer.open(result, at={"t": 50})
    chosen = [viewer.click("#graph", *places(viewer.drawn("graph"))["c"])]
    chosen.append(viewer.click("#diagram", *places(viewer.drawn("diagram"))["b"] - [3, 0]))
    chosen.append(viewer.press("ArrowUp"))
    viewer.page.select_option("#agent", label="d")
    chosen.append(viewer.shown())
    assert [shown["agent"] for shown in chosen] == list("cbad")
    for shown in chosen:
        check_moment(shown, events)
    row = viewer.page.locator(".row.future").first
    line = int(row.get_attribute("data-event"))
    assert viewer.click(f".row[data-event='{line}']")["event"] == line


def test_a_term_leads_to_its_message_and_a_link_leads_back(viewer, stored):
    result, events = stored({"links.loss": 0.0})
    line = lines(events, "update", "b")[5]
    message = events[line - 1]["pulled"][0]["message"]
    (sent, send), (_, delivery) = ((n, e) for n, e in enumerate(events, 1) if e.get("message") == message)
    viewer.open(result, at={"event": line, "agent": "b"})
    name, *times, use = viewer.click(".term.pointing")["message"]
    assert (name, use) == (f"#{message} a → b", "used in update 6")
    assert [float(text.split()[1]) for text in times] == approx([send["t"], delivery["t"]], abs=0.006)
    viewer.click("#message-events button")
    shown = viewer.press("c", "l")
    assert (shown["event"], shown["agent"]) == (sent, "a")
    link = viewer.page.input_value("#link")
    viewer.page.goto("about:blank")
    viewer.page.goto(link)
    viewer.opened.append(viewer.opened[0])
    viewer.page.wait_for_selector("body[aria-busy=false]")
    assert viewer.shown() == shown
    viewer.press("Escape", "End")
    viewer.page.wait_for_url(f"**event={len(events)}&coordinate=1")
    assert viewer.go(t="soon", event="", agent="nobody", message=-4, coordinate=99)["event"] == len(events)


def test_messages_move_along_their_links_and_faults_show(viewer, stored):
    faults = [{"kind": "cut", "sender": "b", "receiver": "c", "at": 0.5}, {"kind": "crash", "agent": "a", "at": 7.0}]
    ring = {"graph.edges": [["a", "b"], ["b", "c"], ["c", "a"]], "links.loss": 0.0, "links.delay": 1.0}
    viewer.open(stored(ring | {"faults": faults, "agents.wake": "clock", "agents.compute": 4.0})[0])

    def look(time):
        viewer.go(t=time)
        drawn = viewer.drawn("graph")
        dots = [np.array([disc["x"], disc["y"]]) for disc in drawn["discs"] if disc["colour"] == GREEN]
        marks = sorted("cut" if line["dashed"] else "drop" for line in drawn["lines"] if line["colour"] == VERMILION)
        return dots, marks + ["crash" for disc in drawn["discs"] if disc["colour"] == VERMILION]

    (early, none), (late, cut) = look(0.25), look(0.75)
    assert (len(early), none, len(late), cut) == (3, [], 2, ["cut", "drop"])
    nodes = [np.array([disc["x"], disc["y"]]) for disc in viewer.drawn("graph")["discs"] if disc["radius"] > 20]
    positions = {
        name: min(nodes, key=lambda node: abs(node - at).sum()) for name, at in places(viewer.drawn("graph")).items()
    }
    along = positions["b"] - positions["a"]
    shares = [(dots[0] - positions["a"]) @ along / (along @ along) for dots in (early, late)]
    assert 0.1 < shares[0] < 0.4 and 0.5 < shares[1] < 0.9
    assert late[0] == approx(positions["a"] + shares[1] * along, abs=2)
    assert look(7.5)[1] == ["cut", "cut", "cut", "crash"]


def test_the_diagram_has_an_arrow_for_each_message_and_zooms(viewer, stored):
    result, events = stored({"links.loss": 0.0, "stop.rounds": 4})
    viewer.open(result, at={"agent": "c"})

    def look():
        drawn = viewer.drawn("diagram")
        ticks = np.array([(text["x"], float(text["text"])) for text in drawn["texts"] if text["text"][0].isdigit()])
        lanes = {text["y"]: text["text"] for text in drawn["texts"] if text["text"].isalpha()}
        ends = [line["points"] for line in drawn["lines"] if line["colour"] == BLUE]
        return np.polynomial.Polynomial.fit(*ticks.T, 1), lanes, [(u, v) for u, v in ends if u["y"] != v["y"]]

    time, lanes, arrows = look()
    sends = [e for e in events if e["event"] == "send" and e["receiver"] == "c"]
    arrived = {e["message"]: e["t"] for e in events if e["event"] == "deliver"}
    assert [(lanes[u["y"]], lanes[v["y"]]) for u, v in arrows] == [(e["sender"], "c") for e in sends]
    expected = [[e["t"], arrived[e["message"]]] for e in sends]
    assert np.array([[time(u["x"]), time(v["x"])] for u, v in arrows]) == approx(np.array(expected), abs=1e-6)
    u, v = arrows[4]
    picked = viewer.click("#diagram", 0.7 * u["x"] + 0.3 * v["x"], 0.7 * u["y"] + 0.3 * v["y"])["message"]
    assert picked[0].startswith(f"#{sends[4]['message']} ")
    viewer.press("+")
    closer = look()[0]
    viewer.page.mouse.wheel(0, -200)
    viewer.shown()
    assert look()[0].deriv()(0) < closer.deriv()(0) < time.deriv()(0)


@pytest.mark.parametrize(
    "settings",
    [
        {"links.delay": 0.0, "links.loss": 0.0, "agents.compute": 0.0},
        {"graph.edges": None, "graph.kind": "ring", "graph.agents": 1, "problem.dimension": 1},
        {"agents.timeout": "never", "problem.kind": "average", "record.matrix_form": False},
    ],
    ids=["no time passes", "one agent", "a stall"],
)
def test_odd_runs_play_to_their_end(viewer, stored, settings):
    result, events = stored(settings)
    viewer.open(result)
    viewer.press("Home", *"]" * 7, "Space")
    viewer.page.wait_for_selector("#play[aria-label=Play]")
    assert viewer.shown()["event"] == len(events)


def test_a_run_without_events_shows_its_curves_and_says_how_to_get_them(viewer, stored):
    result, _ = stored({"record.events": False})
    assert "--set record.events=true" in viewer.open(result)["notice"]
    shown = viewer.press("ArrowDown", "ArrowRight", "ArrowRight")
    assert shown["time"] == approx(result.t[2], abs=0.006)
    assert shown["readings"]["x"] == approx(result.x[2, 1, 0], rel=1e-3)


def test_it_works_inline_in_a_notebook(viewer, stored, tmp_path):
    result, events = stored()
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<!doctype html><meta charset="utf-8">{view(result)._repr_html_()}', encoding="utf-8")
    viewer.load(notebook)
    frame = viewer.page.frame_locator("iframe")
    frame.locator("#to-end").click()
    frame.locator("#now-number", has_text=f"event {len(events)}").wait_for()
    viewer.page.keyboard.press("ArrowLeft")
    frame.locator("#now-number", has_text=f"event {len(events) - 1}").wait_for()
    frame.locator("#share").click()
    assert f"&event={len(events) - 1}" in frame.locator("#link").input_value()
