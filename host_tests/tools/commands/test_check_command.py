"""`backlit check`: its warnings, its wiring table, its JSON, and what reaches the terminal."""

import json
from types import SimpleNamespace

import pytest

from backlit_tools import boards, cautions, cli
from backlit_tools.terminal import printable, printable_lines
from rigs.benches import I2C, PULSED, RUNNING, SPI
from rigs.support import board_file

BLIND = {"id": 0, "sck": 18, "mosi": 19}
APE = {"part": "APE5035", "current_ma": 10, "spi": SPI, "cs": 17}
LP = {"part": "LP5868T", "current_ma": 10, "i2c": I2C}
CASCADE = {"part": "AP4201", "devices": 2, "spi": BLIND, "latch": 5}
APW = {"part": "APW8739", "current_ma": 40, "i2c": I2C, "fault": 9}


def board(*chips, **more):
    return {"format": 1, "mcu": "rp2040", "chips": chips, "panel": {"width": 1, "height": 1}} | more


def ape(**settings):
    return APE | {"settings": settings}


def on_esp32(chip, **spi):
    return board(chip | {"spi": chip["spi"] | {"id": 1} | spi}, mcu="esp32")


@pytest.fixture
def check(tmp_path, capsys):
    def check(data, *flags):
        (tmp_path / "b.json").write_text(json.dumps(data))
        code = cli.main(["check", str(tmp_path / "b.json"), *flags])
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return check


PUSHING = ape(fault_pin="push_pull") | {"fault": 21}
OTHER_BUS = {"spi": {"id": 1, "sck": 10, "mosi": 11, "miso": 12}, "cs": 13}
WARNED = [
    (board(APE | {"spi": BLIND}), "spi: without miso, a wrong part", "doctor"),
    (board(ape(reads=False) | {"part": "APE5039"}), "settings.reads", "doctor"),
    (board(LP | {"part": "LP5866"}), "part: the chip has no ID", "LP5866T"),
    (board(APE | {"part": "LP5868T", "spi": BLIND}), "spi: without miso", "doctor"),
    (board(PUSHING | {"devices": 2}), "settings.fault_pin", "open_drain"),
    (board(PUSHING, APE | OTHER_BUS | {"fault": 21}), "settings.fault_pin", "open_drain"),
    (board(ape(clock="dpll"), vsync=PULSED), "settings.clock", "single pulses"),
    (board(ape(vsync_detect=True), vsync=PULSED), "settings.vsync_detect", "single pulses"),
    (board(ape(update="vsync")), "settings.update", 'no "vsync"'),
    (board(ape(sdo="open_drain")), "settings.sdo", "pull-up"),
    (board(APE, APE | {"part": "LP5868T", "cs": 9}), "spi.miso", "open_drain"),
    (board(ape(invert=True)), "settings.invert", "it stays off"),
    (board(ape(dc_mode=True)), "settings.dc_mode", "it stays off"),
    (board(ape(global_duty=100)), "settings.global_duty", "it stays off"),
    (board(CASCADE | {"spi": BLIND | {"hz": 8_000_000}}), "spi.hz: 8 MHz", "6.67 MHz"),
    (on_esp32(APE, hz="24MHz"), "spi.hz: the esp32 would round 24 MHz up to 26.67", "20 MHz"),
    (board(LP | {"current_ma": 0.1}), "current_ma", "0.098 mA"),
    (board(LP | {"settings": {"color_current": [1, 0.005, 0]}}), "settings.color", "0.1 mA"),
]


@pytest.mark.parametrize(("data", "cause", "fix"), WARNED, ids=[case[1] for case in WARNED])
def test_a_doubtful_file_loads_with_one_warning(check, data, cause, fix):
    result = check(data, "--json")
    [warning] = json.loads(result.out)["warnings"]
    assert warning.startswith("chips[0]." + cause) and fix in warning
    assert (result.code, result.err) == (0, f"warning: {warning}\n")
    assert check(data).err == result.err


@pytest.mark.parametrize(
    "data",
    [
        board(PUSHING),
        board(ape(clock="dpll", invert=False, global_duty=None), vsync=RUNNING),
        board(CASCADE),
        board(CASCADE | {"devices": 1}),
        on_esp32(APE, hz=20_000_000),
    ],
)
def test_a_sound_file_has_no_warning(check, data):
    result = check(data)
    assert (result.code, result.err) == (0, "")


@pytest.mark.parametrize("name", boards.bundled())
def test_a_bundled_board_has_no_warning_and_few_short_pulses(capsys, name):
    assert cli.main(["check", name, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    # One real board has a part that also comes as a T, which no file can settle.
    assert ["has no ID" in text for text in report["warnings"]] == [True] * (name == "jurokuhachi")
    # A strobe's flash has to hold several of the PWM's pulses, so that board keeps the fastest.
    most = 76 if name == "pico_ape5035_monitor" else 32
    assert all((chip["short_levels"] or 0) < most for chip in report["chips"])


def test_colour_leds_that_would_span_two_lines(check):
    def sinks(count):
        chip = {"part": "LP5862", "current_ma": 5, "i2c": {"id": 0, "sda": 4, "scl": 5}}
        panel = {"width": 5, "height": 2, "color": "RGB"}
        return check(board(chip | {"settings": {"sinks": count}}, panel=panel))

    assert "chips[0].settings.sinks: with 16 to a line" in sinks(16).err
    assert sinks(15).err == "" and "30 of 30 in use" in sinks(15).out
    assert sinks("15").out == sinks(15).out


@pytest.mark.parametrize(
    ("settings", "panel", "sinks"),
    [
        ({}, {"width": 16, "height": 8}, 16),
        ({}, {"width": 8, "height": 16, "rotate": 90}, 16),
        ({}, {"width": 5, "height": 8, "color": "RGB"}, 15),
        ({"lines": 4}, {"width": 8, "height": 8, "tile": [8, 4]}, 8),
        ({"sinks": 16}, {"width": 16, "height": 8}, None),
        ({"sinks": 18}, {"width": 16, "height": 8}, None),
        ({}, {"width": 12, "height": 12}, None),
        ({"lines": 1}, {"width": 16, "height": 1}, None),
        ({}, {"width": 2, "height": 8, "map": list(range(0, 144, 9))}, None),
    ],
)
def test_rows_shorter_than_a_line_suggest_sinks(check, settings, panel, sinks):
    result = check(board(LP | {"settings": settings}, panel=panel))
    assert result.code == 0
    assert f'"sinks": {sinks}' in result.err if sinks else result.err == ""


LIMITED = {"width": 1, "height": 1, "max_ma": 5}


def test_an_unknown_current_names_only_its_cause(check):
    fix = "give an AP4201 its current_ma\n"
    assert fix in check(board(CASCADE)).out
    assert check(board(CASCADE, panel=LIMITED)).err.endswith(fix)


def test_the_default_pwm_rate_leaves_75_levels_short(check):
    assert "levels up to 75 are under the advised 3 us" in check(board(APE)).out


@pytest.mark.parametrize(
    ("data", "hz"),
    [
        (board(CASCADE), 6_000_000),
        (on_esp32(CASCADE), 5_714_286),
        (board(CASCADE | {"devices": 1}), 8_000_000),
    ],
)
def test_a_cascades_default_clock(check, data, hz):
    assert json.loads(check(data, "--json").out)["chips"][0]["hz"] == hz


def test_a_cascade_that_misses_vsync_is_told_to_raise_its_clock(check):
    result = check(board(CASCADE | {"devices": 200}, APE | OTHER_BUS, vsync=RUNNING))
    assert result.code == 2 and 'A faster "hz" for the bus' in result.err
    faster = CASCADE | {"devices": 200, "spi": CASCADE["spi"] | {"hz": 8_000_000}}
    assert "8 MHz is too fast" in check(board(faster, APE | OTHER_BUS, vsync=RUNNING)).err


def test_the_wiring_has_its_resistors_and_the_comparator(check):
    out = check(board(ape(sdo="open_drain") | {"fault": 21}, APW)).out
    for words in ("last, with a pull-up", "xFault, with 10 kohm", "SMBDAT, with 4.7", "comparator"):
        assert words in out
    assert "divider" not in out and "kohm" not in check(board(PUSHING)).out


def test_each_input_of_an_ap4201_has_its_series_resistor(check):
    lines = check(board(CASCADE | {"enable": 20, "clear": 21})).out.splitlines()
    wires = [line for line in lines if "GPIO" in line and "RxD" not in line]
    assert len(wires) == 5 and all(wire.endswith("through 1 kohm") for wire in wires)


NASTY = "a\x1b[2J\x9b\r\n\u202e\ud800\xfc"


@pytest.mark.parametrize(
    "data",
    [
        board(APE, name=NASTY),
        board(APE, mcu=NASTY),
        board(APE) | {NASTY: 1},
        board(ape(**{NASTY: 1})),
        board(ape(align=NASTY)),
        board(APE | {"current_ma": "1" + NASTY}),
        board(APE, panel={"width": 1, "height": 1, "map": NASTY.replace("\ud800", "")}),
    ],
)
def test_no_control_character_reaches_the_terminal(check, data):
    result = check(data)
    text = result.out + result.err
    assert "\\x1b" in text and text.replace("\n", "").isprintable() and result.err.count("\n") <= 1


def test_printable_text():
    assert printable("K\xfcche\n\x1b") == "K\xfcche\\n\\x1b"
    assert printable_lines("a\r\n\x07") == "a\n\\x07"


@pytest.mark.parametrize(
    ("rows", "settings", "warns"), [(8, {}, False), (6, {}, True), (6, {"lines": 6}, False)]
)
def test_tiles_that_are_lower_than_their_chips_get_a_warning(tmp_path, rows, settings, warns):
    data = board_file("pico_lp5868t")
    data["chips"] = [data["chips"][0] | {"address": n, "settings": settings} for n in range(2)]
    data["panel"] = {"width": 12, "height": rows, "color": "RGB", "tile": [6, rows]}
    (tmp_path / "b.json").write_text(json.dumps(data))
    assert (
        any('"lines": 6' in text for text in cautions.about(*boards.load(tmp_path / "b.json")))
        == warns
    )


@pytest.mark.parametrize(
    ("typed", "saved"), [("b", "b.json"), ("b.json", "b.json.txt"), ("b", "b.json.txt")]
)
def test_a_file_with_another_ending_is_suggested(typed, saved, tmp_path, capsys):
    (tmp_path / saved).write_text(json.dumps(board(LP)))
    assert cli.main(["check", str(tmp_path / typed)]) == 2
    assert f"did you mean {tmp_path / saved}?" in capsys.readouterr().err


def test_a_rate_that_a_chip_cannot_follow_is_refused_by_its_key(check):
    result = check(board(APE, vsync={"pin": 22, "hz": 360}))
    assert result.code == 2 and ": vsync.hz: 360 is not allowed" in result.err
    assert "on the DPLL of chips[0]" in result.err


def test_without_a_command_the_commands_are_listed(capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main([])
    assert "validate a board file" in capsys.readouterr().err
