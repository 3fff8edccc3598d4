"""The folders beside this file were written by released versions. Never rewrite them."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

from ddgd.inspector import Stepper, diff, plot, plot_sweep, view
from ddgd.scenarios import ScenarioWarning, open_run, open_sweep, run, sweep, verify
from ddgd.scenarios.sweeps.result import to_csv


def every(kind):
    return pytest.mark.parametrize(
        "folder", sorted(Path(__file__).parent.glob(f"{kind}-*")), ids=lambda path: path.name
    )


@every("run")
def test_a_run_opens_whole_and_runs_again(folder, tmp_path):
    stored, stepper = open_run(folder), Stepper(folder)
    assert verify(stored)
    assert not diff(stored, run(folder, out=tmp_path / "again"))
    stepper.jump(stored.t[-1])
    assert stepper.state(stored.agents[0]).x == pytest.approx(stored.x[-1, 0])
    crossed = stepper.break_on(when=f"residual < {stored.residual * (1 + 1e-9)}")
    assert len(crossed.events)
    assert plot(stored, "mass").axes[0].lines
    view(stored, tmp_path / "view.html")
    assert (tmp_path / "view.html").stat().st_size


@every("sweep")
def test_a_sweep_opens_whole_and_runs_again(folder):
    stored = open_sweep(folder)
    again = sweep(folder / "scenario.toml", vary=stored.vary, seeds=len(stored.seeds))
    assert [row["residual"] for row in stored.table()] == pytest.approx([row["residual"] for row in again.table()])
    assert plot_sweep(stored).axes[0].lines


@every("sweep")
def test_a_sweep_has_the_table_that_it_was_stored_with(folder):
    assert to_csv(open_sweep(folder)) == (folder / "results.csv").read_bytes()


@every("sweep")
def test_a_sweep_is_resumed_and_grown_with_a_warning_and_keeps_its_cells(folder, tmp_path):
    stored, copy = open_sweep(folder), shutil.copytree(folder, tmp_path / "copy")
    *kept, lost = sorted(copy.glob("cells/*"))
    lost.unlink()
    (copy / "results.csv").unlink()
    written = [(cell.stat().st_ino, cell.read_bytes()) for cell in kept]

    def cells_run(seeds):
        shares = []
        with pytest.warns(ScenarioWarning, match=r"earlier release, ddgd 0\.1\.0"):
            assert sweep(copy, vary=stored.vary, seeds=seeds, out=copy, progress=shares.append).complete
        return len(shares) - 1

    assert cells_run(len(stored.seeds)) == 1
    # By now this release has written the manifest, but the old cells are still there.
    assert cells_run(len(stored.seeds) + 1) == len(stored.medians())
    assert [(cell.stat().st_ino, cell.read_bytes()) for cell in kept] == written
    assert json.loads((copy / "sweep.json").read_text())["ddgd"] == version("ddgd")
    assert plot_sweep(open_sweep(copy)).axes[0].lines
