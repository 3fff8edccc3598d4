"""The single changes that would undo a common slip in a rule."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple

from ....agents.rules.loading import parameters_of
from ....agents.rules.rule import Rule
from ....agents.rules.tracebacks import MISTAKES, RuleSource

_SIGN = "a sign is wrong"
_NUMBER = "a number is too {}"


class Edit(NamedTuple):
    slip: str
    change: str
    attributes: dict[str, Any]


def edits(rule: type[Rule]) -> Iterator[Edit]:
    """Those that mend the most particular slips first. A method is changed only if its source can be found."""
    yield from _of_sharing(rule)
    if rule.decay != 0.5:
        yield Edit(f"the step shrinks too {'fast' if rule.decay > 0.5 else 'little'}", "`decay = 0.5`", {"decay": 0.5})
    methods = list(_methods(rule))
    for propose in (_points, _own_and_heard, _leaks, _signs, _old_and_new, _terms, _numbers):
        for method in methods:
            for position, node in enumerate(ast.walk(method.tree)):
                for slip, text in propose(node, method):
                    with suppress(*MISTAKES):
                        yield method.edited(position, slip, text)
    for name in parameters_of(rule):
        for size, value in _resized(getattr(rule, name)) if name != "epsilon" else ():
            yield Edit(_NUMBER.format(size), f"`{name} = {value:g}`", {name: value})


def _of_sharing(rule: type[Rule]) -> Iterator[Edit]:
    shared = (*rule.pull, *rule.push)
    for moved in dict.fromkeys([*((name,) for name in shared), shared, tuple(rule.pull), tuple(rule.push)]):
        pull = tuple(name for name in shared if (name in rule.pull) != (name in moved))
        push = tuple(name for name in shared if name not in pull)
        surplus = {name: partner for name, partner in rule.surplus.items() if name in push}
        words = {True: "pulled where it should be pushed", False: "pushed where it should be pulled"}
        slip = ", and ".join(f"{name} is {words[name in push]}" for name in moved)
        change = f"`pull = {pull}` and `push = {push}`".replace("'", '"')
        if moved:
            yield Edit(slip, change, {"pull": pull, "push": push, "surplus": surplus})


class _Method:
    def __init__(self, rule: type[Rule], name: str, function: Callable[..., Any]) -> None:
        lines, self._first_line = inspect.getsourcelines(function)
        self._name, self._source = name, textwrap.dedent("".join(lines))
        self._namespace = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
        self.tree = ast.parse(self._source)
        self.shared = (*rule.pull, *rule.push)
        arguments = list(inspect.signature(function).parameters)
        self.own, self.heard = arguments[1:3] if name == "update" else ("own", "heard")
        self.local = arguments[-1] if name in ("start", "update") else "local"
        self.first_x = arguments[1] if name == "start" else None
        names = (node for node in ast.walk(self.tree) if isinstance(node, ast.Name))
        self.assigned = list(dict.fromkeys(node.id for node in names if isinstance(node.ctx, ast.Store)))
        self.variables = {*self.assigned, *arguments[1:]}

    def edited(self, position: int, slip: str, text: str) -> Edit:
        """With the expression at this position in a walk of the tree replaced."""
        tree = deepcopy(self.tree)
        node: Any = list(ast.walk(tree))[position]
        change = f"`{text}` in place of `{ast.unparse(node)}` on line {self._first_line + node.lineno - 1}"

        class Swap(ast.NodeTransformer):
            def visit(self, visited: ast.AST) -> Any:
                return ast.parse(text, mode="eval").body if visited is node else self.generic_visit(visited)

        namespace = dict(self._namespace)
        exec(compile(Swap().visit(tree), "<edited rule>", "exec"), namespace)
        return Edit(slip, change, {self._name: namespace[self._name]})


def _methods(rule: type[Rule]) -> Iterator[_Method]:
    for name in dict.fromkeys(name for base in RuleSource(rule).classes for name in vars(base)):
        function = inspect.getattr_static(rule, name)
        if inspect.isfunction(function) and name != "default_step":
            with suppress(OSError, SyntaxError, ValueError):
                method = _Method(rule, name, function)
                if any(isinstance(node, ast.While) for node in ast.walk(method.tree)):
                    return  # A change could keep the loop from ending.
                yield method


Proposals = Iterator[tuple[str, str]]
"""The kind of slip, and the expression to put in a node's place."""


def _read_from(node: ast.AST, state: str) -> str | None:
    match node:
        case ast.Attribute(value=ast.Name(id=name), attr=variable, ctx=ast.Load()) if name == state:
            return variable
    return None


def _is_call_of(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Call) and bool(node.args) and ast.unparse(node.func).rpartition(".")[2] == name


def _own_and_heard(node: ast.AST, method: _Method) -> Proposals:
    if (name := _read_from(node, method.own)) in method.shared:
        yield "it uses its own value where it should use what it heard", f"{method.heard}.{name}"
    if name := _read_from(node, method.heard):
        yield "it uses what it heard where it should use its own value", f"{method.own}.{name}"


def _leaks(node: ast.AST, method: _Method) -> Proposals:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        for factor, rest in [(node.right, node.left), (node.left, node.right)][: 1 + isinstance(node.op, ast.Mult)]:
            if not any(isinstance(part, ast.Name) and part.id in method.variables for part in ast.walk(factor)):
                yield "a stray factor makes a leak, or a gain", ast.unparse(rest)


def _points(node: ast.AST, method: _Method) -> Proposals:
    if isinstance(node, ast.Call) and _is_call_of(node, "gradient"):
        points = [method.first_x] if method.first_x else [f"{method.own}.x", *method.assigned]
        for point in points:
            if point != ast.unparse(node.args[0]):
                yield "the gradient is taken at the wrong point", f"{ast.unparse(node.func)}({point})"


def _signs(node: ast.AST, method: _Method) -> Proposals:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            yield _SIGN, ast.unparse(ast.BinOp(left, ast.Sub(), right))
        case ast.BinOp(left, ast.Sub(), right):
            yield _SIGN, ast.unparse(ast.BinOp(left, ast.Add(), right))
            yield _SIGN, ast.unparse(ast.BinOp(right, ast.Sub(), left))
        case ast.UnaryOp(ast.USub(), operand):
            yield _SIGN, ast.unparse(operand)
    match node:
        case ast.BinOp(ast.BinOp(rest, ast.Add() | ast.Sub() as first, one), ast.Add() | ast.Sub() as second, other):
            if type(first) is not type(second):
                swapped = ast.BinOp(ast.BinOp(rest, second, one), first, other)
                yield "a difference has the wrong sign", ast.unparse(swapped)


def _old_and_new(node: ast.AST, method: _Method) -> Proposals:
    if (name := _read_from(node, method.own)) in method.assigned:
        yield "it uses an old value where it should use the new one", str(name)
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in method.assigned:
        yield "it uses a new value where it should use the old one", f"{method.own}.{node.id}"


def _terms(node: ast.AST, method: _Method) -> Proposals:
    if method.first_x and _is_call_of(node, "zeros_like"):
        yield "the first gradient is missing from start()", f"{method.local}.gradient({method.first_x})"
    if not method.first_x and _is_call_of(node, "gradient"):
        yield "the step is missing from a term", f"{method.local}.step * {ast.unparse(node)}"
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        yield "there is a term too many", ast.unparse(node.left)
        if isinstance(node.op, ast.Add):
            yield "there is a term too many", ast.unparse(node.right)


def _numbers(node: ast.AST, method: _Method) -> Proposals:
    for size, value in _resized(node.value) if isinstance(node, ast.Constant) else ():
        yield _NUMBER.format(size), f"{value:g}"


def _resized(number: object) -> list[tuple[str, float]]:
    return [("large", number / 4), ("large", number / 32), ("small", number * 32)] if isinstance(number, float) else []
