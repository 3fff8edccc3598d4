"""A fast path takes only the runs whose every feature it lists."""

from dataclasses import replace

import numpy as np
import pytest

from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.engines.arrays.whole_rounds import has_whole_rounds
from ddgd.scenarios.engines.playing import play
from ddgd.scenarios.engines.processes import wiring
from ddgd.scenarios.engines.processes.wiring import has_plain_network
from ddgd.scenarios.execution import build
from ddgd.scenarios.schema.problem import ProblemTable


def test_features_are_the_keys_in_use_on_any_link_and_the_kinds_of_fault():
    changes = {"links.override": [{"sender": "0", "fifo": True}], "faults": [{"kind": "crash", "agent": "1"}]}
    assert build("delays", changes, Objects()).features == {"links.delay", "links.fifo", "faults.crash"}


@pytest.mark.parametrize("drift", [0.0, 1.0])
def test_a_key_that_no_fast_path_has_heard_of_goes_the_general_way(drift):
    class Drifting(ProblemTable):
        drift: float = 0.0

    known = build("delays", None, Objects())
    future = replace(known, scenario=known.scenario.model_copy(update={"problem": Drifting(drift=drift)}))
    assert has_whole_rounds(future) == has_plain_network(future) == (not drift)


@pytest.mark.parametrize(
    "changes",
    [{}, {"algorithm.running_sums": True}, {"links.loss": 0.2}, {"links.loss": 0.2, "agents.wake": "arrival"}],
)
def test_the_fast_paths_of_simpy_give_the_general_ones_run(changes, monkeypatch):
    experiment = build("delays", {"stop.rounds": 40, **changes}, Objects())
    [fast] = play([experiment])
    assert has_plain_network(experiment)
    for paths in ("_PLAIN_NETWORK_CAN_DO", "_WHOLE_ROUNDS_CAN_DO"):
        monkeypatch.setattr(wiring, paths, set())
    [general] = play([experiment])
    for name in ("t", "x", "y", "updates", "mass_lost"):
        np.testing.assert_allclose(fast.trajectory[name], general.trajectory[name], rtol=0, atol=1e-13, err_msg=name)
    np.testing.assert_equal(vars(fast.ending.traffic), vars(general.ending.traffic))
