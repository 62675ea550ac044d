"""The status's list of faults."""

import json

import pytest

from backlit_tools.commands.status import describe
from backlit_tools.virtual import wiring
from rigs import lines
from rigs.benches import KINDS, load
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.support import board_file, run_on_micropython

pytestmark = pytest.mark.slow


def chains(*devices):
    spi = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
    chips = [
        {"part": "APE5035", "current_ma": 10, "devices": count, "spi": spi, "cs": cs}
        for count, cs in zip(devices, (17, 15), strict=False)
    ]
    panel = {"width": 96, "height": sum(devices)}
    return {"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel}


def listed(board):
    faults = board.status()["faults"]
    return [(each["kind"], each["chip"], each["device"], each["channel"]) for each in faults]


def test_the_gravest_come_first_and_the_rest_are_counted():
    board = Board(chains(2, 3), hold_s=None)
    first, second = board.circuit.twins
    board.show()
    for channel in range(48):
        first.set_led(channel, "open")
    second.set_led(100, "short")
    board.run(0.2)
    second.set_temperature(2, 170)
    board.run(0.2)
    assert listed(board)[:4] == [
        ("overtemperature", 1, 2, None),
        ("temperature_warning", 1, 2, None),
        ("short", 1, 1, 100),
        ("open", 0, 0, 0),
    ]
    status = board.status()
    assert (len(status["faults"]), status["more_faults"]) == (40, 11)
    words = describe(status)
    assert "overtemperature: chip 1, device 3 of 3\n" in words and "and 11 more\n" in words
    assert "shorted LED: chip 1, device 2 of 3, channel 100, at x 4, y 3\n" in words


def test_faults_outlast_a_loss_of_power_until_they_are_cleared():
    board = Board(chains(4), hold_s=None)
    board.show()
    for channel in (5, 200, 300):
        board.twin.set_led(channel, "open")
    board.twin.set_temperature(3, 130)
    board.run(0.2)
    leds = [("open", 0, 0, 5), ("open", 0, 2, 200), ("open", 0, 3, 300)]
    heat = [("temperature_warning", 0, 3, None)]
    assert listed(board) == heat + leds
    board.twin.set_power(2, False)
    board.run(0.3)
    assert listed(board) == [("no_answer", 0, 2, None), *heat, *leds]
    assert "no answer: chip 0, device 3 of 4\n" in describe(board.status())
    for channel in (5, 200, 300):
        board.twin.set_led(channel, "ok")
    board.twin.set_temperature(3, 25)
    board.twin.set_power(2, True)
    board.run(2)
    assert listed(board) == leds
    assert board.loop.answer({"clear_faults": True})["faults"] == []


def test_a_chain_that_is_switched_off_names_the_device_that_failed():
    config = chains(4)
    config["chips"][0]["en"] = 20
    board = Board(config, hold_s=None)
    board.show()
    board.twin.set_led(300, "open")
    board.run(0.2)
    assert listed(board) == [("open", 0, 3, 300)]
    board.twin.set_power(2, False)
    for _ in range(8):
        board.run(0.3)
        assert listed(board) == [
            ("switched_off", 0, None, None),
            ("no_answer", 0, 2, None),
            ("open", 0, 3, 300),
        ]


@pytest.mark.parametrize("name", KINDS)
def test_a_chip_that_the_enable_line_keeps_dark_has_no_fault(name):
    board = lines.started(
        lines.board_file(name), lambda circuit: circuit.drive(lines.ENABLE, 1),
        enable={"pin": lines.ENABLE},
    )  # fmt: skip
    board.run(0.3)
    for level in (0, 1):
        board.circuit.drive(lines.ENABLE, level)
        for _ in range(15):
            board.run(0.021)
            assert listed(board) == []
    assert board.status()["bus_errors"] == 0


def test_a_fault_on_a_colour_panel_has_its_colour_and_outlasts_the_chips_power():
    config = board_file("pico_lp5868t")
    config["panel"] = {"width": 6, "height": 8, "color": "GRB"}
    board = Board(config, hold_s=None)
    board.pixels *= 3
    board.show()
    board.twin.set_led(3, "open")
    board.run(0.2)
    assert "open LED: chip 0, channel 3, green at x 1, y 0" in describe(board.status())
    board.twin.set_power(0, False)
    board.run(0.2)
    assert [fault["color"] for fault in board.status()["faults"] if fault["x"]] == ["green"]


def test_a_whole_chain_of_open_leds_is_counted_in_little_heap():
    config = load(chains(12))
    circuit = wiring.wire(config)
    for channel in range(1152):
        circuit.twins[0].set_led(channel, "open")
    source = """
import gc
from backlit_controller.app import Controller
loop = Controller()._start()
loop.answer({"set": {"brightness": 1}})
while loop.light._envelope < 256:
    loop.step()
ballast = []
gc.collect()
while gc.mem_free() > 30000:
    ballast.append(bytearray(1024))
status = loop.answer({})
print(len(status["faults"]), status["more_faults"])
"""
    printed = run_on_micropython(source, circuit, files={"board.json": json.dumps(config).encode()})
    assert printed.split()[-2:] == ["40", "1112"]
