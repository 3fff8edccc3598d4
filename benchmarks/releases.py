"""The SimPy engine's time, as a multiple of that at an earlier commit. docs/speed.md has the method."""

import argparse
import importlib
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import engines
import networkx as nx

from ddgd.scenarios import Run

UPDATES, TURNS = 8_000, 40


def run_of(commit: str, folder: Path) -> Callable[..., Run]:
    """Both versions share one process, since two processes of the same code can be a tenth apart."""
    archive = subprocess.run(["git", "archive", "--prefix=earlier/", commit], check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    sys.path.insert(0, str(folder))
    return importlib.import_module("earlier.scenarios.api").run


def ratio(earlier: Callable[..., Run], network: str, agents: int, logged: bool) -> float:
    graph = nx.random_regular_graph(engines.DEGREE, agents, seed=1)

    def seconds(run: Callable[..., Run]) -> float:
        with patch.object(engines, "run", run):
            return engines.engine(engines.NETWORKS[network], graph, max(UPDATES // agents, 20), logged)[1]

    # Each goes first in every other turn.
    turns = [{run: seconds(run) for run in (earlier, engines.run)[:: (-1) ** turn]} for turn in range(TURNS)]
    return statistics.median(turn[engines.run] / turn[earlier] for turn in turns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("agents", nargs="*", type=int, default=[10, 100])
    arguments = parser.parse_args()
    print("| Network |", " | ".join(f"{agents:,} agents" for agents in arguments.agents), "|")
    with tempfile.TemporaryDirectory() as folder:
        earlier = run_of(arguments.commit, Path(folder))
        for network, logged in [*((network, False) for network in engines.NETWORKS), ("whole rounds", True)]:
            ratios = (f"{ratio(earlier, network, agents, logged):.2f}" for agents in arguments.agents)
            print(f"| {network}{', with the log' * logged} |", " | ".join(ratios), "|", flush=True)


if __name__ == "__main__":
    main()
