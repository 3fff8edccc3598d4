"""`ddgd gif` and `save_gif`."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from ddgd.inspector import save_gif
from ddgd.inspector.viewer.colour_scale import PALETTE
from ddgd.inspector.viewer.playback import Playback
from ddgd.inspector.viewer.window import choose_window
from ddgd.scenarios import run

THREE = {
    "title": "$\\oops$",
    "graph": {"edges": [["a", "b"], ["b", "c"], ["c", "a"], ["a", "c"]]},
    "problem": {"kind": "average", "values": [36, 0, 18]},
    "algorithm": {"epsilon": 0.25},
    "stop": {"rounds": 30},
}


def pixels_of(frame, colour):
    network = np.asarray(frame.convert("RGB"))[60:660, :740]
    return int((abs(network - 255 * np.array(to_rgb(colour))) < 5).all(axis=2).sum())


def test_the_gif_shows_the_agents_come_to_agree(ddgd, tmp_path):
    run(THREE, out="run", explain=False)
    outcome = ddgd("gif", "run", "--until", 29.5, "--seconds", 0.4)
    assert outcome.code == 0 and outcome.out.startswith("The GIF is run/run.gif")
    with Image.open(tmp_path / "run" / "run.gif") as gif:
        frames = [frame.copy() for frame in ImageSequence.Iterator(gif)]
        assert (gif.size, gif.info["loop"], len(frames)) == ((1280, 720), 0, 5)
    for darkest in (PALETTE[0], PALETTE[-1]):
        assert pixels_of(frames[0], darkest) > 5000 and pixels_of(frames[-1], darkest) == 0
    assert pixels_of(frames[-1], "#009e73") > 200 and frames[-1].convert("RGB").getpixel((0, 0)) == (255, 255, 255)


def test_agents_at_the_optimum_are_white_until_a_crash_moves_it(tmp_path):
    settings = {"agents.wake": "clock", "faults": [{"kind": "crash", "agent": "b", "at": 60}], "stop": {"time": 70}}
    result = run(THREE, settings, explain=False)
    assert result.x[59, :, 0] == pytest.approx(18, abs=0.01) and result.x_star == pytest.approx([27])
    with Image.open(save_gif(result, tmp_path / "clip.gif", since=59, until=60.5, seconds=0.2)) as gif:
        first, last = (frame.copy() for frame in ImageSequence.Iterator(gif))
    purples = [sum(pixels_of(frame, colour) for colour in PALETTE[:12]) for frame in (first, last)]
    assert purples[0] < 100 and purples[1] > 10_000

    def heights_of_the_mark(left, right):
        chart = np.asarray(first.convert("RGB"))[110:640, left:right]
        return np.nonzero((abs(chart - 255 * np.array(to_rgb("#009e73"))) < 5).all(axis=2))[0]

    assert heights_of_the_mark(850, 1080).min() > 450 and heights_of_the_mark(1150, 1240).max() < 80


def test_a_frame_has_the_values_messages_and_faults_of_its_moment(stored):
    faults = [
        {"kind": "pause", "agent": "b", "at": 3.0, "until": 6.0},
        {"kind": "cut", "sender": "d", "receiver": "c", "at": 5.0},
    ]
    result, events = stored({"faults": faults, "agents.wake": "clock"})
    playback = Playback(choose_window(result, 4.0, 9.0, None, [1], None), 1.0)
    for time in (4.0, 5.5, 8.3):
        past = [event for event in events if event["t"] <= time]
        states = {event["agent"]: event for event in past if "x" in event}
        assert playback.values("y", time).tolist() == [states[agent]["y"][1] for agent in "abcd"]
        sent, delivered, dropped = (sum(e["event"] == kind for e in past) for kind in ("send", "deliver", "drop"))
        marks = playback.marks(time)
        assert len(marks["flying"]) == sent - delivered - dropped
        assert len(marks["waiting"]) == delivered - sum(len(event.get("used", ())) for event in past)
        assert playback.faults(time) == {
            "cut": {5} if time > 5 else set(),
            "pause": {1} if time < 6 else set(),
            "crash": set(),
        }


def test_it_replaces_only_its_own_and_needs_no_log(tmp_path):
    result, path = run(THREE, {"algorithm.epsilon": 5.0}, explain=False), tmp_path / "clip.gif"
    assert [save_gif(result, path, until=1e9, seconds=0.2) for _ in range(2)] == [path, path]
    Image.new("P", (2, 2)).save(path)
    with pytest.raises(ValueError, match="did not write this file"):
        save_gif(result, path)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["gif", "--out", "clip.png"], "must end in .gif"),
        (["gif", "--seconds", "nan"], "0.2 to 30 seconds"),
        (["gif", "--since", "2"], "nothing to play"),
        (["gif", "--coordinate", "1"], "Choose from 0 to 0"),
        (["view", "--out", "clip.gif"], "use `ddgd gif`"),
    ],
)
def test_what_cannot_be_played_is_refused(ddgd, arguments, complaint):
    run(THREE, {"stop.rounds": 2}, out="run", explain=False)
    outcome = ddgd(*arguments, "run")
    assert outcome.code == 2 and complaint in outcome.err
