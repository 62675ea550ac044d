"""Which files a board gets."""

import json
import re

import pytest

from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.errors import BadInput
from rigs.flash import PICO, deployed
from rigs.support import board_file


def needs(tmp_path, name, **changes):
    """The words in the paths of a board's files."""
    path = tmp_path / "board.json"
    path.write_text(json.dumps(board_file(name, **changes)))
    return set(re.findall(r"\w+", " ".join(bundle.files(boards.load(path)[1], "armv6m"))))


def test_a_bundle_has_the_boards_own_chips_and_port(tmp_path):
    pico, esp32 = needs(tmp_path, "pico_ape5035"), needs(tmp_path, "esp32s3_lp5868t")
    assert {"ape5035", "ape503x", "rp2_vsync", "rp2_dma"} <= pico - esp32
    assert {"lp586x", "esp32_vsync", "network", "ddp", "e131", "artnet"} <= esp32 - pico
    assert not {"ape5039", "ap4201", "apw8739", "watchdog", "knob"} & (pico | esp32)


@pytest.mark.parametrize(
    ("changes", "added"),
    [
        ({"controller": {"watchdog_s": 2}}, {"watchdog"}),
        ({"controller": {"up": 2, "down": 3}}, {"buttons"}),
        ({"inputs": {"serial": True, "ddp": {}}}, {"network", "ddp"}),
    ],
)
def test_a_feature_brings_its_modules(tmp_path, changes, added):
    assert needs(tmp_path, "pico_ape5035", **changes) - needs(tmp_path, "pico_ape5035") >= added


def test_the_board_file_takes_its_ledmap_along_and_loads_unchanged(tmp_path):
    (tmp_path / "ledmap.json").write_text('{"map": [3, -1, 1, 0]}')
    panel = {"width": 2, "height": 2, "map": "ledmap.json"}
    source = tmp_path / "mine.json"
    source.write_text(json.dumps(board_file("pico_lp5868t", panel=panel) | {"name": "Küche"}))
    config = boards.load(source)[1]
    (tmp_path / "ledmap.json").unlink()
    source.write_bytes(bundle.board_file(config))
    assert boards.load(source)[1] == config
    with pytest.raises(BadInput, match="allowed: 65536"):
        bundle.board_file(config | {"name": "x" * 65536})


def test_the_format_asked_of_a_board_is_the_one_that_mpy_cross_writes():
    _, version, features = deployed()["lib/backlit/kernels/packing.mpy"][:3]
    assert features << 8 | version == PICO.mpy
