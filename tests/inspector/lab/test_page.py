"""The lab in a real browser. Its numbers are those of `ddgd run` on the scenario that it saves."""

import json
import tomllib

import pytest
from browsing import Reader, watching

GREEN, PREVIOUS, VERMILION = "#009e73", "#a9d3ee", "#d55e00"
C = "<i>c"


class Lab(Reader):
    def open(self, server):
        self.page.set_viewport_size({"width": 1280, "height": 720})
        self.page.goto(server.address)
        return self.wait()

    def wait(self, *states):
        """For the run that the last change asked for."""
        wanted = ", ".join(f"body[data-lab={state}]" for state in states or ("shown", "explained"))
        self.page.wait_for_selector(wanted, timeout=60_000)
        return self.shown()

    def seek(self, share):
        self.page.evaluate("(to) => { scrubber.value = to; scrubber.dispatchEvent(new Event('input')); }", share)
        return self.shown()

    def enter(self, name, value):
        self.page.fill(f"#set-{name}", str(value))
        self.page.keyboard.press("Enter")

    def node(self, label):
        return next((text["x"], text["y"]) for text in self.drawn("graph")["texts"] if text["text"] == label)

    def along(self, sender, receiver, share):
        """A point of a straight link."""
        nodes = [(disc["x"], disc["y"]) for disc in self.drawn("graph")["discs"] if disc["radius"] > 20]
        ends = (self.node(sender), self.node(receiver))
        u, v = (min(nodes, key=lambda node: abs(node[0] - x) + abs(node[1] - y)) for x, y in ends)
        return [(1 - share) * one + share * other for one, other in zip(u, v, strict=True)]

    def act(self, point, action, answer=None):
        self.click("#graph", *point)
        button = self.page.locator("#menu").get_by_role("button", name=action)
        if isinstance(answer, str):
            self.page.select_option("#menu select", answer)
        elif answer is not None:
            self.page.fill("#menu input", str(answer))
        button.click()

    def saved(self):
        with self.page.expect_download() as download:
            self.page.click("#save")
        download.value.save_as("saved.toml")
        with open("saved.toml", "rb") as file:  # noqa: PTH123
            return tomllib.load(file)

    def faults(self):
        return self.page.locator("#faults button:first-child").all_text_contents()


@pytest.fixture
def lab(tab, ddgd):
    """The page must raise no error, and ask nobody but its own server."""
    with watching(tab) as (complaints, requests):
        yield Lab(tab)
        tab.evaluate("sessionStorage.clear()")
    assert all(url.startswith(tab.url.split("?")[0]) for url in requests)
    tab.goto("about:blank")
    assert [text for text in complaints if "status of 400" not in text] == []


@pytest.fixture
def check_against_command(lab, ddgd, tmp_path):
    """Saves the scenario and runs it. Each agent's last update must agree to the bit. Gives the saved table."""

    def check():
        table, summary = lab.saved(), ddgd("run", "saved.toml", "--out", "run", "--no-explain", "--json").json
        events = [json.loads(line) for line in (tmp_path / "run" / "events.jsonl").read_bytes().splitlines()]
        last = {event["agent"]: event for event in events if event["event"] == "update"}
        assert lab.page.locator("#agent option").all_text_contents() == sorted(
            last, key=table["graph"].get("nodes", ["a", "b", C]).index
        )
        assert lab.seek(1)["event"] == len(events)
        for agent, event in last.items():
            lab.page.select_option("#agent", label=agent)
            assert [each["result"]["exact"] for each in lab.shown()["sums"]] == [event["x"][0], event["y"][0]]
        assert f"residual {summary['residual']:.2e}" in lab.page.text_content("#verdict")
        return table

    return check


def test_a_slider_reruns_keeps_the_moment_and_shows_the_previous_curve(lab, server, check_against_command):
    lab.open(server)
    before, page = lab.seek(0.2), lab.page
    old = next(line for line in lab.drawn("chart-mass")["lines"] if line["colour"] == "#0072b2")
    box = page.locator("#slide-epsilon").bounding_box()
    page.mouse.move(box["x"] + 0.55 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2, steps=4)
    page.mouse.up()
    after = lab.wait()
    assert after["time"] == before["time"] and after["x"] != before["x"]
    [previous] = (line for line in lab.drawn("chart-residual")["lines"] if line["colour"] == PREVIOUS)
    assert len(previous["points"]) == len(old["points"])
    epsilon = check_against_command()["algorithm"]["epsilon"]
    assert epsilon == float(page.input_value("#set-epsilon")) == pytest.approx(1.5 * 0.4**3, rel=0.2)
    page.click("#undo")
    lab.wait()
    assert page.input_value("#set-epsilon") == "0.25" and page.is_disabled("#undo")
    lab.wait("explained")
    assert page.text_content("#stable-words").startswith("stable to ≈0.62")


def test_a_message_is_dropped_blamed_and_delivered(lab, server, check_against_command):
    lab.open(server)
    lab.seek(1.75 / 45)
    x, y = lab.along("b", C, 0.5)
    dot = min(
        (d for d in lab.drawn("graph")["discs"] if d["colour"] == GREEN),
        key=lambda d: abs(d["x"] - x) + abs(d["y"] - y),
    )
    lab.act((dot["x"], dot["y"]), "Drop")
    assert lab.wait("explained")["time"] == 1.75 and lab.faults() == [f"drop b → {C}, round 1"]
    assert check_against_command()["faults"] == [{"kind": "drop", "sender": "b", "receiver": C, "round": 1}]
    assert lab.page.text_content("#mass-lost") == "lost −9" and "biased" in lab.page.text_content("#reports")
    shown = lab.click("#causes button")
    assert (shown["time"], shown["now"][:2], shown["message"][0]) == (1.5, [C, "drop"], f"#6 b → {C}")
    assert lab.page.locator("#lab i:not(#stable i), h1 b").count() == 0
    [cross] = (line["points"] for line in lab.drawn("graph")["lines"] if line["colour"] == VERMILION)
    lab.act([(cross[0][axis] + cross[1][axis]) / 2 for axis in "xy"], "Deliver")
    lab.wait()
    assert lab.faults() == []


def test_a_message_lost_by_chance_is_delivered(lab, server, check_against_command):
    lab.open(server)
    lab.enter("loss", 1)
    lab.wait()
    assert lab.press("End", "Home")["event"] == 1
    lab.page.select_option("#target", label="a → b, round 0")
    lab.page.click("#act")
    lab.page.click("#menu >> text=Deliver")
    assert lab.wait()["message"][2] == "delivered 0.50"
    assert check_against_command()["faults"] == [{"kind": "deliver", "sender": "a", "receiver": "b", "round": 0}]


def test_the_graph_is_edited_and_a_bad_edit_loses_nothing(lab, server, check_against_command):
    lab.open(server)
    lab.seek(0.5 / 45)
    lab.act(lab.node("b"), "Add a neighbour", 6)
    lab.wait()
    lab.act(lab.node("c"), "Link to", "a")
    lab.wait()
    table = check_against_command()
    assert table["problem"]["values"] == [36, 0, 18, 6] and table["graph"]["edges"][4:] == [
        ["b", "c"],
        ["c", "b"],
        ["c", "a"],
    ]
    lab.act(lab.along("a", "b", 0.5), "Remove")
    lab.page.wait_for_selector("#complaint")
    assert "'a' could not reach 'b', 'c'" in lab.page.text_content("#complaint") and lab.saved() == table
    lab.press("Escape")
    lab.act(lab.node("c"), "Remove")
    lab.wait()
    assert lab.saved()["problem"]["values"] == [36, 0, 18]
    lab.press("Control+z")
    lab.wait()
    lab.page.reload()
    lab.wait()
    assert lab.saved() == table
    lab.press("Control+z", "Control+z")
    lab.wait()
    assert "nodes" not in check_against_command()["graph"]


def test_every_control_works_from_the_keyboard(lab, server, check_against_command):
    lab.open(server)

    def reach(name):
        for _ in range(60):
            if lab.page.evaluate("document.activeElement.id") == name:
                return
            lab.page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {name}")

    def use(name, *keys):
        reach(name)
        lab.press(*keys)

    lab.press("PageDown", "Shift+ArrowRight", "Shift+ArrowRight")
    use("set-algorithm", "ArrowDown", "ArrowUp")
    use("slide-epsilon", "ArrowLeft")
    use("set-step", "Control+a", "2", "Enter")
    use("set-delay_kind", "ArrowDown")
    use("slide-delay", "ArrowRight")
    use("slide-loss", "PageUp")
    use("set-wake", "End")
    use("set-running_sums", "Space")
    use("set-seed", "ArrowUp")
    use("set-length", "Control+a", "2", "0", "Enter")
    lab.wait()
    for target, keys in (("End", ["Enter"]), ("End", ["Tab", "Enter"]), ("l", ["Enter"])):
        use("target", target)
        use("act", "Enter", *keys)
        lab.wait()
        assert lab.page.evaluate("document.activeElement.id") == "act"
        lab.press("Shift+Tab")
    table = check_against_command()
    assert table["algorithm"] == {"epsilon": 0.236, "step": {"scale": 2}, "running_sums": True}
    assert table["links"] == {"delay": {"kind": "exponential", "mean": 0.578}, "loss": 0.1}
    assert (table["agents"], table["seed"], table["stop"]) == ({"wake": "clock"}, 2, {"rounds": 20})
    assert [(fault["kind"], fault["at"]) for fault in table["faults"]] == [("pause", 3), ("crash", 3), ("cut", 3)]
    use("reset", "Enter")
    lab.wait()
    assert lab.faults() == [] and lab.page.input_value("#set-wake") == "rounds"


def test_a_cut_and_a_pause_are_ended_by_hand(lab, server):
    lab.open(server)
    for time, cutting, pausing in ((3, "Cut", "Pause"), (6, "Restore", "Resume")):
        lab.seek((time + 0.005) / lab.seek(1)["time"])
        lab.act(lab.along("a", "b", 0.62), cutting)
        lab.wait()
        lab.act(lab.node("b"), pausing)
        lab.wait()
    assert lab.faults() == ["cut a → b at 3 until 6", "pause b at 3 until 6"]


def test_a_long_run_shows_at_once_and_then_gets_all_its_events(lab, server, check_against_command):
    lab.open(server)
    lab.enter("loss", 7)
    lab.page.wait_for_selector("#complaint")
    assert lab.page.text_content("#complaint-text") == "loss: Input should be less than or equal to 1."
    assert lab.page.input_value("#set-loss") == "0"
    before = lab.seek(0.5)
    lab.enter("length", 600)
    assert lab.wait()["sums"] == before["sums"]
    assert lab.wait("explained")["event"] == before["event"]
    check_against_command()


def test_saving_a_rule_reruns_it_and_a_slip_shows_its_line(own_server, lab):
    rule = own_server.folder / "mine.py"
    sound = rule.read_text()
    lab.open(own_server)
    assert lab.seek(1)["x"] == [22] and lab.page.is_disabled("#slide-epsilon")
    rule.write_text(sound.replace("heard.x", "heard.z"))
    assert lab.wait("refused")["x"] == [22]
    complaint = lab.page.text_content("#complaint")
    assert "mine.py, line 8:" in complaint and "return State(x=heard.z)" in complaint
    rule.write_text(sound.replace("heard.x", "own.x"))
    assert lab.wait()["x"] == [36] and lab.page.is_hidden("#complaint")


def test_a_crash_by_hand_moves_the_optimum_only_from_then_on(lab, server):
    lab.open(server)
    end, scale = lab.seek(1)["time"], lab.page.text_content("#colour-bar")
    lab.seek(20.005 / end)
    lab.act(lab.node("b"), "Crash")
    lab.wait("explained")
    lab.seek(0.9)
    assert lab.page.text_content("#colour-bar") != scale
    lab.seek(0)
    assert lab.page.text_content("#colour-bar") == scale
