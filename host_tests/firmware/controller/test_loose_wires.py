"""What changes while a wire is loose leaves the panel no brighter once it is back."""

import time

import pytest

from backlit_tools.link import senders
from rigs.benches import KINDS
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.lines import ENABLE, Probe, board_file, started, trace

pytestmark = pytest.mark.slow


def unplug(board):
    twins = next(each for each in (board.circuit.spi_twins[0], board.circuit.i2c_twins[0]) if each)
    twins.remove(board.twin)
    return lambda: twins.append(board.twin)


@pytest.mark.parametrize("before, after", [(1, 0.05), (0.05, 1)])
def test_a_chain_gets_the_current_that_it_missed_between_two_polls(before, after):
    config = board_file("ape5039", entry={"devices": 8})
    config["panel"]["width"] = 320
    board = Board(config, hold_s=None, brightness=before)
    board.show()
    for _ in range(8):  # so that some of these breaks meet no poll
        board.set(brightness=before)
        board.run(0.22)
        board.twin.break_chain(7)
        board.set(brightness=after)
        board.run(0.005)
        board.twin.break_chain(None)
        board.show()
        assert board.run(0.2)[-1] == pytest.approx(after, rel=0.02)


@pytest.mark.parametrize("name", ["ape5039", "ape5035_vsync", "lp_i2c_mode1", "lp_spi_mode2"])
def test_a_stuck_dim_frame_is_not_shown_at_the_current_of_a_later_one(name):
    config = board_file(name, entry={"en": None}, max_ma=100)
    board = Board(config, hold_s=None, brightness=0.02)
    board.port.sendall(senders.tpm2(b"\xff" + bytes(KINDS[name].channels - 1)))
    stuck = max(board.run(0.1))
    mend = unplug(board)
    board.show(0)
    board.set(brightness=1)
    board.run(0.3)
    mend()
    assert max(trace(board, 0.8, 0.0005)) <= stuck == pytest.approx(0.02, rel=0.05)
    board.port.sendall(senders.tpm2(b"\xff" + bytes(KINDS[name].channels - 1)))
    assert board.run(0.1)[0] > 0.99


def test_an_ap4201_that_misses_a_dark_frame_does_not_pass_for_dark():
    board = Board(board_file("ap4201"), hold_s=None)
    board.show(255)
    board.run(0.1)
    mend = unplug(board)
    board.show(0)
    board.run(0.3)
    status = board.status()
    assert [fault["kind"] for fault in status["faults"]] == ["no_answer"]
    assert status["current_ma"] == pytest.approx(board.twin.supply_ma()) != 0
    mend()
    board.run(0.7)
    assert set(trace(board, 1.2)) == {0} and board.status()["restores"] == 1


@pytest.mark.parametrize("name", ["lp_spi_mode3", "ape5039"])
@pytest.mark.parametrize("sound_reads", [0, 1, 2])
def test_a_miso_that_sticks_high_under_a_status_leaves_no_led_listed(name, sound_reads):
    board = Board(board_file(name), hold_s=None)
    board.show()
    exchange, stuck_from = board.circuit.spi_exchange, board.circuit.transfers + sound_reads

    def sticking(*call):
        reply = exchange(*call)
        return b"\xff" * len(reply) if board.circuit.transfers > stuck_from else reply

    board.circuit.spi_exchange = sticking
    board.status()
    del board.circuit.spi_exchange
    board.run(0.1)
    assert board.status()["faults"] == []


def test_a_sound_chip_that_rests_for_its_neighbour_is_not_listed_for_one_bus_error():
    config = board_file("lp_i2c_mode1")
    config["chips"].append(config["chips"][0] | {"address": 1})
    board = started(config, lambda circuit: circuit.analog.update({27: 30000}), ntc={"pin": 27})
    board.show()
    board.circuit.analog[27] = 2000
    board.run(1)
    first, second = board.loop.supervisor.watches
    first.restore = lambda now_ms: None  # its turn has not come when the pin falls
    board.circuit.fail_transfer(count=10**4)
    board.run(0.5)
    assert second.switched_off
    assert {fault["chip"] for fault in board.status()["faults"]} == {1}


@pytest.mark.parametrize("entries", [1, 8])
def test_enable_that_bounces_while_en_rises_does_not_leave_a_blind_chip_off(entries):
    config = board_file("lp_spi_mode3", entry={"spi": {"id": 0, "sck": 18, "mosi": 19}})
    others = (0, 1, 2, 3, 4, 5, 7)[: entries - 1]
    config["chips"] += [config["chips"][0] | {"cs": cs, "en": None} for cs in others]
    config["vsync"] = None
    board = started(config, lambda circuit: circuit.drive(ENABLE, 1), enable={"pin": ENABLE})
    rises = []
    board.circuit.watch(6, rises.append)
    board.circuit.drive(ENABLE, 0)
    board.run(0.5)
    rises.clear()
    board.circuit.drive(ENABLE, 1)
    while not rises:
        board.loop.step()
    for level in (0, 1):
        board.circuit.drive(ENABLE, level)
        board.run(0.002)
    assert all(board.run(2)[:144])


@pytest.mark.parametrize("count", [1, 4])
def test_the_chips_on_a_hung_bus_are_soon_switched_off_while_frames_arrive(count):
    config = board_file("lp_i2c_mode1", entry={"settings": {"lines": 1}})
    config["chips"] = [config["chips"][0] | {"address": strap} for strap in range(count)]
    config["panel"]["width"] = 18 * count
    board, lit = Board(config, hold_s=None), []
    Probe(0, board.send, 0.016)
    assert all(board.run(0.1))
    board.circuit.start_transfer = lambda: time.sleep_ms(50) or False
    Probe(0.25 + 0.15 * count, lambda: lit.append(any(board.circuit.light())))
    board.run(1.3)
    assert lit == [False]
    del board.circuit.start_transfer
    assert all(board.run(1.5))
