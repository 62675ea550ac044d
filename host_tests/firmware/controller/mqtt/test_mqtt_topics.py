"""What messages do, and what the board publishes, through mosquitto."""

import json
import os
import re

import pytest

from backlit_controller import faults
from backlit_tools import paths
from backlit_tools.commands.status import describe
from backlit_tools.virtual.onboard import network
from rigs.broker import Display, broker_fixture  # noqa: F401
from rigs.controller import flash_fixture  # noqa: F401

pytestmark = pytest.mark.slow
CONFIG = "homeassistant/device/backlit_7669727475616c30/config"


@pytest.fixture
def board(broker):
    board = Display(broker.section).join(broker)
    yield board
    board.controller.close()


def reconnect(board):
    before = len(board.client.all("hall/availability"))
    network.drop(), board.run(0.05), network.restore()
    board.until(lambda: "online" in board.client.all("hall/availability")[before:])


def test_the_light_the_text_a_value_and_a_notice_reach_the_panel(board):
    assert board.tell("light", {"state": "ON", "brightness": 51, "effect": "1 template"}) == {}
    assert board.tell("value/t", " 21\n") == {} and board.status()["values"] == {"t": 21}
    board.skip(1), board.skip(1)
    assert board.shows("21") and max(board.run(0.05)) == pytest.approx(0.2, abs=0.01)
    board.tell("text", "Yo"), board.tell("light", {"effect": "Hello"}), board.skip(1)
    assert board.shows("Yo") and board.loop.light.settings["scene"] == "Hello"
    board.tell("notify", "42"), board.run(0.05)
    assert board.shows("42")
    board.tell("light", "off"), board.tell("text", "")
    assert max(board.run(0.05)) == 0
    board.publishes(state="OFF", brightness=51, effect="Hello", text="Hi")


def test_the_guides_messages_are_taken(board):
    guide = (paths.ROOT / "docs/guides/home-assistant.md").read_text("utf-8")
    for leaf, message in re.findall(r"-t backlit/hall/(\S+) -m '?(.*?)'?\n", guide):
        assert board.tell(leaf, message) == {}
    assert (board.status()["values"], board.status()["scenes"]["notices"]) == ({"outside": 21.5}, 2)


def test_a_value_is_a_number_only_if_it_shows_as_it_was_sent(board):
    sent = {"a": "21.5", "b": "-3", "c": "21.50", "d": "007", "e": "nan", "f": '{t} "x"', "g": "1"}
    for name, text in sent.items():
        board.tell("value/" + name, text)
    board.tell("value/g", "")
    del sent["g"]
    assert board.tell("command", {})["values"] == sent | {"a": 21.5, "b": -3}


def test_the_state_follows_another_side_and_is_otherwise_left_alone(board):
    board.set(brightness=0.001, scene=2, text='"\\\n\ud83d')
    board.publishes(state="ON", brightness=1, effect="2 fire", text='"\\\n?')
    board.set(brightness=0), board.publishes(state="OFF")
    board.leap(10), board.publishes(current_ma=0)
    before = len(board.client.all("hall/state"))
    board.leap(10), board.run(0.5), board.tell("value/t", "1")
    assert len(board.client.all("hall/state")) == before
    board.tell("light", "ON"), board.publishes(state="ON", brightness=26)


def test_the_problem_follows_a_chip_whose_faults_are_read_only_on_a_change(board, monkeypatch):
    def ten_seconds():
        board.run(0.2), board.leap(10), board.run(0.1), board.tell("value/t", "1")
        return board.client.state()["problem"]

    reads, report = [], faults.report
    monkeypatch.setattr(faults, "report", lambda *given: reads.append(report(*given)))
    board.tell("light", {"effect": "2 fire"})
    ten_seconds(), reads.clear()
    assert ten_seconds() is None and not reads
    board.twin.set_power(0, False)
    assert "no_answer" in ten_seconds()
    board.twin.set_power(0, True), board.run(2), ten_seconds()
    assert ten_seconds() is None
    for channel in range(40):
        board.twin.set_led(channel, "open")
    assert ten_seconds() == "open"
    for channel in range(40):
        board.twin.set_led(channel, "ok")
    board.run(0.1), board.command(clear_faults=True)
    assert ten_seconds() is None


def test_a_retained_message_acts_once_and_a_retained_value_comes_back(broker):
    early = broker.client()
    early.publish("hall/notify", "Old", retain=True)
    early.publish("hall/value/t", "5", retain=True)
    board = Display(broker.section).join(broker)
    status = board.status_by_mqtt()
    assert status["values"] == {"t": 5} and status["scenes"]["notices"] == 0

    board.tell("notify", "Bell", retain=True), board.tell("light", "OFF", retain=True)
    board.tell("command", {"notify": {"text": "Two", "seconds": 600}}, retain=True)
    board.tell("text", "Stale", retain=True), board.set(on=True, text="New")
    held = dict(board.part("Values").held)
    board.run(0.2), reconnect(board), board.tell("notify", "", retain=True)
    status = board.status()
    assert (status["scenes"]["notices"], status["scenes"]["text"]) == (2, "New")
    assert status["settings"]["on"] and board.part("Values").held == held  # nor is it any younger


def test_a_retained_value_replaces_a_later_one_only_if_it_is_news(broker):
    board, other = Display(broker.section).join(broker), broker.client()
    board.tell("value/a", "5", retain=True), board.tell("value/b", "5", retain=True)
    reconnect(board), board.tell("value/b", "6", retain=True)
    board.tell("command", {"values": {"a": 9}})
    board.part("Bridge")._link.fail(OSError())
    other.publish("hall/value/b", "5", retain=True)
    board.until(lambda: board.status()["values"]["b"] == 5)
    assert board.status_by_mqtt()["values"] == {"a": 9, "b": 5}


def test_it_announces_only_what_it_has_and_again_when_home_assistant_starts(board):
    announced = json.loads(board.client.last(CONFIG))
    parts = {key for key, component in announced["cmps"].items() if "uniq_id" in component}
    assert parts == {"light", "notice", "text", "current", "problem"}
    assert announced["cmps"]["light"]["fx_list"] == ["auto", "Hello", "1 template", "2 fire"]
    board.client.publish("homeassistant/status", "online")
    board.until(lambda: len(board.client.all(CONFIG)) == 2)


def test_without_a_topic_it_takes_its_id_and_a_name_stays_out_of_topics(broker):
    board, client = (
        Display({"host": f"127.0.0.1:{broker.port}", "discovery": False}),
        broker.client(),
    )
    topic = board.status()["mqtt"]["topic"]
    board.until(lambda: client.last(topic + "/availability"))
    assert topic == "backlit/" + board.status()["id"]
    assert {message.topic for message in client.heard} == {
        f"{topic}/state",
        f"{topic}/availability",
    }


REFUSED = [
    ("command", {"set": {"current_ma": 50}}, "unknown key"),
    ("command", {"set": {"max_ma": 5000, "brightness": 0.5}}, "unknown key"),
    ("command", {"chips": []}, "not allowed"),
    ("command", {"set": {"brightness": 2}}, "0 to 1"),
    ("command", '{"set": {"on": false', "JSON object"),
    ("command", "[]", "JSON object"),
    ("light", {"brightness": 256}, "0 to 255"),
    ("light", {"state": "OFF", "effect": "none such"}, "scene"),
    ("light", {"effect": [1]}, "scene"),
    ("light", {"colour": 1}, "give"),
    ("light", "dim", "state"),
    ("notify", b"\xff\xfe", "UTF-8"),
    ("notify", "x" * 201, "200 letters"),
    ("text", "x" * 1001, "1000 letters"),
    ("text", "x" * 50_000, "2048 bytes"),
    ("value/a b", "1", "a name"),
    ("value/t", "x" * 65, "64 letters"),
]


def test_a_refusal_says_why_changes_nothing_and_keeps_the_connection(board):
    before, files = board.status(), sorted(os.listdir())
    for leaf, payload, why in REFUSED:
        assert why in board.tell(leaf, payload)["error"]
    board.skip(3)
    after = board.status()
    assert (after["settings"], after["values"]) == (before["settings"], {})
    assert after["mqtt"]["refused"] == len(REFUSED) and "64 letters" in after["mqtt"]["why"]
    assert f"connected, under hall; {len(REFUSED)} refused. The last: t: 'x" in describe(after)
    assert board.client.all("hall/availability") == ["online"] and sorted(os.listdir()) == files


def test_a_flood_of_values_is_cut_short_and_leaves_the_light_to_its_owner(board):
    for number in range(300):
        board.client.publish("hall/value/t", str(number))
    board.client.publish("hall/light", "OFF")
    board.publishes(state="OFF")
    assert board.status()["mqtt"]["refused"] >= 150
    assert board.status()["mqtt"]["why"] == "more than 40 messages a second"


def test_a_dragged_slider_is_saved_once(board, monkeypatch):
    saves, rename = [], os.rename
    monkeypatch.setattr(os, "rename", lambda *names: saves.append(rename(*names)))
    for level in range(255, 0, -5):
        board.tell("light", {"brightness": level}), board.run(0.06)
    board.skip(2), board.skip(1)
    with open("backlit_settings.json") as file:
        assert json.load(file)["settings"] == {"brightness": 5 / 255} and len(saves) == 1
