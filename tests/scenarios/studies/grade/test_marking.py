"""Right rules pass, wrong ones fail, and the message and the stored run show why."""

import re

import numpy as np
import pytest
from pytest import approx

import ddgd
from ddgd.agents.algorithms import BUILT_IN
from ddgd.scenarios.studies.grade.cases import load
from ddgd.scenarios.studies.grade.checks import CheckSuite
from ddgd.scenarios.studies.grade.marking import _example


def results(marks):
    return {check.name: check.result for check in marks.checks}


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "max-consensus"])
def test_every_built_in_passes_what_it_is_held_to(name):
    suite = CheckSuite(load(name))
    marks = [*suite.in_rounds(), *(suite.on_networks() if suite.claims else ())]
    assert [marked.check for marked in marks if not marked.check.ok] == []


def test_a_rule_is_held_to_what_it_assumes_and_claims(rule, tmp_path):
    assert set(results(ddgd.grade("push-pull", out=tmp_path / "none")).values()) == {"passed"}
    assert not (tmp_path / "none").exists()

    modest = ddgd.grade("dgd")
    assert modest.ok
    assert (results(modest)["unbalanced"], results(modest)["clocks"]) == ("reported", "reported")

    boastful = ddgd.grade(rule("descent", "    assumes", '    tolerates = ("clocks",)\n    assumes'))
    assert [check.name for check in boastful.checks if not check.ok] == ["clocks"]
    assert boastful.example["agents"] == 2


def test_a_misspelt_claim_names_its_line(rule):
    with pytest.raises(ddgd.InputError, match=r"line 7: tolerates must be"):
        ddgd.grade(rule("descent", "    assumes", '    tolerates = ("clock",)\n    assumes'))


@pytest.mark.parametrize(
    ("name", "result"),
    [("surplus", "passed"), ("tracking, a round late", "passed"), ("tracking, huge step", "smaller step")],
)
def test_right_rules_pass(name, result, variants, rule):
    marks = ddgd.grade(rule(*variants["RIGHT"][name]))
    assert marks.ok
    assert marks.example is None
    assert (results(marks)["mass"], results(marks)["unbalanced"]) == ("passed", result)


def test_a_slow_rule_passes_with_the_step_that_the_message_gives(variants, rule):
    slow = rule(*variants["RIGHT"]["tracking, tiny step"])
    check = ddgd.grade(slow).checks[4]
    assert (check.name, check.result, check.ok) == ("balanced", "slow", True)
    scale = float(re.search(r"algorithm.step.scale = (\S+)\.$", check.message)[1])
    scenario = {"graph": {"kind": "complete", "agents": 4}, "stop": {"rounds": 300}, "engine": "array"}
    assert ddgd.run(scenario, rule=slow, explain=False).residual > 0.5
    assert ddgd.run(scenario, {"algorithm.step.scale": scale}, rule=slow, explain=False).residual < 0.01


@pytest.mark.parametrize(
    ("kind", "name", "first", "agents"),
    [
        ("sign", "tracking, uphill", "agrees", 1),
        ("missing", "ratio, no division", "stays", 3),
        ("own", "tracking, own y", "agrees", 2),
        ("leak", "surplus, y leaks slowly", "mass", 3),
        ("point", "ratio, gradient at u", "stays", 3),
    ],
)
def test_a_wrong_rule_fails_and_the_message_names_the_slip(kind, name, first, agents, variants, rule):
    marks = ddgd.grade(rule(*variants["WRONG"][kind][name]))
    assert not marks
    assert (marks.failure.name, marks.example["agents"]) == (first, agents)
    named = [other for other, words in variants["POINTS_AT"].items() if re.search(words, marks.failure.message)]
    assert named == [kind]
    assert results(marks)["loss"] == "not tried"


def test_the_smallest_biased_run_goes_where_the_weighted_sum_is_least(rule, tmp_path):
    biased = rule("descent", '("doubly-stochastic",)', "()")
    marks = ddgd.grade(biased, out=tmp_path / "run")
    assert "the agents agree, but on the minimiser of a weighted sum" in marks.failure.message
    assert 'assumes = ("doubly-stochastic",)' in marks.failure.message
    # Every strongly connected graph with fewer agents or links is a ring, and so is balanced.
    assert (marks.example["agents"], marks.example["links"]) == (3, 4)

    stored = ddgd.open_run(tmp_path / "run")
    assert stored.summary["rounds"] == marks.example["rounds"] < 200
    assert ddgd.verify(stored, rule=biased)
    limit = ddgd.check(marks.example["scenario"], rule=biased)["dgd_limit"]
    end = stored.x[-1].mean(axis=0)
    assert np.linalg.norm(end - limit) < np.linalg.norm(end - stored.x_star) / 2


def test_the_smallest_leak_shows_in_one_round_at_its_true_size(rule, tmp_path):
    marks = ddgd.grade(rule("tracking", "heard.y", "0.98 * heard.y"), out=tmp_path / "run")
    assert "in each round, 2% of y leaks away" in marks.failure.message
    assert "with `heard.y` in place of `0.98 * heard.y` on line 15" in marks.failure.message
    before, after = ddgd.open_run(tmp_path / "run").y.sum(axis=1)
    assert after == approx(0.98 * before)


def test_the_smallest_run_is_not_one_that_passes_while_still_on_its_way(rule):
    """With two agents this noisy rule gets near enough to pass. With two links in, it mixes too slowly."""
    mixing = "own.x + 0.4 / local.degree**4 * (heard.x - own.x)"
    noisy = "0.02 / (local.k + 1) ** 0.5 * (local.gradient(own.x) + 3 * local.normal(own.x.shape[-1]))"
    suite = CheckSuite(load(rule("descent", "heard.x", mixing, "local.step * local.gradient(own.x)", noisy)))
    example = _example(suite, next(marked for marked in suite.in_rounds() if not marked.check.ok), None)
    assert (example["check"], example["agents"], example["links"]) == ("balanced", 3, 6)


def test_an_error_in_a_run_fails_the_first_check(rule):
    marks = ddgd.grade(rule("tracking", "own.g", "own.h"))
    assert results(marks)["runs"] == "failed"
    assert "line 15: there is no 'h' here" in marks.failure.message
    assert marks.example is None
