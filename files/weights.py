"""Reading a matrix of weights, whose rows are the receivers."""

from pathlib import Path

import numpy as np
from pydantic import Field

from ..core.arrays import Floats
from .arrays.variables import Arrays, dense, is_square, require_real
from .opening import open_file
from .options import TableFile
from .tables.layout import read_table
from .tables.matrices import require_square
from .tables.pasted import refuse_printed_sparse


class MatrixFile(TableFile):
    """A matrix's file, with the keys that say how to read it."""

    file: str = Field(description="The file to read, relative to the scenario.")


def read_matrix(options: MatrixFile, key: str) -> tuple[list[str] | None, Floats, list[str]]:
    """Any labels, the matrix with 0 for a blank, and notes. The last part of `key` is the variable's usual name."""
    source, content = open_file(Path(options.file), key, options)
    if isinstance(content, Arrays):
        usual = key.rpartition(".")[2].upper()
        array = content.loaders[content.choose("variable", options.variable, usual, is_square)]()
        require_real(array, source)
        if array.ndim != 2 or not np.isfinite(values := dense(array, source).astype(np.float64)).all():
            raise source.error(f"{key} must be a matrix of finite numbers. Save it again.")
        return None, values, source.notes
    if isinstance(content, str):
        refuse_printed_sparse(content, source)
    square = require_square(read_table(content, options, source, lambda _: False), options.header, key)
    values = square.numbers(square.entries.cells)
    if np.isinf(values).any():
        raise square.entries.error(f"{key} must be finite. Correct this row.", int(np.isinf(values).any(1).argmax()))
    return square.labels, np.nan_to_num(values.T if square.is_transposed("receiver") else values), source.notes
