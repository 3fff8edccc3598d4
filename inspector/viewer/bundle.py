"""Puts the assets and a run's data into one HTML file."""

import base64
import hashlib
import html
import posixpath
import re
import zlib
from collections.abc import Mapping
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import orjson

MARK = '<meta name="generator" content="ddgd view">'
"""By this a page of ours is known, and may be written over."""
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([./\w-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:(?:async )?function\*?|class|const) (\w+))", re.MULTILINE)


def bundle(about: Mapping[str, Any], lab: bool = False) -> str:
    """The whole HTML. `about` is what its script starts from: a packed run, or the controls of the `lab`."""
    script = _script("lab/main.js" if lab else "main.js")
    style = "".join(_asset(f"styles/{name}.css") for name in ("page", "panels", *["lab"] * lab))
    # The browser itself then refuses any other script, and every other request.
    policy = f"default-src 'none'; img-src data:; script-src '{_digest(script)}'; style-src '{_digest(style)}'"
    return Template(_asset("page.html")).substitute(
        mark=MARK,
        policy=policy + "; connect-src 'self'" * lab,
        title=html.escape(about["title"]),
        style=style,
        sidebar=_asset("lab/sidebar.html") if lab else "",
        about=orjson.dumps(about, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c"),
        script=script,
    )


def packed(about: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """A run's description with its arrays, deflated and in base 64, for data.js to take apart."""
    contents = [(name, values.dtype.kind == "f", values.size) for name, values in arrays.items()]
    raw = b"".join(arrays[name].astype("<f8" if real else "<i4").tobytes() for name, real, _ in contents)
    return {**about, "contents": contents, "numbers": base64.b64encode(zlib.compress(raw, 1)).decode()}


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"


def _script(entry: str) -> str:
    """A page opened from a file cannot import modules, so each becomes a function that returns its exports."""
    parts: dict[str, str] = {}

    def include(name: str) -> None:
        def bind(statement: re.Match[str]) -> str:
            needed = posixpath.normpath(posixpath.join(posixpath.dirname(name), statement[2]))
            if needed not in parts:
                include(needed)
            return f'const {statement[1]} = modules["{needed}"];'

        source = _asset(name)
        body = _EXPORT.sub("", _IMPORT.sub(bind, source))
        parts[name] = (
            f'modules["{name}"] = (() => {{\n{body}return {{ {", ".join(_EXPORT.findall(source))} }};\n}})();\n'
        )

    include(entry)
    return "".join(["const modules = {};\n", *parts.values()])
