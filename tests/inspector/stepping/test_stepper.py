import random
import shutil
from bisect import bisect_right
from pathlib import Path

import numpy as np
import pytest

from ddgd.inspector import Stepper
from ddgd.network import log
from ddgd.network.clock import TICKS_PER_UNIT, ticks
from ddgd.scenarios import InputError, run
from ddgd.scenarios.engines.processes.wiring import World


@pytest.fixture
def watched(stored, case, monkeypatch):
    """A run, its world, and what its live agents and mailboxes held as each event was written."""
    worlds, snapshots = [], []
    build, render = World.__init__, log._render

    def remember(world, *arguments):
        worlds.append(world)
        build(world, *arguments)

    def snapshot(logger, method, event):
        world = worlds[0]
        states = [(agent.updates, vars(agent.state).copy()) for agent in world.agents]
        snapshots.append((states, [list(mailbox) for mailbox in world.mailboxes]))
        return render(logger, method, event)

    monkeypatch.setattr(World, "__init__", remember)
    monkeypatch.setattr(log, "_render", snapshot)
    monkeypatch.setattr(log, "_BATCH", 1)
    return stored(case, fresh=True), worlds[0], snapshots


def test_a_log_is_the_same_however_late_it_is_rendered(stored, case, monkeypatch):
    logs = []
    for batch in (1, log._BATCH, 10**9):
        monkeypatch.setattr(log, "_BATCH", batch)
        logs.append((stored(case, fresh=True).run.folder / "events.jsonl").read_bytes())
    assert logs[0] == logs[1] == logs[2] != b""


def test_faults_do_not_pile_up_in_memory_while_the_agents_sleep(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(log._Logger, "write", lambda _, entries: sizes.append(len(entries)))
    run("changing", {"agents.wake": "clock", "agents.compute": 500.0, "stop.time": 1000.0}, out=tmp_path / "run")
    assert sum(sizes) > 5000
    assert max(sizes) <= log._BATCH


def test_every_state_is_the_simulations_own_however_it_is_reached(watched):
    one, _, snapshots = watched
    stepper = Stepper(one)

    # What the network does may be written late, when the simulation has moved on. But it changes no
    # state, so the snapshot that counts is that of an agent's last own act.
    acts = sorted(number for kind in ("start", "send", "update", "timeout") for number in one.numbers(event=kind))

    def check():
        event = one.events[stepper.position - 1]
        assert (stepper.event, stepper.time) == (event, event["t"])
        last_act = acts[max(bisect_right(acts, stepper.position) - 1, 0)]
        for label, (updates, variables) in zip(stepper.agents, snapshots[last_act - 1][0], strict=True):
            state = stepper.state(label)
            assert (state.round, state.variables.keys()) == (updates, variables.keys())
            assert all(state.variables[name].tolist() == value.tolist() for name, value in variables.items())

    for position in range(1, len(one.events) + 1):
        stepper.next()
        assert stepper.position == position
        check()
    while stepper.back():
        check()
    for position in random.Random(1).choices(range(1, len(one.events) + 1), k=30):
        stepper.jump(event=position)
        check()


def test_inboxes_and_flights_are_the_simulations_own(watched):
    one, world, snapshots = watched
    stepper = Stepper(one)
    for number in reversed(one.numbers(event="update")):
        stepper.jump(event=number)
        now, flying = ticks(stepper.time), stepper.in_flight()
        for agent, (label, mailbox) in enumerate(zip(stepper.agents, snapshots[number - 1][1], strict=True)):
            senders = world.senders_of(agent)
            arrivals = {(senders[slot], round): arrival for arrival, _, slot, round, _ in mailbox}
            here = {(message.sender, message.round): message for message in stepper.inbox(label)}
            coming = {(m.sender, m.round) for m in flying if m.receiver == label and m.dropped is None}
            assert here.keys() | coming == arrivals.keys()
            assert all(
                message.delivered == arrivals[key] / TICKS_PER_UNIT <= stepper.time for key, message in here.items()
            )
            assert all(arrivals[key] >= now for key in coming)


def test_a_jump_to_a_time_gives_the_trajectorys_sample(stored):
    one = stored("faults")
    stepper = Stepper(one.run)
    for t, x, y in reversed(list(zip(one.run.t, one.run.x, one.run.y, strict=True))):
        stepper.jump(t)
        assert np.array_equal([stepper.state(agent).x for agent in stepper.agents], x)
        assert np.array_equal([stepper.state(agent).y for agent in stepper.agents], y)


def test_a_round_ends_when_its_slowest_living_agent_has_updated(stored, case):
    one, ends, updates = stored(case), {}, {}
    for number, event in enumerate(one.events, 1):
        if event["event"] in ("start", "update", "crash"):
            updates[event["agent"]] = event.get("round", np.inf)
            if len(updates) == len(one.run.agents) and min(updates.values()):
                ends.setdefault(min(updates.values()), number)
    stepper = Stepper(one)
    for round, number in ends.items():
        stepper.next(by="round")
        assert (stepper.position, stepper.round) == (number, round)
    stepper.back(2, by="round")
    assert stepper.position == list(ends.values())[-3]
    assert stepper.jump(round=3) == one.events[min(number for round, number in ends.items() if round >= 3) - 1]


def test_moves_by_agent_and_kind_stop_at_the_ends(stored):
    one = stored("lossy")
    stepper, updates = Stepper(one), one.numbers(event="update", agent="2")
    assert stepper.next(3, agent=2)["round"] == 3
    assert stepper.position == updates[2]
    stepper.next()
    stepper.back(agent="2")
    assert stepper.position == updates[2]
    stepper.next(by="drop")
    assert stepper.position == min(number for number in one.numbers(event="drop") if number > updates[2])
    assert stepper.next(1000, agent=2) == one.events[-1]
    assert stepper.back(10**30) is None
    assert stepper.jump(np.inf) == stepper.jump(round=99) == one.events[-1]
    assert stepper.jump(-1) is None


def test_pauses_crashes_and_cuts_show_while_they_last(stored):
    stepper = Stepper(stored("faults"))
    links = {(event["sender"], event["receiver"]) for event in stored("faults").events if event["event"] == "send"}
    for t, paused, crashed, isolated in [(9, "", "4", "4"), (4, "1", "", "0"), (7.5, "", "", ""), (1, "", "", "")]:
        stepper.jump(t)
        expected = ["paused" if a == paused else "crashed" if a == crashed else "running" for a in stepper.agents]
        assert [stepper.state(agent).status for agent in stepper.agents] == expected
        assert set(stepper.links_down()) == {link for link in links if isolated in link}


def stops(stepper, backwards=False):
    found = []
    while stepper.resume(backwards=backwards):
        found.append(stepper.position)
    return found


def test_breakpoints_on_agents_and_kinds_in_both_directions(stored):
    one = stored("faults")
    stepper = Stepper(one)
    stepper.break_on(event="crash")
    stepper.break_on(agent="1", event="drop")
    stepper.break_on(agent="3")
    expected = sorted({*one.numbers(event="crash"), *one.numbers(event="drop", agent="1"), *one.numbers(agent="3")})
    assert stops(stepper) == expected
    assert stops(stepper, backwards=True) == [number for number in reversed(expected) if number < len(one.events)]
    assert stepper.position == 0


@pytest.mark.parametrize(
    ("when", "holds"),
    [
        ("x > 1.2", lambda e, sent: np.linalg.norm(e["x"]) > 1.2),
        ("y[1]<=-.02", lambda e, sent: e["y"][1] <= -0.02),
        ("gradient < 1e1", lambda e, sent: np.linalg.norm(e["gradient"]) < 10),
        ("staleness > 2", lambda e, sent: any(e["t"] - sent[p["message"]] > 2 for p in e["pulled"] + e["pushed"])),
    ],
)
def test_a_threshold_stops_where_it_comes_to_hold(stored, when, holds):
    one, held, expected = stored("running sums"), {}, []
    sent = {None: np.inf} | {event["message"]: event["t"] for event in one.events if event["event"] == "send"}
    for number in one.numbers(event="update"):
        event = one.events[number - 1]
        expected += [number] * int(holds(event, sent) and not held.get(event["agent"]))
        held[event["agent"]] = holds(event, sent)
    stepper = Stepper(one)
    stepper.break_on(when=when)
    assert stops(stepper) == expected != []


def test_the_residual_is_the_runs_own(stored):
    one, latest, distances = stored("faults"), {}, []
    for number, event in enumerate(one.events, 1):
        if "x" in event and event["agent"] != "4":
            latest[event["agent"]] = event["x"]
            distances += [(number, np.linalg.norm(list(latest.values()) - one.run.x_star))] * (len(latest) == 4)
    residuals = [(number, distance / distances[0][1]) for number, distance in distances]
    assert residuals[-1][1] == pytest.approx(one.run.residual)
    for _, bound in residuals[5::7]:
        first_below = next(number for number, residual in residuals if residual < bound + 1e-9)
        assert Stepper(one).break_on(when=f"residual < {bound + 1e-9}").events[0] == first_below


def test_the_residual_counts_whom_the_trajectory_counts(stored, tmp_path):
    one = stored("lossless")
    folder = shutil.copytree(one, tmp_path / "copy")
    alone, target = np.arange(5) == 2, one.run.x[-1, 2]
    goal = {"counted": np.tile(alone, (len(one.run.t), 1)), "target": np.tile(target, (len(one.run.t), 1))}
    np.savez(folder / "trajectory.npz", **one.run.trajectory | goal)
    last = one.numbers(event="update", agent=one.run.agents[2])[-1]
    assert Stepper(folder).break_on(when="residual <= 0").events.tolist() == [last]


def test_a_killed_run_can_be_stepped(stored, killed):
    with pytest.warns(UserWarning, match="killed|cut off"):
        stepper = Stepper(killed)
    assert stepper.next(1000) == stored("lossy").events[99]
    assert np.allclose(stepper.why().sums["y"].total, stepper.why().after["y"])
    with pytest.raises(InputError, match="is not known"):
        stepper.break_on(when="residual < 1")


@pytest.mark.parametrize("kind", ["send", "update", "start"])
def test_a_log_with_a_line_taken_out_is_refused(stored, tmp_path, kind):
    path = Path(shutil.copytree(stored(), tmp_path / "copy"), "events.jsonl")
    lines = path.read_bytes().splitlines(keepends=True)
    del lines[stored().numbers(event=kind)[3] - 1]
    path.write_bytes(b"".join(lines))
    with pytest.raises(InputError, match="Run the scenario again"):
        Stepper(path.parent)


def test_a_run_that_is_replaced_is_not_misread(stored, tmp_path):
    folder = shutil.copytree(stored(), tmp_path / "copy")
    stepper = Stepper(folder)
    run("delays", {"stop.rounds": 5}, out=folder)
    with pytest.raises(InputError, match="Open it again"):
        stepper.next()
