"""The emulated board itself: its wires, its port and its resets."""

import time

import pytest
import serial

from backlit_tools.errors import Failure
from backlit_tools.virtual.circuit import Circuit
from rigs.emulated import boot, mpremote, needs_emulator, record_edges, wait_until

pytestmark = needs_emulator


class Probe:
    """Answers SPI with each byte inverted, and I2C at address 30h with a count."""

    def __init__(self, circuit):
        self.circuit = circuit
        self.spi, self.written, self.count = [], [], 0
        circuit.spi_twins[0].append(self)
        circuit.i2c_twins[0].append(self)

    def spi_exchange(self, data, hz, mode):
        self.spi.append((self.circuit.now_ns, data, hz, mode))
        return bytes(byte ^ 0xFF for byte in data)

    def i2c_write(self, address, data, hz):
        if data:
            self.written.append(data)
        return address == 0x30

    def i2c_read(self, address, count, hz):
        if address != 0x30:
            return None
        self.count += count
        return bytes(range(self.count - count, self.count))


@pytest.fixture(scope="module")
def board():
    circuit = Circuit()
    probe = Probe(circuit)
    with boot(circuit, {"lib/deep/file.txt": b"kept"}, library=False) as pico:
        pico.exec("from machine import *; import time")
        yield pico, circuit, probe


def test_exec_gives_output_or_the_traceback(board):
    pico, _, _ = board
    assert pico.exec("print(open('/lib/deep/file.txt').read())") == "kept\n"
    with pytest.raises(Failure, match="ZeroDivisionError"):
        pico.exec("1 / 0")
    with pytest.raises(Failure, match="took over"):
        pico.exec("time.sleep(5)", timeout_s=0.1)
    assert pico.exec("print(2)") == "2\n"


@pytest.mark.parametrize("count", [4, 200])  # MicroPython uses DMA from 32 bytes on
def test_spi_runs_at_its_clock(board, count):
    pico, _, probe = board
    probe.spi.clear()
    output = pico.exec(
        f"spi = SPI(0, 5_000_000, polarity=1, phase=1); data = bytearray(range({count}))\n"
        "spi.write_readinto(data, data); print(data.hex())"
    )
    assert bytes.fromhex(output) == bytes(255 - byte for byte in range(count))
    assert {entry[2:] for entry in probe.spi} == {(4_800_000, 3)}
    assert probe.spi[-1][0] - probe.spi[0][0] == pytest.approx((count - 1) * 8e9 / 4.8e6, abs=2)


def test_i2c_writes_reads_and_misses(board):
    pico, _, probe = board
    output = pico.exec(
        "i2c = I2C(0); i2c.writeto(0x30, b'abc'); print(i2c.readfrom_mem(0x30, 7, 3).hex())"
    )
    assert (probe.written, output) == ([b"abc", b"\x07"], "000102\n")
    for call in ("writeto(0x31, b'a')", "readfrom(0x31, 1)"):
        with pytest.raises(Failure, match="EIO"):
            pico.exec(f"i2c.{call}")
    assert pico.exec("print(i2c.readfrom(0x30, 1).hex())") == "03\n"


def test_the_clock_does_not_jump_under_i2c(board):
    pico, _, _ = board
    pico.exec("I2C(0)")
    with pytest.raises(Failure, match="I2C"):
        pico.jump_ticks(1)


def test_pins_go_both_ways(board):
    pico, circuit, _ = board
    fault = [None]
    with pico.lock:
        edges = record_edges(circuit, 2)
        circuit.add_output(3, lambda: fault[0])
        circuit.wave(6, 2_000_000, 300_000)
        circuit.analog[26] = 0x8000
    pico.exec("out = Pin(2, Pin.OUT); out(1); time.sleep_ms(50); out(0)")
    assert edges[1][0] - edges[0][0] == pytest.approx(50e6, abs=1.2e6)
    assert pico.exec("fault = Pin(3, Pin.IN, Pin.PULL_UP); print(fault())") == "1\n"
    fault[0] = 0
    assert pico.exec("print(fault(), ADC(26).read_u16() >> 8)") == "0 128\n"
    width_us = pico.exec("p = Pin(6, Pin.IN); time_pulse_us(p, 1); print(time_pulse_us(p, 1))")
    assert int(width_us) == pytest.approx(300, abs=3)


def test_uart_input(board):
    pico, _, _ = board
    pico.exec("uart = UART(0, 115200)")
    pico.uart_write(0, bytes(range(100)))
    pico.run_for(0.02)
    assert bytes.fromhex(pico.exec("print(uart.read().hex())")) == bytes(range(100))


def test_a_sleeping_board_keeps_behind_the_wall_clock(board):
    pico, _, _ = board
    started, start_ns = time.monotonic(), pico.now_ns
    time.sleep(0.3)
    assert (pico.now_ns - start_ns) / 1e9 < time.monotonic() - started + 0.02


def test_the_port_and_the_flash_outlive_every_reset():
    main = b"import machine; print('boot', machine.reset_cause()); machine.Pin(2, 1, value=1)"
    circuit = Circuit()
    edges = record_edges(circuit, 2)
    with boot(circuit, {"main.py": main}, library=False) as pico:
        mpremote(pico, "exec", "with open('note', 'w') as file: file.write('kept')")
        for command in (b"machine.reset()", b"machine.WDT(timeout=50)"):
            count = len(edges)
            with serial.Serial(pico.port) as port:
                port.write(b"\x02import machine; " + command + b"\r")
            wait_until(pico, lambda: len(edges) == count + 2)  # noqa: B023
            pico.run_for(0.2)
            assert len(edges) == count + 2
        pico.reset()
        assert mpremote(pico, "cat", "note") == "kept"


def test_a_bad_image_says_how_to_supply_one(tmp_path, monkeypatch):
    from backlit_tools.virtual.emulator import find_image

    cut_short = tmp_path / "short.uf2"
    cut_short.write_bytes(find_image().read_bytes()[:5120])
    other_chip = tmp_path / "pico2.uf2"
    other_chip.write_bytes(
        find_image().read_bytes().replace(b"\x56\xff\x8b\xe4", b"\x59\xff\x8b\xe4")
    )
    other_program = tmp_path / "blink.uf2"
    other_program.write_bytes(find_image().read_bytes().replace(b"\x07\0MP", bytes(4)))
    for path in (cut_short, other_chip, other_program, tmp_path / "absent.uf2"):
        monkeypatch.setenv("BACKLIT_PICO_IMAGE", str(path))
        with pytest.raises(Failure, match=f"{path.name}.*set BACKLIT_PICO_IMAGE"):
            find_image()
