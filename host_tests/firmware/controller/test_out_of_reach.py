"""What the controller cannot reach or trust, it switches off, reports, and tries again."""

import itertools
import time

import pytest
from machine import I2C, SPI, Pin

from backlit.chips.ape5035 import APE5035
from backlit.chips.lp586x import LP586x
from backlit_controller.app import Controller
from backlit_controller.features import ntc as thermistor
from backlit_tools import cautions
from backlit_tools.link import senders
from backlit_tools.virtual.onboard import clock
from rigs import benches
from rigs.benches import KINDS
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.lines import ENABLE, Probe, board_file, started, trace

pytestmark = pytest.mark.slow

NTC, EN, ZONES = 27, 20, 6 * 96
NO_MISO = {"spi": {key: pin for key, pin in benches.SPI.items() if key != "miso"}}
SPI_1 = {"id": 1, "sck": 10, "mosi": 11, "miso": 8}


def two_chains(en=True, **panel):
    chain = {"part": "APE5035", "devices": 6, "current_ma": 15}
    chips = [
        chain | {"spi": benches.SPI, "cs": 17, "en": EN},
        chain | {"spi": SPI_1, "cs": 9, "en": 21},
    ]
    if not en:
        del chips[0]["en"]
    size = {"width": 48, "height": 24, "max_ma": 6000}
    return {"format": 1, "mcu": "rp2040", "chips": chips, "panel": size | panel}


def four_lp5868ts(**more):
    chips = [KINDS["lp_i2c_mode1"].entry | {"address": strap} | more for strap in range(4)]
    return {"format": 1, "mcu": "rp2040", "chips": chips, "panel": {"width": 18, "height": 32}}


def heat(circuit, celsius):
    ntc = {"ohms": 10_000, "beta": 3950, "series_ohms": 10_000}
    circuit.analog[NTC] = thermistor.reading_at(ntc, celsius)


def lit(config):
    def before(circuit):
        circuit.drive(ENABLE, 1)
        heat(circuit, 25)

    board = started(config, before, enable={"pin": ENABLE}, ntc={"pin": NTC}, hold_s=None)
    board.show(255)
    assert all(board.run(0.8))
    return board


def drawn_ma(board):
    return sum(twin.supply_ma() for twin in board.circuit.twins)


def kinds(board):
    return {fault["kind"] for fault in board.status()["faults"]}


def darken(board, how):
    board.circuit.drive(ENABLE, 0) if how == "enable" else heat(board.circuit, 110)


def stick_miso(board, byte):
    exchange = board.circuit.spi_exchange
    board.circuit.spi_exchange = lambda *call: bytes([byte]) * len(exchange(*call))
    return lambda: vars(board.circuit).pop("spi_exchange")


def fail_bus(board, hang_ms=0):
    def start_transfer():
        clock.spend_ns(hang_ms * 1_000_000)
        return False

    board.circuit.start_transfer = start_transfer
    return lambda: vars(board.circuit).pop("start_transfer")


def lose_writes(board):
    board.twin.tamper = lambda device, data, is_frame: None
    return lambda: setattr(board.twin, "tamper", None)


@pytest.mark.parametrize("how", ["enable", "ntc"])
def test_a_broken_chain_is_switched_off_and_comes_back(how):
    board = lit(two_chains())
    before = board.circuit.light()
    board.twin.set_power(0, False)
    board.run(0.15)
    watch = board.loop.supervisor.watches[0]
    assert not any(board.twin.light()) and all(board.circuit.twins[1].light())
    assert (watch.switched_off, watch.lost_device) == (True, 0) and "no_answer" in kinds(board)
    assert board.run(1)[ZONES:] == before[ZONES:]  # no brighter for the loss
    assert board.status()["current_ma"] == pytest.approx(drawn_ma(board), rel=0.01)
    darken(board, how)
    board.run(1)
    assert drawn_ma(board) == board.status()["current_ma"] == board.circuit.level(EN) == 0
    board.twin.set_power(0, True)
    board.circuit.drive(ENABLE, 1)
    heat(board.circuit, 25)
    assert board.run(1.2 if how == "enable" else 5.5) == before
    assert kinds(board) == set() and board.status()["restores"] == 1


@pytest.mark.parametrize("device", range(6))
def test_the_device_is_named_and_the_tries_neither_flash_nor_hold_up_frames(device):
    board = lit(two_chains())
    board.twin.break_chain(device)
    board.run(0.4)
    seen, steps_ms = [], []
    Probe(0, lambda: seen.append(max(board.twin.light())), 0.003)
    for _ in range(1500):
        start_ns = board.circuit.now_ns
        board.loop.step()
        steps_ms.append((board.circuit.now_ns - start_ns) / 1e6)
    assert sum(steps_ms) > 1200 and max(steps_ms) < 5 and set(seen) == {0}
    assert board.loop.supervisor.watches[0].lost_device == device
    board.twin.break_chain(None)
    assert all(board.run(1.1))


@pytest.mark.parametrize("name", ["ape5035_vsync", "ape5039", "lp_i2c_mode1", "lp_spi_mode3"])
def test_enable_is_obeyed_within_20_ms_of_a_break_that_no_poll_has_found(name):
    board = lit(board_file(name))
    mend = lose_writes(board)
    board.circuit.drive(ENABLE, 0)
    time.sleep_ms(20)
    assert not any(board.circuit.light())
    assert set(trace(board, 1)) == {0}
    board.circuit.drive(ENABLE, 1)
    assert set(trace(board, 2.5)) == {0} and "no_answer" in kinds(board)
    mend()
    assert min(board.run(1.2)) > 0.99


def test_a_chain_that_broke_while_enable_was_off_is_neither_lit_nor_addressed_while_off():
    board = lit(board_file("ape5035"))
    board.circuit.drive(ENABLE, 0)
    board.run(0.3)
    board.twin.set_power(1, False)
    board.circuit.drive(ENABLE, 1)
    assert set(trace(board, 2)) == {0} and "switched_off" in kinds(board)
    for _ in range(8):  # some of these find EN long low; `run` holds the twin to no violation
        for level, seconds in ((0, 0.45), (1, 0.05)):
            board.circuit.drive(ENABLE, level)
            board.run(seconds)


FAILURES = {
    "miso low": lambda board: stick_miso(board, 0),
    "miso high": lambda board: stick_miso(board, 255),
    "errors": fail_bus,
    "hung": lambda board: fail_bus(board, 50),
}


@pytest.mark.parametrize(
    "name, failure",
    [(name, failure) for name in ("ape5035_vsync", "lp_spi_mode3") for failure in [*FAILURES][:3]]
    + [(name, "errors") for name in ("ap4201_cascade", "apw8739", "apw8739_pwm")]
    + [(name, "hung") for name in ("lp_i2c_mode1", "apw8739")],
)
def test_a_bus_that_fails_leaves_its_chip_dark_until_it_is_mended(name, failure):
    board = lit(board_file(name))
    mend = FAILURES[failure](board)
    board.send()
    board.run(0.5)
    assert set(trace(board, 1.5, 0.005)) == {0}
    assert board.loop.supervisor.watches[0].switched_off and board.status()["current_ma"] == 0
    mend()
    assert min(board.run(1.2)) > 0.99 and kinds(board) == set()


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("errors", [1, 2])
def test_a_passing_bus_error_switches_nothing_off(name, errors):
    board, edges = lit(board_file(name)), []
    entry = KINDS[name].entry
    board.circuit.watch(entry.get("en", entry.get("enable", 0)), edges.append)
    board.circuit.fail_transfer(count=errors)
    assert min(board.run(1.1)) > 0.99 and edges == [] and kinds(board) == set()


def test_a_chip_that_loses_its_settings_whenever_it_is_lit_is_tried_ever_more_rarely():
    board, lit_at = lit(board_file("ape5039")), []

    def sag():
        if any(board.twin.light()):
            lit_at.append(board.circuit.now_ns / 1e9)
            for device in board.twin.chain:
                device.reset()

    probe = Probe(0, sag, 0.005)
    board.run(9)
    assert len(lit_at) <= 7 and lit_at[-1] - lit_at[-2] > 4
    assert board.loop.supervisor.watches[0].switched_off
    probe.stop()
    assert all(board.run(4.5))


def test_chips_that_share_en_blink_once_for_the_one_that_is_lost():
    board, edges = lit(four_lp5868ts()), []
    board.circuit.watch(6, edges.append)
    lost = board.circuit.twins[2]
    board.circuit.i2c_twins[0].remove(lost)
    board.run(3)
    assert [all(twin.light()) for twin in board.circuit.twins] == [True, True, False, True]
    assert not any(lost.light()) and board.status()["restores"] == 0
    assert {fault["chip"] for fault in board.status()["faults"]} == {2}
    board.circuit.i2c_twins[0].append(lost)
    assert all(board.run(1.2)) and edges == [0, 1] and board.status()["restores"] == 1


@pytest.mark.parametrize("en", [True, False])
def test_max_ma_holds_when_the_picture_moves_away_from_a_broken_chain(en):
    board, most_ma = lit(two_chains(en)), []
    first, second = b"\xff" * ZONES + bytes(ZONES), bytes(ZONES) + b"\xff" * ZONES
    board.port.sendall(senders.tpm2(first))
    board.run(0.005)  # too short for a poll to see it
    board.twin.set_power(0, False)
    board.port.sendall(senders.tpm2(second))
    board.run(0.15)
    Probe(0, lambda: most_ma.append(drawn_ma(board)), 0.002)
    board.run(1)
    assert drawn_ma(board) <= board.status()["current_ma"] * 1.001 <= 6006
    board.twin.set_power(0, True)
    board.run(1.2)
    assert drawn_ma(board) > 5900 and max(most_ma) <= 6000 and not any(board.twin.light())


@pytest.mark.parametrize("panel", [{}, {"max_ma": None}])
def test_without_en_the_status_counts_the_frame_that_is_stuck(panel):
    board = lit(two_chains(en=False, **panel))
    stuck_ma = board.twin.supply_ma()
    board.twin.break_chain(0)
    board.circuit.drive(ENABLE, 0)
    board.run(0.5)
    assert board.status()["current_ma"] == pytest.approx(stuck_ma, rel=0.001) == drawn_ma(board)
    assert not board.loop.supervisor.watches[0].switched_off and "no_answer" in kinds(board)
    board.twin.break_chain(None)
    board.run(0.8)
    assert board.status()["current_ma"] == drawn_ma(board) == 0


@pytest.mark.parametrize("en", [6, None])
def test_a_chip_that_is_dimmed_by_its_current_is_counted_and_restored_so(en):
    board = lit(board_file("lp_i2c_mode1", entry={"en": en}))
    board.set(brightness=0.05)
    board.run(0.3)
    dim_ma, most_ma = drawn_ma(board), []
    Probe(0, lambda: most_ma.append(drawn_ma(board)), 0.001)
    mend = fail_bus(board)
    board.run(0.3)
    assert board.status()["current_ma"] == pytest.approx(drawn_ma(board), rel=0.1)
    mend()
    board.run(0.8)
    assert drawn_ma(board) == dim_ma == max(most_ma)


def test_without_en_or_a_limit_the_devices_that_answer_carry_on():
    board = lit(board_file("ap4201"))
    board.twin.set_power(1, False)
    board.run(0.3)
    assert board.show(128)[:27] == pytest.approx([0.22] * 27, abs=0.01)
    assert board.loop.supervisor.watches[0].lost_device == 1


def test_check_warns_of_each_chip_without_en(tmp_path):
    config = benches.load(two_chains(en=False))
    Board(config, start=False)
    found = [text for text in cautions.about(tmp_path / "board.json", config) if "reach" in text]
    assert len(found) == 1 and found[0].startswith("chips[0].en: ")


BLIND = [("ape5035_vsync", NO_MISO), ("lp_spi_mode3", NO_MISO), ("ap4201_cascade", {})]


@pytest.mark.parametrize("name, entry", BLIND)
@pytest.mark.parametrize("how", ["enable", "ntc", "brightness"])
def test_a_chip_that_cannot_be_read_is_not_trusted_to_have_gone_dark(name, entry, how):
    board = lit(board_file(name, entry=entry))
    board.circuit.spi_twins[0].clear()
    board.twin._unannounced = True  # an LP586x then forgives frames that it gets in standby
    board.set(brightness=0) if how == "brightness" else darken(board, how)
    time.sleep_ms(20) if how == "enable" else board.run(0.5)
    assert not any(board.circuit.light()) and set(trace(board, 1, 0.005)) == {0}
    assert kinds(board) == set()
    board.circuit.spi_twins[0].append(board.twin)
    board.circuit.drive(ENABLE, 1)
    heat(board.circuit, 25)
    board.set(brightness=1)
    rise = trace(board, 0.7 if how == "enable" else 5.5, 0.01)
    assert rise[-1] > 0.99 and (how == "brightness" or next(filter(None, rise)) < 0.06)


@pytest.mark.parametrize("name", [name for name in KINDS if name != "ap4201"])
def test_stopping_darkens_a_chip_that_is_out_of_reach(name):
    board = lit(board_file(name))
    fail_bus(board)
    board.controller._stop()
    assert not any(board.circuit.light())


@pytest.mark.parametrize("name, entry", [*BLIND[:2], ("ape5035", {}), ("lp_spi_mode3", {})])
def test_a_start_darkens_what_an_earlier_run_left_lit_and_out_of_reach(name, entry):
    board = lit(board_file(name, entry=entry))
    board.loop.light.lines[0].close()
    board.loop.board.vsync and board.loop.board.vsync.deinit()
    board.circuit.spi_twins[0].clear()
    board.controller, seen = Controller(), []
    Probe(0.001, lambda: seen.append(max(board.circuit.light())), 0.01)
    board.run_whole((board.circuit.now_ns / 1e9 + 3, lambda: 1 / 0))
    assert set(seen) == {0}


def test_a_program_whose_chain_does_not_start_leaves_it_dark():
    board = lit(board_file("ape5035"))
    board.twin.break_chain(0)
    with pytest.raises(OSError, match="device 1 of 2"):
        APE5035(SPI(0), Pin(17), current_ma=10, devices=2, en=Pin(EN))
    assert not any(board.circuit.light())


@pytest.mark.parametrize("on_spi", [False, True])
def test_an_lp586x_that_deinit_cannot_reach_is_switched_off_until_reset(on_spi):
    board = Board(board_file("lp_spi_mode3" if on_spi else "lp_i2c_mode1"), start=False)
    bus, cs = (SPI(0), Pin(17)) if on_spi else (I2C(0), None)
    chip = LP586x(bus, cs=cs, part=board.twin.part, current_ma=10, en=Pin(6))
    chip.fill(65535)
    chip.show()
    mend = stick_miso(board, 0) if on_spi else fail_bus(board)
    with pytest.raises(OSError):
        chip.deinit()
    assert not any(board.circuit.light())
    mend()
    chip.configure(standby=False)
    chip.reset()
    chip.fill(65535)
    chip.show()
    assert all(board.circuit.light())


@pytest.mark.parametrize("name", ["apw8739", "apw8739_pwm"])
@pytest.mark.parametrize("how", ["enable", "clear_faults"])
def test_an_apw8739_that_open_strings_have_latched_is_relit(name, how):
    board = lit(board_file(name))
    board.twin.set_led(0, "open")
    if how == "enable":
        darken(board, how)
    board.run(0.3)
    board.twin.set_led(0, "ok")
    assert board.run(0.3) == [0]
    board.circuit.drive(ENABLE, 1)
    board.loop.answer({"clear_faults": how == "clear_faults"})
    assert board.run(0.7)[0] > 0.99 and kinds(board) == set()


def test_an_apw8739_that_has_shut_itself_down_is_counted_as_dark():
    board = lit(board_file("apw8739"))
    board.twin.set_converter_fault("diode")
    board.run(0.1)
    assert kinds(board) == {"converter"} and board.status()["current_ma"] == drawn_ma(board) == 0
    board.twin.set_converter_fault(None)
    board.loop.answer({"clear_faults": True})
    board.run(0.2)
    assert board.status()["current_ma"] == pytest.approx(drawn_ma(board), rel=0.01) != 0


def test_an_apw8739_that_is_slow_to_start_is_no_fault():
    board = lit(board_file("apw8739"))
    board.twin._power_on_ns = 400_000_000
    darken(board, "enable")
    board.run(0.1)
    board.circuit.drive(ENABLE, 1)
    assert board.run(1)[0] > 0.99 and board.status()["restores"] == 0


@pytest.mark.parametrize("en", [6, None])
@pytest.mark.parametrize("off_s", [0, 0.03, 0.7])
def test_a_power_cut_counts_as_one_restore_while_frames_are_sent(en, off_s):
    board = lit(board_file("lp_i2c_mode1", entry={"en": en}))
    Probe(0, board.send, 0.007)
    board.twin.set_power(0, False)
    board.run(off_s)
    board.twin.set_power(0, True)
    assert all(board.run(1)) and board.status()["restores"] == 1


def test_a_good_save_clears_the_report_of_one_that_failed(monkeypatch):
    board = Board(board_file("apw8739"))
    with monkeypatch.context() as patch:
        patch.setattr("os.rename", lambda *_: (_ for _ in ()).throw(OSError(28)))
        board.set(brightness=0.5)
        board.run(7)
        assert "cannot save" in board.status()["problem"]
    board.set(brightness=0.25)
    board.run(62)
    assert board.status()["problem"] is None


@pytest.mark.parametrize("current_ma", [1, 10, 20, 45])
def test_an_lp586x_with_vsync_and_without_miso_comes_back_after_a_power_cut(current_ma):
    board = lit(board_file("lp_spi_mode3", entry=NO_MISO | {"current_ma": current_ma, "en": None}))
    currents, most_ma = board.twin.channel_ma(), []
    assert current_ma * 0.94 < currents[0] <= current_ma
    board.circuit.watch(17, lambda _: most_ma.append(board.twin.supply_ma()), idle=1)
    board.twin.set_power(0, False)
    board.twin.set_power(0, True)
    assert min(board.run(5.1)) > 0.99 and board.twin.channel_ma() == currents
    assert max(most_ma) <= 18 * current_ma


def test_a_stuck_chain_that_was_dimmed_by_its_current_is_counted_so():
    board = lit(two_chains(en=False))
    board.set(brightness=0.05)
    board.run(0.8)
    board.twin.break_chain(0)
    board.run(0.5)
    assert board.status()["current_ma"] == pytest.approx(drawn_ma(board), rel=0.1)


@pytest.mark.parametrize("after", range(8, 24))
def test_an_apw8739_whose_bus_fails_as_it_comes_back_is_not_lit_while_taken_for_dark(after):
    board = lit(board_file("apw8739"))
    board.circuit.drive(ENABLE, 0)
    board.run(0.2)
    twin, turns = board.twin, itertools.count()
    write, read = twin.i2c_write, twin.i2c_read
    # The last write arrives, but its acknowledge does not.
    twin.i2c_write = lambda *call: (n := next(turns)) <= after and write(*call) and n < after
    twin.i2c_read = lambda *call: read(*call) if next(turns) < after else None
    board.circuit.drive(ENABLE, 1)
    watch, wrong = board.loop.supervisor.watches[0], []
    Probe(0, lambda: wrong.append(watch.switched_off and any(twin.light())), 0.0005)
    board.run(1.2)
    assert watch.switched_off and not any(wrong)
