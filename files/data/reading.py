"""Reading a problem's data from a table, LIBSVM, npz or arrays."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Floats
from ...core.errors import some_of
from ..arrays.variables import Arrays, as_table, dense, is_wide
from ..opening import open_file
from ..source import Source, quoted
from ..tables.header_rows import with_header
from ..tables.layout import read_table
from ..tables.numerals import is_count
from ..tables.pasted import refuse_printed_sparse
from .classes import to_signs
from .columns import has_header, names_the_columns, read_data_table
from .libsvm import is_libsvm, read_libsvm
from .options import DataFile, Dataset, limit_data

__all__ = ["DataFile", "Dataset", "from_arrays", "read_data"]


def read_data(path: Path, options: DataFile, *, classes: bool) -> Dataset:
    """Read data in any format. With `classes`, the target becomes ±1."""
    source, content = open_file(path, "problem.file", options)
    if isinstance(content, Arrays):
        dataset = _read_arrays(content, options, classes)
    elif options.format == "npz":
        raise source.error("this is no npz file. Save it with numpy.savez, or remove problem.format.")
    elif isinstance(content, str) and (options.format == "libsvm" or (not options.format and is_libsvm(content))):
        dataset = _read_libsvm(content, options, classes, source)
    else:
        if isinstance(content, str) and not options.owner:
            refuse_printed_sparse(content, source)
        table = read_table(content, options, source, lambda row: names_the_columns(row, options))
        dataset = read_data_table(with_header(table) if has_header(table, options) else table, options, classes)
    return _apply_constant_rule(dataset, options, source)


def from_arrays(features: ArrayLike, target: ArrayLike, owners: ArrayLike | None = None, *, classes: bool) -> Dataset:
    """Check arrays from Python, and otherwise take them as they are."""
    source = Source("the data")
    return _dataset(_array(features, "the features", source), 1, target, owners, DataFile(), classes, source)


def _read_arrays(arrays: Arrays, options: DataFile, classes: bool) -> Dataset:
    """One array is a table. Among several, the features and the target are each an array of their own."""
    source = arrays.source
    name = arrays.choose("variable", options.variable, "X", is_wide)
    features = arrays.loaders[name]()
    others = replace(arrays, loaders={other: load for other, load in arrays.loaders.items() if other != name})
    if not others.find(options.target or "y"):
        if (options.target or "").isdecimal() or (name.lower() != "x" and not others.shapes()):
            return read_data_table(as_table(features, source), options, classes)
        if not others.loaders:
            raise source.error("it has no array 'y'. Save one, or set problem.target to the number of a column.")
    # MATLAB has no vectors, only matrices of one row or one column.
    if arrays.origin and features.shape[:1] == (1,):
        features = features.T
    rows = features.shape[0] if features.ndim else 0

    def vector(key: str, wanted: str | None, usual: str) -> NDArray[Any]:
        chosen = others.choose(key, wanted, usual, lambda shape: shape in ((rows,), (rows, 1), (1, rows)))
        array = dense(others.loaders[chosen](), source)
        return array.T if array.shape == (1, rows) else array

    target = vector("target", options.target, "y")
    owners = vector("owner", options.owner, "owner") if options.owner or "owner" in arrays.loaders else None
    return _dataset(features, 1, target, owners, options, classes, source)


def _read_libsvm(text: str, options: DataFile, classes: bool, source: Source) -> Dataset:
    if options.owner:
        raise source.error("LIBSVM data has no column of owners. Remove problem.owner.")
    if options.target:
        source.note("The target is the label that starts each line, whatever problem.target says.")
    sparse, first, labels = read_libsvm(text, source)
    return _dataset(sparse, first, labels, None, options, classes, source)


def _dataset(
    features: Any, first: int, target: ArrayLike, owners: Any, options: DataFile, classes: bool, source: Source
) -> Dataset:
    matrix, names = _select(features, first, options, source)
    if not len(matrix):
        raise source.error(f"the features have shape {matrix.shape}. Give one row for each sample.")
    labels = _vector(target, len(matrix), "the target", source)
    if not classes or labels.dtype.kind == "f":
        labels = _floats(labels, "the target", source)
    return Dataset(
        _floats(matrix, "the features", source),
        to_signs(_words(labels), options.positive, source) if classes else labels,
        None if owners is None else _words(_vector(owners, len(matrix), "the owners", source)),
        names,
        source.notes,
    )


def _array(values: ArrayLike, what: str, source: Source) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise source.error(f"the rows of {what} differ in length. Make them equal.") from error


def _vector(values: ArrayLike, rows: int, what: str, source: Source) -> NDArray[Any]:
    vector = _array(values, what, source)
    if vector.shape not in ((rows,), (rows, 1)):
        raise source.error(f"the shape of {what} is {vector.shape}. Give one value for each of {rows:,} rows.")
    return vector.reshape(rows)


def _floats(values: NDArray[Any], what: str, source: Source) -> Floats:
    try:
        if values.dtype.kind in "cmMV":
            raise TypeError(values.dtype)
        numbers = values.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise source.error(f"{what} must be real numbers: {quoted(str(error))}. Convert them.") from error
    if not np.isfinite(numbers).all():
        row = np.argwhere(~np.isfinite(numbers))[0, 0]
        raise source.error(f"NaN or infinity in {what}, at row index {row}. Remove or fill that row.")
    return numbers


def _words(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "f":
        return [repr(value).removesuffix(".0") for value in values.tolist()]
    return [value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values.tolist()]


def _select(matrix: Any, first: int, options: DataFile, source: Source) -> tuple[NDArray[Any], list[str]]:
    """The chosen features, which are numbered from `first`, and their names. The limits apply only to those."""
    matrix = matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
    if matrix.ndim != 2:
        raise source.error(f"the features have shape {matrix.shape}. Give one row for each sample.")
    rows, width = matrix.shape
    limit_data(rows, width if options.features is None else len(options.features), source)
    if options.features is None:
        return dense(matrix, source), list(map(str, range(first, first + width)))
    for name in options.features:
        if not (is_count(name) and first <= int(name) < first + width):
            raise source.error(
                f"problem.features: there is no feature {quoted(name)}. Choose from {first} to {first + width - 1}."
            )
    columns = [int(name) - first for name in options.features]
    return dense((matrix if isinstance(matrix, np.ndarray) else matrix.tocsr())[:, columns], source), options.features


def _apply_constant_rule(dataset: Dataset, options: DataFile, source: Source) -> Dataset:
    is_constant = (dataset.features == dataset.features[0]).all(axis=0)
    if len(dataset.target) < 2 or not is_constant.any():
        return dataset
    names = some_of([dataset.names[column] for column in np.flatnonzero(is_constant)])
    if options.constants == "refuse":
        raise source.error(f'these features never vary: {names}. Set problem.constants to "keep" or "drop".')
    if options.constants == "drop":
        source.note(f"Left out as constant: {names}.")
        kept = np.flatnonzero(~is_constant).tolist()
        return replace(dataset, features=dataset.features[:, kept], names=[dataset.names[each] for each in kept])
    source.note(
        f"Kept though constant: {names}. A constant other than zero acts as an intercept; "
        'to leave such features out, set problem.constants = "drop".'
    )
    return dataset
