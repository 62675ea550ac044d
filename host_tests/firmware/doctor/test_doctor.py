"""`backlit doctor` as a whole: sound boards, the walk, ending dark, and the command."""

import json

import pytest

from backlit_tools import boards
from backlit_tools.doctor.report import Report
from backlit_tools.virtual import wiring
from rigs.doctor import (
    APE,
    APE39,
    APW,
    CASCADE,
    LP,
    LP_SPI,
    NO_MISO,
    SCI,
    VSYNC,
    Bench,
    examined,
    without,
)
from rigs.support import backlit, board_file, run_on_micropython

pytestmark = pytest.mark.slow


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


SOUND = {
    "APE5035": (APE | {"fault": 21}, VSYNC),
    "APE5035 without VSYNC or EN": (without(APE, "en") | {"devices": 1}, None),
    "APE5035 on single pulses": (APE, {"pin": 22}),
    "APE5035 without MISO": (APE | {"spi": NO_MISO, "devices": 1}, VSYNC),
    "APE5039 on its oscillator": (APE39, {"pin": 22, "hz": 90}),
    "LP5868T": (LP, None),
    "LP5868T on single pulses": (LP, {"pin": 22}),
    "LP5864 on SPI": (LP_SPI, VSYNC),
    "LP5864 without MISO": (LP_SPI | {"spi": NO_MISO}, None),
    "AP4201": (SCI, None),
    "AP4201 without MISO": (SCI | {"spi": NO_MISO}, None),
    "AP4201 cascade": (CASCADE | {"enable": 10, "clear": 11}, None),
    "APW8739": (APW, None),
    "APW8739 on PWM, without EN": (without(APW, "en") | {"pwm": 8}, None),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_hardware_is_healthy_and_every_led_has_its_turn(bench, name):
    chip, vsync = SOUND[name]
    twin = bench.build(chip, vsync=vsync)
    assert bench.run().healthy, "\n".join(bench.lines)
    assert bench.lit == set(range(len(twin)))
    assert bench.violations == []
    by_eye = "MISO" in name or name.startswith(("AP4", "APW"))
    assert bench.found("LEDs").startswith("not checkable" if by_eye else "ok")
    assert any("watch the LEDs" in line for line in bench.lines) == by_eye


@pytest.mark.parametrize("hz", [50, 59.94, 120, 144, 165, 240, 480])
@pytest.mark.parametrize(
    ("name", "follow"), [("pico_ape5035_zones", 5), ("pico_ape5035", 9), ("esp32_ape5035", 34)]
)
def test_a_sound_virtual_board_that_follows_passes_at_every_rate(tmp_path, name, follow, hz):
    board = board_file(name)
    board["vsync"] |= {"follow": follow, "hz": hz}
    board["chips"][0]["settings"].pop("pwm_hz", None)
    (tmp_path / "board.json").write_text(json.dumps(board))
    report = examined(boards.load(tmp_path / "board.json")[1], lambda _: None)
    results = {finding["check"]: finding["result"] for finding in report.findings}
    assert report.healthy and results["outside VSYNC"] == "ok"
    assert (results.get("DPLL lock") == "ok") == (hz > 240)


def test_faults_are_listed_by_position_past_a_dead_chip(bench):
    panel = {"width": 12, "height": 6, "color": "GRB", "serpentine": True}
    bench.build(LP_SPI, LP, panel=panel).set_power(0, False)
    bench.circuit.twins[1].set_led(0, "short")
    bench.circuit.twins[1].set_led(40, "open")
    report = bench.run()
    assert bench.problems == [(0, "presence"), (1, "open LEDs"), (1, "shorted LEDs")]
    assert [(led["kind"], led["x"], led["y"], led["color"]) for led in report.leds] == [
        ("open", 10, 3, "R"),
        ("short", 0, 2, "G"),
    ]
    assert any("x 10, y 3 R: channel 40, SW2 to CS4" in line for line in bench.lines)


def test_unused_channels_and_zones_listed_as_dead_are_no_problem(bench):
    twin = bench.build(APE, panel={"width": 10, "height": 10, "dead": [[2, 1]]})
    twin.set_led(12, "open")
    twin.set_led(100, "open")
    report = bench.run()
    assert report.healthy
    assert [(led["channel"], led["listed_dead"]) for led in report.leds] == [(12, True)]
    assert max(bench.lit) == 99


def test_all_open_points_to_the_supply(bench):
    twin = bench.build(LP_SPI)
    twin.leds = dict.fromkeys(range(72), "open")
    bench.run()
    assert "is the LED supply on" in bench.found("open LEDs")


@pytest.mark.parametrize(("max_ma", "lights"), [(4, True), (1.1, False)])
def test_the_walk_keeps_within_max_ma(bench, max_ma, lights):
    bench.build(APE | {"devices": 1}, panel={"max_ma": max_ma})
    bench.run()
    assert bool(bench.lit) == lights
    assert bench.found("LEDs").startswith("ok" if lights else "not checkable")


@pytest.mark.parametrize(
    ("chip", "mishap"),
    [(APE, "heat"), (APE, "power"), (LP, "power"), (LP_SPI, "power"), (APW, "power")],
)
def test_a_mishap_during_the_walk_is_not_taken_for_health(bench, chip, mishap):
    twin = bench.build(chip)

    def strike():
        if bench.lit and mishap == "heat":
            twin.set_temperature(0, 125)
        elif bench.lit:
            twin.set_power(0, False)

    assert not bench.run(strike).healthy
    assert not any(f["check"] == "LEDs" and f["result"] == "ok" for f in bench.report.findings)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize(
    "chip", [APE39 | {"devices": 1}, without(APE39, "en") | {"devices": 1}, LP_SPI, SCI, CASCADE,
             APW, without(APW, "en") | {"pwm": 8}],
)  # fmt: skip
def test_it_ends_dark_wherever_it_is_cut_short(bench, chip, error):
    def cut_short(at):
        bench.circuit = wiring.wire(bench.config)
        count = 0

        def interrupt():
            nonlocal count
            count += 1
            if count in (at, at + 2):  # the second falls into the cleaning up
                raise error

        try:
            bench.run(interrupt, watch=False)
        except error:
            assert error is KeyboardInterrupt or at < 5  # no real pin raises OSError
        return count

    bench.build(chip, panel={"width": 1})
    requests = cut_short(-9)
    for at in {*range(1, requests, 1 + requests // 8), *range(max(requests - 45, 1), requests, 2)}:
        cut_short(at)


def test_real_micropython_finds_the_same(bench):
    def build():
        lp = LP | {"i2c": {"id": 1, "sda": 2, "scl": 3}}
        bench.build(APE39 | {"devices": 2}, lp, SCI, CASCADE, APW, vsync={"pin": 22, "hz": 50})
        for twin in bench.circuit.twins[:2]:
            twin.set_led(3, "open")
            twin.set_led(44, "short")

    build()
    expected = bench.run(watch=False)
    build()
    report = Report(bench.config, lambda line: None)
    source = "import json\nfrom backlit_doctor.run import run\n"
    source += f"run({bench.config!r}, {report.fitted()!r}, lambda e: print(json.dumps(e)))"
    for line in run_on_micropython(source, bench.circuit).splitlines():
        report.take(json.loads(line))
    assert report.complete and len(report.leds) == 4
    assert report.as_json() == expected.as_json()
    assert not any(bench.circuit.light()) and bench.violations == []


def test_the_command_rehearses_on_the_virtual_board():
    result = backlit("doctor", "esp32s3_lp5868t", "--virtual", "--json")
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert report["healthy"] and report["id"] == b"virtual0".hex()
    assert backlit("--version").stdout == f"backlit {report['version']}\n"
    assert "No problem found" in result.stderr


@pytest.mark.parametrize("key", ["name", "mcu"])
def test_no_control_character_of_a_board_file_reaches_the_terminal(tmp_path, key):
    path = tmp_path / "board.json"
    path.write_text(json.dumps(board_file("pico_apw8739") | {key: "a\x1b[2J\x9b\u202e"}))
    result = backlit("doctor", path, "--virtual")
    text = result.stdout + result.stderr
    assert "\\x1b" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize("arguments", [["--virtual"], ["no_such_board"]])
def test_bad_input_gets_one_message(arguments):
    result = backlit("doctor", *arguments)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
