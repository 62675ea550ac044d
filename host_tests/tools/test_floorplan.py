"""The drawing in `backlit check` of which device drives which part of the panel."""

import json

import pytest

from backlit_tools import cli
from rigs.doctor import APE, APE39


@pytest.fixture
def drawn(tmp_path, capsys):
    def drawn(chip, **panel):
        board = {"format": 1, "mcu": "rp2350", "chips": [chip], "panel": panel}
        (path := tmp_path / "board.json").write_text(json.dumps(board))
        assert cli.main(["check", str(path)]) == 0
        return capsys.readouterr().out.partition("first LED\n")[2].splitlines()

    return drawn


def test_turned_tiles_and_a_device_that_is_left_over(drawn):
    assert drawn(APE39, width=10, height=8, tile=[5, 8], rotate=180) == [
        "  y 0-6     bbbbbaaaaa",
        "  y 7       bbbbBaaaaA",
        "  a  chip 0, APE5039, device 1",
        "  b  chip 0, APE5039, device 2",
        "  c  chip 0, APE5039, device 3, which drives nothing",
    ]


def test_gaps_and_colours_from_two_devices(drawn):
    lines = drawn(APE39, width=4, height=1, color="RGB", map=[0, [3, 4, 41], -1, [80, 81, -1]])
    assert lines[0] == "  y 0       A+.C"
    assert lines[-2:] == ["  +  colours from more than one device", "  .  no LED"]


@pytest.mark.parametrize(
    ("width", "height", "note"),
    [(1, 12096, "  Only 1 line in 7 is shown"), (2016, 6, "  A letter stands for 28 LEDs across")],
)
def test_the_largest_panels_fit_a_terminal_in_straight_columns(drawn, width, height, note):
    lines = drawn(APE | {"devices": 126}, width=width, height=height)
    rows = lines[: lines.index(note)]
    assert len(rows) <= 40 and all(len(row.split()) == 3 for row in rows)
    assert len(set(map(len, rows))) == 1 and len(rows[0]) <= 84
    assert lines[len(rows) + 1] == "  a  chip 0, APE5035, device 1"
