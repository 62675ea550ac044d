"""A board reads a file as the PC does, or names the command that converts it.

These run on MicroPython, whose own parser takes much that is not JSON.
"""

import contextlib
import json
import random

import pytest

from backlit_tools import boards, cli
from backlit_tools.typed import syntax
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.support import board_file, run_on_micropython
from rigs.typed import CLEAN, GAINS, MAPS, NAMES, SAME, TABLES, WIRED, mapped, typed

pytestmark = pytest.mark.slow

_READERS = """
import json
from backlit import jsonfile
from backlit.panel import layout
from backlit_controller.boardfile import plan
from backlit_controller.network import wifi_file
def value(name):
    return jsonfile.read(name, "backlit convert")
def network(name):
    wifi_file.PATH = name
    return wifi_file.read()[:2]
def config(name):
    return plan.read(name).config
def factors(name):
    return layout.load_gains(name, 3, 2)
def positions(name):
    panel = plan.read(name).panel
    return [panel.position(led) for led in range(6)]
for index in range(COUNT):
    try:
        print(json.dumps([READER(str(index))]))
    except ValueError as error:
        print(json.dumps(str(error)))
"""
REFUSED = "refused, with the command"


def on_a_board(reader, contents, others=None):
    """What one of the functions above makes of each file."""
    files = {str(index): content for index, content in enumerate(contents)} | (others or {})
    source = _READERS.replace("COUNT", str(len(contents))).replace("READER", reader)
    found = [json.loads(line) for line in run_on_micropython(source, files=files).splitlines()]
    for each in found:
        assert isinstance(each, list) or "`backlit " in each, each
    return [each[0] if isinstance(each, list) else REFUSED for each in found]


def test_what_micropython_would_misread_is_refused():
    files = [
        b'{"gamma": 2,2}', b'{"max_ma": 1,000}', b'{"hz": 24 000 000}', b"[0,95 0,5]", b"[1,,2]",
        b'{"a": 1, "a": 2}', b'{"a": 1, "b": 15', b'{"a": {"b": 1},', b"[1, 2", b'{"a": 1}}',
        b'{"a": 1} {"b": 2}', b'{"a": 1}\0"b"', b'{"a": }', b'{"max_ma": 1 500}',
        rb'["\ud83d\udca1"]', rb'["C:\users"]',
        rb'["A\B"]', b'["K\xfcche"]', "{}".encode("utf-16-le"), b"\xef\xbb\xbf{}", b"", b"[" * 9999,
    ]  # fmt: skip
    assert on_a_board("value", files) == [REFUSED] * len(files)


def test_plain_json_is_read_however_it_is_laid_out():
    value = {
        "a, b: [": ['"\\/\n\t\x01\xfc\u20ac\\u', {}, [], None, -1.5, True],
        "}": [{}, {"t": "12:30"}, {"t": "a: 1 2}"}],
    }
    layouts = {}, {"indent": "\t", "ensure_ascii": False}, {"separators": (",", ":")}
    files = [json.dumps(value, **each).replace("\n", "\r\n").encode() for each in layouts]
    assert on_a_board("value", files) == [value] * 3


def test_the_guard_takes_little_heap_beside_a_long_map():
    source = """
import gc, json
from backlit import jsonfile
text = json.dumps({"map": list(range(6000))})
gc.disable()
for parse in (json.loads, jsonfile.parse):
    before = gc.mem_alloc()
    parse(text)
    print(gc.mem_alloc() - before)
"""
    bare, guarded = map(int, run_on_micropython(source).split())
    assert guarded - bare < len(json.dumps(list(range(6000))))  # garbage included


def test_after_any_slip_of_the_hand_a_board_refuses_or_reads_as_the_pc_does():
    chance, texts = random.Random(1), []
    for _ in range(1500):
        text = '{"a": [1, 25, 0.5], "b": {"c": "x y", "d": 1000, "e": null}, "f": 12}'
        for _ in range(chance.choice([1, 1, 2])):
            at = chance.randrange(len(text))
            text = (
                text[:at]
                + chance.choice(["", *'",:{}[]\\e-. 0'])
                + text[at + chance.randrange(2) :]
            )
        texts.append(text)
    found = on_a_board("value", [text.encode() for text in texts])
    read = [(text, value) for text, value in zip(texts, found, strict=True) if value != REFUSED]
    assert len(read) > 100
    for text, value in read:
        with contextlib.suppress(ValueError):  # a stray word after a value changes nothing
            assert value == syntax.parse(text, text), text


def test_a_typed_board_file_is_never_misread():
    files = [CLEAN.encode(), *(typed(*pair) for pair in SAME)]
    clean, *others = on_a_board("config", files)
    assert clean["name"] == "18" and others.count(REFUSED) > 40
    assert all(config in (clean, REFUSED) for config in others)
    named = on_a_board("config", [typed('"18"', name) for name in NAMES])
    for config, name in zip(named, NAMES.values(), strict=True):
        assert config == REFUSED or config["name"] == name


def test_check_writes_a_file_that_a_board_reads(tmp_path):
    source = tmp_path / "board.json"
    source.write_text(text := "// mine\n" + CLEAN.replace("2880", "2.88 kHz"), "utf-16")
    assert cli.main(["check", str(source), "-o", str(source)]) == 0
    converted, clean = on_a_board("config", [source.read_bytes(), CLEAN.encode()])
    assert converted == clean != REFUSED
    assert (tmp_path / "board_saved.json").read_text("utf-16") == text


def test_plain_maps_and_gains_are_read_and_no_others():
    found = on_a_board("positions", [mapped(**panel) for panel, _ in WIRED], MAPS)
    assert all(each in (wanted, REFUSED) for each, (_, wanted) in zip(found, WIRED, strict=True))
    assert found[0] != REFUSED
    plain = [
        b"1, 0.95, 0.5\r\n0, 0.875, 1\r\n",
        b"1\n0.95\n0.5\n0\n0.875\n1",
        json.dumps(GAINS).encode(),
    ]
    found = on_a_board("factors", [*plain, b"1\n0,95\n0,5\n", *(content for _, content in TABLES)])
    assert found[:4] == [GAINS] * 3 + [REFUSED]
    assert all(each in (GAINS, REFUSED) for each in found)


def test_wifi_files():
    files = {
        rb'{"ssid": "caf\u00e9", "password": "a\"b\\c, d"}': ["caf\xe9", 'a"b\\c, d'],
        b'{"SSID": "true", "Password": " 10mA ", "_note": 1}': ["true", " 10mA "],
        rb'{"ssid": "a", "password": "a\cb"}': REFUSED,
        b'{"ssid": "a"': REFUSED,
        b"{ssid: 'a'}": REFUSED,
    }
    assert on_a_board("network", list(files)) == list(files.values())


@pytest.mark.parametrize(
    ("modes", "white", "grey"),
    [
        ({"dc_mode": True}, 1, 0.2),
        ({"dc_mode": True, "invert": True, "global_duty": 9}, 1, 0.2),
        ({"global_duty": 32768}, 0.5, 0.1),
        ({"global_duty": 49151, "invert": True}, 0.25, 0.05),
        ({"global_duty": 0}, 0, 0),
        ({"invert": True}, 0, 0),
    ],
)
def test_a_stored_mode_that_lit_a_dark_panel_opens_and_gives_no_more_light(
    tmp_path, modes, white, grey
):
    data = board_file("pico_ape5039", panel={"width": 12, "height": 10, "gamma": 1})
    data["chips"][0] |= {"current_ma": 10, "settings": modes}
    (tmp_path / "b.json").write_text(json.dumps(data))
    for stored in (data, boards.load(tmp_path / "b.json")[1]):
        board = Board(stored)
        for level, light in ((255, white), (51, grey), (0, 0)):
            assert board.show(level) == pytest.approx([light] * 120, abs=2e-4)


def test_a_stored_global_duty_dims_only_its_own_chip():
    data = board_file("pico_ape5035", panel={"width": 96, "height": 2})
    chip = data["chips"][0] | {"devices": 1, "en": None, "fault": None}
    data["chips"] = [chip | {"settings": {"global_duty": 16384}}, chip | {"cs": 9}]
    assert Board(data).show(255) == pytest.approx([0.25] * 96 + [1] * 96, abs=2e-3)
