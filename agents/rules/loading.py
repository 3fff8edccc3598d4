"""Loads a rule from someone's file, and gives a rule its parameters."""

import sys
from collections.abc import Mapping
from contextvars import ContextVar
from hashlib import blake2b
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...core.errors import InputError, suggest
from .declarations import require_sound
from .guard import Guarded
from .rule import Rule, is_built_in
from .tracebacks import MISTAKES, RuleSource, describe, locate

_being_loaded: ContextVar[bool] = ContextVar("being_loaded", default=False)


def rule_file(name: str) -> tuple[str, str] | None:
    """The file and class in a name such as `my_rule.py:MyRule`."""
    file, _, attribute = name.rpartition(":")
    return (file, attribute) if file.lower().endswith(".py") else None


def parameters_of(rule: type[Rule]) -> list[str]:
    """A rule's own numeric class attributes."""
    own = set(dir(rule)) - set(dir(Rule))
    return sorted(name for name in own if isinstance(getattr(rule, name), int | float))


def make_rule(rule: type[Rule], parameters: Mapping[str, float]) -> Rule:
    """The one instance that serves all agents, guarded unless the rule is built in."""
    known = parameters_of(rule)
    for name in parameters:
        if name not in known:
            remedy = suggest(name, known) if known else "It has none; remove the key."
            raise InputError(f"algorithm.parameters: {rule.__name__} has no parameter {name!r}. {remedy}")
    if is_built_in(rule):
        # NumPy multiplies by an array of no dimensions in half the time that a float takes.
        fast: dict[str, Any] = {name: np.array(float(value)) for name, value in parameters.items()}
        return rule(**fast)
    return Guarded(rule, parameters)


def load_rule(path: Path, attribute: str) -> type[Rule]:
    """Run someone's Python file, and take the class named `attribute` from it."""
    contents = vars(_execute(path))
    found = contents.get(attribute)
    if not isinstance(found, type) or found is Rule:
        rules = [name for name, value in contents.items() if isinstance(value, type) and Rule in value.__mro__[1:]]
        remedy = suggest(attribute, rules) if rules else f"Write `class {attribute}(Rule):`."
        raise InputError(f"{path}: there is no subclass of Rule named {attribute!r}. {remedy}")
    if not issubclass(found, Rule):
        raise RuleSource(found).at(None, f"{attribute} must be a subclass of Rule. Write `class {attribute}(Rule):`")
    if not is_built_in(found):
        require_sound(found)
    return found


def _execute(path: Path) -> ModuleType:
    if _being_loaded.get():
        raise RecursionError('this runs each time the rule is loaded. Put it under `if __name__ == "__main__":`')
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"algorithm.name: cannot read {path}: {error.strerror}. Paths are relative to the scenario file."
        ) from None
    if b"\0" in source:
        raise InputError(f"{path}: this is not Python text. Save it with the encoding UTF-8.")
    module = ModuleType(f"ddgd_rule_{blake2b(bytes(path), digest_size=8).hexdigest()}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    token = _being_loaded.set(True)
    try:
        # Compiled afresh: a cached .pyc could hide an edit made within the same second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except MISTAKES as error:
        raise locate(error, {str(path)}) or InputError(f"{path}: {describe(error)}.") from None
    finally:
        _being_loaded.reset(token)
    return module
