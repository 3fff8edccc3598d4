"""Breaks random scenarios off at random points, resumes them, and holds each to the unbroken run."""

import random
import signal
import warnings
from contextlib import suppress
from itertools import count
from unittest.mock import patch

import numpy as np
from random_scenarios import random_scenario

import ddgd
from ddgd.scenarios.building import plan
from ddgd.scenarios.engines.arrays import engine
from ddgd.scenarios.engines.checkpoints import Checkpoints


class Killed(BaseException):
    pass


class Wayward(ddgd.Rule):
    """It gathers, keeps a table, draws at random, withholds messages and alters mass."""

    gather, push = ("x",), ("y",)

    def start(self, x, local):
        return ddgd.State(x=x, y=np.ones_like(x), seen=np.zeros((local.degree, 1)))

    def send(self, own, local):
        return ddgd.Send(to=local.uniform()[0] < 0.8, y=np.round(own.y, 2), bytes=5)

    def update(self, own, heard, local):
        x = np.vstack([heard.x, own.x]).mean(axis=0) + 1e-3 * own.seen.sum() * heard.y
        return ddgd.State(x=x - local.step * local.gradient(own.x), y=heard.y, seen=local.fresh[:, None])


class Stackable(ddgd.Rule):
    pull = ("x",)

    def update(self, own, heard, local):
        return ddgd.State(x=heard.x - local.step * (local.gradient(own.x) + local.normal(own.x.shape[-1])))


class Unstackable(Stackable):
    def update(self, own, heard, local):
        gradient = local.gradient(own.x)
        return ddgd.State(x=heard.x - local.step * gradient / (1 + np.linalg.norm(gradient)))


def require_same_folders(resumed, unbroken):
    had, due = ddgd.open_run(resumed), ddgd.open_run(unbroken)
    assert had.trajectory.keys() == due.trajectory.keys()
    for name, expected in due.trajectory.items():
        np.testing.assert_array_equal(had.trajectory[name], expected, err_msg=name, strict=True)
    assert had.summary == due.summary
    assert had.scenario == due.scenario or had.status == "converged"
    assert sorted(path.name for path in resumed.iterdir()) == sorted(path.name for path in unbroken.iterdir())
    for name in ("run.json", "events.jsonl", "schedule.bin", "links.csv"):
        assert not (unbroken / name).exists() or (resumed / name).read_bytes() == (unbroken / name).read_bytes(), name


def require_resumable(seed, folder):
    """Gives the number of legs after the first, and how many of them began at the start although they had a state."""
    rng, scenario = random.Random(f"resume {seed}"), random_scenario(seed)
    scenario["engine"] = rng.choice(["simpy", "array"])
    scenario["record"]["events"] = scenario["engine"] == "simpy" and rng.random() < 0.5
    if rng.random() < 0.2:  # Whole rounds have paths of their own.
        scenario["agents"] |= {"wake": "rounds", "timeout": "auto"}
        scenario |= {"faults": [], "links": {"delay": scenario["links"].get("delay", 1.0)}}
    if rng.random() < 0.1 and scenario["problem"]["kind"] != "average":
        scenario["problem"] = scenario["problem"] | {"optimum": "none"}
        scenario["stop"].pop("residual", None)
    rules = [Stackable, Unstackable, Wayward if scenario["engine"] == "simpy" else None]
    rule = rng.choice(rules) if rng.random() < 0.2 else None
    if rng.random() < 0.1:
        scenario["algorithm"]["name"] = "push-saga"

    def shorter(stop, share):
        ends = {"rounds": lambda n: max(int(n * share), 1), "time": lambda t: round(2 * t * share + 1) / 2}
        return {key: ends.get(key, lambda residual: residual / share**0.1)(value) for key, value in stop.items()}

    last = {key: value * (rng.choice([1, 3]) if key != "residual" else 1) for key, value in scenario["stop"].items()}
    stops = [shorter(last, share) for share in sorted(rng.uniform(0.02, 0.9) for _ in range(rng.choice([1, 1, 3])))]
    turns, patience = count(1), rng.choice([3, 10, 40])

    state, loses_state = folder / "resumed" / "state.npz", seed % 10 == 9

    def breaking(how):
        calls, at = count(), rng.randrange(1, 12)

        def progress(_):
            if next(calls) == at and how == "kill":
                raise Killed
            if next(calls) == at + at % 2 + 1 and how == "interrupt":
                signal.raise_signal(signal.SIGINT)

        return progress

    def leg(stop, how, is_first):
        options = {"rule": rule, "explain": False, "progress": breaking(how)}
        with suppress(Killed, KeyboardInterrupt):
            if is_first:
                ddgd.run(scenario | {"stop": stop}, out=folder / "resumed", **options)
            else:
                if loses_state:
                    state.unlink(missing_ok=True)
                ddgd.resume(folder / "resumed", stop and {"stop": stop}, **options)

    # With few samples their spacing changes from leg to leg, and with short windows there are many to stop between.
    with (
        patch.object(plan, "_DEFAULT_SAMPLED_NUMBERS", rng.choice([1, 10**6])),
        patch.object(Checkpoints, "is_due", lambda _: not next(turns) % patience),
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")
        try:
            whole = ddgd.run(scenario | {"stop": last}, rule=rule, explain=False, out=folder / "unbroken")
        except ddgd.InputError:
            return 0, 0
        with patch.multiple(engine, _MESSAGES_IN_WINDOW=rng.choice([1, 100, 10**5]), _MESSAGES_OF_A_PART=1):
            how = rng.choice([None, None, "interrupt", "kill"])
            if whole.status == "converged":  # An earlier end might lie beyond it, and be refused.
                stops = [stop | {"residual": stops[0]["residual"]} for stop in stops[:1]]
            legs = (
                [(stop, rng.choice([None, None, "kill"])) for stop in stops]
                + [(last, how)]
                + [(None, None)] * bool(how)
            )
            if how and rng.random() < 0.5:
                legs = legs[-2:]
            for number, (stop, how) in enumerate(legs):
                leg(stop, how, not number)
    if any(f"a residual of {last.get('residual')} already" in str(warning.message) for warning in said):
        return 0, 0  # An earlier leg overshot, so there was nothing to resume.
    if loses_state:
        state.touch()  # A leg that had nothing to do has not written it again.
    require_same_folders(folder / "resumed", folder / "unbroken")
    return len(legs) - 1, 0 if loses_state else sum("from the start" in str(warning.message) for warning in said)
