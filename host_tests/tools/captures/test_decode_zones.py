"""`decode --zones` against the modelled video chip's encoding."""

import json

import numpy as np
import pytest

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.video import VideoChip
from rigs.benches import load
from rigs.captures import decode, save_sr, spi_waves
from rigs.support import board_file

COLUMNS, ROWS = 12, 8
LAYOUTS = [
    {"mode": 2, "header": "55 AA 00 14", "bits": 12, "order": "big", "full": 4095},
    {"mode": 0, "header": "", "bits": 8, "order": "big", "full": 255},
    {"mode": 1, "header": "A5 5A", "bits": 8, "order": "big", "full": 255, "check": "xor"},
    {"mode": 3, "header": "55 AA 01 02 03 04", "bits": 16, "order": "little", "full": 4095},
    {"mode": 0, "header": "C0 01 00", "bits": 16, "order": "big", "full": 65535, "check": "sum"},
    {"mode": 0, "header": "7E", "bits": 10, "order": "big", "full": 1023, "check": "xor"},
]


def with_layout(layout):
    zones = {"mosi": 2, "sck": 3, "cs": 4, "layout": layout}
    return load(board_file("pico_ape5035_zones", inputs={"zones": zones}))


def pictures(kind):
    ramp = np.add.outer(np.arange(ROWS), np.arange(COLUMNS)).ravel() / (ROWS + COLUMNS - 2)
    noise = np.random.default_rng(3).random((6, COLUMNS * ROWS))
    return {
        "ramps": [0.3 + 0.7 * ramp, 1 - ramp, ramp**2, ramp * 0 + 1],
        "noise": [*noise, ramp * 0 + 1],
        "black": [ramp * 0] * 2,
        "quarter": [ramp * 0 + 0.2499, ramp * 0, 0.2499 * ramp],
        "dim": [0.05 + ramp * 0.2],
    }[kind]


def propose(tmp_path, layout, kind, tail=b"", edit=lambda index, data: data, zones="12x8", **more):
    video = VideoChip(Circuit(), with_layout(layout))
    levels = [np.rint(each * layout["full"]).astype(int).tolist() for each in pictures(kind)]
    sent = [edit(index, video.encode(each)) + tail for index, each in enumerate(levels)]
    path = save_sr(tmp_path / "tv.sr", spi_waves(sent, layout["mode"]).sample(5e6), 5e6)
    return decode(path, "--zones", zones, **more)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["ramps", "noise"])
@pytest.mark.parametrize("tail", [b"", b"\x4d\xff\x64" + bytes(9)])
def test_it_finds_the_layout(tmp_path, layout, kind, tail):
    result = propose(tmp_path, layout, kind, tail)
    assert result.layout == layout == with_layout(result.layout)["inputs"]["zones"]["layout"]
    assert not {"bits", "header", "full"} & set(result.unsettled)


def test_a_counter_in_the_header_is_any_byte(tmp_path):
    def count(index, data):
        return data[:2] + bytes([index]) + data[3:]

    assert propose(tmp_path, LAYOUTS[0], "ramps", edit=count).layout["header"] == "55 AA ?? 14"


def test_a_black_picture_settles_little(tmp_path):
    result = propose(tmp_path, LAYOUTS[3], "black")
    assert {"order", "header", "full"} <= set(result.unsettled)
    text = propose(tmp_path, LAYOUTS[3], "black", as_json=False).out
    assert f'"layout": {json.dumps(result.layout)}' in text and "a white picture" in text


def test_a_dim_picture_is_not_taken_for_full_light(tmp_path):
    result = propose(tmp_path, LAYOUTS[4], "dim")
    assert result.layout["full"] == 65535 and "full" in result.unsettled


@pytest.mark.parametrize("layout", [LAYOUTS[0], LAYOUTS[3], LAYOUTS[4]])
def test_white_at_a_quarter_of_the_backlight_is_no_shorter_range(tmp_path, layout):
    result = propose(tmp_path, layout, "quarter")
    assert result.layout["full"] >= layout["full"] and "full" in result.unsettled


def test_the_wrong_number_of_zones_is_noticed(tmp_path):
    assert "at least 384 bytes" in propose(tmp_path, LAYOUTS[0], "ramps", zones="24x16").err
    result = propose(tmp_path, LAYOUTS[0], "ramps", zones="8x8")
    assert "more zones" in result.unsettled["check"]
