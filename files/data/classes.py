"""Class labels of any kind, as +1 and −1."""

import unicodedata

import numpy as np

from ...core.arrays import Floats
from ...core.errors import some_of, suggest
from ..source import Source, quoted
from ..tables.numerals import is_number, number

_AFFIRMATIVE = {"yes", "y", "t", "positive", "pos", "ja", "oui", "+"}


def to_signs(labels: list[str], positive: str | None, source: Source) -> Floats:
    """+1 for the class `positive`, which by default is a word for yes, the larger number, or the later word."""
    meaning = {label: _meaning(label) for label in dict.fromkeys(labels)}
    classes = {key: label for label, key in reversed(meaning.items())}
    names = sorted(classes.values())
    if positive is not None:
        chosen = _meaning(positive)
        if chosen not in classes:
            raise source.error(f"problem.positive: no row is of class {quoted(positive)}. {suggest(positive, names)}")
    elif len(classes) == 2:
        chosen = max(classes, key=lambda key: (key in _AFFIRMATIVE, isinstance(key, str), key))
    elif set(classes) in ({1.0}, {-1.0}):
        chosen = 1.0
    else:
        raise source.error(
            f"the target must have two classes, but has {len(classes):,}: {some_of(names)}. "
            "Set problem.positive to the one that counts as +1, or choose another problem.target."
        )
    if others := sorted(label for key, label in classes.items() if key != chosen):
        source.note(f"Class {quoted(classes.get(chosen, '1'))} is +1, against {some_of(others)}.")
    return np.array([1.0 if meaning[label] == chosen else -1.0 for label in labels])


def _meaning(label: str) -> float | str:
    """The same for 1, +1 and 1.0, and for Yes and YES."""
    readings = (number(label, mark) for mark in ".," if is_number(label))
    return next((value for value in readings if value is not None), unicodedata.normalize("NFC", label.casefold()))
