"""The benchmark's checks can fail, and it does no harm. How fast anything is, is not tested."""

import contextlib
import time

import pytest

from backlit.streams import Frame
from backlit.streams.serial import SerialParser
from backlit_controller.boardfile import board
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.wiring import wire
from bench import __main__ as bench
from bench import rigs, setups
from bench.report import Row
from bench.witness import Witness
from rigs import emulated
from rigs.support import micropython


def watch(config, disturb=lambda built, frame: None, frames=4):
    """Show pictures on the mocked board, as the programs do, and hear the witness."""
    circuit = wire(config)
    witness = Witness(circuit, config, contextlib.nullcontext())
    host.attach(circuit)
    built = board.Board(config)
    panel = built.panel
    witness.begin()
    for frame in range(-1, frames):
        panel.buffer[:] = setups.picture(config, frame)
        disturb(built, frame)
        panel.show()
    time.sleep_ms(5)
    return witness.testify(frames)


@pytest.mark.parametrize(
    "config",
    [
        setups.chain(2, True, 480),
        setups.chain(2, True, max_ma=200),
        *setups.single_chips().values(),
    ],
)
def test_the_right_light_earns_no_complaint(config):
    assert watch(config).complaints == []


def test_one_wrong_pixel_is_noticed():
    def disturb(built, frame):
        if frame == 2:
            built.panel.buffer[100] ^= 0x80

    assert watch(setups.chain(2, True), disturb).complaints == [
        "the wrong light in 1 frames, from frame 2"
    ]


def test_a_limit_that_wastes_the_budget_is_noticed():
    seen = watch(setups.chain(2, True, max_ma=200), lambda built, _: built.panel.brightness(0.1))
    assert seen.complaints == ["the wrong light in 4 frames, from frame 0"]


def test_missed_periods_and_status_reads_are_counted():
    def disturb(built, frame):
        if frame == 1:
            built.chips[0].poll()
            time.sleep_ms(5)

    config = setups.chain(2, True, 480)
    assert watch(config).missed == 0
    seen = watch(config, disturb)
    assert (seen.missed, seen.reads) == (2, 1)


def test_a_torn_frame_is_a_complaint():
    def disturb(built, frame):
        if frame == -1:
            built.vsync.wait()
            time.sleep_us(1400)
            built.chips[0].send()

    assert "1 torn frames" in watch(setups.chain(16, True, 480), disturb).complaints


def test_every_packet_carries_its_picture():
    levels, got = setups.picture(setups.chain(2, True), 0), []

    class Sink:
        def finish(self, name, frame):
            got.append((name, bytes(frame.buffer)))

    parser = SerialParser(Frame(len(levels), 1), Sink())
    for byte in b"".join(setups.packets(levels).values()):
        parser.inbox[0] = byte
        parser.feed(1)
    assert got == [(name, levels) for name in ("adalight", "awa", "tpm2", "tpm2")]


@pytest.mark.parametrize(
    ("row", "verdict", "code"),
    [
        (Row("a", "1", "2", True, profile=[("stage", "3 us")]), "met", 0),
        (Row("a", "1", "2", False, profile=[("stage", "3 us")]), "MISSED", 1),
        (Row("a", "1", "2", True, ["the wrong light"], [("stage", "3 us")]), "MISSED", 1),
    ],
)
def test_a_miss_prints_its_profile_and_fails_the_run(monkeypatch, capsys, row, verdict, code):
    class Rig:
        description, is_rp2040, twins = "a stand-in", True, True

    monkeypatch.setattr(rigs, "Emulator", Rig)
    monkeypatch.setitem(bench.PARTS, "heap", lambda rig: iter([row]))
    assert bench.main(["--only", "heap"]) == code
    printed = capsys.readouterr().out
    assert f"{verdict:<7}a: 1 (target: 2)" in printed
    assert ("3 us  stage" in printed) == bool(code)


def test_without_the_image_it_measures_on_the_unix_port_and_says_so(monkeypatch, capsys, tmp_path):
    micropython()
    monkeypatch.setenv("BACKLIT_PICO_IMAGE", str(tmp_path / "missing.uf2"))
    assert bench.main([]) == 0
    printed = capsys.readouterr().out
    for words in ("No emulated RP2040", "unix port", "not judged", "ns a channel", "skipped"):
        assert words in printed
    assert printed.count(": 0 bytes allocated") == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--free-pins", "16,17,18,19,22"], "give its --port"),
        (["--port", "unopened", "--free-pins", "16,17,18,19"], "lacks 22"),
    ],
)
def test_pins_are_refused_unless_all_are_given_for_a_board(capsys, arguments, message):
    assert bench.main(arguments) == 2
    assert message in capsys.readouterr().err


class TestEmulated:
    pytestmark = emulated.needs_emulator

    def test_the_twins_see_the_frames_that_are_timed(self):
        with rigs.Emulator().open(setups.single_chips()["AP4201"]) as session:
            session.run("from bench import common, shows; board = common.build(True)")
            session.witness.begin()
            assert session.value("shows.one_by_one(board, 3, True)") > 0
            assert session.witness.testify(3).complaints == []
            assert session.witness.testify(4).complaints == ["4 of 5 frames came"]

    def test_a_real_board_keeps_its_files_and_runs_its_own_program_again(self, monkeypatch):
        # Copying the whole library would take the emulator a minute.
        ours = {"lib/bench/__init__.py": b"whose = 'ours'", "board.json": b"{}"}
        monkeypatch.setattr(rigs, "installed", lambda config, arch: dict(ours))
        theirs = {
            "main.py": b"import machine; machine.Pin(25, machine.Pin.OUT, value=1)",
            "board.json": b"their wiring",
            "lib/bench.py": b"whose = 'theirs'",
        }
        circuit = Circuit()
        edges = emulated.record_edges(circuit, 25)
        with emulated.boot(circuit, theirs, library=False) as pico:
            with rigs.RealBoard(pico.port, []) as rig, rig.open({}) as session:
                assert (rig.cpu_hz, rig.is_rp2040, rig.wired) == (125_000_000, True, False)
                assert session.value("__import__('bench').whose") == "ours"
                assert session.value("open('board.json').read()") == "{}"
                edges.clear()
            emulated.wait_until(pico, lambda: any(level for _, level in edges))
            listing = "import os; print(sorted(os.listdir()), open('board.json').read())"
            assert pico.exec(listing) == "['board.json', 'lib', 'main.py'] their wiring\n"
