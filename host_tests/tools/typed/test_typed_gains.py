"""Gains as spreadsheets and people save them, and `backlit convert`."""

import json

import pytest

from backlit.panel import layout
from backlit_tools import boards, cli
from backlit_tools.deploy import bundle
from backlit_tools.typed import tables
from rigs.support import board_file
from rigs.typed import GAINS, TABLES


def read(path, width, height):
    return layout.load_gains(tables.read(path, (width, height)), width, height)


@pytest.mark.parametrize(("name", "content"), TABLES)
def test_files_as_people_save_them(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert read(tmp_path / name, 3, 2) == pytest.approx(GAINS)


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
        layout.gain_table(tables.read(tmp_path / "g.csv", (3, 2)), 3, 2, 1)


@pytest.mark.parametrize("content", ["100%,50%\n50%,100%\n", "left,right\n100%,50%\n50%,1\n"])
def test_the_comma_of_a_table_two_wide_is_not_taken_for_a_decimal_one(tmp_path, content):
    (tmp_path / "g.csv").write_text(content)
    assert read(tmp_path / "g.csv", 2, 2) == [1, 0.5, 0.5, 1]


def test_a_board_file_finds_them_beside_itself_and_deploy_carries_them(tmp_path):
    (tmp_path / "gains.csv").write_text("1,0.95,0.5\n0,0.875,1\n")
    panel = {"width": 3, "height": 2, "gains": "gains.csv"}
    (tmp_path / "board.json").write_text(json.dumps(board_file(panel=panel)))
    files = bundle.files(boards.load(tmp_path / "board.json")[1], "armv6m")
    assert json.loads(files["board.json"])["panel"]["gains"] == GAINS


@pytest.mark.parametrize(("name", "content"), TABLES)
def test_convert_writes_what_a_library_program_reads(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert cli.main(["convert", str(tmp_path / name), "-o", str(tmp_path / name)]) == 0
    assert layout.load_gains(str(tmp_path / name), 3, 2) == GAINS
    assert next(tmp_path.glob("g_saved.*")).read_bytes() == content


def test_convert_names_a_cell_that_is_no_number(tmp_path, capsys):
    (tmp_path / "g.csv").write_text("1;1\n1;#DIV/0!\n")
    assert cli.main(["convert", str(tmp_path / "g.csv")]) == 2
    assert "row 2, entry 2: '#DIV/0!' is no number" in capsys.readouterr().err


@pytest.mark.parametrize(
    "table",
    [
        "0,1,2,3\n7,6,5,4\n",
        "0;3;6\n1;4;7\n2;5;8\n",
        "2,3\n1,4\n0,5\n",
        "92,97,95\n",
        "[0,92, 0,97]",
    ],
)
def test_convert_takes_no_led_numbers_or_bare_percentages_for_gains(tmp_path, capsys, table):
    (path := tmp_path / "m.csv").write_text(table)
    assert cli.main(["convert", str(path), "-o", str(path)]) == 2
    assert '{"map": [' in capsys.readouterr().err and path.read_text() == table


@pytest.mark.parametrize("content", [{"map": [2, -1, 0]}, [1, -1, 0, 1]])
def test_convert_keeps_a_map_and_a_gap_table(tmp_path, capsys, content):
    (tmp_path / "m.json").write_text("// mine\n" + json.dumps(content))
    assert cli.main(["convert", str(tmp_path / "m.json")]) == 0
    assert json.loads(capsys.readouterr().out) == content
