"""The commands that judge without simulating: check and verify."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import typer

from ..core.errors import counted
from .options import Exit, Json, RunCode, RunFolder, Scenario, Settings
from .terminal import complain, prints_aside, progress, say, say_json, say_paragraph, say_table


def check(scenario: Scenario, settings: Settings = None, as_json: Json = False) -> None:
    """Diagnose the graph, weights, ε and problem without running."""
    from .. import scenarios
    from ..scenarios.schema.loading import parse_settings

    with progress("checking") as show:
        facts = scenarios.check(scenario, parse_settings(settings or ()), progress=show)
    for warning in facts["warnings"]:
        complain("warning", warning)
    if as_json:
        say_json(facts)
        return
    say_table([*_about_the_graph(facts), _about_the_network(facts), *_about_epsilon(facts), *_about_the_problem(facts)])
    for note in facts["inputs"] + facts["notes"]:
        say()
        say_paragraph(note)


def _about_the_graph(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    size = f"{counted(facts['agents'], 'agent')}, {counted(facts['links'], 'link')}"
    yield "graph", f"{size} ({facts['one_way_links']:,} one-way), strongly connected"
    degrees = "in-degrees {} to {}, out-degrees {} to {}".format(*facts["in_degree"], *facts["out_degree"])
    yield "balance", f"{'balanced' if facts['balanced'] else 'unbalanced'}: {degrees}"
    influence = "under A an agent has {:.3g} to {:.3g} times an equal say".format(*facts["influence"])
    yield "mixing", f"|λ₃| = {facts['mixing']:.6g}; {influence}"


def _about_epsilon(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    estimated = "" if facts["exact"] else " (estimated)"
    verdict = "stable" if facts["stable"] else "not stable"
    yield "ε", f"{facts['epsilon']:g}: {verdict} in whole rounds, contraction {facts['contraction']:.8g}{estimated}"
    yield "stable range", f"0 < ε < {facts['stable_range'][1]:.3g}{estimated}, in whole rounds"
    best = f"{facts['best_epsilon']:g}, contraction {facts['best_contraction']:.8g}"
    yield "best ε", f"{best}{estimated}, in whole rounds"
    yield "paper's Υ", f"{facts['paper_bound']:.2g}" if facts["paper_bound"] else f"1e{facts['paper_bound_log10']:.0f}"


def _about_the_network(facts: Mapping[str, Any]) -> tuple[str, str]:
    if facts["network_stable"] is None:
        return "this network", "not judged: it is too large to watch, or a trial of it stalled or failed"
    verdict, growth = "stable" if facts["network_stable"] else "not stable", facts["network_growth"]
    form = "{:.8g}" if facts["network_exact"] else "{:.5g} (estimated)"
    figure = "beyond measure" if growth is None else form.format(growth)
    return "this network", f"{facts['algorithm']} is {verdict}, growth {figure}"


def _about_the_problem(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    from ..scenarios.verdicts.headline import describe_step, figure, vector

    yield "problem", f"{facts['problem']}, dimension {facts['dimension']}"
    if constraint := facts["constraint"]:
        yield "constraint", ", ".join(f"{key} = {value}" for key, value in constraint.items())
    if facts["condition_number"]:
        yield "conditioning", f"condition number {figure(facts['condition_number'])}, L = {figure(facts['smoothness'])}"
    if facts["x_star"]:
        yield "x*", vector(facts["x_star"]) + ("" if facts["unique_optimum"] else ", one of many")
    if facts["dgd_limit"]:
        yield "DGD goes to", f"{vector(facts['dgd_limit'])}, a residual of {figure(facts['dgd_residual'], '.2e')}"
    yield "step", f"{describe_step(facts['step'])}, for {facts['algorithm']}"
    if facts["timeout"]:
        yield "timeout", f"{facts['timeout']:g}"


def verify(folder: RunFolder, run_code: RunCode = False, as_json: Json = False) -> None:
    """Recompute a run centrally from its schedule, and compare."""
    from .. import scenarios

    with prints_aside():
        verdict = scenarios.verify(folder, run_code=run_code)
    if as_json:
        say_json(asdict(verdict))
    else:
        say_paragraph(verdict.message)
    raise typer.Exit(Exit.DONE if verdict else Exit.COMPARISON_FAILED)
