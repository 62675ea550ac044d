"""A board file is read as it was meant, and refused if it could never light."""

import json

import pytest

from backlit_tools import boards
from backlit_tools.errors import BadInput
from rigs.support import board_file


@pytest.fixture
def load(tmp_path):
    def read(name, settings=None, panel=None, **keys):
        data = board_file(name, **keys)
        data["chips"][0]["settings"] = data["chips"][0].get("settings", {}) | (settings or {})
        data["panel"] |= panel or {}
        (tmp_path / "b.json").write_text(json.dumps(data))
        return boards.load(tmp_path / "b.json")[1]

    return read


@pytest.mark.parametrize(
    ("board", "mcu", "names"),
    [
        ("pico_lp5868t", "rp2040", "pico w, Pico, RPI_PICO_W, Raspberry Pi Pico WH, RP2040-Zero"),
        ("pico_lp5868t", "rp2350", "Pico 2, pico2w, Raspberry Pi Pico 2 W, RP2350A"),
        ("esp32_ape5035", "esp32", "ESP32-WROOM-32, ESP32-PICO-D4, ESP32_GENERIC"),
        ("esp32s3_lp5868t", "esp32s3", "ESP32 S3, ESP32-S3-DevKitC-1, ESP32_GENERIC_S3"),
        ("esp32s3_lp5868t", "esp32s3", "Arduino Nano ESP32, ARDUINO_NANO_ESP32"),
    ],
)
def test_mcu_may_name_a_board(load, board, mcu, names):
    assert {load(board, mcu=name)["mcu"] for name in names.split(", ")} == {mcu}


@pytest.mark.parametrize("name", ["ESP32-C5", "esp32 h2", "ESP32-C61", "RP2350B", "TinyPICO"])
def test_another_chip_is_not_taken_for_its_relative(load, name):
    with pytest.raises(BadInput, match=f"mcu: '{name}' is not allowed"):
        load("esp32_ape5035", mcu=name)


@pytest.mark.parametrize(
    ("board", "name", "dark", "dim", "others"),
    [
        ("pico_ape5035", "mprt_blank", 1.0, 0.999, {}),
        ("pico_ape5039", "mprt_blank", "99.99%", 0.5, {}),
        ("pico_ape5035", "mprt_active", 0.0004, 0.001, {}),
        ("pico_ape5035", "hdr_level", 0, 0.1, {}),
        ("pico_ape5035", "standby", True, False, {}),
        ("pico_ape5035", "channel_on", False, [False] * 95 + [True], {}),
        ("pico_lp5868t", "standby", True, False, {}),
        ("pico_lp5868t", "brightness", 0.001, 0.002, {}),
        ("pico_lp5868t", "color_current", [0, 0, 0], [0, 0, 1], {}),
        ("pico_lp5868t", "dot_current", [0] * 144, [0] * 143, {}),
        ("pico_lp5868t", "dot_on", [False] * 144, {"3": False}, {}),
    ],
)
def test_a_setting_that_can_never_light_is_refused(load, board, name, dark, dim, others):
    with pytest.raises(BadInput, match=rf"chips\[0\].settings.{name}: .* no LED can light"):
        load(board, others | {name: dark})
    assert load(board, others | {name: dim})["chips"][0]["settings"][name] == dim


@pytest.mark.parametrize(
    ("name", "value"), [("white", [0, 0, 0]), ("gains", [0] * 4), ("map", [-1] * 4)]
)
def test_a_panel_that_can_never_light_is_refused(load, name, value):
    with pytest.raises(BadInput, match=f"panel.{name}: .* no LED can light"):
        load("pico_lp5868t", panel={"width": 2, "height": 2, "color": "RGB", name: value})


def test_a_port_in_place_of_the_board_is_named_as_one():
    with pytest.raises(BadInput, match="COM5 is a port; give it with --port"):
        boards.load("COM5")
