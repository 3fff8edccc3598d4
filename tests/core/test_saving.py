import gc
import math
import weakref
from collections import defaultdict, deque
from types import SimpleNamespace

import numpy as np

from ddgd.core.saving import decode, encode, restored, saved


class Box:
    SAVED = ("mail", "queue", "rounds", "state", "numbers")

    def __init__(self):
        self.mail, self.queue, self.rounds = [], deque(), defaultdict(list)
        self.state, self.numbers = SimpleNamespace(x=np.zeros(1)), None


def test_a_state_comes_back_from_json_and_bytes_with_its_types_and_its_bits():
    box, new = Box(), Box()
    box.mail += [(2**70, b"\x00\xff"), (1, b"")]
    box.queue.append(3)
    box.rounds[7].append("a")
    box.state, box.numbers = SimpleNamespace(x=np.array([[0.1, -0.0]]), up=np.ones(0, bool)), [math.inf, 0.1 + 0.2]
    text, pieces = encode(saved(box))
    mail = new.mail
    restored(new, decode(text, memoryview(b"".join(pieces))))
    assert new.mail is mail and mail == box.mail
    assert (new.queue, new.rounds, new.numbers, new.rounds[8]) == (deque([3]), {7: ["a"], 8: []}, box.numbers, [])
    assert new.state.x.tobytes() == box.state.x.tobytes() and new.state.x.shape == (1, 2) and new.state.up.dtype == bool


def test_what_was_saved_stays_as_it_was():
    box = Box()
    data = saved(box)
    box.state.x += 1
    restored(Box(), data).state.x += 1
    assert restored(Box(), data).state.x == 0


def test_encoding_keeps_nothing_alive_for_the_collector():
    array = np.zeros(3)
    alive = weakref.ref(array)
    gc.disable()
    try:
        encode([array])
        del array
        assert alive() is None
    finally:
        gc.enable()
