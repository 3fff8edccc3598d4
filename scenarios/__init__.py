"""Run, check, compare and verify scenarios. Only the names listed here are public."""

from ..core.errors import InputError
from .api import check, compare, resume, run, verify
from .storage.result import Run, open_run
from .studies.blame.api import Blame, blame
from .studies.compare import Comparison
from .studies.grade.api import Grade, grade, grade_folder
from .studies.verify import Verdict
from .sweeps.api import Sweep, open_sweep, sweep
from .verdicts.warnings import ScenarioWarning

__all__ = [
    "Blame",
    "Comparison",
    "Grade",
    "InputError",
    "Run",
    "ScenarioWarning",
    "Sweep",
    "Verdict",
    "blame",
    "check",
    "compare",
    "grade",
    "grade_folder",
    "open_run",
    "open_sweep",
    "resume",
    "run",
    "sweep",
    "verify",
]
