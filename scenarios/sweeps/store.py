"""A sweep's folder. The manifest comes first, then each cell as it ends, and results.csv only after the last."""

from pathlib import Path
from typing import TypeAlias

from pydantic import ValidationError

from ...core.errors import InputError
from ...core.json import to_json
from ..storage.folder import SCENARIO, read_manifest, require_empty, write_whole
from ..storage.resolved import to_toml
from . import inputs
from .grid import Grid
from .manifest import FORMAT_VERSION, Manifest, continuing
from .record import CellRecord

MANIFEST, RESULTS, CELLS = "sweep.json", "results.csv", "cells"
PICTURES = {"residual": "residual.png", "final": "final.png", "map": "map.png"}

Records: TypeAlias = dict[tuple[str, int], CellRecord]
"""By the setting's id and the seed."""


def load_manifest(folder: Path) -> Manifest:
    try:
        return Manifest.model_validate(read_manifest(folder, MANIFEST, "sweep", FORMAT_VERSION))
    except ValidationError:
        raise InputError(f"{folder / MANIFEST}: it is damaged. Run the sweep again, into a new folder.") from None


def load_records(folder: Path, manifest: Manifest) -> Records:
    """A cell whose file is damaged, as by a power cut, has not been done."""
    records: Records = {}
    for entry, seed in manifest.cells():
        try:
            records[entry.id, seed] = CellRecord.model_validate_json(_place(folder, entry.id, seed).read_bytes())
        except (FileNotFoundError, ValidationError):
            continue
    return records


def admit(folder: Path, manifest: Manifest) -> Manifest:
    """The manifest to store in the folder, which must be new, empty, or this same sweep's."""
    if not (folder / MANIFEST).exists():
        if folder.is_dir():
            require_empty(folder, "sweep")
        elif folder.exists():
            raise InputError(f"{folder}: this is a file. Name a folder for the sweep.")
        return manifest
    manifest = continuing(load_manifest(folder), manifest, folder)
    for inner in (folder / CELLS, folder / inputs.FOLDER, *folder.glob(f"{inputs.FOLDER}/*")):
        if inner.is_symlink():
            raise InputError(f"{inner}: this is a link to another folder. Choose another place for the sweep.")
    return manifest


def begin(folder: Path, manifest: Manifest, grid: Grid) -> None:
    # These describe the last grid, so they go before the manifest can name a new one.
    for name in (RESULTS, *PICTURES.values()):
        (folder / name).unlink(missing_ok=True)
    write_whole(folder / MANIFEST, to_json(manifest.model_dump()))
    (folder / CELLS).mkdir(exist_ok=True)
    for name, content in grid.files.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_whole(folder / name, content)
    write_whole(folder / SCENARIO, to_toml(grid.base))


def save_record(folder: Path, setting: str, seed: int, record: CellRecord) -> None:
    write_whole(_place(folder, setting, seed), record.model_dump_json().encode())


def _place(folder: Path, setting: str, seed: int) -> Path:
    return folder / CELLS / f"{setting}-{seed}.json"
