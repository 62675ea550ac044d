"""The real controller through the soak's ordeal, checked at every transfer and VSYNC edge."""

import contextlib
import json
import socket
from pathlib import Path

from backlit_controller.app import Controller
from backlit_tools.virtual import host
from backlit_tools.virtual.onboard import clock, link
from bench.ordeal import Ordeal
from bench.referee import RULES
from rigs.benches import load
from rigs.lines import Probe

_TICK_S = 0.0037  # in step with nothing, so that things happen at any point of a driver's call
_VSYNC = 22
_SPI_0 = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
_SPI_1 = {"id": 1, "sck": 10, "mosi": 11, "miso": 8}
_BLIND = {"spi": {"id": 0, "sck": 18, "mosi": 19}}
_I2C_0, _I2C_1 = {"id": 0, "sda": 4, "scl": 5}, {"id": 1, "sda": 2, "scl": 3}
_RUNNING, _PULSED = {"pin": _VSYNC, "hz": 120}, {"pin": _VSYNC}

_APE = {"part": "APE5039", "devices": 3, "current_ma": 30, "spi": _SPI_0, "cs": 17}
_APE_2 = {"part": "APE5035", "devices": 1, "current_ma": 10, "spi": _SPI_1, "cs": 9}
_LP = {"part": "LP5868T", "current_ma": 25, "settings": {"lines": 2}}
_LP_I2C, _LP_SPI = _LP | {"i2c": _I2C_0}, _LP | {"spi": _SPI_0, "cs": 17}
_APW = {"part": "APW8739", "current_ma": 60, "i2c": _I2C_1}
_AP = {"part": "AP4201", "current_ma": 10, "spi": _SPI_1, "cs": 9, "addresses": [5, 2]}
_CASCADE = {"part": "AP4201", "current_ma": 10, "spi": _SPI_1, "latch": 9, "devices": 2}
_PEAK = _APE_2 | {"settings": {"peak_current": True}}
_PEAK_2 = _PEAK | {"devices": 2, "spi": _SPI_0, "cs": 17}
_EN, _EN_2 = {"en": 20}, {"en": 21}

# Each board: its channels, `max_ma`, VSYNC and chips.
BOARDS = {
    "two_chains": (216, 1500, None, [_APE | _EN, _APE_2 | _EN_2]),
    "two_chains_vsync": (216, 1500, _RUNNING, [_APE | _EN, _APE_2 | _EN_2]),
    "lone_chain": (80, 600, None, [_APE | _EN | {"devices": 2}]),
    "chain_without_en": (216, 1500, None, [_APE, _APE_2 | _EN_2]),
    "lone_chain_without_en": (120, None, _PULSED, [_APE]),
    "strobing": (288, 1500, _RUNNING, [_PEAK_2, _PEAK | _EN_2]),
    "blind_chain": (120, 1500, _RUNNING, [_APE | _BLIND | _EN]),
    "shared_en": (72, 400, None, [_LP_I2C | _EN, _LP_I2C | _EN | {"address": 1}]),
    "lp_spi_and_i2c_vsync": (72, 400, _RUNNING, [_LP_SPI | _EN, _LP_I2C | _EN_2]),
    "lp_without_en": (72, 400, None, [_LP_SPI, _LP_I2C]),
    "blind_lp": (36, 200, None, [_LP_SPI | _BLIND | _EN]),
    "apw8739": (37, 300, None, [_APW | _EN, _LP_SPI | _EN_2]),
    "apw8739_pwm": (1, 150, None, [_APW | {"pwm": 7}]),
    "ap4201": (90, 400, None, [_AP, _LP_SPI | _EN]),
    "ap4201_cascade": (90, 400, _PULSED, [_CASCADE | {"enable": 21}, _LP_SPI | _EN]),
}


def run(board, seed, steps=14, until=RULES):
    """One round, in the present folder. It stops once a rule in `until` is broken."""
    channels, max_ma, vsync, chips = BOARDS[board]
    lines = {"enable": {"pin": 12}, "ntc": {"pin": 27}, "hold_s": None, "brightness": 1}
    panel = {"width": channels, "height": 1, "max_ma": max_ma}
    if board == "strobing":
        panel |= {"width": 96, "height": 3}
        lines["strobe"] = 0.4
    file = {"chips": chips, "vsync": vsync, "panel": panel, "controller": lines}
    config = load({"format": 1, "mcu": "rp2040"} | file)
    Path("board.json").write_text(json.dumps(config))
    Path("backlit_settings.json").unlink(missing_ok=True)
    port, end = socket.socketpair()
    with port, end:
        port.setblocking(False)
        end.setblocking(False)
        ordeal = Ordeal(
            config, (board, seed), port.sendall, steps=steps, frame_s=1 / 60,
            hang=_hang,
        )  # fmt: skip
        host.attach(ordeal.circuit)
        link.serial_fd = end.fileno()
        loop = Controller()._start()
        _watch(ordeal, chips)
        while not (ordeal.rounds or ordeal.referee.broken.keys() & until):
            loop.step()
            if ordeal.wants_status and not ordeal.status:
                ordeal.status = loop.answer({})
            with contextlib.suppress(BlockingIOError):
                port.recv(65536)
    return ordeal


def _hang():
    """An RP2040 takes hard interrupts meanwhile. The mocked I2C holds back every kind."""
    masked, clock.masked = clock.masked, 0
    clock.sleep_ms(50)
    clock.masked = masked


def _watch(ordeal, chips):
    circuit = ordeal.circuit
    Probe(0, ordeal.tick, _TICK_S)
    pins = {chip[key] for chip in chips for key in ("cs", "latch", "en") if key in chip}
    for pin in pins | {_VSYNC}:
        circuit.watch(pin, lambda level: level and ordeal.check())
    for twin in (twin for twins in circuit.i2c_twins.values() for twin in twins):

        def writing(address, data, hz, write=twin.i2c_write):
            taken = write(address, data, hz)
            if taken and len(data) > 1:
                ordeal.check()
            return taken

        twin.i2c_write = writing
