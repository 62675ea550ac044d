"""The controller's promise on current: dark is dark, and heat dims, whatever the settings."""

import random
import time

import pytest

from backlit_controller.app import Controller
from backlit_tools.link import senders
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.support import board_file

pytestmark = pytest.mark.slow

MODES = {"invert": True, "dc_mode": True, "global_duty": 32768}


def chain(settings=None, miso=True, **panel):
    data = board_file("pico_ape5039")
    data["chips"][0] |= {"current_ma": 10, "settings": settings or {}}
    if not miso:
        del data["chips"][0]["spi"]["miso"]
    return data | {"panel": {"width": 12, "height": 10, "gamma": 1} | panel}


def test_a_chip_in_dc_mode_without_a_pixel_still_loads_and_stays_dark():
    data = chain(max_ma=100)
    spare = {key: data["chips"][0][key] for key in ("part", "current_ma", "spi")}
    data["chips"].append(spare | {"cs": 15, "settings": {"dc_mode": True}})
    board = Board(data)
    light = board.show()
    assert all(light[:120]) and not any(light[120:])


@pytest.mark.parametrize("limit_first", [False, True])
def test_heat_dims_a_frame_that_the_limit_has_dimmed_already(limit_first):
    board = Board(chain(max_ma=120, limit_first=limit_first), hold_s=None)
    board.show()
    assert 115 < board.twin.supply_ma() <= 120
    board.twin.set_temperature(0, 130)
    board.run(2)
    assert board.twin.supply_ma() == pytest.approx(30, abs=1.5)


def test_brightness_acts_on_a_bundled_board_that_is_at_its_limit():
    board = Board(board_file("pico_ape5039"), hold_s=None)
    board.show()
    for brightness in (1, 0.5, 0.25):
        board.set(brightness=brightness)
        board.run(0.05)
        assert board.twin.supply_ma() == pytest.approx(1500 * brightness, rel=0.01)


@pytest.mark.parametrize("lost", range(49, 55))
def test_it_says_dark_only_once_it_is_though_a_frame_is_lost(lost):
    board = Board(chain(), hold_s=0)
    board.show()
    frames = iter(range(1000))

    def lose_one_frame(device, data, is_frame):
        return None if is_frame and device == 1 and next(frames) == lost else data

    board.twin.tamper = lose_one_frame
    while board.loop.answer({})["state"] != "dark":
        board.run(0.02 if next(iter(board.twin.light())) > 0.01 else 0.0001)
    assert not any(board.twin.light())


@pytest.mark.parametrize("device", range(3))
def test_a_current_that_changes_by_itself_is_put_back_within_a_round_of_polls(device):
    board = Board(chain(), hold_s=None)
    board.show()
    board.twin.chain[device].write(board.twin.map.fields["gdac"].address, 1023)
    board.run(3 * 0.021 + 0.01)
    assert max(board.twin.channel_ma()) <= 10 and all(board.run(0.05))
    assert board.status()["restores"] == 1


def test_without_miso_it_is_put_back_within_five_seconds():
    board = Board(chain(miso=False), hold_s=None)
    board.show()
    board.twin.chain[2].write(board.twin.map.fields["gdac"].address, 1023)
    board.run(5)
    assert max(board.twin.channel_ma()) <= 10


@pytest.mark.parametrize("miso", [True, False])
def test_a_write_lost_in_the_repair_after_a_power_cut_overdrives_nothing(miso):
    board, chance = Board(chain(miso=miso), hold_s=None), random.Random(1)
    twin, most_ma = board.twin, []
    board.show()
    board.circuit.watch(
        17, lambda _: most_ma.append(twin.light()[-1] and twin.channel_ma()[-1]), idle=1
    )
    for lost in chance.sample(range(45), 12 if miso else 2):
        twin.set_power(2, False)
        twin.set_power(2, True)
        twin.lose_next_write(2, after_settings=lost)
        assert all(board.run(0.8 if miso else 5.1))
    assert 9.9 < max(most_ma) <= 10


def test_a_fault_that_status_shows_only_while_lit_is_still_reported():
    board = Board(chain())
    board.twin.live_status = True
    board.twin.set_led(7, "short")
    board.show(255)
    board.show(0)
    board.run(0.3)
    assert [(fault["kind"], fault["channel"]) for fault in board.status()["faults"]] == [
        ("short", 7)
    ]


def ap4201s(**panel):
    spi = {"id": 0, "sck": 18, "mosi": 19}
    chips = [{"part": "AP4201", "current_ma": 20, "spi": spi, "cs": cs} for cs in (17, 15)]
    size = {"width": 27, "height": 2}
    return {"format": 1, "mcu": "rp2040", "chips": chips, "panel": size | panel}


@pytest.mark.parametrize("first", [0, 1])
def test_the_blind_restore_does_not_send_a_chips_frame_out_of_turn(first):
    board, drawn_ma = Board(ap4201s(max_ma=540)), []
    twins = board.circuit.twins
    for cs in (17, 15):
        board.circuit.watch(cs, lambda _: drawn_ma.append(sum(t.supply_ma() for t in twins)))
    time.sleep_ms(4950)
    for turn in range(first, 200):
        halves = [b"\xff" * 27, bytes(27)][:: 1 if turn % 2 else -1]
        board.port.sendall(senders.tpm2(b"".join(halves)))
        board.loop.step()
        time.sleep_ms(1)
    assert 500 < max(drawn_ma) <= 540


def test_a_chip_left_lit_is_dark_at_the_start_though_a_frame_is_lost():
    board = Board(ap4201s())
    assert all(board.show())
    board.twin.lose_next_write(0)
    again = Controller()
    again._start()
    assert again.status()["state"] == "dark" and not any(board.circuit.light())


def test_a_dead_lp586x_does_not_slow_its_neighbour():
    spi = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
    chips = [{"part": "LP5868T", "current_ma": 20, "spi": spi, "cs": cs} for cs in (17, 15)]
    board = Board(ap4201s() | {"chips": chips})
    board.circuit.twins[1].set_power(0, False)
    for _ in range(200):
        board.send()
        board.run(0.01)
    assert board.status()["fps"] > 80
