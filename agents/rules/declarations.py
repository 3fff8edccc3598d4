"""Checks the body of someone's own rule, before any of its methods runs."""

import inspect
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import TypeAlias, get_args

from ...core.errors import suggest
from ...network.weights import Scheme
from .rule import Assumption, Rule
from .tracebacks import RuleSource

DECLARED = ("pull", "push", "gather", "surplus", "decay", "weights", "assumes", "constrained", "equations")
_METHODS = ("start", "update", "send", "default_step")

Mistakes: TypeAlias = Iterator[tuple[str | None, str]]
"""The name whose line is at fault, or None for the class's, and the problem."""


def require_sound(rule: type[Rule]) -> None:
    """Raise an InputError, with its line, for the first fault in the attributes and headings of `rule`."""
    source = RuleSource(rule)
    written = [name for base in source.classes for name in vars(base) if not name.startswith("__")]
    for faults in (_lists(rule), _sharing(rule, written), _settings(rule), _methods(rule, written)):
        for name, problem in faults:
            raise source.at(name, problem)
    for name in written:
        if name not in DECLARED and isinstance(getattr(rule, name), list | dict | set):
            raise source.at(
                name, f"all agents would share {name!r}. Keep memory in the State, and constants in a tuple"
            )


def _lists(rule: type[Rule]) -> Mistakes:
    for name in ("pull", "push", "gather", "assumes", "equations"):
        value = getattr(rule, name)
        if isinstance(value, str):
            yield name, f'{name} must be a tuple, and a tuple of one needs its comma: ("{value}",)'
        elif not isinstance(value, tuple | list) or not all(isinstance(entry, str) for entry in value):
            yield name, f"{name} must be a tuple of strings"


def _sharing(rule: type[Rule], written: list[str]) -> Mistakes:
    shared = [*rule.pull, *rule.push, *rule.gather]
    if not shared:
        misspelt = _nearest("pull", written) or _nearest("push", written) or _nearest("gather", written)
        yield misspelt, f'{rule.__name__} shares nothing. Write pull = ("x",), push = ("x",) or gather = ("x",)'
    for name in shared:
        where = "gather" if name in rule.gather else "push" if name in rule.push else "pull"
        if not name.isidentifier():
            yield where, f'{name!r} cannot be a variable. Quote each name by itself, as in ("x", "y")'
        if shared.count(name) > 1:
            yield where, f"{name!r} is shared twice. To share it in two ways, keep a copy under a new name"


def _settings(rule: type[Rule]) -> Mistakes:
    if not isinstance(rule.decay, int | float) or not 0 <= rule.decay <= 2:
        yield "decay", "decay must be a number from 0 to 2"
    if rule.weights is not None and str(rule.weights) not in get_args(Scheme):
        yield "weights", f"weights must name a scheme. {suggest(str(rule.weights), get_args(Scheme))}"
    for assumption in rule.assumes:
        if assumption not in get_args(Assumption):
            yield "assumes", f"{assumption!r} is not an assumption. {suggest(assumption, get_args(Assumption))}"
    if not isinstance(rule.constrained, bool | None):
        yield "constrained", "constrained must be True or False"
    surplus = rule.surplus
    if not isinstance(surplus, Mapping) or not all(
        name in rule.push and isinstance(partner, str) for name, partner in surplus.items()
    ):
        yield "surplus", 'surplus must map a pushed variable to another variable, as in {"y": "x"}'


def _methods(rule: type[Rule], written: list[str]) -> Mistakes:
    for name in _METHODS:
        method, wanted = getattr(rule, name), list(inspect.signature(getattr(Rule, name)).parameters)
        heading = f"`def {name}({', '.join(wanted)}):`"
        if name == "update" and method is Rule.update:
            yield _nearest(name, written), f"{rule.__name__} has no update(). Write {heading}, indented in the class"
        unbound = isinstance(inspect.getattr_static(rule, name), staticmethod | classmethod)
        try:
            inspect.signature(method).bind(*wanted[unbound:])
        except TypeError:
            yield name, f"write {heading}"


def _nearest(name: str, written: list[str]) -> str | None:
    folded = {other.casefold(): other for other in written}
    return next((folded[match] for match in get_close_matches(name, folded, n=1)), None)
