"""Default runs under `clock` with constant delays. Run as `python benchmarks/delays.py [EVERY]`.

With EVERY, only one case in so many is run.
"""

import sys
import time
from collections import Counter
from itertools import product

from ddgd.scenarios.building.experiment import Experiment
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.choices.trials import tried
from ddgd.scenarios.choices.variants import coarse
from ddgd.scenarios.execution import build
from ddgd.scenarios.verdicts.judgement import NEAR, judge_outcome

KINDS = ("complete", "ring", "star", "grid", "exponential", "random")
SIZES = (3, 4, 6, 9, 12)
DELAYS = (2, 3, 5, 10, 20)
ROUNDS = 10_000


def default_run(algorithm: str, kind: str, agents: int, delay: int) -> tuple[Experiment, float]:
    """The experiment, and the CPU seconds that it took to choose its values."""
    scenario = {
        "graph": {"kind": kind, "agents": agents},
        "algorithm": {"name": algorithm},
        "agents": {"wake": "clock"},
        "links": {"delay": delay},
        "stop": {"rounds": ROUNDS},
    }
    start = time.process_time()
    return build(scenario, None, Objects()), time.process_time() - start


def main() -> None:
    cases = list(product(KINDS, SIZES, DELAYS))[:: int(sys.argv[1]) if len(sys.argv) > 1 else 1]
    for algorithm in ("ddgd", "push-pull"):
        experiments, seconds = zip(*(default_run(algorithm, *case) for case in cases), strict=True)
        outcomes = tried([coarse(experiment, 200) for experiment in experiments])
        counts: Counter[str] = Counter()
        for case, experiment, outcome in zip(cases, experiments, outcomes, strict=True):
            judgement, residuals = judge_outcome(outcome), outcome.residuals
            # This test of growth is apart from the one that gives the verdict.
            rose = bool(residuals[-20:].mean() > max(1.05 * residuals[80:100].mean(), 1e-10))
            end = f"below {NEAR}" if outcome.residual < NEAR else f"above it and {judgement.trend}"
            counts.update([end, judgement.status])
            counts.update(
                ["with a lowered value"] * bool(experiment.reasons) + ["higher at the end than halfway"] * rose
            )
            if rose or (outcome.residual >= NEAR and (algorithm == "ddgd" or judgement.trend != "falling")):
                print(f"  {case}: {outcome.residual:.3g}, {judgement.status}, {judgement.trend}")
        print(f"{algorithm}, {len(cases)} runs: {', '.join(f'{count} {end}' for end, count in sorted(counts.items()))}")
        print(f"  choosing took at most {max(seconds):.2f} CPU seconds")


if __name__ == "__main__":
    main()
