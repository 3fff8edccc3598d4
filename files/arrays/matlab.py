"""The variables of a MAT file, read by SciPy."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import limits
from ..source import Source

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TEXT, _SPARSE, _LAST_NUMERIC = 4, 5, 15  # classes of matrices
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def is_matlab(content: bytes, suffix: str) -> bool:
    """Version 4 has no signature, so there the suffix has to help."""
    is_version_4 = suffix.lower() == ".mat" and content[:4].count(0) > 1 and content[12:16].count(0) > 2
    return is_version_4 or bool(re.match(rb"MATLAB \d\.\d MAT-file", content))


def read_matlab(content: bytes, source: Source) -> dict[str, Any]:
    """Dense and sparse arrays of numbers and text, by name. The fields of a struct are named as in `Problem.A`."""
    from scipy.io import loadmat

    if content.startswith(b"\x89HDF", 512):
        raise source.error("this MAT file is of version 7.3, which is HDF5. Save it again with save(…, '-v7').")
    with source.parsing("a MAT file"), warnings.catch_warnings(action="ignore"):
        if content.startswith(b"MATLAB"):
            order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
            _check_elements(memoryview(content)[_HEADER_BYTES:], order, source)
        saved = loadmat(io.BytesIO(content))
        found = dict(pair for name in saved if not name.startswith("__") for pair in _arrays(name, saved[name]))
    if not found:
        raise source.error("it has no array of numbers. Save a matrix, such as adjacency(G) or table2array(T).")
    return found


def _check_elements(elements: memoryview, order: str, source: Source, padding: int = 1) -> list[int]:
    """Give each one's type. SciPy allocates whatever an element claims, and crashes on one of the wrong type."""
    kinds: list[int] = []
    start = unpacked = 0
    while start + 8 <= len(elements):
        kind, size = struct.unpack_from(f"{order}II", elements, start)
        if kind >> 16:  # a small element, with its size and content inside the tag
            kind, size = kind & 0xFFFF, 0
        body = elements[start + 8 : start + 8 + size]
        _require(len(body) == size and kind in {*_PLAIN_TYPES, _MATRIX, _COMPRESSED})
        if kind == _COMPRESSED:
            claimed = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
            unpacked += claimed
            source.limit(unpacked, limits.FILE_BYTES, "unpacked bytes")
            _check_elements(memoryview(zlib.decompressobj().decompress(body, claimed)), order, source)
        elif kind == _MATRIX and size:
            _check_matrix(body, order, source)
        kinds.append(kind)
        start += 8 + size + -size % padding
    return kinds


def _check_matrix(body: memoryview, order: str, source: Source) -> None:
    """A matrix has its flags, its shape and its name, and then what its class and flags promise."""
    tag, tag_size, flags, _, shape_tag, shape_bytes = struct.unpack_from(f"{order}6I", body)
    kind, parts = flags & 0xFF, _check_elements(body, order, source, padding=8)
    _require((tag, tag_size) == (6, 8) and (kind > _LAST_NUMERIC or (shape_tag in (5, 6) and shape_bytes >= 8)))
    if kind <= _TEXT:  # each entry of a cell array, a struct or a text takes some bytes
        _require(math.prod(struct.unpack_from(f"{order}{shape_bytes // 4}I", body, 24)) <= len(body))
    if _TEXT <= kind <= _LAST_NUMERIC:
        is_complex = kind != _TEXT and bool(flags & 0x800)
        _require(len(parts) == (6 if kind == _SPARSE else 4) + is_complex and _PLAIN_TYPES.issuperset(parts))


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError("it is damaged or cut short")


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "tocoo"):
        if hasattr(value, "check_format"):  # SciPy's compiled code trusts the indices
            value.check_format(full_check=True)
        yield name, value.tocoo()
    elif type(value) is not np.ndarray or not value.size:  # an object, such as a graph or a table
        return
    elif value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif value.dtype.kind == "U":
        yield name, np.strings.rstrip(value)
    elif value.dtype.kind != "O":
        yield name, value
    elif all(cell is not None and cell.dtype.kind == "U" and cell.size == 1 for cell in value.flat):
        yield name, np.array([cell.item() for cell in value.flat]).reshape(value.shape)
