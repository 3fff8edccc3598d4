"""Scenario files, as editors and word processors save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .source import Source, load, quoted
from .text import decode, line_at

_LARGEST = 2**26
_STRING_OR_COMMENT = r'''"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*'|#.*'''
_ODD_SPACE = re.compile(rf"({_STRING_OR_COMMENT})|[^\S\n\t ]|[\u200b\u2060]")
_STRINGS = re.compile(_STRING_OR_COMMENT)
# Valid TOML, but "data\table.csv" holds a tab.
_ESCAPED_PATH = re.compile(r'\bfile\s*=\s*"(?:[^"\\\n]|\\[^btnfr\n])*+\\[btnfr]', re.IGNORECASE)
_BACKSLASHES = "Write paths with / or in 'single quotes': in double quotes a backslash is an escape."
_MISTAKES = {
    r"[“”„‘’«»]": 'Replace the curly quotes with straight ones (").',
    r"[−–—]": "Replace the dash with a plain minus sign (-).",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point and no thousands marks, as in 0.5.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Put a digit on both sides of the decimal point, as in 0.5.",
    r"=\s*(True|TRUE|False|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(?!true|false|inf|nan)[^\W\d]": 'Put text in quotes, as in kind = "ring".',
    r"^\s*[\w.]+\s*:": "Write key = value, with = for the colon.",
    r"^\s*(//|;|%)": "Start comments with #.",
}


def read_toml(path: Path) -> dict[str, Any]:
    source, content = load(path, "the scenario")
    source.limit(len(content), _LARGEST, "bytes", "Move the links into a file of their own (graph.file).")
    text = _ODD_SPACE.sub(lambda match: match[1] or " ", decode(content, source))
    for match in _ESCAPED_PATH.finditer(text):
        before = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
        if "#" not in before:
            raise source.error(f"this path has a backslash. {_BACKSLASHES}", line_at(text, match.start()))
    with source.parsing("TOML"):
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise _explain(str(error), text, source) from error


def _explain(complaint: str, text: str, source: Source) -> InputError:
    problem, _, place = complaint.rpartition(" (at ")
    position = re.match(r"line (\d+)", place)
    number = int(position[1]) if position else line_at(text, len(text.rstrip()))
    line = text.split("\n")[number - 1]
    bare = _STRINGS.sub('""', line)
    remedies = (remedy for mistake, remedy in _MISTAKES.items() if re.search(mistake, bare))
    if problem.startswith("Cannot"):
        remedy = "Give each key and each [table] once."
    elif "\\" in line:
        remedy = _BACKSLASHES
    else:
        remedy = next(remedies, "Write key = value, and close every quote and bracket.")
    return source.error(f"{quoted(line.strip())} is not valid TOML ({problem}). {remedy}", number)
