"""Each setting of each chip keeps its name, values, default and effect on the registers."""

import json

import pytest
from chip_settings import CONSTRUCTED, REFUSED, SETTINGS, TOGETHER
from release_tools import recorded, run_program

pytestmark = pytest.mark.slow

SPI = {"spi": {"id": 0, "sck": 18, "mosi": 19, "miso": 16}, "cs": 17}
I2C = {"i2c": {"id": 0, "sda": 4, "scl": 5}, "en": 6, "pwm": 8}
# As (first, count). Duties, status and fault maps are left out: they are not settings.
REGISTERS = {
    "APE5035": [(0x60, 4), (0xC0, 27), (0xF4, 4), (0xFC, 1), (0x100, 4)],
    "APE5039": [(0x28, 4), (0x50, 20), (0x71, 5), (0x77, 1), (0x80, 4)],
    "LP5868T": [(0, 20), (0x43, 6), (0x100, 4)],
}
# These light LEDs whatever the frame. Only their own bit is held, and not how the driver keeps
# the outputs safe meanwhile.
OWN_REGISTER = {"APE5035": "d4", "APE5039": "5b"}
LIGHTING = ("dc_mode", "invert")


def cases(part):
    alone = [
        ({name: value}, {name: values[0]})
        for name, values in SETTINGS[part].items()
        for value in values
    ]
    return alone + [(settings, None) for settings in TOGETHER.get(part, [])]


def refusals(part):
    nonsense = [{name: "nonsense"} for name in (*SETTINGS[part], "no_such_setting")]
    return nonsense + [{name: value} for name, value in REFUSED[part].items()]


def label(settings):
    return " ".join(
        f"{name}={json.dumps(value[:3] if isinstance(value, list) else value)}"
        for name, value in settings.items()
    )


def observe(part, folder):
    chip = {"part": part, "current_ma": 25 if part == "APW8739" else 10}
    board = {
        "format": 1,
        "mcu": "rp2040",
        "chips": [chip | (I2C if part == "APW8739" else SPI)],
        "panel": {"width": 1, "height": 1},
    }
    if part != "APW8739":
        board["vsync"] = {"pin": 22, "hz": 120}
    plan = {
        "part": part,
        "registers": REGISTERS.get(part),
        "cases": cases(part),
        "refused": refusals(part),
        "constructed": CONSTRUCTED[part],
    }
    (folder / "wiring.json").write_text(json.dumps(board))
    (folder / "plan.json").write_text(json.dumps(plan))
    seen = run_program("settings", folder / "wiring.json", folder)[1]
    changes = {}
    for (settings, _), changed in zip(cases(part), seen["changes"], strict=True):
        if settings.keys() & LIGHTING:
            changed = {at: word for at, word in changed.items() if at == OWN_REGISTER[part]}
        changes[label(settings)] = changed
    seen["changes"] = changes
    seen["constructed"] = dict(zip(map(label, CONSTRUCTED[part]), seen["constructed"], strict=True))
    return seen


@pytest.fixture(scope="module", params=SETTINGS)
def chip(request, tmp_path_factory):
    return request.param, observe(request.param, tmp_path_factory.mktemp("settings"))


@pytest.mark.parametrize("kind", ["defaults", "changes", "constructed"])
def test_the_registers_are_the_releases(chip, kind):
    part, seen = chip
    assert seen[kind] == recorded("registers")[part][kind]


def test_a_settings_documented_default_is_where_the_chip_starts(chip):
    part, seen = chip
    undone = zip(cases(part), seen["undone"], strict=True)
    assert {label(settings): left for (settings, _), left in undone if left} == {}


def test_a_bad_value_is_refused_by_name_before_anything_is_written(chip):
    part, seen = chip
    for settings, refusal in zip(refusals(part), seen["refused"], strict=True):
        assert refusal, f"{settings} was accepted"
        message, changed = refusal
        assert next(iter(settings)) in message
        assert changed == {}, settings
