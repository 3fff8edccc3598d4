"""What a file holds: text, a workbook, or arrays."""

import re
from pathlib import Path
from typing import TypeAlias

from .arrays.matrix_market import OPENING, read_matrix_market
from .arrays.variables import Arrays, saved_arrays
from .options import TableFile
from .source import Source, is_zip, load
from .text import decode

Content: TypeAlias = str | bytes | Arrays  # bytes are a workbook's


def open_file(path: Path, key: str, options: TableFile, *, as_text: bool = False) -> tuple[Source, Content]:
    """Open the file that the scenario's `key` names. Matrix Market gives an array, unless `as_text`."""
    source, packed = load(path, key, key.removesuffix(".file"))
    if arrays := saved_arrays(packed, path.suffix, source):
        return source, arrays
    if options.variable:
        raise source.error(f"only npz and MAT files have variables. Remove {source.section}.variable.")
    if is_zip(packed):
        return source, packed
    text = decode(packed, source, options.encoding)
    if as_text or options.skip or not re.match(OPENING, text, re.IGNORECASE):
        return source, text
    matrix, _ = read_matrix_market(text, source)
    return source, Arrays(source, {"": lambda: matrix}, origin=1)
