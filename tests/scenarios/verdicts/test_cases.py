"""Runs that are easy to judge wrongly. Any advice is followed, and must give what it promised."""

import re
from pathlib import Path

import numpy as np
import pytest

from ddgd.agents import Rule, State
from ddgd.agents.algorithms import BUILT_IN
from ddgd.scenarios import ScenarioWarning, check, run
from ddgd.scenarios.choices import trials
from ddgd.scenarios.schema.loading import parse_settings
from ddgd.scenarios.verdicts.headline import headline_rows

CASES = Path(__file__).parent / "cases"
QUICK = {"engine": "array"}


def told(result):
    return " ".join(result.summary["notes"])


def advice(scenario, changes, result):
    """The settings that the notes give, once a run with them has ended where the notes say."""
    settings = parse_settings(re.findall(r"--set (\S+)", told(result)))
    after = run(scenario, changes | settings, explain=False)
    assert after.status == "finished"
    assert f"ends at {after.residual:.1e} instead" in told(result) or after.residual < 1e-12
    return settings


def test_three_agents_under_delay_converge():
    case = CASES / "three-agents-delay.toml"
    facts = check(case, {"algorithm.epsilon": 0.293})
    assert (facts["stable"], facts["network_stable"], round(facts["network_growth"], 5)) == (True, False, 1.06893)
    result = run(case, QUICK)
    assert (result.status, result.summary["trend"], result.summary["epsilon"]) == ("finished", "falling", 0.146)
    assert result.residual < 3e-3
    assert "smaller than the 0.293" in told(result)


def test_a_run_that_ends_growing_was_warned_and_has_diverged():
    case = CASES / "finished-growing.toml"
    with pytest.warns(ScenarioWarning, match="unstable on this network"):
        result = run(case, QUICK)
    assert (result.status, result.summary["trend"]) == ("diverged", "growing")
    assert advice(case, QUICK, result) == {"algorithm.epsilon": "auto"}


def test_a_slow_run_says_how_long_it_needs_and_how_to_go_faster():
    case = CASES / "only-slow.toml"
    result = run(case, QUICK)
    assert all(words in told(result) for words in ("far from x*", "still falling", "slow"))
    assert "followed" not in told(result)
    assert advice(case, QUICK, result)
    more = int(re.search(r"about ([\d,]+) more rounds", told(result))[1].replace(",", ""))
    whole = run(case, QUICK | {"stop": {"rounds": 10_000, "residual": 0.05}}, explain=False)
    assert 1000 + more == pytest.approx(whole.summary["rounds"], rel=0.25)


def test_push_pull_under_delay_gets_a_step_that_does_not_grow():
    result = run(CASES / "push-pull-growing.toml", QUICK | {"stop.rounds": 4000}, explain=False)
    assert (result.status, result.summary["trend"]) == ("finished", "falling")
    assert result.residual < 0.1


def test_push_pull_warns_that_it_finds_a_weighted_mean():
    with pytest.warns(ScenarioWarning, match=r"weighted mean.*3\.8462"):
        result = run(CASES / "push-pull-average.toml", {"stop.rounds": 100})
    assert result.x[-1] == pytest.approx(3.8462, abs=1e-4)
    assert "biased" in told(result)


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_algorithm_misses_the_mean_without_a_word(name):
    result = run(CASES / "push-pull-average.toml", {"algorithm.name": name, "stop.rounds": 300}, explain=False)
    assert result.residual < 1e-3 or "The run ended" in told(result)
    assert result.residual > 1e-3 or not any("With no objective" in line for line in result.summary["warnings"])


def test_phases_keep_the_mean():
    x = run(CASES / "phases.toml", explain=False).x[..., 0]
    assert np.allclose(x[[1, 2, 3, -1]], [[0, 0, 9], [0, 3, 6], [1, 2, 6], [3, 3, 3]])


def test_a_far_horizon_does_not_delay_convergence():
    far, near = (run(CASES / "until-converged.toml", {"stop.rounds": rounds}) for rounds in (10**6, 1000))
    assert (far.status, far.summary["rounds"]) == (near.status, near.summary["rounds"]) == ("converged", 13)


def test_progress_follows_the_slowest_agent():
    shares = []
    run(CASES / "progress.toml", {"agents.override.0.compute": 1e-3}, progress=shares.append, explain=False)
    assert np.median(shares) == pytest.approx(0.5, abs=0.15)


TAMED = QUICK | {"algorithm.epsilon": 0.7, "links.delay.mean": 8}


def test_a_flat_run_has_not_diverged_though_m_is_unstable():
    crash = {"kind": "crash", "agent": "3", "at": 1000.0}
    result = run("clocks", TAMED | {"problem.kind": "average", "stop.time": 2000, "faults": [crash]})
    assert (result.status, result.summary["trend"], result.summary["warnings"]) == ("finished", "level", [])
    assert result.residual == pytest.approx(0.055, abs=1e-3)


def test_the_matrix_form_can_diverge_alone():
    result = run("clocks", TAMED | {"stop.time": 3000})
    assert (result.status, result.summary["matrix_diverged"]) == ("finished", True)
    assert dict(headline_rows(result.summary))["matrix form"] == "diverged, though the run did not"
    assert "diverged, and the run did not" in told(result)


@pytest.mark.parametrize(
    "changes",
    [
        {"algorithm.name": "gradient-push", "algorithm.step.scale": 50, "links.loss": 0.001},
        {"algorithm.step.scale": 5, "links.loss": 0.01},
        {"algorithm.step.scale": 5, "links.loss": 0.01, "algorithm.running_sums": True},
    ],
)
def test_the_step_is_blamed_where_the_step_is_at_fault(changes):
    result = run("delays", QUICK | changes)
    assert list(advice("delays", QUICK | changes, result)) == ["algorithm.step.scale"]
    assert "diverges on perfect links too" in told(result)
    assert not re.search("mass|weight|stale", told(result), re.I)


def test_one_loss_that_gradient_steps_repair_is_no_bias():
    drop = {"kind": "drop", "sender": "b", "receiver": "c", "round": 2}
    notes = told(run("lesson-2", {"algorithm.name": "ddgd", "faults": [drop], "stop.rounds": 1000}))
    assert "little to gain from running sums" in notes
    assert not re.search("biased|--set", notes)


def test_a_wrong_term_is_not_put_down_to_rounding(monkeypatch):
    def update(self, own, heard, local):
        mixed = heard.x + self.epsilon * own.y
        return State(x=mixed - local.step * local.gradient(mixed), y=own.x - mixed + heard.y)

    monkeypatch.setattr(BUILT_IN["ddgd"], "update", update)
    notes = told(run("delays", {"stop.rounds": 20}, explain=False))
    assert "differs from the matrix form from round 2" in notes
    assert "rounding" not in notes


def test_noise_from_outside_the_seed_is_not_put_down_to_rounding():
    draws = np.random.default_rng(0)

    class Noisy(Rule):
        pull = ("x",)

        def update(self, own, heard, local):
            return State(x=heard.x + draws.normal(size=own.x.shape))

    assert "differs from the matrix form" in told(run("delays", {"stop.rounds": 20}, rule=Noisy))


def test_a_rule_that_follows_itself_is_not_called_right():
    class Seven(Rule):
        pull = ("x",)

        def update(self, own, heard, local):
            return State(x=0.5 * heard.x + 7)

    notes = told(run("delays", {"stop.rounds": 100}, rule=Seven))
    assert all(words in notes for words in ("far from x*", "only the delivery of messages", "Nothing that was tried"))
    assert not re.search("followed|--set", notes)


@pytest.mark.parametrize("changes", [{"links.loss": 0.5}, {"algorithm.name": "gradient-push", "links.loss": 0.1}, {}])
def test_the_notes_do_not_depend_on_the_scale_of_the_data(changes):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(60, 3)), rng.normal(size=60)
    results = [run("delays", QUICK | changes | {"stop.rounds": 30}, data=(X, y * by)) for by in (1, 2.0**-40, 2.0**40)]
    assert len({(re.sub(r"norm \S+", "", told(each)), each.status, each.summary["trend"]) for each in results}) == 1


@pytest.mark.parametrize(
    ("scenario", "key"),
    [
        ("loss", "algorithm.running_sums"),
        ("quantized", "algorithm.running_sums"),
        ("uneven", "algorithm.step.follow"),
        ("stall", "agents.timeout"),
        ("unstable", "algorithm.epsilon"),
    ],
)
def test_the_bundled_troubles_get_their_remedies(scenario, key):
    changes = QUICK | {"stop.rounds": 500}
    assert list(advice(scenario, changes, run(scenario, changes))) == [key]


def test_numbers_alone_cost_no_rerun(monkeypatch):
    explained = run("unstable")
    monkeypatch.setattr(trials, "rerun", lambda *_: pytest.fail("rerun"))
    bare = run("unstable", explain=False)
    assert bare.summary | {"notes": []} == explained.summary | {"notes": []}
    assert "--set" not in told(bare)


def test_a_run_too_large_to_try_says_so(monkeypatch):
    monkeypatch.setattr("ddgd.scenarios.choices.budget.work", lambda experiments: 10.0 * len(experiments))
    notes = told(run("unstable"))
    assert "too large to try" in notes
    assert "--set" not in notes


def test_under_a_constraint_an_instability_shows_in_y():
    box = {"problem.constraint": {"kind": "box", "low": -2.0, "high": 2.0}, "algorithm.epsilon": 3.0}
    assert run("unstable", QUICK | box | {"stop.rounds": 100}, explain=False).status == "diverged"


@pytest.mark.parametrize(("until", "trend"), [(800.0, "falling"), (None, "level")])
def test_a_late_partition_is_no_divergence_and_a_mended_one_no_bias(until, trend):
    result = run("partition", QUICK | {"faults.0.at": 600.0, "faults.0.until": until}, explain=False)
    assert (result.status, result.summary["trend"]) == ("finished", trend)
