"""The built-in algorithms, by the name that a scenario gives them."""

from pathlib import Path

from ...core.errors import InputError, suggest
from ..rules.loading import load_rule, rule_file
from ..rules.rule import Rule
from .admm import ADMM
from .choco import CHOCO
from .ddgd import DDGD
from .dgd import DGD
from .dgd_column import ColumnDGD
from .dual_averaging import DualAveraging
from .extra import EXTRA
from .frost import FROST
from .gradient_push import GradientPush
from .max_consensus import MaxConsensus
from .push_diging import PushDIGing
from .push_pull import PushPull
from .push_saga import PushSAGA
from .relaxed_admm import RelaxedADMM

BUILT_IN: dict[str, type[Rule]] = {
    "ddgd": DDGD,
    "dgd": DGD,
    "dgd-column": ColumnDGD,
    "gradient-push": GradientPush,
    "push-pull": PushPull,
    "push-diging": PushDIGing,
    "dual-averaging": DualAveraging,
    "admm": ADMM,
    "frost": FROST,
    "extra": EXTRA,
    "push-saga": PushSAGA,
    "relaxed-admm": RelaxedADMM,
    "choco": CHOCO,
    "max-consensus": MaxConsensus,
}


def find_rule(name: str) -> type[Rule]:
    """The class for a built-in name, or for `file.py:Class`, whose file is run."""
    if place := rule_file(name):
        return load_rule(Path(place[0]), place[1])
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name.lower().endswith(".py"):
        raise InputError(f'algorithm.name: name the class as well as the file, as in "{name}:MyRule".')
    raise InputError(
        f"algorithm.name: {name!r} is not built in. {suggest(name, BUILT_IN)} "
        'For a rule of your own, write "my_rule.py:MyRule".'
    )
