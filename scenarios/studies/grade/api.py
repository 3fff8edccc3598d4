"""`grade` for one rule, and `grade_folder` for a class's."""

import ast
import csv
import io
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....agents.algorithms import BUILT_IN
from ....agents.rules.loading import rule_file
from ....agents.rules.rule import Rule
from ....core.errors import InputError, require_argument, some_of
from ....core.escaping import inert_cell, printable
from ...engines.progress import Progress, require_progress
from ...storage.folder import require_empty, safe_name, write_whole, writing_to
from .marking import mark
from .report import NAMES, Grade, broken
from .worker import mark_apart

__all__ = ["Grade", "grade", "grade_folder"]

TABLE = "grades.csv"


def grade(
    rule: str | os.PathLike[str] | type[Rule],
    *,
    out: str | os.PathLike[str] | None = None,
    timeout: float = 10.0,
    progress: Progress | None = None,
) -> Grade:
    """Mark a rule with checks from easy to hard. This runs the rule's code, with all your permissions.

    Args:
        rule: A built-in name, `"file.py:Class"`, a file that holds one rule, or a subclass of `Rule`.
        out: A folder for the smallest run that shows the first failure. Nothing is stored if none fails.
        timeout: The seconds that one call of a file's code may take. A class runs in this process, with no limit.
        progress: A function that is told the share of the work that is done, from 0 to 1.

    Returns:
        The marks: `ok`, and `checks`, each with `name`, `ok`, `result` and `message`.

    Raises:
        InputError: If the rule cannot be loaded. An error while it runs fails the check "runs" instead.
    """
    is_name = isinstance(rule, str | os.PathLike)
    fits = is_name or (isinstance(rule, type) and issubclass(rule, Rule))
    require_argument("rule", rule, fits, 'a built-in name, "file.py:Class", or a subclass of ddgd.Rule')
    folder, report = _checked(out, timeout, progress)
    if isinstance(rule, type):
        return mark(rule, folder, report)
    name = os.fspath(rule)
    if Path(name).is_dir() and name not in BUILT_IN:
        raise InputError(f"{name}: this is a folder. Name one rule, or call grade_folder.")
    file, attribute = rule_file(name) or (name, "")
    if not file.lower().endswith(".py"):
        return mark(name, folder, report)
    if not Path(file).is_file():
        raise InputError(f"{file}: there is no such file. Check the path.")
    attribute, *others = [attribute] if attribute else _rules_in(Path(file))
    if others:
        raise InputError(f'{file}: it holds {some_of([attribute, *others])}. Name one, as in "{file}:{attribute}".')
    return mark_apart(Path(file), attribute, folder, timeout, report)


def grade_folder(
    folder: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    timeout: float = 10.0,
    progress: Progress | None = None,
) -> list[Grade]:
    """Mark every rule in a folder's Python files. This runs all of them, with all your permissions.

    One file's error, crash or endless loop fails that file, and the rest go on.

    Args:
        folder: The folder. Those inside it are searched too, but for hidden ones.
        out: A folder for `grades.csv`, and for the smallest failing run of each rule that fails.
        timeout: The seconds that one call of a file's code may take.
        progress: A function that is told the share of the work that is done, from 0 to 1.

    Returns:
        The marks of each rule, in the order of the files' names.
    """
    require_argument("folder", folder, isinstance(folder, str | os.PathLike), "the name of a folder")
    root, (store, report) = Path(folder), _checked(out, timeout, progress)
    files = _files_in(root, store)
    if not files:
        raise InputError(f"{root}: there is no Python file here. Name a folder of rules.")
    if store:
        with writing_to(store):
            if not (store / TABLE).exists():
                require_empty(store, "grade")
            write_whole(store / TABLE, _as_csv([]))

    rules = [(file, attribute) for file in files for attribute in _rules_in(file)]
    grades: list[Grade] = []
    places: set[str] = set()
    for file, attribute in rules:
        inside = file.relative_to(root)
        name, place = printable(f"{inside.as_posix()}:{attribute}"), safe_name(f"{inside.with_suffix('')}-{attribute}")
        while place.lower() in places:
            place += "_"
        places.add(place.lower())
        try:
            run = store / place if store else None
            marks = mark_apart(file, attribute, run, timeout, lambda share: report((len(grades) + share) / len(rules)))
        except InputError as error:
            marks = broken(name, str(error))
        grades.append(replace(marks, rule=name))
        if store:
            with writing_to(store):
                write_whole(store / TABLE, _as_csv(grades))
    return grades


def _checked(
    out: str | os.PathLike[str] | None, timeout: float, progress: Progress | None
) -> tuple[Path | None, Progress]:
    require_argument("out", out, isinstance(out, str | os.PathLike | None), "the name of a folder")
    require_progress(progress)
    if not (isinstance(timeout, int | float) and 0 < timeout <= 1e6):
        raise InputError(f"timeout: {timeout!r} is no time limit. Give a positive number of seconds, up to a million.")
    return None if out is None else Path(out), progress or (lambda share: None)


def _files_in(root: Path, store: Path | None) -> list[Path]:
    """Stored runs hold copies of rules, which are no one's answers."""
    files = []
    for folder, inner, names in os.walk(root):
        is_output = store and Path(folder).resolve() == store.resolve() != root.resolve()
        if is_output or "run.json" in names or "pyvenv.cfg" in names:
            inner.clear()
            continue
        inner[:] = [name for name in inner if not name.startswith((".", "__"))]
        files += [Path(folder, name) for name in names if name.lower().endswith(".py") and not name.startswith(".")]
    return sorted(files)


def _rules_in(file: Path) -> list[str]:
    """Found without running the file. If there is none, a name with which the loader will say what is wrong."""
    classes: list[ast.ClassDef] = []
    with suppress(OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        classes = [node for node in ast.parse(file.read_bytes()).body if isinstance(node, ast.ClassDef)]
    known = {"Rule", *(rule.__name__ for rule in BUILT_IN.values())}
    rules: dict[str, bool] = {}
    for node in classes:
        bases = {ast.unparse(base).rpartition(".")[2] for base in node.bases}
        if bases & known:
            known.add(node.name)
            # A base class with no update of its own is only a part of a rule.
            rules = {name: whole for name, whole in rules.items() if whole or name not in bases}
            rules[node.name] = any(isinstance(part, ast.FunctionDef) and part.name == "update" for part in node.body)
    return list(rules) or [classes[-1].name if classes else "MyRule"]


def _as_csv(grades: list[Grade]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["rule", "ok", *NAMES, "message"])
    for each in grades:
        message = each.failure.message if each.failure else ""
        cells = [each.rule, str(each.ok).lower(), *(check.result for check in each.checks), printable(message)]
        writer.writerow(map(inert_cell, cells))
    return text.getvalue().encode()
