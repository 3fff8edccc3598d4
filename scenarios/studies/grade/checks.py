"""The checks, and what a rule is held to."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ....agents.rules.rule import Rule
from ....agents.rules.tracebacks import RuleSource
from ....core.errors import InputError
from ...building.experiment import Experiment
from ...building.setup import Setup
from ...choices.choose import choose
from ...engines.rerun import changed, rerun
from ...verdicts.judgement import judge_outcome
from ...verdicts.warnings import is_doubly_stochastic
from . import cases, mass
from .cases import NETWORKS, Case
from .report import Check, Result
from .search import search
from .symptoms import describe
from .trials import ARRIVED, ROUNDS, Trial

_SETTINGS = {
    "stays": "Started at x*, where every agent's own f is least,",
    "balanced": "On a balanced graph,",
    "unbalanced": "On an unbalanced graph,",
    "delay": "With delays of up to 3 periods and no waiting,",
    "loss": "With 20% loss and running sums,",
    "clocks": "With one agent 2.3 times slower,",
}


class Marked(NamedTuple):
    check: Check
    case: Case
    trial: Trial | None = None


def _claims(rule: type[Rule], built_in: bool) -> tuple[str, ...]:
    """The networks that a rule says it copes with. A built-in one claims all that no assumption rules out."""
    if built_in:
        return () if set(rule.assumes) - {"smooth", "two-way"} else tuple(NETWORKS)
    claimed = getattr(rule, "tolerates", ())
    if not isinstance(claimed, tuple) or not all(name in tuple(NETWORKS) for name in claimed):
        raise RuleSource(rule).at("tolerates", 'tolerates must be a tuple with some of ("delay", "loss", "clocks")')
    return claimed


class CheckSuite:
    """The checks of the rule that `base` has loaded."""

    def __init__(self, base: Setup) -> None:
        self.base, self._has_failed = base, False
        self.claims = _claims(base.rule_class, base.built_in)
        self.balanced, self.unbalanced = cases.balanced(base.rule_class), cases.unbalanced(base.rule_class)

    def prepare(self, case: Case) -> Experiment:
        """With the ε and step that `ddgd run` would choose."""
        setup = changed(self.base, case)
        if cases.SHARED_OPTIMUM.items() <= case.items():
            optimum = setup.optimum().tolist()
            setup = changed(setup, {"problem.start": optimum, "problem.optimum": optimum})
        return choose(setup)

    @cached_property
    def hardest(self) -> Case:
        """The unbalanced graph, unless that is outside the rule's assumptions."""
        assumed = "doubly-stochastic" in self.base.rule_class.assumes
        return self.balanced if assumed and not is_doubly_stochastic(self.prepare(self.unbalanced)) else self.unbalanced

    @cached_property
    def accounts(self) -> list[mass.Account]:
        return mass.audit(self.prepare(mass.started_apart(self.hardest)))

    @cached_property
    def stays(self) -> bool:
        """Whether x* is a fixed point. A few rounds tell; over more, an unstable rule would magnify rounding."""
        return bool(rerun(self.prepare(self._at_optimum), [{"stop.rounds": 4}])[0].residuals.max() <= ARRIVED)

    @property
    def _at_optimum(self) -> Case:
        return {**self.hardest, **cases.SHARED_OPTIMUM}

    def all_checks(self) -> Iterator[Marked]:
        """Networks are tried only on a rule that passes on perfect links."""
        yield Marked(Check("runs", "passed", "It runs without an error."), {})
        sound = True
        for marked in self.in_rounds():
            sound &= marked.check.ok
            yield marked
        if sound:
            yield from self.on_networks()

    def in_rounds(self) -> Iterator[Marked]:
        """The checks on perfect links, the quickest first. That of the mass is last, unless it fails by itself."""
        if leaks := any(account.leaks_slowly for account in self.accounts):
            yield self._mass(strict=True)
        if self.stays:
            yield Marked(Check("stays", "passed", f"{_SETTINGS['stays']} the agents stay there."), self._at_optimum)
        else:
            yield self._reach("stays", self._at_optimum)
        yield (balanced := self._reach("balanced", self.balanced))
        excuse = None if self.hardest is self.unbalanced else "It assumes doubly stochastic weights."
        yield (unbalanced := self._reach("unbalanced", self.unbalanced, excuse))
        yield self._agreement([balanced] if excuse else [balanced, unbalanced])
        if not leaks:
            yield self._mass(strict=self._has_failed)

    def on_networks(self) -> Iterator[Marked]:
        for name, network in NETWORKS.items():
            excuse = None if name in self.claims else "It does not claim this."
            yield self._reach(name, {**self.hardest, **network}, excuse)

    def _reach(self, name: str, case: Case, excuse: str | None = None) -> Marked:
        try:
            trial = search(self.prepare(case), patient=not (excuse or self._has_failed))
        except InputError as error:
            if not excuse:
                raise
            return Marked(Check(name, "reported", f"It stops with an error. {excuse} {error}"), case)
        result, seen = _passed(trial) if trial.passes else ("failed", describe(trial))
        if result == "failed" and excuse:
            result, seen = "reported", f"{seen} {excuse}"
        self._has_failed |= result == "failed"
        return Marked(Check(name, result, f"{_SETTINGS[name]} {seen[0].lower()}{seen[1:]}"), case, trial)

    def _agreement(self, marks: list[Marked]) -> Marked:
        for check, case, trial in marks:
            if trial and not trial.agrees:
                return Marked(replace(check, name="agrees"), case, trial)
        return Marked(Check("agrees", "passed", "The agents come to agree."), self.balanced)

    def _mass(self, strict: bool) -> Marked:
        """A change that cannot be explained may be meant, so it fails only if `strict`."""
        case, names = mass.started_apart(self.hardest), ", and of ".join(account.name for account in self.accounts)
        if lost := [_about(account) for account in self.accounts if not account.kept]:
            excuse = [] if strict else ["The rule reaches x* all the same."]
            return Marked(Check("mass", "failed" if strict else "reported", " ".join(lost + excuse)), case)
        seen = f"Mixing keeps the total of {names}." if names else "The rule pushes nothing."
        return Marked(Check("mass", "passed", seen), case)

    def is_promising(self, must_stay: bool) -> bool:
        """Whether short runs show no fault: one towards x*, and, if it `must_stay`, one from x*."""
        if (must_stay and not self.stays) or any(account.leaks_slowly for account in self.accounts):
            return False
        experiment = self.prepare(self.hardest)
        if not rerun(experiment, [{"stop.rounds": ROUNDS // 3, "record.every": 10}])[0].residual < 0.15:
            return False
        judgement = judge_outcome(rerun(experiment, [{"stop.rounds": ROUNDS, "record.every": 10}])[0])
        return judgement.exact or judgement.trend == "falling"


def _passed(trial: Trial) -> tuple[Result, str]:
    outcome = trial.outcome
    if outcome.residuals[0] <= ARRIVED:
        seen = "The agents stay there" if outcome.residuals.max() <= ARRIVED else "The agents leave, but come back"
    elif outcome.residual <= ARRIVED:
        seen = "The agents reach x*"
    else:
        residual = f"{outcome.residual:.1g} after {trial.rounds:,} rounds"
        seen = f"The agents head for x*: the residual is {residual}, and falls"
    scale = f"algorithm.step.scale = {outcome.experiment.steps.scale:g}"
    if trial.factor < 1:
        return "smaller step", f"{seen}. That took a smaller step, 1/{1 / trial.factor:g} of the default: {scale}."
    if trial.factor > 1:
        return "slow", f"{seen}. The default step is slow, and this is {trial.factor:g} times as large: {scale}."
    return "slow" if trial.rounds > 4 * ROUNDS else "passed", f"{seen}."


def _about(account: mass.Account) -> str:
    if account.leak is None:
        return (
            f"Mixing does not keep the total of {account.name}: it changes by amounts that are no gradient, and "
            "that no other variable makes up for."
        )
    pushed = account.name.rpartition(" ")[2]
    change = "leaks away" if account.leak > 0 else "is created from nothing"
    share = f"{100 * abs(account.leak):.2g}%" if abs(account.leak) < 0.995 else f"{abs(account.leak):.0%}"
    return f"Mixing does not keep the total of {account.name}: in each round, {share} of {pushed} {change}."
