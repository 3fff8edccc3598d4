"""`import ddgd` and `python -m ddgd`."""

import inspect
import re
import subprocess
import sys
from importlib.metadata import version

import pytest

import ddgd
from ddgd import agents, inspector, scenarios

PUBLIC = {name: getattr(module, name) for module in (agents, inspector, scenarios) for name in module.__all__}


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=True).stdout


def test_one_import_gives_every_public_name():
    assert {name: getattr(ddgd, name) for name in PUBLIC} == PUBLIC
    assert set(dir(ddgd)) == {*PUBLIC, "agents", "inspector", "scenarios", "__version__"}
    assert ddgd.__version__ == version("ddgd")
    with pytest.raises(AttributeError, match="simulate"):
        ddgd.simulate  # noqa: B018


def test_the_import_loads_no_large_library(tmp_path):
    script = "import ddgd, sys; dir(ddgd); print({'numpy', 'scipy', 'matplotlib', 'pydantic'} & set(sys.modules))"
    assert python("-c", script, cwd=tmp_path) == "set()\n"


def test_the_package_is_the_command(tmp_path):
    assert python("-m", "ddgd", "--version", cwd=tmp_path) == f"ddgd {ddgd.__version__}\n"


FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)} | {
    f"{name}.{key}": method
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for key, method in inspect.getmembers(value, inspect.isfunction)
    if not key.startswith("_") and method.__module__.startswith("ddgd.")
}
"""Only these need a full docstring. Anywhere else one line will do, or none."""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_gives_every_argument_and_the_result(name):
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    described = ", ".join(re.findall(r"^    (\w[\w, ]*):", text, re.MULTILINE)).split(", ")
    assert set(signature.parameters) - {"self"} <= set(described)
    assert signature.return_annotation is None or "Returns:" in text or "Yields:" in text
