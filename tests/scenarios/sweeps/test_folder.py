"""Resuming, growing, and keeping off what is not this sweep's."""

import json
import shutil
from functools import partial

import networkx as nx
import numpy as np
import pytest

from ddgd.agents.algorithms import BUILT_IN
from ddgd.scenarios import InputError, open_sweep, run, sweep

LOSS = {"links.loss": [0, 0.1]}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stop_after(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


@pytest.mark.filterwarnings("error:.*earlier release")
def test_more_seeds_and_values_cost_only_the_new_cells(study, tmp_path):
    out, wider = tmp_path / "out", {"links.loss": [0.2, 0.1, 0]}
    narrow = study.table(out, vary=LOSS)
    study.builders()
    grown = study.table(out, vary=wider, seeds=3)
    assert len(study.builders()) == 9 - 4
    assert study.table(out, vary=LOSS) == narrow
    assert study.table(out, vary=wider, seeds=3) == grown
    assert not study.builders()
    assert grown == study.table(tmp_path / "fresh", vary=wider, seeds=3)


def test_a_grown_sweep_that_is_cut_off_does_not_keep_the_old_table(study, tmp_path):
    out = tmp_path / "out"
    study.sweep(out, vary=LOSS)
    (out / "residual.png").touch()
    assert not study.sweep(out, vary=LOSS, seeds=4, progress=stop_after(5 / 8)).complete
    assert not (out / "results.csv").exists()
    assert not (out / "residual.png").exists()
    with pytest.raises(InputError, match="incomplete"):
        open_sweep(out)
    assert len(open_sweep(out, partial=True).table()) == 5


def test_a_damaged_cell_is_done_again(study, tmp_path):
    out = tmp_path / "out"
    expected = study.table(out, vary=LOSS)
    cell = next(out.glob("cells/*"))
    cell.write_bytes(cell.read_bytes()[:50])
    study.builders()
    assert study.table(out, vary=LOSS) == expected
    assert len(study.builders()) == 1


@pytest.mark.parametrize("name", ["data.csv", "denser.csv", "rule.py"])
def test_a_changed_file_is_refused(study, tmp_path, name):
    out = tmp_path / "out"
    study.sweep(out, seeds=1)
    before = contents(out)
    with (study.folder / name).open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match=f"{name} has changed"):
        study.sweep(out)
    assert contents(out) == before


def test_another_scenario_other_keys_or_a_later_release_are_refused(study, tmp_path):
    out = tmp_path / "out"
    study.sweep(out, vary=LOSS)
    with pytest.raises(InputError, match=r"stop\.rounds was 20 and is now 30"):
        study.sweep(out, {"stop.rounds": 30}, vary=LOSS)
    with pytest.raises(InputError, match=r"it varies 'links\.loss'"):
        study.sweep(out, vary={"links.duplicate": [0, 0.1]})
    manifest = json.loads((out / "sweep.json").read_text())
    for change, complaint in (
        ({"ddgd": "0.100.0"}, r"ddgd 0\.100\.0 wrote this sweep.*Upgrade"),
        ({"version": 2}, "Upgrade"),
        ({"vary": {"links.loss": [0]}}, "damaged"),
    ):
        (out / "sweep.json").write_text(json.dumps(manifest | change))
        with pytest.raises(InputError, match=complaint):
            study.sweep(out, vary=LOSS)


def test_the_folder_is_enough_to_resume_and_to_run_a_cell_again(study, tmp_path):
    row = study.sweep(tmp_path / "out", vary=LOSS).table()[-1]
    shutil.rmtree(study.folder)
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    study.builders()
    assert sweep(moved, vary=LOSS, seeds=2, out=moved).table()[-1] == row
    assert not study.builders()
    assert run(moved, {"links.loss": 0.1, "seed": 2}).residual == row["residual"]


def test_a_missing_file_fails_its_cells_until_it_is_there(study, tmp_path):
    late = study.folder / "late.csv"
    vary = {"graph.file": [study.graphs[0], late]}
    with pytest.warns(UserWarning, match=r"late\.csv: no such file"):
        assert [row["failed"] for row in study.sweep(tmp_path / "out", vary=vary).medians()] == [0, 2]
    shutil.copy(study.graphs[1], late)
    assert [row["failed"] for row in study.sweep(tmp_path / "out", vary=vary).medians()] == [0, 0]


def test_files_of_one_name_are_kept_apart(study, tmp_path):
    twin = shutil.copy(study.graphs[1], tmp_path / "ring.csv")
    rows = study.sweep(tmp_path / "out", vary={"graph.file": [study.graphs[0], twin]}, seeds=1).table()
    assert [row["link_count"] for row in rows] == [3, 4]


def test_what_is_not_a_sweep_is_left_alone(study, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "results.csv").write_text("mine")
    run("clocks", {"stop.rounds": 2}, out=tmp_path / "run")
    before = contents(tmp_path)
    for place in ("mine", "run", "mine/results.csv"):
        with pytest.raises(InputError, match=r"new or empty|is a file"):
            study.sweep(tmp_path / place)
    assert contents(tmp_path) == before


def gradient_towards(centre):
    return lambda agent, x: x - centre * int(agent)


def pull(centre, agent, x):
    return x - centre * int(agent)


def rule_with(constant):
    class Scaled(BUILT_IN["ddgd"]):
        def default_step(self, survey):
            return super().default_step(survey) / constant

    return Scaled


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("graph", lambda size: nx.cycle_graph(size + 2, nx.DiGraph)),
        ("data", lambda size: (np.eye(2).repeat(5, axis=0), np.arange(10.0) * size)),
        ("gradient", lambda size: gradient_towards(np.array([size]))),
        ("gradient", lambda size: partial(pull, size)),
        ("gradient", lambda size: eval(f"lambda agent, x: x - {size} * int(agent)")),
        ("rule", rule_with),
    ],
)
def test_python_objects_are_known_again_by_their_content(tmp_path, name, make):
    shares = []
    for _ in range(2):
        sweep("clocks", {"stop.rounds": 3}, out=tmp_path, progress=shares.append, **{name: make(1)})
    assert shares == [0, 1, 1]
    with pytest.raises(InputError, match=f"the {name} passed in Python has changed"):
        sweep("clocks", {"stop.rounds": 3}, out=tmp_path, **{name: make(2)})
