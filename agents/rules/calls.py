"""One call of a method of someone's own rule, with arguments that it cannot change."""

import sys
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from ...core.arrays import Floats
from ...core.limits import HUGE, RECORDED_NUMBERS
from .local import Local, LocalError
from .rule import Rule, State
from .tracebacks import RuleSource, at


def read_only(value: Any) -> Any:
    """A view of an array, or of a State's arrays, that cannot be written to. Anything else is passed on."""
    if isinstance(value, State):
        return State(**{name: read_only(array) for name, array in vars(value).items()})
    if not isinstance(value, np.ndarray):
        return value
    view = value.view()
    view.flags.writeable = False
    return view


def real(value: Any) -> Floats | None:
    """A copy of `value`, so that the rule keeps no way to change it; None unless it is made of real numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(np.float64, order="C") if array.dtype.kind in "fiub" else None


class Call:
    """One call of start(), update() or send(), with the arguments `given` and then `local`."""

    def __init__(self, source: RuleSource, rule: Rule, name: str, given: tuple[Any, ...], local: Local) -> None:
        self._source, self._rule, self._name, self._given, self._local = source, rule, name, given, local

    def run(self) -> Any:
        """Whatever the method returns. Each run meets the same random draws."""
        given = [read_only(part) for part in self._given]
        x = given[0].x if isinstance(given[0], State) else given[0]
        return self._source.call(self._rule, self._name, *given, _ReadOnlyLocal(self._local, x.shape))

    def state(self) -> State:
        """A copy of the State that the method returns."""
        state = self.run()
        if not isinstance(state, State):
            self.fail(f"{self._name}() must return State(x=..., ...), not {type(state).__name__}")
        values = {name: real(value) for name, value in vars(state).items()}
        for name, value in values.items():
            if value is None:
                self.fail(f"{name!r} must be an array of real numbers")
        return State(**values)

    def require_finite(self, state: State) -> None:
        """Fail if `state` holds NaN or infinity, unless the run had blown up already."""
        broken = [name for name, value in vars(state).items() if not np.isfinite(value).all()]
        if not broken:
            return
        given = [value for part in self._given if isinstance(part, State) for value in vars(part).values()]
        if not all((abs(value) < HUGE).all() for value in given):
            return
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            self.run()
        self.fail(f"{broken[0]!r} is NaN or infinite")

    def fail(self, problem: str) -> NoReturn:
        """Report `problem` at the line where the method returns, which one more run shows."""
        returns: list[tuple[str, int]] = []

        def watch(frame: FrameType, event: str, _: object) -> None:
            if event == "return" and frame.f_code.co_filename in self._source.files:
                returns.append((frame.f_code.co_filename, frame.f_lineno))

        profiler = sys.getprofile()
        sys.setprofile(watch)
        try:
            self.run()
        finally:
            sys.setprofile(profiler)
        raise at(*returns[-1], problem) if returns else self._source.at(None, problem)


class _ReadOnlyLocal(Local):
    """Else `local.step *= 2` would alter the log, and `local.k += 1` every later draw."""

    __slots__ = ("_shape", "_true")
    _true: Local
    _shape: tuple[int, ...]

    def __init__(self, local: Local, shape: tuple[int, ...]) -> None:
        put = object.__setattr__
        for name in Local.__slots__:
            put(self, name, read_only(getattr(local, name)))
        put(self, "_true", local)
        put(self, "_shape", shape)

    def __setattr__(self, name: str, value: object) -> None:
        if name != "_calls":
            raise LocalError("`local` is only to be read. Keep what an agent remembers in its State")
        object.__setattr__(self, name, value)

    @property
    def rows(self) -> Any:
        return read_only(super().rows)

    def _fact(self, column: Any) -> Any:
        return read_only(super()._fact(column))

    def gradient(self, x: Floats, rows: Any = None) -> Floats:
        return self._true.gradient(self._point("gradient", x), None if rows is None else self._own_rows(rows)).copy()

    def value(self, x: Floats) -> Any:
        return super().value(self._point("value", x))

    def prox(self, v: Floats, t: Any) -> Floats:
        return super().prox(self._point("prox", v), t)

    def project(self, x: Floats) -> Floats:
        return super().project(self._point("project", x)).copy()

    def uniform(self, n: int = 1) -> Floats:
        return super().uniform(_count("uniform", n))

    def normal(self, n: int = 1) -> Floats:
        return super().normal(_count("normal", n))

    def _point(self, method: str, x: Any) -> Floats:
        if np.shape(x) != self._shape:
            raise TypeError(f"local.{method}() takes an array of x's shape {self._shape}, not {np.shape(x)}")
        return np.asarray(x)

    def _own_rows(self, given: Any) -> Any:
        rows = np.atleast_1d(np.asarray(range(self.rows)[given] if isinstance(given, slice) else given))
        if rows.size and (rows.dtype.kind not in "iuf" or (rows % 1).any()):
            raise TypeError("`rows` takes whole numbers, as in rows=(local.uniform(1) * local.rows).astype(int)")
        # An agent with no rows may name row 0, so that one formula for a random row serves all agents.
        if ((rows < 0) | (rows >= np.maximum(self.rows, 1))).any():
            raise IndexError("`rows` counts the agent's own rows, from 0 to local.rows − 1")
        return np.broadcast_to(rows.astype(np.int64), (*self._shape[:-1], rows.shape[-1]))


def _count(method: str, n: Any) -> int:
    if not isinstance(n, int | np.integer) or not 0 <= n <= RECORDED_NUMBERS:
        raise TypeError(f"local.{method}() takes how many numbers to draw, as in local.{method}(own.x.shape[-1])")
    return int(n)
