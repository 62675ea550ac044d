"""The lines in a board file, and what `deploy` and `status` make of them."""

import json
from pathlib import Path

import pytest

from backlit_tools import boards, cli
from backlit_tools.commands.status import describe
from backlit_tools.deploy import bundle
from backlit_tools.errors import BadInput
from rigs.benches import I2C
from rigs.controller import flash_fixture  # noqa: F401
from rigs.lines import ADJUST, ENABLE, board_file, started


def checked(mcu="rp2040", **controller):
    Path("b.json").write_text(json.dumps(board_file("apw8739", mcu) | {"controller": controller}))
    return boards.load("b.json")[1]


@pytest.mark.parametrize("ohms", ["10k", "10 kohm", "10 kΩ", "10000 ohms"])
def test_values_may_be_typed_as_on_a_schematic(ohms):
    controller = checked(
        enable={"pin": "GP10", "invert": "true"},
        adjust={"pin": "gpio11", "signal": "PWM"},
        ntc={
            "pin": "GP27",
            "ohms": ohms,
            "beta": "3435 K",
            "series_ohms": "4.7k",
            "from_c": "60 °C",
        },
    )["controller"]
    assert controller == {
        "enable": {"pin": 10, "invert": True},
        "adjust": {"pin": 11, "signal": "pwm", "invert": False},
        "ntc": {"pin": 27, "ohms": 10_000, "beta": 3435, "series_ohms": 4700, "from_c": 60,
                "off_c": 90},
    }  # fmt: skip


@pytest.mark.parametrize(
    "controller, message",
    [
        ({"enable": 10}, 'controller.enable: 10 .* such as {"pin": 10}'),
        ({"enable": {}}, "controller.enable.pin is missing"),
        ({"enable": {"pin": 4}}, "a free pin"),
        ({"enable": {"pin": 10, "invert": 1}}, "controller.enable.invert"),
        ({"adjust": {"pin": 11, "signal": "dc"}}, "one of 'pwm', 'analog'"),
        ({"adjust": {"pin": 11, "signal": "analog"}}, "26-29"),
        ({"ntc": {"pin": 27, "from_c": 95}}, "off_c: 90 .* more than from_c"),
        ({"ntc": {"pin": 27, "series_ohms": "100k"}}, "would seem shorted"),
        ({"ntc": {"pin": 27, "ohms": "100k", "series_ohms": "1k"}}, "would seem open"),
        ({"ntc": {"pin": 27, "ohms": "10 mA"}}, "kohm"),
    ],
)
def test_refusals_name_the_key_and_the_cure(controller, message):
    with pytest.raises(BadInput, match=message):
        checked(**controller)


@pytest.mark.parametrize(
    "mcu, controller, expected",
    [
        ("rp2040", {}, ""),
        ("rp2040", {"enable": {"pin": 12}}, "enable"),
        ("rp2040", {"adjust": {"pin": 12}}, "adjust rp2_duty analog"),
        ("esp32", {"adjust": {"pin": 12}}, "adjust esp32_duty analog"),
        ("rp2040", {"ntc": {"pin": 27}}, "ntc analog"),
    ],
)
def test_deploy_takes_only_what_the_board_uses(mcu, controller, expected):
    names = bundle.needed(checked(mcu, **controller))
    optional = "enable adjust ntc analog rp2_duty esp32_duty lp586x"
    taken = {tail for tail in optional.split() if any(name.endswith("." + tail) for name in names)}
    assert taken == set(expected.split())


@pytest.mark.parametrize("hz, warned", [(400_000, False), (100_000, True)])
def test_check_warns_of_a_bus_too_slow_to_go_dark_in_time(tmp_path, capsys, hz, warned):
    config = board_file("lp_i2c_mode3", entry={"i2c": I2C | {"hz": hz}})
    path = tmp_path / "slow.json"
    path.write_text(json.dumps(config | {"controller": {"enable": {"pin": ENABLE}}}))
    assert cli.main(["check", str(path)]) == 0
    assert ("may take over 20 ms" in capsys.readouterr().err) == warned


def test_status_says_why_the_panel_is_dark_or_dim():
    plain = started(board_file("apw8739")).status()
    assert plain["enabled"] is plain["adjust"] is plain["temperature_c"] is None
    assert "line" not in describe(plain) and "temperature" not in describe(plain)

    board = started(board_file("apw8739"), enable={"pin": ENABLE}, adjust={"pin": ADJUST})
    board.circuit.drive(ENABLE, 0)
    board.circuit.wave(ADJUST, 1e6, 4e5)
    board.run(0.1)
    text = describe(board.status())
    assert "dark: the enable line is inactive" in text
    assert "dimmed to 40%: the dimming line" in text
