"""A board drops datagrams unseen when its queue is full. The frames that lack them are counted."""

from types import SimpleNamespace

import pytest

from backlit_tools.link import causes
from rigs.inputs import ARTNET, DDP, E131, Rig
from rigs.packets import artnet, ddp, e131

PIXEL = b"abc"


def rig_of(name, pixels, queue_limit):
    inputs = {name: (DDP | E131 | ARTNET)[name] | {"slots": 3}}
    rig = Rig(inputs, pixels, 3)
    rig.first_source.listeners[0].parser.queue_limit = queue_limit
    return rig


def frame(name, pixels, number, push=True):
    """A datagram for each pixel."""
    if name == "ddp":
        return [ddp(PIXEL, 3 * at, push and at == pixels - 1) for at in range(pixels)]
    encode, first = (e131, 1) if name == "e131" else (artnet, 0)
    return [encode(PIXEL, first + at, number + 1) for at in range(pixels)]


def losses(rig):
    return rig.status.not_shown.get("queue_full", [0])[0]


@pytest.mark.parametrize("whole_first", [0, 2])
@pytest.mark.parametrize("kept", [0, 1])
@pytest.mark.parametrize(
    ("name", "push"), [("ddp", True), ("ddp", False), ("e131", False), ("artnet", False)]
)
def test_each_frame_that_lacks_one_of_two_datagrams_counts_once(name, push, kept, whole_first):
    with rig_of(name, 2, 1) as rig:
        for number in range(whole_first + 5):
            packets = frame(name, 2, number, push)
            rig.send(name, *(packets if number < whole_first else [packets[kept]]))
            rig.wait(30)
        if push:  # the last frame waits for one
            rig.send(name, *frame(name, 2, 9))
        rig.wait(100)
        assert (losses(rig), rig.traces["queue_full"]) == (5, (name, 1))


@pytest.mark.parametrize("name", ["ddp", "e131", "artnet"])
@pytest.mark.parametrize(
    ("queue_limit", "arrived", "counted"), [(1, 6, 0), (4, 4, 1), (4, 3, 0), (0, 4, 0)]
)
def test_only_a_frame_that_could_have_filled_the_queue_counts(name, queue_limit, arrived, counted):
    with rig_of(name, 6, queue_limit) as rig:
        rig.send(name, *frame(name, 6, 0)[:arrived])
        rig.wait(100)
        assert losses(rig) == counted


@pytest.mark.parametrize(("arrived", "counted"), [(6, 1), (5, 0)])
def test_an_esp32_holds_six(monkeypatch, arrived, counted):
    monkeypatch.setattr("backlit_controller.features.udp.sys", SimpleNamespace(platform="esp32"))
    with Rig({"artnet": ARTNET["artnet"] | {"slots": 3}}, 8, 3) as rig:
        rig.send("artnet", *frame("artnet", 8, 0)[:arrived])
        rig.wait(100)
        assert losses(rig) == counted


@pytest.mark.parametrize("pixels", [1, 3])
def test_a_pushed_frame_of_another_size_has_lost_nothing(pixels):
    with rig_of("ddp", 2, 1) as rig:
        for number in range(3):
            rig.send("ddp", *frame("ddp", pixels, number))
        assert rig.counts[0] == 3 and not losses(rig)


@pytest.mark.parametrize(("value", "words"), [(1, "update MicroPython"), (4, "more than 4")])
def test_status_names_the_cause(value, words):
    trace = {"cause": "queue_full", "input": "ddp", "value": value}
    causes.explain({"not_shown": [trace], "panel": {"width": 2, "height": 1}})
    assert words in trace["why"]
