"""Every page's examples are run, in order, in one empty folder."""

import io
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from ddgd import agents, inspector, scenarios
from ddgd.network.models.links import LinkModel
from ddgd.scenarios.schema.invalid import all_keys
from ddgd.scenarios.schema.loading import validate

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_line(line, ddgd, monkeypatch):
    """`ddgd` itself runs in this process, which saves a second for each command."""
    expected = int(status[1]) if (status := re.search(r"# exits (\d+)", line)) else 0
    if not (call := re.fullmatch(r"(?:(.*) \| )?ddgd ([^|>]*)(?:([|>].*))?", line)):
        return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout
    before, arguments, after = call.groups()
    piped = subprocess.run(before or ":", shell=True, check=True, capture_output=True).stdout
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped), "utf-8"))
    outcome = ddgd(*shlex.split(arguments, comments=True))
    assert outcome.code == expected, f"{line}\n{outcome.err}"
    if after:
        subprocess.run(f"cat {after}", shell=True, check=True, input=outcome.out.encode(), capture_output=True)
    return outcome.err + outcome.out


def squeezed(text):
    return " ".join(text.split())


@every_page
def test_examples_run(page, ddgd, monkeypatch):
    # Other tests draw the plots. Drawing five for each of the docs' runs would take minutes.
    monkeypatch.setattr(inspector, "save_plots", lambda run: None)
    namespace = {"__name__": "page"}
    blocks = re.findall(r"^```(sh|python|toml)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text_of(page), re.M | re.S)
    for language, code, quoted in blocks:
        printed = ""
        if name := re.match(r"# ([\w-]+\.\w+)\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        if language == "toml":
            validate(tomllib.loads(code), str(page))
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            # CI calls the make targets itself, and this test is inside one. The lab serves until Ctrl-C.
            if line and not line.startswith(("make ", "ddgd lab")):
                printed += run_line(line, ddgd, monkeypatch)
        # Text right after a command quotes its output. The last digits of a long number depend on the processor.
        for line in quoted.splitlines() if printed else ():
            assert squeezed(re.split(r"…|(?<=\d{10})\d", line)[0]) in squeezed(printed)


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_shows_the_demos_real_output(ddgd):
    shown = re.search(r"```text\n(.*?)```", text_of(PAGES[0]), re.S)[1]
    assert shown in ddgd("run", "delays").out


def test_every_scenario_key_is_documented():
    manual = "".join(map(text_of, (ROOT / "docs").glob("*.md")))
    names = {key.rpartition(".")[2] for key, _ in all_keys()} | set(LinkModel.model_fields)
    assert not [name for name in names if not re.search(rf"[`.\[]{name}[`\] ]", manual)]


def test_every_public_name_is_in_the_reference():
    reference = text_of(ROOT / "docs/api.md")
    names = [*scenarios.__all__, *inspector.__all__, *agents.__all__]
    assert not [name for name in names if not re.search(rf"`{name}[`(]", reference)]


def test_every_key_of_a_run_is_documented():
    result, manual = scenarios.run("loss", {"stop.rounds": 1}), "".join(map(text_of, (ROOT / "docs").glob("*.md")))
    assert not [key for key in [*result.summary, *result.trajectory] if f"`{key}`" not in manual]
