"""An open string on an APE503x must not hold the supply up, nor a late supply leave it dark."""

import json
import time

import pytest

from backlit_tools.link import senders
from backlit_tools.virtual import wiring
from rigs.ape503x import both_parts, build_fixture, show  # noqa: F401
from rigs.benches import load
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.lines import Probe, board_file
from rigs.support import run_on_micropython

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("name", ["ape5035_vsync", "ape5039"])
NO_SUPPLY_UA = 10_000  # more feedback than there is


def opens(board):
    return [fault["channel"] for fault in board.status()["faults"] if fault["kind"] == "open"]


def highest_rise_v(board, seconds, pin=1):
    seen = []
    probe = Probe(0, lambda: seen.append(board.twin.supply_rise_v(pin)), 0.02)
    board.run(seconds)
    probe.stop()
    return max(seen)


@both
@pytest.mark.parametrize("live_status", [False, True])
@pytest.mark.parametrize("broken", ["one", "most", "a device"])
def test_the_supply_comes_back_and_stays_and_sound_strings_stay_lit(name, live_status, broken):
    board = Board(board_file(name), hold_s=None)
    each = board.twin.channels_each
    channels = {"one": [7], "most": range(5, each + 30), "a device": range(each)}[broken]
    board.twin.live_status = live_status
    for channel in channels:
        board.twin.set_led(channel, "open")
    board.show()
    dark = []
    Probe(0, lambda: dark.append(board.twin.light().count(0)), 0.01)
    assert highest_rise_v(board, 0.8 if "35" in name else 1.4) > 5
    assert highest_rise_v(board, 2.5) == 0 and set(dark) == {len(channels)}
    assert opens(board) == list(channels)[:40]
    board.twin.leds.clear()
    board.loop.answer({"clear_faults": True})
    assert all(board.run(0.3)) and opens(board) == []


@both
@pytest.mark.parametrize("late_s", [0.1, 0.17, 0.7, 1.3])
@pytest.mark.parametrize("picture", ["white", "one zone", "moving"])
def test_a_supply_that_comes_up_late_lights_the_panel(name, late_s, picture):
    board = Board(board_file(name), hold_s=None)
    board.twin.needed_ua = NO_SUPPLY_UA

    def send():
        at = 0 if picture != "moving" else board.circuit.now_ns // 20_000_000 % board.pixels
        count = {"white": board.pixels, "one zone": 1, "moving": 12}[picture]
        pixels = (bytes(at) + b"\xff" * count + bytes(board.pixels))[: board.pixels]
        board.port.sendall(senders.tpm2(pixels))

    sender = Probe(0, send, 0.02)
    board.run(late_s)
    board.twin.needed_ua = 50
    board.run(0.3)
    sender.stop()
    board.show()
    assert all(board.run(0.4 if picture == "white" else 2)) and opens(board) == []


def test_each_fb_pin_is_judged_by_its_own_strings():
    board = Board(board_file("ape5035", entry={"settings": {"feedback": [1, 2] * 48}}), hold_s=None)
    for channel in range(1, 192, 2):  # as if FB2's supply were late
        board.twin.set_led(channel, "open")
    board.show()
    board.run(1)
    board.twin.leds.clear()
    assert all(board.run(0.6))


def test_an_open_that_was_lit_only_for_a_moment_stays_listed():
    board = Board(board_file("ape5035"), hold_s=None)
    board.twin.set_led(7, "open")
    board.show()
    time.sleep_ms(100)
    board.show(0)
    board.run(1)
    assert opens(board) == [7]


@both_parts
def test_in_a_users_own_program_the_chip_retries(build, part):
    chip, twin = build(part, twin={"fb_wired": True})
    twin.needed_ua = NO_SUPPLY_UA
    show(chip)
    time.sleep_ms(500)
    twin.needed_ua = 0
    time.sleep_ms(4000)
    assert all(twin.light())
    chip.clear_faults()
    twin.set_led(7, "open")
    time.sleep_ms(1400)
    assert twin.supply_rise_v() == 0 and chip.faults() == [("open", 7)]
    assert twin.light().count(0) == 1


POLLS = """
import micropython
from backlit_controller.app import Controller
import time
loop = Controller()._start()
def run(ms):
    end_ms = time.ticks_add(time.ticks_ms(), ms)
    while time.ticks_diff(end_ms, time.ticks_ms()) > 0:
        loop.step()
run(1500)
micropython.heap_lock()
run(500)
micropython.heap_unlock()
print([fault["channel"] for fault in loop.answer({})["faults"]])
"""


@pytest.mark.parametrize("en", [20, None])
def test_polls_allocate_nothing_once_an_open_is_known(en):
    config = load(board_file("ape5035", entry={"en": en}) | {"controller": {"brightness": 1}})
    circuit = wiring.wire(config)
    for channel in (90, 191):
        circuit.twins[0].set_led(channel, "open")
    printed = run_on_micropython(POLLS, circuit, files={"board.json": json.dumps(config).encode()})
    assert printed.rstrip().endswith("[90, 191]") and circuit.twins[0].supply_rise_v() == 0
