"""What the tests of `resume` share."""

import warnings
from pathlib import Path

from ddgd import resume

FORMATS = Path(__file__).parent / "formats"
SMALL = {
    "graph": {"kind": "ring", "agents": 3},
    "links": {"delay": {"kind": "exponential", "mean": 1.0}, "loss": 0.1},
    "stop": {"rounds": 30},
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name[0] != "."}


def resumed_in_silence(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return resume(*arguments, **options)
