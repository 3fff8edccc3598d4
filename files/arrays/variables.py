"""The arrays of an npy, npz or MAT file. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...core import limits
from ...core.errors import InputError, some_of, suggest
from ..source import Source, is_zip, quoted, zip_members
from ..tables.numerals import Strings
from ..tables.table import Table
from .matlab import is_matlab, read_matlab


@dataclass(frozen=True)
class Arrays:
    """The variables of a file, each loaded when it is asked for. Each is a NumPy array or a SciPy sparse one."""

    source: Source
    loaders: Mapping[str, Callable[[], Any]]
    origin: int = 0  # the number of the first row, for those who wrote it

    def find(self, wanted: str) -> str | None:
        """The file's name for a variable in any letter case. A struct's field may go without the struct's name."""
        alike = [name for name in self.loaders if wanted.lower() in (name.lower(), name.lower().rpartition(".")[2])]
        return wanted if wanted in self.loaders else alike[0] if len(alike) == 1 else None

    def choose(self, key: str, wanted: str | None, usual: str | None, *fits: Callable[[tuple[int, ...]], bool]) -> str:
        """The variable `wanted` under the scenario's `key`, else the `usual` one, else the only one that can be meant.

        `fits` are tests of a shape. The first that any variable passes must be passed by only one.
        """
        names, key = list(self.loaders), f"{self.source.section}.{key}"
        name = self.find(wanted or usual or "")
        if wanted and name is None:
            remedy = "It holds one array with no name, so remove the key." if names == [""] else suggest(wanted, names)
            raise self.source.error(f"{key}: it has no array {quoted(wanted)}. {remedy}")
        if name is None:
            shapes = self.shapes()
            fitting = next(filter(None, ([each for each in shapes if test(shapes[each])] for test in fits)), names)
            if len(fitting) != 1:
                cause = f"it has no array {usual!r}, and others" if usual else "several arrays"
                raise self.source.error(f"{cause} could be meant. Set {key} to one of {some_of(fitting, 16)}.")
            [name] = fitting
        if name and name != usual:
            self.source.note(f"Read the array {quoted(name)} ({key}).")
        return name

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the variables that hold several numbers."""
        shapes = {}
        for name, load in self.loaders.items():
            with suppress(InputError):
                if (array := load()).dtype.kind in "biuf" and math.prod(array.shape) > 1:
                    shapes[name] = array.shape
        return shapes


def is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1]


def is_wide(shape: tuple[int, ...]) -> bool:
    """Whether it has several rows and several columns."""
    return len(shape) == 2 and min(shape) > 1


def saved_arrays(content: bytes, suffix: str, source: Source) -> Arrays | None:
    """The variables of an npy, npz or MAT file, or None for a file of another kind."""
    if content.startswith(npy.MAGIC_PREFIX):
        return Arrays(source, {"": cache(lambda: _read_npy(io.BytesIO(content), "the array", source))})
    if is_matlab(content, suffix):
        variables = read_matlab(content, source)
        return Arrays(source, {name: partial(variables.get, name) for name in variables}, origin=1)
    names = [name[:-4] for name in zip_members(content, source) if name.endswith(".npy")] if is_zip(content) else []
    loaders = {name: cache(partial(_read_member, content, name, source)) for name in names}
    if {"format", "shape", "data"} <= loaders.keys():
        return Arrays(source, {"": cache(partial(_read_sparse, content, loaders, source))})
    return Arrays(source, loaders) if loaders else None


def _read_member(content: bytes, name: str, source: Source) -> NDArray[Any]:
    with source.parsing("npz"), zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open(f"{name}.npy") as file:
        return _read_npy(file, f"array {quoted(name)}", source)


def _read_npy(file: IO[bytes], what: str, source: Source) -> NDArray[Any]:
    with source.parsing("a NumPy array"):
        # NumPy allocates whatever the header claims before it reads a byte.
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise source.error(
                f"{what} holds pickled objects, which are never loaded. "
                "Save it with .astype(float) or .astype(str), or a sparse matrix with scipy.sparse.save_npz."
            )
        source.limit(math.prod(shape), limits.DATA_CELLS, "cells")
        source.limit(math.prod(shape) * dtype.itemsize, limits.FILE_BYTES, "unpacked bytes")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _read_sparse(content: bytes, members: Mapping[str, Callable[[], Any]], source: Source) -> Any:
    from scipy.sparse import load_npz

    for load in members.values():  # within the limits, which SciPy does not know
        load()
    with source.parsing("a sparse matrix"):
        matrix = load_npz(io.BytesIO(content))
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format(full_check=True)
        matrix = matrix.tocoo()
        matrix.sum_duplicates()
        return matrix


def dense(array: Any, source: Source) -> NDArray[Any]:
    source.limit(math.prod(array.shape), limits.DATA_CELLS, "cells")
    return np.asarray(array.toarray() if hasattr(array, "toarray") else array)


def require_real(array: Any, source: Source) -> None:
    if array.dtype.kind not in "biuf":
        raise source.error(f"the array holds {array.dtype.name} values. Save real numbers.")


def as_table(array: Any, source: Source) -> Table:
    """An array as a table, so that its columns are chosen and checked like any others. Fields name the columns."""
    array = dense(array, source)
    names = list(array.dtype.names or ())
    if array.ndim not in (1, 2) or not array.size or any(array[name].ndim != 1 for name in names):
        raise source.error(f"the array has shape {array.shape}. Save one with rows and columns.")
    if names:
        cells = np.column_stack([_as_cells(array[name], source) for name in names])
    else:
        cells = _as_cells(array, source).reshape(len(array), -1)
    height, width = cells.shape
    return Table(source, cells, np.arange(1, height + 1), np.full(height, width), None, ".", [], names)


def _as_cells(array: NDArray[Any], source: Source) -> Strings:
    text = np.dtypes.StringDType()
    if array.dtype.kind in "USM":
        with source.parsing("text"):
            return np.strings.strip(array.astype(str).astype(text))
    require_real(array, source)
    if array.dtype.kind != "f":
        return np.asarray(array + 0).astype(text)
    values = array.astype(np.float64)
    # Labels are saved as floats too, and agent 2 must not become 2.0.
    is_whole = (values == values.round()) & (abs(values) < 2**53)
    cells: Strings = values.astype(text)
    cells[is_whole] = values[is_whole].astype(np.int64).astype(text)
    return cells
