"""A board file's "mqtt", as people type it, and what `check` and `deploy` make of it."""

import json

import pytest

from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.deploy.heap.estimate import estimate
from backlit_tools.errors import BadInput
from rigs.support import board_file


@pytest.fixture
def load(tmp_path):
    def load(**keys):
        (tmp_path / "b.json").write_text(json.dumps(board_file("pico_lp5868t", **keys)))
        return boards.load(tmp_path / "b.json")[1]

    return load


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"host": "192.168.100.200"}, {"host": "192.168.100.200"}),
        ("192.168.100.200", {"host": "192.168.100.200"}),
        ({"Host": " MQTT://Ha.local.:1884/ "}, {"host": "ha.local", "port": 1884}),
        ({"host": "ha", "port": "1884", "topic": "/küche/1/"}, {"port": 1884, "topic": "küche/1"}),
        ({"host": "ha", "topic": "101", "discovery": "ha"}, {"topic": "101", "discovery": "ha"}),
        ({"host": "ha", "discovery": False}, {"discovery": False}),
    ],
)
def test_what_people_type(load, typed, meant):
    plain = {"host": "ha", "port": 1883, "discovery": "homeassistant"} | meant
    assert load(mqtt=typed)["mqtt"] == load(mqtt=plain)["mqtt"] == plain


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ({}, "mqtt.host is missing"),
        (True, "an object"),
        ({"host": "a b"}, "name or IPv4"),
        ({"host": "192.168.1.300"}, "name or IPv4"),
        ({"host": "ha", "port": 0}, "1 to 65535"),
        ({"host": "ha:1884", "port": 1883}, "give it once"),
        ({"host": "mqtts://ha"}, "without TLS"),
        ({"host": "http://ha.local:8123"}, "plain MQTT"),
        ({"host": "ha", "port": 8883}, "without TLS"),
        ({"host": "ha", "password": "s3cret"}, "go in wifi.json"),
        ("mqtt://me:s3cret@ha", "go in wifi.json"),
        *[({"host": "ha", "topic": each}, "mqtt.topic") for each in ("a/#", "+", "$a", "a\0", "/")],
        ({"host": "ha", "discovery": "~"}, "mqtt.discovery"),
    ],
)
def test_refusals_name_the_cause_and_no_secret(load, typed, why):
    with pytest.raises(BadInput, match=why) as refusal:
        load(mqtt=typed)
    assert "s3cret" not in str(refusal.value)


def test_only_a_board_that_names_it_carries_it_and_counts_its_heap(load):
    without, named = load(inputs={"ddp": {}}), load(inputs={"ddp": {}}, mqtt="ha")
    assert not [name for name in bundle.needed(without) if "mqtt" in name]
    assert "backlit_controller.features.mqtt.bridge" in bundle.needed(named)
    assert 8000 < estimate(named).running_bytes - estimate(without).running_bytes < 18_000
    assert estimate(load(mqtt="ha")).board == "a Pico W"
