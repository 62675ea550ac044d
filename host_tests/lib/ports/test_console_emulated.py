"""Stock Pico firmware: any byte may be data, and mpremote is never locked out."""

import json
import zlib

import pytest
import serial

from backlit_controller.boardfile import board
from backlit_tools import paths
from backlit_tools.virtual.wiring import wire
from rigs.emulated import boot, mpremote, needs_emulator, wait_until
from rigs.inputs import BARE_HOST
from rigs.packets import adalight, awa, command, picture, tpm2
from rigs.support import board_file

pytestmark = needs_emulator

PIXELS = 520
EVERY_BYTE = (bytes(range(256)) + b"\r\x03\r\x01") * 2
# The frame loop cut down to its inputs, and resting longer, which spares the emulator.
MAIN = f"""
import binascii, micropython, time
{BARE_HOST}
def run(serial, locked_frames):
    longest_ms = 0
    def status(_):
        return {{"counts": [counts.bad, longest_ms]}}
    host = bare_host({{"serial": serial}}, {PIXELS}, answer=status)
    counts, inputs = host.status, host.frames
    print("listening")
    try:
        while True:
            start_ms = time.ticks_ms()
            if counts.received < locked_frames:
                micropython.heap_lock()
                fresh = inputs.poll()
                micropython.heap_unlock()
            else:
                fresh = inputs.poll()
            longest_ms = max(longest_ms, time.ticks_diff(time.ticks_ms(), start_ms))
            if fresh:
                print(counts.source, binascii.crc32(host.buffer))
            time.sleep_ms(20)
    except KeyboardInterrupt:
        print("interrupted")
    finally:
        host.close()
""".encode()


def controller_files():
    from backlit_tools.deploy.crosscompile import compile_module

    return {
        f"lib/{path.relative_to(paths.FIRMWARE).with_suffix('.mpy')}": compile_module(
            path, "armv6m"
        )
        for path in (paths.FIRMWARE / "backlit_controller").rglob("*.py")
    }


@pytest.fixture(scope="module")
def pico():
    with boot(files=controller_files() | {"loop.py": MAIN}) as pico:
        yield pico


class Sender:
    """Starts the loop from the REPL, and holds the port open."""

    def __init__(self, pico, serial_input=True, locked_frames=0):
        self.pico, self.port = pico, serial.Serial(pico.port)
        self._seen = len(pico.console)
        start = f"import loop; loop.run({serial_input}, {locked_frames})"
        self.port.write(b"\x02" + start.encode() + b"\r")
        self.expect("listening\n")

    def expect(self, text):
        """Wait for some text, and return all that came before it."""
        wait_until(self.pico, lambda: text in self.pico.console[self._seen :], 1)
        before, _, _ = self.pico.console[self._seen :].partition(text)
        self._seen += len(before) + len(text)
        return before

    def send(self, data, pause_s=0):
        self.port.write(data)
        self.pico.run_for(pause_s)

    def expect_frame(self, name, light):
        assert "interrupted" not in self.expect(f"{name} {zlib.crc32(light)}\n")

    def hand_over_to_mpremote(self):
        self.port.close()
        assert mpremote(self.pico, "eval", "6 * 7").strip() == "42"
        self.expect("interrupted")


def test_every_byte_is_data_and_mpremote_gets_in_between_frames(pico):
    sender = Sender(pico, locked_frames=3)
    sender.send(tpm2(EVERY_BYTE))
    sender.expect_frame("tpm2", EVERY_BYTE)
    for name, encode in (("awa", awa), ("adalight", adalight)):
        sender.send(encode(EVERY_BYTE * 3))
        sender.expect_frame(name, picture(EVERY_BYTE * 3, PIXELS))
    sender.send(b"", 0.12)
    sender.hand_over_to_mpremote()


def test_reading_a_byte_at_a_time_as_on_esp32_locks_nobody_out(pico):
    pico.exec("from backlit.ports import console; console._READS_CHUNKS = False")
    sender = Sender(pico)
    sender.send(tpm2(b"\x03\r" * 20))
    sender.expect_frame("tpm2", b"\x03\r" * 20 + bytes(PIXELS - 40))
    sender.send(tpm2(EVERY_BYTE)[:30])
    sender.hand_over_to_mpremote()  # whose soft reset forgets the patch


def test_a_stalled_read_ends_soon_and_loses_nothing(pico):
    sender, light = Sender(pico), b"\xfe\r\x03" * 173 + b"\xfe"  # FEh is the filler
    sender.send(tpm2(light)[:103], 0.11)
    sender.send(tpm2(light)[103:])
    sender.expect_frame("tpm2", light)
    sender.send(b"noise\x03\r\x01 and more\r\x03", 0.25)
    sender.send(command("{}"))
    assert "interrupted" not in sender.expect('backlit {"counts": [1, ')
    assert 40 <= int(sender.expect("]")) <= 100  # emulated time, so load cannot move it
    sender.send(b"", 0.12)
    sender.send(b"\x03")
    sender.expect("interrupted")


def test_mpremote_gets_in_straight_after_half_a_frame(pico):
    sender = Sender(pico)
    sender.send(tpm2(EVERY_BYTE)[:300])
    sender.hand_over_to_mpremote()


def test_repeated_ctrl_c_gets_in_after_half_a_frame_and_works_again_afterwards(pico):
    sender = Sender(pico)
    sender.send(adalight(EVERY_BYTE * 3)[:50])
    start = len(pico.console)
    for _ in range(40):
        sender.send(b"\x03", 0.02)
        if "interrupted" in pico.console[start:]:
            break
    else:
        pytest.fail("the loop is still running")
    sender.expect(">>> ")
    sender.send(b"import time; print(6 * 7); time.sleep(99)\r")
    sender.expect("42\n")
    sender.send(b"\x03")
    sender.expect("KeyboardInterrupt")


def test_a_uart_carries_the_frames_and_the_console_still_answers(pico):
    sender = Sender(pico, {"uart": 1, "rx": 5, "tx": 4, "baud": 500_000})
    pico.uart_write(1, tpm2(EVERY_BYTE))
    sender.expect_frame("tpm2", EVERY_BYTE)
    sender.send(command("{}"))
    sender.expect('backlit {"counts": [0, ')
    sender.send(b"", 0.12)
    sender.send(b"\x03")
    sender.expect("interrupted")


@pytest.mark.ports
def test_the_whole_controller_goes_dark_for_mpremote_after_half_a_frame(tmp_path):
    path = tmp_path / "board.json"
    path.write_text(json.dumps(board_file(inputs={"serial": True, "ddp": {}})))
    circuit = wire(board.load(str(path)))
    files = {"main.py": (paths.FIRMWARE / "main.py").read_bytes(), "board.json": path.read_bytes()}
    levels = EVERY_BYTE[:384]
    with boot(circuit, controller_files() | files) as pico:
        wait_until(pico, lambda: "Ada\n" in pico.console)
        with serial.Serial(pico.port) as port:
            port.write(tpm2(levels) + command("{}"))
            wait_until(pico, lambda: "this board has no Wi-Fi" in pico.console)
            wait_until(pico, lambda: list(map(bool, circuit.light())) == list(map(bool, levels)))
            port.write(tpm2(levels)[:200])
        assert mpremote(pico, "eval", "6 * 7").strip() == "42"
        with pico.lock:
            assert not any(circuit.light())
