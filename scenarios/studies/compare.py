"""Several algorithms on one scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...agents.rules.rule import Rule
from ...core.errors import InputError
from ...core.escaping import html_table
from ..building.experiment import Experiment
from ..building.objects import Objects
from ..engines.progress import Progress, share_of
from ..engines.residual import main_measure
from ..execution import build
from ..schema.loading import Settings, Source, apply, flattened, read
from ..storage.result import Run
from ..verdicts.headline import describe_step, figure
from ..verdicts.measures import measures_of
from ..verdicts.summary import algorithm_name

_STYLES = {"residual": ".2e", "stationarity": ".2e", "rounds": ",", "time": ",.6g", "messages": ",", "bytes": ",.0f"}
_NOT_PRINTED = ("objective", "gradient_norm", "test_loss")


class Comparison(Mapping[str, Run]):
    """Each algorithm's run, by name."""

    def __init__(self, runs: dict[str, Run], reasons: Mapping[str, Sequence[str]] | None = None) -> None:
        self._runs, self._reasons = runs, reasons or {}

    def __getitem__(self, name: str) -> Run:
        return self._runs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def table(self) -> list[dict[str, Any]]:
        """The figures of all the runs.

        Returns:
            One row for each algorithm: how it ended, what it cost, its step and ε, and then its other measures.
        """
        measures = dict.fromkeys(["residual", *(name for run in self.values() for name in measures_of(run.summary))])
        measures.pop("disagreement", None)
        return [
            {
                "algorithm": name,
                **{key: run.summary.get(key) for key in ("status", "residual", "rounds", "time")},
                "messages": run.summary["messages"]["sent"],
                "bytes": run.summary["bytes"],
                "step": describe_step(run.summary["step"]),
                **{key: run.summary.get(key) for key in ("epsilon", "trend", *measures)},
            }
            for name, run in self.items()
        ]

    def __repr__(self) -> str:
        header, rows = cells(self)
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in [header, *rows])

    def _repr_html_(self) -> str:
        return html_table(*cells(self))


def cells(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table as it is printed."""
    rows = comparison.table()
    main = [main_measure(run.summary)[0] for run in comparison.values()]
    names = dict.fromkeys(name for row in rows for name in row if name not in _NOT_PRINTED)
    header = [name for name in names if name in main or any(row[name] is not None for row in rows)]

    def cell(name: str, value: Any) -> str:
        if value is None and name not in main:
            return ""
        return value if isinstance(value, str) else figure(value, _STYLES.get(name, ".3g"))

    return header, [[cell(name, row[name]) for name in header] for row in rows]


def remarks(comparison: Comparison) -> list[str]:
    """For each algorithm whose values were lowered or tuned, why they are what they are."""
    return [f"{name}: {' '.join(reasons)}" for name, reasons in comparison._reasons.items() if reasons]


def entrants(
    source: Source,
    settings: Settings,
    algorithms: Sequence[str | type[Rule]],
    objects: Objects,
    tune: bool = False,
    progress: Progress | None = None,
) -> dict[str, Experiment]:
    """An experiment for each algorithm, by name. All are built before any runs, lest a mistake waste the others."""
    if not algorithms or isinstance(algorithms, str):
        raise InputError('algorithms: give a list of names, such as ["ddgd", "push-pull"].')
    own = dict(flattened(read(source)[0]))
    tuned = {key: "tuned" for key in ("algorithm.epsilon", "algorithm.step.scale") if tune or own.get(key) == "tuned"}
    experiments: dict[str, Experiment] = {}
    for number, algorithm in enumerate(algorithms):
        named = {"algorithm.name": algorithm} if isinstance(algorithm, str) else {}
        is_own = bool(named) and apply({}, named)["algorithm"]["name"] == own.get("algorithm.name", "ddgd")
        afresh = () if is_own else ("algorithm.step.scale", "algorithm.step.decay", "algorithm.parameters")
        experiment = build(
            source,
            {**dict.fromkeys(afresh), **tuned, **(settings or {}), **named},
            objects if isinstance(algorithm, str) else replace(objects, rule=algorithm),
            share_of(progress, number / len(algorithms), (number + 1) / len(algorithms)),
        )
        name = algorithm_name(experiment)
        name = str(algorithm) if name in experiments else name
        experiments[name] = experiment
    return experiments
