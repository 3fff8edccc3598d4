import pytest
from stored_runs import SMALL

from ddgd import run


@pytest.fixture
def folder(tmp_path):
    return run(SMALL, out=tmp_path / "run", explain=False).folder
