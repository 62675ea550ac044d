"""`sim --trace`, read by sigrok's decoders and by `decode --board`."""

import json

import pytest

from backlit_tools import boards
from backlit_tools.virtual import trace, wiring
from backlit_tools.virtual.trace import Trace
from rigs.benches import load
from rigs.captures import decode, sigrok
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import backlit, board_file

pytestmark = pytest.mark.slow


def with_chip(name, **changes):
    board = board_file(name)
    board["chips"][0] |= changes
    return board


def cascade():
    board = with_chip("pico_ap4201", latch=17, devices=4, enable=20)
    del board["chips"][0]["cs"], board["chips"][0]["addresses"]
    return board


def wall():
    return {k: v for k, v in board_file("pico_lp5868t_wall").items() if k not in SCENES}


SCENES = ("controller", "icons", "scenes", "night")
APE = {"align": "center", "on_short": "off", "delay": "stagger", "retry_ms": 500, "precharge": 3}
BOARDS = {
    "APE5035": with_chip("pico_ape5035", current_ma=12.5, settings=APE | {
        "spi_mode": 3, "padding": 6, "pwm_hz": 5760, "headroom_v": 0.25, "feedback": 2,
        "fb1_manual": True, "fb1_ua": 40, "hdr_level": 0.8, "on_open": "report"}),
    "APE5039": with_chip("pico_ape5039", settings=APE | {
        "slew": 2, "channel_ma": [20 + each / 2 for each in range(40)], "clock": "oscillator",
        "channel_on": [each != 7 for each in range(120)], "feedback": [1, 2, None, 1] * 10}),
    "LP5868T": with_chip("pico_lp5868t", current_ma=31, settings={
        "pwm_hz": 62500, "color_current": [1, 0.5, 0.8], "down_deghost": "strong",
        "dot_on": {"5": False}, "dot_current": {"9": 0.5}, "dot_group": {"3": 2},
        "group2_brightness": 0.25}),
    "LP5868 on SPI": with_chip("jurokuhachi", settings={"sinks": 16, "bits": 8, "blank_us": 0.5}),
    "four LP5868T": wall(),
    "three LP5862": board_file("pico_led_ring_2_click"),
    "APW8739": with_chip("pico_apw8739", current_ma=77, settings={"ovp_v": 50, "mode": "mixed"}),
    "APW8739 by PWM": with_chip("pico_apw8739", pwm=7, settings={"pwm_hz": 400, "switch_khz": 700}),
    "AP4201": with_chip("pico_ap4201", spi={"id": 0, "sck": 18, "mosi": 19, "miso": 16}),
    "AP4201 cascade": cascade(),
}  # fmt: skip


def run(board, path=None):
    """Starts the controller, shows one frame, and gives the circuit."""
    board = board | {"controller": {}, "panel": board["panel"] | {"dither": False}}
    rig = Board(board, start=False)
    traced = path and Trace(load(board), rig.circuit)
    rig.controller._start()
    rig.run(0.02)
    rig.show(200)
    if traced:
        traced.save(path)
    return rig.circuit


def registers(circuit):
    devices = [device for twin in circuit.twins for device in getattr(twin, "chain", [twin])]
    return [getattr(device, "registers", None) for device in devices]


@pytest.mark.parametrize("name", BOARDS)
def test_a_trace_gives_back_its_light_and_settings(name, tmp_path):
    board = BOARDS[name]
    first = run(board, tmp_path / "a.vcd")
    plain = board | {"controller": {}, "chips": [dict(chip) for chip in board["chips"]]}
    for chip in plain["chips"]:
        if "settings" in chip:
            chip["settings"] = {k: v for k, v in chip["settings"].items() if k == "sinks"}
            chip["current_ma"] = 25 if chip["part"] == "APW8739" else 10
    (tmp_path / "plain.json").write_text(json.dumps(plain))
    result = decode(tmp_path / "a.vcd", "--board", tmp_path / "plain.json")
    assert (result.code, result.err, result.violations, result.contradictions) == (0, "", [], [])
    assert any(result.light) and result.light == pytest.approx(first.light(), abs=1e-3)
    for chip, found in zip(plain["chips"], result.chips, strict=True):
        assert not [note for note in found["notes"] if "no reset is seen" not in note]
        if chip["part"] != "AP4201":
            chip |= {"current_ma": found["current_ma"], "settings": found["settings"]}
    (tmp_path / "clone.json").write_text(json.dumps(plain))
    boards.load(tmp_path / "clone.json")  # as `check` does
    assert registers(run(plain)) == registers(first)
    assert result.settings.get("pwm_hz") == board["chips"][0].get("settings", {}).get("pwm_hz")


@pytest.mark.parametrize("mode", range(4))
def test_sigrok_reads_the_spi_that_was_sent(tmp_path, mode):
    config = load(with_chip("pico_ape5035", settings={"spi_mode": mode}))
    circuit = wiring.wire(config)
    traced, sent = (
        Trace(config, circuit),
        [b"\x81\x01\x80\xff" + bytes(14), b"\x80\x01\0\xc1\1\x23"],
    )
    circuit.twins[0]._enabled, circuit.twins[0].chain[0].ready_ns, replies = True, 0, []
    for data in sent:
        circuit.drive(17, 0)
        replies.append(circuit.spi_exchange(0, data, 24_000_000, mode))
        circuit.advance_to(circuit.now_ns + len(data) * 334 + 250)
        circuit.drive(17, 1)
        circuit.advance_to(circuit.now_ns + 250)
    traced.save(tmp_path / "a.vcd")
    decoder = f"spi:cs=cs:clk=sck:mosi=mosi:miso=miso:cpol={mode >> 1}:cpha={mode & 1}"
    assert b"\x53\x50" in replies[0] and decode(tmp_path / "a.vcd").buses[0]["mode"] == mode
    for line, data in (("mosi", sent), ("miso", replies)):
        theirs = sigrok(tmp_path / "a.vcd", "-P", decoder, "-A", f"spi={line}-transfer")
        assert [bytes.fromhex(each[7:]) for each in theirs.splitlines()] == data


def test_the_command_writes_i2c_that_sigrok_reads(tmp_path):
    path = tmp_path / "out" / "a.vcd"
    done = backlit("sim", "pico_apw8739", "--seconds", 0.1, "--json", "--trace", path)
    result = decode(path, "--board", "pico_apw8739")
    assert result.light == json.loads(done.stdout.splitlines()[-1])["light"]
    theirs = sigrok(path, "-P", "i2c:scl=scl:sda=sda", "-A", "i2c=addr-data")
    data = [line[-2:].lower() for line in theirs.splitlines() if "Data" in line]
    assert "".join(data) == "".join(t["mosi"] + (t["miso"] or "") for t in result.transfers)
    assert "Start repeat" in theirs and b"\x02\x38" in result.mosi


def test_a_program_that_fails_leaves_its_trace(tmp_path):
    (tmp_path / "bad.py").write_text(
        "from machine import I2C, Pin\nI2C(0, sda=Pin(4), scl=Pin(5)).writeto(9, b'a')"
    )
    done = backlit("sim", "pico_lp5868t", "--run", "bad.py", "--json", "--trace", "a.vcd")
    (transfer,) = decode("a.vcd").transfers
    assert (done.returncode, transfer["address"], transfer["acknowledged"]) == (1, 9, False)
    assert ".vcd" in backlit("sim", "pico_lp5868t", "--trace", "bad.py").stderr


def test_the_video_chips_pins_are_traced(tmp_path):
    config = load(board_file("pico_ape5035_zones"))
    circuit = wiring.wire(config)
    traced = Trace(config, circuit)
    circuit.video.show_ramp()
    circuit.advance_to(40_000_000)
    traced.save(tmp_path / "a.vcd")
    layout = decode(tmp_path / "a.vcd", "--zones", "24x16").layout
    assert layout == circuit.video.layout and len(circuit.video.transfers) == 2


def test_a_trace_ends_when_it_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MOST_NOTES", 10)
    config = load(board_file("pico_lp5868t"))
    circuit = wiring.wire(config)
    traced = Trace(config, circuit)
    for _ in range(9):
        circuit.i2c_write(0, 0x40, b"ab", 400_000)
        circuit.advance_to(circuit.now_ns + 100_000)
    traced.save(tmp_path / "a.vcd")
    assert traced.full and len(decode(tmp_path / "a.vcd").transfers) == 3


@pytest.mark.ports
@pytest.mark.emulator
@pytest.mark.parametrize("name", ["pico_lp5868t", "pico_ap4201"])
def test_the_emulators_pins_are_traced(tmp_path, name):
    (tmp_path / "lit.py").write_text(
        "from machine import I2C, SPI, Pin\n"
        + {
            "pico_lp5868t": "from backlit.chips.lp586x import LP586x\n"
            "chip = LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=10, en=Pin(6))\n"
            "chip.read(1, 4)\n",
            "pico_ap4201": "from backlit.chips.ap4201 import AP4201\n"
            "chip = AP4201(SPI(0, 4_000_000, sck=Pin(18), mosi=Pin(19)), Pin(17))\n",
        }[name]
        + "chip[3] = 65535\nchip.show()\n"
    )
    done = backlit("sim", name, "--emulate", "--run", "lit.py", "--json", "--trace", "a.vcd")
    result = decode("a.vcd", "--board", name)
    assert (result.err, result.contradictions, result.light[3]) == ("", [], 1)
    assert result.light == json.loads(done.stdout.splitlines()[-1])["light"]
