"""A port's I2C time-out covers a whole transfer, so a slow bus needs a longer one."""

import json

import machine
import pytest

from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import Bench, load
from rigs.emulated import boot, needs_emulator
from rigs.support import board_file


def slow_board(hz, **changes):
    data = board_file("pico_lp5868t", **changes)
    data["chips"][0]["i2c"]["hz"] = hz
    return load(data)


@pytest.mark.parametrize("hz", [10_000, 25_000, 50_000, 400_000])
def test_every_transfer_fits_in_the_time_out(monkeypatch, hz):
    shares = []

    class TimedI2C(machine.I2C):
        def __init__(self, bus, *, timeout=50_000, **settings):
            super().__init__(bus, timeout=timeout, **settings)
            self.timeout_us = timeout

        def writeto(self, address, data, stop=True):
            shares.append((len(data) + 1) * 9e6 / hz / self.timeout_us)
            return super().writeto(address, data, stop)

    monkeypatch.setattr(machine, "I2C", TimedI2C)
    Bench(slow_board(hz, vsync={"pin": 22})).panel.show()  # 16 bits, for the longest transfers
    assert 0 < max(shares) < 0.8


@pytest.mark.parametrize("khz", [pytest.param(25, marks=needs_emulator)])
@pytest.mark.ports
def test_an_rp2040_lights_a_chip_on_a_slow_bus(khz):
    config = slow_board(1000 * khz)
    circuit, files = wiring.wire(config), bundle.files(config, "armv6m")
    by_hand = json.dumps(config, indent=2).encode()  # which the board has to check
    with boot(circuit, files | {"main.py": b"", "board.json": by_hand}, library=False) as pico:
        pico.exec(
            "from backlit_controller.boardfile.board import Board, load\n"
            "panel = Board(load('board.json')).panel\npanel.fill(255)\npanel.show()"
        )
        assert all(circuit.twins[0].light())
