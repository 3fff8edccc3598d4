"""What it costs to go on with a long run, and how many random runs resume to the last bit. See docs/speed.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from random_resumes import require_resumable

import ddgd

LONG, MORE, TURNS, LEGS = 40_000, 1_000, 3, 20


def seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "ddgd", *map(str, arguments)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(scenario: str, engine: str, folder: Path) -> None:
    """Each command is set beside `run` for one round, which does little but start the program."""
    stored = ddgd.run(scenario, {"engine": engine, "stop.rounds": LONG}, out=folder / "stored")
    run, longer = ("run", scenario, "--set", f"engine={engine}", "--set"), f"stop.rounds={LONG + MORE}"

    def resume(with_plots: bool) -> float:
        shutil.rmtree(copy := folder / "copy", ignore_errors=True)
        shutil.copytree(stored.folder, copy, ignore=None if with_plots else shutil.ignore_patterns("*.png"))
        return seconds("resume", copy, "--set", longer)

    ddgd.save_plots(stored)
    turns = []
    for _ in range(TURNS):
        start, start_with_plots = (
            seconds(*run, "stop.rounds=1"),
            seconds(*run, "stop.rounds=1", "--out", folder / "one"),
        )
        turns.append((resume(False) / start, resume(True) / start_with_plots, seconds(*run, longer) / start))
    print(
        f"| `{scenario}`, {engine} |",
        " | ".join(f"{statistics.median(each):.2f}" for each in zip(*turns, strict=True)),
        "|",
    )


def chain(engine: str, folder: Path) -> None:
    """The memory is the most that `tracemalloc` sees during one resume."""
    ddgd.run("loss", {"engine": engine, "stop.rounds": MORE, "record.events": False}, out=folder)
    legs = []
    for leg in range(2, LEGS + 2):
        tracemalloc.start()
        samples = len(ddgd.resume(folder, {"stop.rounds": leg * MORE}, explain=False).t)
        legs.append((samples, (folder / "state.npz").stat().st_size / 1e6, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    for name, sizes in zip(("samples", "MB of state", "MB of memory"), zip(*legs, strict=True), strict=True):
        print(f"{engine}, {name}: {sizes[0]:,.1f} after one resume, and at most {max(sizes):,.1f} in {LEGS}")


def search(first: int, count: int) -> None:
    runs = legs = again = failed = 0
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                resumes, from_the_start = require_resumable(seed, Path(folder))
            except (AssertionError, ddgd.InputError) as error:
                print(f"seed {seed}: {error}")
                failed += 1
                continue
        runs, legs, again = runs + bool(resumes), legs + resumes, again + from_the_start
    print(f"{runs:,} runs equal the unbroken one, and {failed:,} do not.")
    print(f"Of {legs:,} resumes, {again:,} began at the start.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", type=int, nargs=2, metavar=("FIRST_SEED", "COUNT"), help="in place of the timings")
    if seeds := parser.parse_args().search:
        return search(*seeds)
    print("| Run | `resume` | With plots on both sides | Starting again |\n|---|--:|--:|--:|")
    for scenario in ("delays", "loss"):
        for engine in ("simpy", "array"):
            with tempfile.TemporaryDirectory() as folder:
                measure(scenario, engine, Path(folder))
    for engine in ("simpy", "array"):
        with tempfile.TemporaryDirectory() as folder:
            chain(engine, Path(folder))
    return None


if __name__ == "__main__":
    main()
