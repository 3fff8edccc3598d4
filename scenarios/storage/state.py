"""state.npz: what a run needs in order to go on. It holds JSON and an array of bytes, and no code."""

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.saving import decode, encode
from ..building.experiment import Experiment
from ..central.matrix_form import MatrixForm
from ..engines.blocks import SavedSamples
from ..engines.checkpoints import Checkpoint
from ..engines.samples import Streams
from . import folder as files
from .origin import Origin, probe_of

STATE_VERSION = 1
"""Raise it whenever a `SAVED` list changes between two releases."""
_STREAMS = dict(zip(Streams._fields, files.STREAMS, strict=True))


def _checksum(path: Path, length: int, known: Sequence[int] = (0, 0)) -> tuple[int, int]:
    """How many of a file's first `length` bytes are there, and their CRC. `known` is an earlier answer."""
    done, crc = known if known[0] <= length else (0, 0)
    with path.open("rb") as file:
        file.seek(done)
        while block := file.read(min(length - done, 2**20)):
            done, crc = done + len(block), zlib.crc32(block, crc)
    return done, crc


class StateWriter:
    """Stores a run's checkpoints, each with the matrix form as far as its samples go."""

    def __init__(self, folder: Path, experiment: Experiment, origin: Origin) -> None:
        self._folder, self._experiment, self._origin = folder, experiment, origin
        self._checksums: dict[str, tuple[int, int]] = {}
        self._form, self._compares = MatrixForm(experiment), experiment.scenario.record.matrix_form
        self.has_written = False

    def write(self, checkpoints: Sequence[Checkpoint]) -> None:
        lengths = checkpoints[-1].lengths if checkpoints else {}
        self._checksums = {
            name: _checksum(self._folder / name, lengths[stream], self._checksums.get(name, (0, 0)))
            for stream, name in _STREAMS.items()
            if stream in lengths
        }
        try:
            if checkpoints and self._origin.probe is None and self._experiment.objects.has_code:
                self._origin = replace(self._origin, probe=probe_of(self._experiment))
            for each in checkpoints if self._compares else ():
                if each.matrix_form is None:
                    self._form.beside(each.samples.updates)
                    each.matrix_form = self._form.save()
                elif not self.has_written:
                    self._form.restore(each.matrix_form)
        finally:
            data = [vars(self._origin), [vars(each) for each in checkpoints], self._checksums]
            _write_arrays(self._folder / files.STATE, *encode(data))
            self.has_written = True

    def matrix_form(self, updates: Ints) -> dict[str, Floats]:
        return self._form.beside(updates)


def _write_arrays(path: Path, text: bytes, pieces: list[Any]) -> None:
    """As `np.savez` would, but without joining the pieces, which would be one more copy of a large run."""
    small = {"version": STATE_VERSION, "ddgd": version("ddgd"), "json": np.frombuffer(text, np.uint8)}
    with files.replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.asarray(value))
        with archive.open("bytes.npy", "w", force_zip64=True) as member:
            header = {"descr": "|u1", "fortran_order": False, "shape": (sum(map(len, pieces)),)}
            np.lib.format.write_array_header_1_0(member, header)
            member.writelines(pieces)


def read_state(folder: Path) -> tuple[Origin | None, list[Checkpoint]]:
    """Nothing if it is missing or damaged, or from another release, which may have corrected some result.

    There are no checkpoints if the log or the schedule has been altered. If it is gone, they go on only without it.
    """
    try:
        with (folder / files.STATE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if (arrays["version"].item(), arrays["ddgd"].item()) != (STATE_VERSION, version("ddgd")):
                return None, []
            origin, checkpoints, checksums = decode(arrays["json"].tobytes(), arrays["bytes"].data)
        there = {stream: name for stream, name in _STREAMS.items() if name in checksums and (folder / name).exists()}
        if any(_checksum(folder / name, checksums[name][0]) != checksums[name] for name in there.values()):
            return Origin(**origin), []
        for each in checkpoints:
            each["samples"] = SavedSamples(*each["samples"])
            each["lengths"] = {stream: each["lengths"][stream] for stream in there}
        return Origin(**origin), [Checkpoint(**each) for each in checkpoints]
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None, []
