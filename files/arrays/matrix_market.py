"""Matrix Market, read by SciPy once every line is checked."""

import io
import re
from typing import Any

from ...core import limits
from ..source import Source, quoted
from ..text import numbered_lines

OPENING = r"\s*%%?matrixmarket"
_REAL = r" [-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|inf|infinity|nan)"
_ENTRY = {"pattern": "", "integer": r" [-+]?\d+", "unsigned-integer": r" \+?\d+", "real": _REAL, "double": _REAL}
_BANNER = re.compile(
    rf"%%?matrixmarket matrix (coordinate|array) ({'|'.join(_ENTRY)}) (general|(?:skew-)?symmetric|hermitian)"
)


def read_matrix_market(text: str, source: Source) -> tuple[Any, bool]:
    """A real matrix as sparse coordinates, and whether it has values or is only a pattern.

    SciPy alone would allocate what the header claims, and read 0,5 as 0.
    """
    from scipy.io import mmread
    from scipy.sparse import coo_array

    lines = ((number, " ".join(line.lower().split())) for number, line in numbered_lines(text) if line.strip())
    number, line = next(lines, (1, ""))
    banner = _BANNER.fullmatch(line)
    if not banner:
        expected = "%%MatrixMarket matrix coordinate real general"
        raise source.error(f"{quoted(line)} is not a real matrix. Write a line like {expected!r}.", number)
    layout, field, symmetry = banner.groups()
    lines = ((number, line) for number, line in lines if not line.startswith("%"))
    number, line = next(lines, (number, ""))
    is_sparse = layout == "coordinate"
    sizes = re.fullmatch(r"([1-9][0-9]{0,17}) ([1-9][0-9]{0,17})" + (" ([0-9]{1,18})" if is_sparse else ""), line)
    if not sizes or (symmetry != "general" and sizes[1] != sizes[2]):
        raise source.error(f"{quoted(line)} is not the size of a {symmetry} {layout} matrix. Correct it.", number)
    rows, columns = int(sizes[1]), int(sizes[2])
    stored = {"general": rows * columns, "skew-symmetric": rows * (rows - 1) // 2}.get(symmetry, rows * (rows + 1) // 2)
    claimed = int(sizes[3]) if is_sparse else stored
    source.limit(claimed, limits.DATA_CELLS, "cells")
    # Every number becomes a float in the end, and a real Hermitian matrix is symmetric.
    kind = f"{layout} {'pattern' if field == 'pattern' else 'real'} {symmetry.replace('hermitian', 'symmetric')}"
    tidy = bytearray(f"%%MatrixMarket matrix {kind}\n{line}\n".encode())
    pattern, found = re.compile(rf"\d+ \d+{_ENTRY[field]}" if is_sparse else _ENTRY[field][1:], re.ASCII), 0
    for number, line in lines:
        if not pattern.fullmatch(line):
            raise source.error(f"{quoted(line)} is not a {layout} {field} entry. Correct it.", number)
        tidy += line.replace("+", "").replace("d", "e").encode() + b"\n"
        found += 1
    if found != claimed:
        raise source.error(f"the header promises {claimed:,} entries, but {found:,} follow. Download it again.")
    with source.parsing("Matrix Market"):
        return coo_array(mmread(io.BytesIO(tidy))), field != "pattern"
