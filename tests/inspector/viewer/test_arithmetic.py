"""The numbers in the update panel, against the log."""

import math

import numpy as np
import pytest
from pytest import approx

from ddgd.agents import Rule, State
from ddgd.inspector import Stepper

CUT = {"kind": "cut", "sender": "a", "receiver": "c", "at": 2.2, "until": 5.2}
CLOCKED = {"agents.wake": "clock", "links.loss": 0.0, "links.delay": 0.5, "stop.rounds": 8}
FEW = {"stop.rounds": 5}


class Momentum(Rule):
    pull = ("x",)
    push = ("w",)

    def start(self, x, local):
        return State(x=x, w=np.ones_like(x[..., :1]), m=np.zeros_like(x))

    def update(self, own, heard, local):
        m = own.m / 2 - local.step * local.gradient(own.x)
        return State(x=heard.x + m, w=heard.w, m=m)


def variables(event):
    return {name: event[name] for name in "xy" if name in event} | event.get("other", {})


def entry(vector, coordinate):
    return vector[coordinate if len(vector) > 1 else 0]


def updates_of(agent, events):
    """Each update with its line and the agent's state before it."""
    states = [(line, e) for line, e in enumerate(events, 1) if e["agent"] == agent and "x" in e]
    return [(line, update, variables(states[at][1])) for at, (line, update) in enumerate(states[1:])]


def expected_terms(events, update, before, name, pulled, coordinate):
    """The agent's own term, then each neighbour's, from the payloads as they were delivered."""
    payloads = {e["message"]: entry(e["payload"][name], coordinate) for e in events if "payload" in e}
    own = entry(before[name], coordinate)
    if pulled:
        others = [(t["sender"], t["weight"] * payloads.get(t["message"], own)) for t in update["pulled"]]
        return update["own_weight"] * own, sorted(others)
    others = [(t["sender"], payloads[t["message"]] - payloads.get(t["since"], 0)) for t in update["pushed"]]
    return update["kept"] * own, sorted(others)


def check_sum(shown, result, own, others):
    terms = shown["terms"]
    amounts = [term["amount"]["exact"] for term in terms]
    scale = max(map(abs, amounts))
    assert shown["result"]["exact"] == result
    assert math.fsum(amounts) == approx(result, rel=0, abs=1e-13 * scale)
    assert [term["amount"]["shown"] for term in terms] == approx(amounts, rel=0, abs=1e-5 * max(scale, abs(result)))
    assert shown["result"]["shown"] == approx(result, rel=1e-5, abs=1e-5 * scale)
    assert [term["amount"]["exact"] for term in terms if term["name"].startswith("own")] == [own]
    heard = [term for term in terms if term["sender"] and term["flags"] != ["nothing new"]]
    assert sorted((term["sender"], term["amount"]["exact"]) for term in heard) == others
    for term in terms:
        if term["weight"]:
            assert term["weight"]["shown"] * term["value"]["shown"] == approx(term["amount"]["exact"], rel=0.01)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"seed": 3}, {"stale", "never heard", "nothing new"}),
        ({"algorithm.running_sums": True, "links.duplicate": 0.3, "stop.rounds": 8}, {"catch-up"}),
        ({"agents.timeout": 0.5, "links.loss": 0.0, "stop.rounds": 8}, {"late"}),
        (CLOCKED | FEW | {"links.quantize": 0.02}, {"altered"}),
        (CLOCKED | {"faults": [CUT]}, {"link down"}),
    ],
)
def test_ddgd_is_laid_out_as_4a_and_4b(viewer, stored, settings, flags):
    result, events = stored(settings)
    viewer.open(result)
    sent = {e["message"]: e["t"] for e in events if e["event"] == "send"}
    seen = set()
    for line, update, before in updates_of("c", events):
        coordinate = update["round"] % 3
        first, second = viewer.go(event=line, agent="c", coordinate=coordinate)["sums"]
        assert (first["label"], second["label"]) == ("(4a)", "(4b)")
        check_sum(first, update["x"][coordinate], *expected_terms(events, update, before, "x", True, coordinate))
        check_sum(second, update["y"][coordinate], *expected_terms(events, update, before, "y", False, coordinate))
        surplus, descent = (term["amount"]["exact"] for term in first["terms"][-2:])
        assert surplus == result.summary["epsilon"] * before["y"][coordinate]
        assert descent == -update["step"] * update["gradient"][coordinate]
        for term, logged in zip(first["terms"][1:-2], update["pulled"], strict=True):
            message = logged["message"]
            assert term["age"] == (None if message is None else approx(update["t"] - sent[message], rel=0.01))
            assert ("stale" in term["flags"]) == (message is not None and message not in update["used"])
        seen |= {flag for term in first["terms"] + second["terms"] for flag in term["flags"]}
    assert flags <= seen


def test_a_share_grows_while_its_sender_knows_a_listener_is_gone(viewer, stored):
    viewer.open(stored(CLOCKED | {"faults": [CUT]})[0])
    weights = [viewer.go(t=time, agent="b")["sums"][1]["terms"][3]["weight"]["exact"] for time in (1, 3, 5, 8)]
    assert weights == approx([1 / 3, 1 / 3, 1 / 2, 1 / 3])


@pytest.mark.parametrize(
    ("rule", "pull", "push"),
    [("push-pull", "x", "y"), ("push-diging", "", "uvy"), ("dgd", "x", ""), (Momentum, "x", "w")],
)
def test_any_rule_gets_its_sums_and_its_outcome(viewer, stored, rule, pull, push):
    result, events = stored(FEW | {"algorithm.name": rule}) if isinstance(rule, str) else stored(FEW, rule=rule)
    viewer.open(result)
    for line, update, before in updates_of("c", events)[-3:]:
        shown = viewer.go(event=line, agent="c", coordinate=1)
        for name, each in zip(pull + push, shown["sums"], strict=True):
            heard = entry(update["heard"][name], 1)
            check_sum(each, heard, *expected_terms(events, update, before, name, name in pull, 1))
        after = [entry(vector, 1) for vector in variables(update).values()]
        assert sorted(cell["exact"] for cell in shown["after"]) == sorted(after)
        assert bool(shown["equations"]) == isinstance(rule, str)


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm.running_sums": True, "links.quantize": 0.02},
        {"problem.constraint": {"kind": "ball", "radius": 0.1}, "faults": [CUT]},
        {"algorithm.name": "push-pull"},
    ],
)
def test_the_page_and_the_stepper_give_the_same_terms(viewer, stored, settings):
    result, events = stored(settings | {"stop.rounds": 8})
    viewer.open(result)
    stepper = Stepper(result)
    for line, update, _ in updates_of("c", events):
        stepper.jump(update["t"])
        shown, why = viewer.go(event=line, agent="c", coordinate=1), stepper.why("c")
        for table, expected in zip(shown["sums"], why.sums.values(), strict=True):
            terms = [term for term in table["terms"] if term["flags"] != ["nothing new"]]
            amounts = sorted(term["amount"]["exact"] for term in terms)
            assert amounts == approx(sorted(term.value[1] for term in expected.terms), abs=1e-14)


def test_a_window_shows_the_same_updates_as_the_whole_run(viewer, stored):
    result, events = stored({"algorithm.running_sums": True, "links.duplicate": 0.3, "faults": [CUT | {"until": 90.0}]})
    updates = [(line, update["t"]) for line, update, _ in updates_of("c", events)[6:10]]
    viewer.open(result)
    whole = [viewer.go(event=line, agent="c", coordinate=2) for line, _ in updates]
    viewer.open(result, since=updates[0][1] - 0.01, until=updates[-1][1], agents=["c"], coordinates=[2])
    for (line, _), expected in zip(updates, whole, strict=True):
        shown = viewer.go(event=line)
        assert all(shown[part] == expected[part] for part in ("event", "time", "update", "sums"))
        assert shown["readings"] == expected["readings"]


def test_a_run_that_overflows_says_not_finite(viewer, stored):
    result, events = stored(CLOCKED | {"algorithm.step.scale": 1e200, "record.every": 6})
    line, update, _ = next(each for each in updates_of("c", events) if None in each[1]["x"])
    viewer.open(result, at={"event": line, "agent": "c"})
    assert viewer.page.inner_text("#status") == "diverged"
    assert viewer.page.inner_text(".sum tfoot .amount") == "not finite"
    assert viewer.shown()["update"].startswith(f"update {update['round']} ")
