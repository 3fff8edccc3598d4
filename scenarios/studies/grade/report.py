"""The result of grading a rule."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Result: TypeAlias = Literal["passed", "slow", "smaller step", "reported", "failed", "not tried"]

NAMES = ("runs", "stays", "agrees", "mass", "balanced", "unbalanced", "delay", "loss", "clocks")
"""The checks, from easy to hard."""


@dataclass(frozen=True)
class Check:
    """One check of a rule.

    Attributes:
        name: One of `NAMES`.
        result: "slow" and "smaller step" are passes that took more rounds or another step. "reported" is a miss
            that the rule is not held to.
        message: What was observed.
        ok: Whether the result is neither "failed" nor "not tried".
    """

    name: str
    result: Result
    message: str
    ok: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ok", self.result not in ("failed", "not tried"))


@dataclass(frozen=True, repr=False)
class Grade:
    """The marks of one rule. It is true if no check failed.

    Attributes:
        rule: The rule's name.
        checks: Every check, from easy to hard.
        example: The smallest run that shows the first failure: its `check`, `agents`, `links`, `rounds` and
            `scenario`, and the `folder` if it was stored. None if nothing failed, or if the rule does not run.
        ok: Whether no check failed.
    """

    rule: str
    checks: list[Check]
    example: dict[str, Any] | None = None
    ok: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ok", all(check.ok for check in self.checks))

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"{check.name:<11} {check.result:<13} {check.message}" for check in self.checks]
        return "\n".join([*lines, f"{self.rule} {'passes' if self.ok else 'fails'}."])

    @property
    def failure(self) -> Check | None:
        """The first check that failed, which carries the diagnosis."""
        return next((check for check in self.checks if not check.ok), None)


def broken(rule: str, problem: str) -> Grade:
    """The marks of a rule that does not run."""
    rest = [Check(name, "not tried", "The rule does not run.") for name in NAMES[1:]]
    return Grade(rule, [Check(NAMES[0], "failed", problem), *rest])
