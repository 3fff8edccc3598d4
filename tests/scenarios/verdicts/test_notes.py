"""What a summary says must be true of the run, and what it leaves out must not have happened."""

import pytest

from ddgd.scenarios import blame, run

THREE = {"graph": {"edges": [["a", "b"], ["b", "c"], ["c", "a"], ["a", "c"]]}, "stop": {"rounds": 100}}
LINK = {"sender": "a", "receiver": "c"}
SUMS = {"algorithm.running_sums": True}
PHASES = [[["a", "b"], ["b", "c"]], [["c", "a"]]]


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({"faults": [{"kind": "cut", **LINK, "at": 3}], "graph.learn_after": 20}, "never work again", "cure"),
        ({"links.override": [{**LINK, "loss": 1.0}], **SUMS}, "stays owed", "make it good"),
        ({"links.loss": 1.0}, "No message got through", "Mass was lost"),
        ({"faults": [{"kind": "drop", **LINK, "round": 2}], "agents.timeout": "never"}, "stalled", "retransmit"),
        ({"links.loss": 0.5, "stop.rounds": 1, "graph": {"kind": "ring"}}, "timed out", "restored"),
        (
            {"faults": [{"kind": "crash", "agent": "b", "at": 3.5}], "algorithm.name": "push-pull"},
            "Without the faults",
            "With running sums",
        ),
        (
            {"graph.phases": PHASES, "agents.compute": 2.0, "agents.wake": "clock"},
            "Nothing was sent on 'c → a'",
            "Mass",
        ),
    ],
)
def test_notes(changes, said, unsaid):
    notes = " ".join(run(THREE, changes).summary["notes"])
    assert said in notes
    assert unsaid not in notes


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"links.override": [{**LINK, "loss": 0.5}]}, "loss"),
        ({"links.override": [{**LINK, "noise": 50.0}]}, "rounding and noise on the links"),
        ({"faults": [{"kind": "drop", **LINK, "round": 2}]}, "the drop faults"),
    ],
)
def test_the_notes_and_blame_take_the_same_trouble_away(trouble, words):
    plain = {"problem": {"kind": "average", "values": [0.0, 3.0, 30.0]}, "stop.rounds": 30}
    result = run(THREE, plain | trouble)
    without = run(result.scenario, {key: [] for key in trouble}, explain=False)
    assert f"Without {words}, it ends at {without.residual:.1e}." in " ".join(result.summary["notes"])
    assert blame(result).groups[0]["residual_without"] == pytest.approx(without.residual)


def test_a_run_that_would_need_for_ever_at_its_pace_still_gets_its_notes():
    result = run("loss", {"stop.rounds": 4000, "engine": "array"})
    assert result.residual == pytest.approx(0.048, abs=0.002)
    assert "Mass was lost" in " ".join(result.summary["notes"])
