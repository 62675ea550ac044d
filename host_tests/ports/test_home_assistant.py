"""Home Assistant's own MQTT integration, mosquitto, and the controller on real MicroPython."""

import json
import subprocess
from pathlib import Path

import pytest

from backlit import __version__
from backlit_tools import cli
from rigs.broker import broker_fixture  # noqa: F401
from rigs.support import Sim, board_file, eventually, micropython

_TESTS = Path(__file__).parents[1]
_PYTHON = _TESTS.parent / ".venv" / "home-assistant" / "bin" / "python"
pytestmark = [
    pytest.mark.ports,
    pytest.mark.skipif(
        not _PYTHON.exists(), reason="needs Home Assistant, which `make test-ports` installs"
    ),
]
LIGHT, TEXT, NOTICE = "light.hall", "text.hall_text", "notify.hall_notice"
CURRENT, PROBLEM = "sensor.hall_current", "binary_sensor.hall_problem"
TEMPERATURE = "sensor.hall_temperature"
ODD = '{{ 1 + 1 }} "é" ~'


class HomeAssistant:
    def __init__(self, folder, broker):
        self._command = [_PYTHON, "-I", _TESTS / "rigs" / "home_assistant.py", folder]
        self._command.append(str(broker.port))

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(self._command, text=True, **pipes)
        return self

    def __exit__(self, *_):
        try:
            self._process.communicate(timeout=60)
        finally:
            self._process.kill()

    def ask(self, call=None):
        print(json.dumps(call), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def call(self, entity, service, **data):
        self.ask([entity.partition(".")[0], service, {"entity_id": entity, **data}])

    def shows(self, entity, **wanted):
        def look():
            state = self.ask()["states"].get(entity, {})
            return wanted.items() <= state.items() and state

        try:
            return eventually(look, 45)
        except AssertionError:
            pytest.fail(f"{entity} never showed {wanted}: {self.ask()}")


def test_home_assistant_finds_one_device_drives_it_and_follows_it(broker, tmp_path):
    def on_the_serial_line(*words):
        assert cli.main([*words, "--port", sim.listening["serial"]]) == 0

    micropython()
    scenes = [{"text": "Hi", "name": ODD}, {"effect": "fire"}]
    plain = board_file("pico_lp5868t", mqtt=broker.section) | {"name": "Hall"}
    full = plain | {"scenes": scenes, "controller": {"ntc": {"pin": 27}}}
    file = tmp_path / "hall.json"  # whose path gives a virtual board its id
    file.write_text(json.dumps(full))
    with Sim(file) as sim:
        with HomeAssistant(tmp_path, broker) as home:
            home.shows(LIGHT, state="on", effect="auto", effect_list=["auto", ODD, "1 fire"])
            home.shows(PROBLEM, state="off", cause=None)
            assert 20 < float(home.shows(TEMPERATURE, unit_of_measurement="°C")["state"]) < 50
            assert float(home.shows(CURRENT, unit_of_measurement="mA")["state"]) >= 0
            home.shows(TEXT, state="Hi"), home.shows(NOTICE, state="unknown")
            assert len(home.ask()["states"]) == 6
            assert home.ask()["devices"] == [["Hall", "LP5868T", __version__]]

            home.call(LIGHT, "turn_on", brightness=77, effect="1 fire")
            home.shows(LIGHT, brightness=77, effect="1 fire")
            assert sim.status()["settings"]["brightness"] == pytest.approx(77 / 255)
            home.call(LIGHT, "turn_off"), home.shows(LIGHT, state="off")
            home.call(LIGHT, "turn_on", effect=ODD), home.shows(LIGHT, brightness=77, effect=ODD)
            for text in (ODD, "None", "007"):
                home.call(TEXT, "set_value", value=text), home.shows(TEXT, state=text)
            home.call(NOTICE, "send_message", message='{"text": "Dörbell"}')
            eventually(lambda: sim.status()["scenes"]["notice"] == '{"text": "Dörbell"}')

            on_the_serial_line("set", "brightness=20%", "scene=auto", "text=" + "é" * 1000)
            home.shows(LIGHT, brightness=51, effect="auto"), home.shows(TEXT, state="é" * 255)
            assert home.ask()["complaints"] == []

        with HomeAssistant(tmp_path, broker) as home:
            home.shows(LIGHT, state="on", brightness=51)
            assert home.ask()["complaints"] == []
            broker.stop(), home.shows(LIGHT, state="unavailable")
            broker.start(), home.shows(LIGHT, state="on", brightness=51)
            sim.stop(), home.shows(LIGHT, state="unavailable")

            # The same board with another file: what it has lost goes, and a fault shows.
            file.write_text(
                json.dumps(plain | {"scenes": [{"effect": "fire"}], "time": {"ntp": "127.0.0.1:9"}})
            )
            with Sim(file):
                home.shows(LIGHT, effect_list=["auto", "0 fire"])
                assert "NTP server" in home.shows(PROBLEM, state="on")["cause"]
                assert home.ask()["states"].keys() == {LIGHT, NOTICE, CURRENT, PROBLEM}


def test_a_backlight_is_a_light_that_is_off_until_it_is_given_a_brightness(broker, tmp_path):
    backlight = board_file(mqtt=broker.section) | {"name": "Hall"}
    with Sim(backlight), HomeAssistant(tmp_path, broker) as home:
        assert "effect_list" not in home.shows(LIGHT, state="off")
        home.call(LIGHT, "turn_on"), home.shows(LIGHT, state="on", brightness=26)
        home.shows(PROBLEM, state="off")
        assert home.ask()["states"].keys() == {LIGHT, CURRENT, PROBLEM}
        assert home.ask()["complaints"] == []
