"""Finds the line of someone's own rule that is at fault, and words the fault for them."""

import ast
import inspect
import linecache
import sys
import traceback
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import InputError, suggest
from .local import Local, LocalError
from .rule import Rule, State, is_built_in

MISTAKES = (Exception, SystemExit)
"""What someone's code may raise. Ctrl-C is no mistake of theirs."""

_LOCAL_NAMES = [name for name in dir(Local) if not name.startswith("_") and name != "last_gradient"]


def at(file: str, line: int, problem: str) -> InputError:
    """An error that names and quotes a `line` of a `file`, and states its `problem`."""
    linecache.checkcache(file)
    quoted = linecache.getline(file, line).strip()
    stop = "" if problem.endswith((".", "?")) else "."
    return InputError(f"{file}, line {line}: {problem}{stop}" + (f"\n    {quoted}" if quoted else ""))


def locate(error: BaseException, files: Collection[str]) -> InputError | None:
    """The error, placed at the last line of `files` that ran, if any did."""
    if isinstance(error, SyntaxError) and error.filename:
        return at(error.filename, error.lineno or 1, error.msg)
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in files:
            return at(frame.filename, frame.lineno or 1, describe(error, Path(frame.filename).parent))
    return None


def describe(error: BaseException, folder: Path | None = None) -> str:
    """`folder` holds the file that raised it."""
    plain = f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        return 'a rule must not end the program. Remove this, or put it under `if __name__ == "__main__":`'
    if isinstance(error, FloatingPointError):
        return f"this gives NaN or infinity ({error})"
    if isinstance(error, ValueError) and "read-only" in plain:
        return "this changes a shared array in place. Write `a = a + b`, not `a += b` or `a[0] = b`"
    if isinstance(error, LocalError):
        return str(error)
    if isinstance(error, AttributeError):
        return _missing_attribute(error) or plain
    if isinstance(error, ImportError):
        return _failed_import(error, folder) or plain
    return plain


def _missing_attribute(error: AttributeError) -> str | None:
    if isinstance(error.obj, State):
        return (
            f"there is no {error.name!r} here, only {', '.join(vars(error.obj)) or 'nothing'}. `own` holds "
            "what start() returned, and `heard` what pull, push and gather name"
        )
    if isinstance(error.obj, Local):
        return f"`local` has no {error.name!r}. {suggest(str(error.name), _LOCAL_NAMES)}"
    if str(error).startswith("all agents share"):
        return f"{error}. A constant goes in the class body, as in `beta = 0.5`"
    return None


def _failed_import(error: ImportError, folder: Path | None) -> str | None:
    top = (error.name or "").partition(".")[0]
    if top == "ddgd":
        return f"{error.msg.partition(' (')[0]}. Write `from ddgd.agents import Rule, State`"
    is_beside = top and folder and ((folder / f"{top}.py").exists() or (folder / top).is_dir())
    if is_beside or "relative import" in error.msg:
        # `verify` trusts a rule by its file's content, which says nothing of the files around it.
        return (
            "a run stores the rule's file alone, so it cannot import a file beside it. "
            "Copy what it needs into this file, or pass the class in Python as rule=..."
        )
    return None


class RuleSource:
    """Where a class is written: in files, or in a notebook's cells."""

    def __init__(self, rule: type) -> None:
        self._name = rule.__name__
        self.classes = [base for base in rule.__mro__ if base is not object and not is_built_in(base)]
        self.files = {file for base in self.classes for file, _ in _beginnings(base)}

    def at(self, name: str | None, problem: str) -> InputError:
        """An error at the line that defines this attribute or method, or else at the class's first line."""
        owner = next((base for base in self.classes if name in vars(base)), self.classes[0])
        for file, line in _beginnings(owner):
            if definition := _definition(owner.__name__, file, line):
                lines = [statement.lineno for statement in definition.body if name in _defined_by(statement)]
                return at(file, lines[-1] if lines else definition.lineno, problem)
        return InputError(f"{self._name}: {problem.removesuffix('.')}.")

    def call(self, rule: Rule, method: str, *arguments: Any) -> Any:
        """What a method of `rule` returns. Whatever it raises is placed at its line."""
        try:
            return getattr(rule, method)(*arguments)
        except InputError:
            raise
        except MISTAKES as error:
            raise self.locate(error, method) from None

    def locate(self, error: BaseException, method: str) -> InputError:
        """`error`, placed at the last of the rule's lines that ran, or else at the heading of `method`."""
        return locate(error, self.files) or self.at(method, describe(error))


def _beginnings(owner: type) -> Iterator[tuple[str, int]]:
    """The file and line of each method; then, for a class with none, the end of its module."""
    for value in vars(owner).values():
        if code := getattr(inspect.unwrap(value) if callable(value) else None, "__code__", None):
            yield code.co_filename, code.co_firstlineno
    if file := getattr(sys.modules.get(owner.__module__), "__file__", None):
        yield file, sys.maxsize


def _definition(name: str, file: str, before: int) -> ast.ClassDef | None:
    linecache.checkcache(file)
    with suppress(SyntaxError, ValueError):
        nodes = ast.walk(ast.parse("".join(linecache.getlines(file))))
        found = [node for node in nodes if isinstance(node, ast.ClassDef) and node.name == name]
        return max((node for node in found if node.lineno <= before), key=lambda node: node.lineno, default=None)
    return None


def _defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef):
        return [statement.name]
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [node.id for node in names if isinstance(node.ctx, ast.Store)]
