"""Frames of several universes come out whole, whatever their order, number and pace."""

import itertools
import random
import time

import pytest

from rigs.inputs import ARTNET, E131, Rig
from rigs.packets import artnet, e131

pytestmark = pytest.mark.slow

PIXELS = 510  # three universes
NUMBERINGS = {
    "by frame": lambda frame, part, packet: frame,
    "by packet": lambda frame, part, packet: packet,
    "by universe": lambda frame, part, packet: frame + 50 * part,
}
each_protocol = pytest.mark.parametrize("name", ["e131", "artnet"])


class Sender:
    """Frame N is level N throughout. `shown` has each shown frame's level in each universe."""

    def __init__(self, rig, name, numbering=NUMBERINGS["by frame"]):
        self._rig, self._name, self._numbering = rig, name, numbering
        self._frame = self._packets = 0
        self.shown = []
        arbiter, finish = rig.inputs, rig.inputs.finish

        def record(name, frame):
            finish(name, frame)
            self.shown.append(tuple(rig.light[::170]))

        arbiter.finish = record

    def frame(self, parts, apart_ms=0, pause_ms=20):
        self._frame += 1
        for part in parts:
            self._packets += 1
            sequence = self._numbering(self._frame, part, self._packets) & 255
            slots = bytes([self._frame]) * 510
            if self._name == "e131":
                self._rig.send("e131", e131(slots, 1 + part, sequence))
            else:
                self._rig.send("artnet", artnet(slots, part, sequence))
            time.sleep_ms(apart_ms)
        self._rig.wait(pause_ms)


@pytest.fixture
def rig():
    with Rig(E131 | ARTNET, PIXELS) as rig:
        yield rig


@each_protocol
@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize(("apart_ms", "pause_ms"), [(5, 20), (5, 0), (0, 0), (20, 1000)])
@pytest.mark.parametrize("order", [(2, 0, 1), (0, 1, 2), (2, 1, 0)])
def test_any_order_is_one_frame_at_once(rig, name, numbering, apart_ms, pause_ms, order):
    sender = Sender(rig, name, NUMBERINGS[numbering])
    for count in range(1, 5):
        sender.frame(order, apart_ms, pause_ms)
        assert sender.shown == [(level,) * 3 for level in range(1, count + 1)]
    assert rig.traces == {}


@each_protocol
def test_the_order_may_change_with_every_frame(rig, name):
    sender, rng = Sender(rig, name), random.Random(1)
    for _ in range(200):
        sender.frame(rng.sample(range(3), 3), rng.randrange(6), rng.choice([0, 10, 40]))
    assert sender.shown == [(level,) * 3 for level in range(1, 201)]


@each_protocol
@pytest.mark.parametrize("parts", [*itertools.permutations(range(3), 2), (1,)])
def test_fewer_universes_than_the_panel_in_any_order(rig, name, parts):
    sender = Sender(rig, name)
    for _ in range(4):
        sender.frame(parts, 5, 0)
    assert sender.shown == [tuple(n * (part in parts) for part in range(3)) for n in (1, 2, 3, 4)]
    missing = min({0, 1, 2} - set(parts)) + (name == "e131")
    assert rig.traces["missing_universe"] == (name, missing)


@each_protocol
@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize("lost", [[0], [1], [2], [0, 1]])
@pytest.mark.parametrize("before", [0, 3], ids=["at the start", "later"])
def test_lost_packets_do_not_tear_the_frames_that_follow(rig, name, numbering, order, lost, before):
    sender = Sender(rig, name, NUMBERINGS[numbering])
    for frame in range(before + 5):
        sender.frame([p for at, p in enumerate(order) if frame != before or at not in lost], 2)
    assert sender.shown[-3:] == [(before + n,) * 3 for n in (3, 4, 5)]
    # One more tears where only pauses tell, and one after a first frame that lacked its end.
    most = 1 + (numbering != "by frame") + (not before and lost == [2])
    assert sum(len(set(levels)) > 1 for levels in sender.shown) <= most


@each_protocol
@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_a_frame_stays_whole_when_the_network_holds_a_part_of_it_up(rig, name, numbering):
    sender = Sender(rig, name, NUMBERINGS[numbering])
    for apart_ms in (0, 0, 40, 0):
        sender.frame([2, 0, 1], apart_ms, 0)
    assert sender.shown == [(level,) * 3 for level in (1, 2, 3, 4)]


@each_protocol
def test_without_pauses_the_sequence_numbers_show_where_a_frame_ends(rig, name):
    sender = Sender(rig, name)
    for parts in ([1, 2], *[[0, 1, 2]] * 3):
        sender.frame(parts, 5, 0)
    assert sender.shown[1:] == [(level,) * 3 for level in (2, 3, 4)]


@each_protocol
def test_a_sender_may_drop_a_universe_and_take_it_up_again(rig, name):
    sender = Sender(rig, name)
    sender.frame([0, 1, 2])
    for _ in range(170):
        sender.frame([1, 0], 0, 30)
    assert sender.shown[-1] == (171, 171, 1)
    for _ in range(3):
        sender.frame([0, 1, 2])
    assert sender.shown[-2:] == [(173,) * 3, (174,) * 3]


@each_protocol
def test_the_first_frame_after_a_silence_is_whole(rig, name):
    sender = Sender(rig, name)
    for _ in range(3):
        sender.frame([2, 0, 1], 5, 6000)
    assert sender.shown == [(level,) * 3 for level in (1, 2, 3)]
