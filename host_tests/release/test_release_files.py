"""Files that the release read or wrote still open, with nothing lost."""

import hashlib
import json

import pytest
from release_rig import deployed_board_file, network_in
from release_tools import BOARDS, FIXTURES, FLASH, assert_holds, backlit, recorded

BUNDLED = [
    "esp32_ape5035", "esp32s3_lp5868t", "pico_ap4201", "pico_ape5035", "pico_ape5039",
    "pico_apw8739", "pico_lp5868t",
]  # fmt: skip
NAMES = [*BUNDLED, "every_key_esp32", "every_key_rp2040", "fewest_keys_utf16"]
CHECKSUM = "5d3ea75d5b8a052f3020dd13e6d51543d985f372fcdb1eebdda6033f0f880ce8"


def checksum():
    total = hashlib.sha256()
    for name in sorted(path.relative_to(FIXTURES).as_posix() for path in FIXTURES.glob("*/*")):
        if name.endswith((".json", ".py")):
            total.update(name.encode() + hashlib.sha256((FIXTURES / name).read_bytes()).digest())
    return total.hexdigest()


def test_the_fixtures_have_not_changed():
    assert checksum() == CHECKSUM


@pytest.mark.parametrize("name", NAMES)
def test_a_board_file_opens_whole(name):
    released = recorded("boards")[name]
    done = backlit("check", BOARDS / f"{name}.json")
    assert done.returncode == 0 and released["name"] in done.stdout
    assert_holds(deployed_board_file(BOARDS / f"{name}.json"), released)


@pytest.mark.parametrize("name", NAMES)
def test_a_deployed_board_file_opens_whole(name, tmp_path):
    released = recorded("boards")[name]
    (tmp_path / "board.json").write_text(json.dumps(released, ensure_ascii=False), "utf-8")
    assert_holds(deployed_board_file(tmp_path / "board.json"), released)


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_board_keeps_its_wiring_and_size(name):
    """People have soldered it. Its settings and clocks may be tuned."""
    released = recorded("boards")[name]
    for chip in released["chips"]:
        chip.pop("settings", None)
        chip.pop("current_ma")
        (chip.get("spi") or chip["i2c"]).pop("hz")
    kept = {key: released[key] for key in ("mcu", "chips", "inputs", "controller")}
    kept["panel"] = {key: released["panel"][key] for key in ("width", "height", "color")}
    if "vsync" in released:
        kept["vsync"] = {"pin": released["vsync"]["pin"]}
    assert_holds(deployed_board_file(name), kept)


def test_the_firmware_reads_a_deployed_wifi_file():
    assert tuple(network_in(FLASH / "wifi.json")) == ("Café net", 'not "real"')
