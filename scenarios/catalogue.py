"""What comes with ddgd: scenarios, algorithms and starter files."""

from pathlib import Path

from ..agents.algorithms import BUILT_IN
from ..agents.rules.rule import Rule
from ..core.errors import InputError, suggest
from ..files.toml import read_toml
from .schema.loading import BUNDLED, bundled, map_paths
from .verdicts.warnings import ASSUMPTIONS


def scenarios() -> list[dict[str, str]]:
    """Each bundled scenario's name, and what it shows."""
    return [{"name": name, "shows": read_toml(path)["title"]} for name, path in bundled().items()]


def algorithms() -> list[dict[str, str]]:
    """Each built-in algorithm's name, its kind of step, and what it assumes and tolerates."""
    return [
        {
            "name": name,
            "step": "none" if name == "max-consensus" else "shrinking" if rule.decay else "constant",
            "assumes": ", ".join(ASSUMPTIONS[assumption] for assumption in rule.assumes) or "only strong connectivity",
            "tolerates": _tolerates(rule),
        }
        for name, rule in BUILT_IN.items()
    ]


def _tolerates(rule: type[Rule]) -> str:
    # Old values make a doubly stochastic matrix act like one that is not.
    if "lockstep" in rule.assumes or "doubly-stochastic" in rule.assumes:
        return "delay, by waiting; loss, by retransmission"
    if "steady" in rule.assumes:
        return "delay, by waiting; light loss, by running sums; changing graphs"
    return "delay, uneven clocks; loss" + (", by running sums" if rule.push else "")


def starter(file: Path, like: str | None) -> dict[Path, bytes]:
    """The files that `ddgd new` writes: a copy of the bundled scenario `like`, or else a commented starter."""
    is_rule = file.suffix.lower() == ".py"
    if like is None:
        return {file: (BUNDLED / ("starter.py.txt" if is_rule else "starter.toml.txt")).read_bytes()}
    if is_rule:
        raise InputError("--like copies a scenario, not a rule. Name a .toml file.")
    if like not in bundled():
        raise InputError(f"--like: there is no bundled scenario {like!r}. {suggest(like, bundled())}")
    contents = {file: bundled()[like].read_bytes()}

    def bring(name: str) -> str:
        contents[file.parent / name] = (BUNDLED / name).read_bytes()
        return name

    map_paths(read_toml(bundled()[like]), bring)
    return contents
