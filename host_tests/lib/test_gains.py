"""A panel's `gains`: the light that they give, and the files that hold them."""

import json

import pytest

from backlit.panel import gains as gains_file
from backlit_tools import boards
from backlit_tools.deploy import bundle
from rigs.benches import KINDS, Bench, config_of
from rigs.support import board_file

GAINS = [1, 0.95, 0.5, 0, 0.875, 1]


@pytest.mark.parametrize("name", KINDS)
def test_gains_multiply_the_light_on_every_chip(name):
    kind = KINDS[name]
    gains = [(0.8, 1, 0.5, 0)[channel % 4] for channel in range(kind.channels)]
    bench = Bench(config_of(name, gains=gains))
    bench.panel.fill(200)
    bench.panel.brightness(0.9)
    bench.panel.show()
    wanted = [(200 / 255) ** 2.2 * 0.9 * gain for gain in gains]
    assert bench.light() == pytest.approx(wanted, abs=max(1 / kind.steps, 4e-5))


def test_a_lit_pixel_stays_lit_unless_its_gain_is_zero():
    bench = Bench(config_of("ape5035", width=3, gains=[0.01, 0, 1]))
    bench.panel.fill(1)
    bench.panel.show()
    assert [light > 0 for light in bench.light()[:4]] == [True, False, True, False]


def test_max_ma_and_the_estimate_count_the_gains():
    bench = Bench(config_of("ape5035", gains=[0.5] * 192, max_ma=1000))
    bench.panel.fill(255)
    bench.panel.show()
    assert not bench.panel.limiting and bench.supply_ma() == pytest.approx(960, rel=0.01)
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.01)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.csv", b"1,0.95,0.5\n0,0.875,1\n"),
        ("g.csv", b"\xef\xbb\xbfsep=;\r\n1;0,95;0,5;\r\n0;0,875;1;\r\n;;;\r\n"),
        ("g.csv", "100 %\t95%\t50%\r0%\t87.5%\t100%".encode("utf-16")),
        ("g.csv", b',0,1,2\n0,1,.95,"0,5"\n1,0,0.875,1.0\n'),
        ("g.csv", b"gain\n1\n0.95\n0.5\n0\n0.875\n1\n"),
        ("g.csv", b"```csv\n1,0.95,0.5\n0,0.875,1\n```\n"),
        ("g.txt", b"| a | b | c |\n|---|--:|---|\n| 1 | 0.95 | 0.5 |\n| 0 | 0.875 | 1 |\n"),
        ("g.txt", b"# measured\n1 0,95 0,5\n0 0,875 1\n"),
        ("g.json", b"[[1, 0.95, 0.5], [0, 0.875, 1]]"),
        ("g.json", b'{"gains": [1, "0.95", 0.5, 0, 0.875, 1,]}'),
    ],
)
def test_files_as_people_save_them(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert gains_file.load(str(tmp_path / name), 3, 2) == pytest.approx(GAINS)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([1] * 5, "6, one for each pixel"),
        ([1, 1, 1, 1, 1.2, 1], "x 1, y 1"),
        ([1, 1, float("nan"), 1, 1, 1], "x 2, y 0"),
        ([1, True, 1, 1, 1, 1], "x 1, y 0"),
        ([[1, 1], [1, 1], [1, 1]], "the panel's height"),
        (0.5, "a list of factors"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_wrong_gains_are_refused_by_their_place(gains, words):
    with pytest.raises(ValueError, match=words):
        gains_file.table(gains, 3, 2, 1)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#NV", "#¡VALOR!", "Err:502", "n/a"])
@pytest.mark.parametrize(
    ("table", "place"),
    [
        ("1,0.9,0.5 # top\n1,@,1\n", "x 1, y 1"),
        ("#measured\n1;0,9;0,5\n@;1;1\n", "x 0, y 1"),
        ('1\t1\t"@"\n1\t1\t1\n', "x 2, y 0"),
        ("@,@,@\n1,1,1\n", "x 0, y 0"),
        ("@\n1\n1\n1\n1\n1\n", "x 0, y 0"),
        ("a b c\n1 1 1\n1 1 @\n", "x 2, y 1"),
    ],
)
def test_a_spreadsheet_error_is_refused_by_its_place(tmp_path, cell, table, place):
    (tmp_path / "g.csv").write_text(table.replace("@", cell), encoding="utf-8")
    with pytest.raises(ValueError, match=f"gains at {place}: '{cell[0]}"):
        gains_file.table(str(tmp_path / "g.csv"), 3, 2, 1)


@pytest.mark.parametrize("content", ["100%,50%\n50%,100%\n", "left,right\n100%,50%\n50%,1\n"])
def test_the_comma_of_a_table_two_wide_is_not_taken_for_a_decimal_one(tmp_path, content):
    (tmp_path / "g.csv").write_text(content)
    assert gains_file.load(str(tmp_path / "g.csv"), 2, 2) == [1, 0.5, 0.5, 1]


def test_a_board_file_finds_them_beside_itself_and_deploy_carries_them(tmp_path):
    (tmp_path / "gains.csv").write_text("1,0.95,0.5\n0,0.875,1\n")
    panel = {"width": 3, "height": 2, "gains": "gains.csv"}
    (tmp_path / "board.json").write_text(json.dumps(board_file(panel=panel)))
    files = bundle.files(boards.load(tmp_path / "board.json")[1], "armv6m")
    assert json.loads(files["board.json"])["panel"]["gains"] == GAINS
