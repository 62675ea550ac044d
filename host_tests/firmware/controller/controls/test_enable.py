"""The enable line, with every chip and on both ports."""

import time

import pytest

from backlit.chips import lp586x
from backlit_tools.virtual.onboard import clock
from rigs.benches import KINDS, SPI
from rigs.controller import flash_fixture  # noqa: F401
from rigs.lines import ENABLE, Probe, board_file, started, trace

pytestmark = pytest.mark.slow

NO_MISO = {"spi": {key: pin for key, pin in SPI.items() if key != "miso"}}


def slowest_vsync(name):
    runs = (KINDS[name].vsync or {}).get("hz")
    return runs and {"pin": 22, "hz": 40 if name.startswith("ape") else 24}


def without_en(config):
    """Then only the bus can darken its chips."""
    chips = [
        {k: v for k, v in chip.items() if k not in ("en", "enable")} for chip in config["chips"]
    ]
    return config | {"chips": chips}


either_way = pytest.mark.parametrize("wired", [dict, without_en], ids=["en", "no_en"])


def lit(config, **controller):
    board = started(
        config, lambda circuit: circuit.drive(ENABLE, 1), enable={"pin": ENABLE}, **controller
    )
    board.show(255)
    assert min(board.run(0.7)) > 0.99
    return board


def disable(board, after_s, meanwhile, seconds=0.06):
    """The light from 20 ms after the line has fallen."""
    seen = []
    Probe(after_s, lambda: board.circuit.drive(ENABLE, 0))
    probe = Probe(after_s + 0.02, lambda: seen.append(max(board.circuit.light())), 0.001)
    meanwhile()
    board.run(after_s + seconds)
    probe.stop()
    return set(seen)


@pytest.mark.parametrize(
    "name, mcu",
    [(name, "rp2040") for name in KINDS]
    + [(name, "esp32") for name in ("ape5035_vsync", "lp_i2c_mode3", "ap4201", "apw8739_pwm")],
)
@either_way
def test_dark_within_20_ms_while_the_loop_is_held_up_and_back_softly(name, mcu, wired):
    board = lit(wired(board_file(name, mcu, vsync=slowest_vsync(name))))
    assert disable(board, 0.003, lambda: time.sleep_ms(80)) == {0}  # as a stalled read holds it
    assert board.status()["enabled"] is False

    board.circuit.drive(ENABLE, 1)
    rise = trace(board, 0.75, 0.01)
    assert max(rise[:10]) < 0.1 and min(board.circuit.light()) > 0.99
    status = board.status()
    assert (status["enabled"], status["state"], status["faults"]) == (True, "stream", [])
    assert status["bus_errors"] == status["restores"] == 0


@pytest.mark.parametrize("name", ["ape5035_vsync", "lp_spi_mode3", "apw8739"])
@either_way
def test_a_short_spell_does_not_bring_the_latched_frame_back(name, wired):
    board = lit(wired(board_file(name, vsync=slowest_vsync(name))))
    for phase_ms in (0, 14, 28):
        Probe(phase_ms / 1000, lambda: board.circuit.drive(ENABLE, 0))
        Probe(phase_ms / 1000 + 0.003, lambda: board.circuit.drive(ENABLE, 1))
        assert max(trace(board, 0.15, 0.001, phase_ms / 1000 + 0.003)) < 0.1
        assert min(board.run(0.7)) > 0.99


@pytest.mark.parametrize("name", ["ape5035_vsync", "lp_i2c_mode1", "ap4201", "apw8739_pwm"])
@either_way
def test_a_running_stream_goes_dark_and_comes_back_softly(name, wired):
    board = lit(wired(board_file(name)), idle_level=0)
    Probe(0, board.send, 0.007)
    assert disable(board, 0.011, lambda: None, 0.2) == {0}
    board.circuit.drive(ENABLE, 1)
    rise = trace(board, 0.7, 0.01)
    assert max(rise[:10]) < 0.05 and 0.1 < rise[40] < 0.7 and rise[-1] > 0.99


@pytest.mark.parametrize(
    "name, entry, call",
    [
        ("ape5035", {"devices": 8}, "faults"),
        ("ape5035", {"devices": 8}, "restore"),
        ("ape5035", NO_MISO, "restore"),
        ("lp_i2c_mode1", {}, "restore"),
        ("lp_i2c_mode1", {}, "send"),
        ("lp_spi_mode3", {}, "faults"),
        ("ap4201", {}, "restore"),
        ("ap4201_cascade", {}, "send"),
        ("apw8739", {}, "restore"),
    ],
)
def test_it_cuts_into_a_driver_call_but_into_no_transfer(name, entry, call):
    width = 96 * entry["devices"] if "devices" in entry else KINDS[name].channels
    board = lit(without_en(board_file(name, entry=entry, width=width)))
    chip = board.loop.supervisor.watches[0].chip

    def keep_calling():
        end_ns = board.circuit.now_ns + 25e6
        while board.circuit.now_ns < end_ns:
            assert not getattr(chip, call)()  # no fault is made up
            time.sleep_us(100)

    assert disable(board, 0.00107, keep_calling, 0.01) == {0}
    board.circuit.drive(ENABLE, 1)
    assert max(board.run(0.7)) > 0.99
    assert board.status()["bus_errors"] == 0


@pytest.mark.parametrize(
    "name, entry",
    [
        ("ape5035", {"settings": {"dc_mode": True}}),
        ("ape5035", NO_MISO),
        ("lp_spi_mode3", {}),
        ("apw8739_pwm", {}),
    ],
)
def test_nothing_lights_a_board_that_is_disabled_from_power_on(name, entry):
    seen = []

    def watch(circuit):
        circuit.drive(ENABLE, 1)
        Probe(0, lambda: seen.append(max(circuit.light())), 0.002)

    config = board_file(name, entry=entry)
    board = started(config, watch, enable={"pin": ENABLE, "invert": True}, brightness=1)
    board.show(100)
    board.set(brightness=0.9, idle_level=200)
    board.twin.set_power(0, False)
    board.run(0.1)
    board.twin.set_power(0, True)
    board.run(5.2 if entry is NO_MISO else 0.8)
    assert set(seen) == {0}
    board.circuit.drive(ENABLE, 0)
    assert min(board.run(0.7)) > 0.1


def test_a_driver_that_waits_for_a_slow_vsync_does_not_hold_it_up():
    board = lit(without_en(board_file("lp_spi_mode3", vsync=slowest_vsync("lp_spi_mode3"))))
    chip, vsync = board.loop.board.chips[0], board.loop.board.vsync
    vsync.wait()
    chip._state = lp586x._UNKNOWN  # as after a bus error: it sets the chip up, and then waits
    assert disable(board, 0.012, board.loop.supervisor.watches[0].send) == {0}


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1", "lp_spi_mode3", "apw8739"])
@either_way
def test_a_cut_at_any_transfer_of_a_status_or_a_restore_makes_up_no_fault(name, wired):
    board = lit(wired(board_file(name)))
    watch = board.loop.supervisor.watches[0]
    for after_us in (1, 40, 300, 1500):
        for call in (board.status, lambda: watch.restore(time.ticks_ms())):
            Probe(
                after_us / 1e6, lambda: board.circuit.drive(ENABLE, 0) or clock.pin_changed(ENABLE)
            )
            assert not (call() or {}).get("faults")
            assert not any(board.run(0.02))
            board.circuit.drive(ENABLE, 1)
            assert min(board.run(0.85)) > 0.99
    status = board.status()
    assert (status["faults"], status["bus_errors"], status["restores"]) == ([], 0, 0)


@pytest.mark.parametrize("name", ["ape5035", "lp_spi_mode3", "ap4201_cascade", "apw8739"])
def test_with_en_the_interrupt_alone_darkens_it(name, monkeypatch):
    """No callback runs during a garbage collection."""
    board = lit(board_file(name))
    monkeypatch.setattr("backlit_controller.features.enable.schedule", lambda *_: None)
    assert disable(board, 0.003, lambda: time.sleep_ms(80)) == {0}
    board.circuit.drive(ENABLE, 1)
    assert min(board.run(0.8)) > 0.99


@pytest.mark.parametrize("name", ["ape5035_vsync", "lp_spi_mode3", "ap4201_cascade", "apw8739"])
def test_a_chip_whose_en_is_really_tied_high_is_darkened_by_the_bus(name):
    board = lit(board_file(name))
    board.circuit._watchers[KINDS[name].entry.get("en", 20)].clear()
    board.twin._en = None  # an APW8739's twin also reads the level
    board.circuit.drive(ENABLE, 0)
    assert not any(board.run(0.025))
    board.show(0)
    board.run(0.2)
    board.circuit.drive(ENABLE, 1)
    assert set(trace(board, 0.8, 0.001)) == {0}  # its old picture does not come back


def test_a_callback_that_finds_the_stack_full_leaves_it_to_the_loop():
    board = lit(without_en(board_file("ape5035")))
    chip, overflows = board.loop.board.chips[0], [RuntimeError("maximum recursion depth")]
    send_dark = chip._send_dark

    def overflow_once():
        if overflows:
            raise overflows.pop()
        send_dark()

    chip._send_dark = overflow_once
    board.circuit.drive(ENABLE, 0)
    assert not any(board.run(0.025)) and not overflows


def test_even_light_comes_back_after_a_sender_has_faded_out():
    board = lit(board_file("apw8739"), hold_s=1, idle_level=128)
    seen = trace(board, 2.6, 0.01)
    assert min(seen) == 0 and seen[-1] == pytest.approx(0.22, abs=0.01)


@pytest.mark.parametrize("name", ["ap4201", "ap4201_cascade", "apw8739", "apw8739_pwm"])
@either_way
def test_setting_a_chip_up_again_shows_no_frame_that_was_packed_after_the_cut(name, wired):
    board = lit(wired(board_file(name)))
    board.circuit.drive(ENABLE, 0)
    time.sleep_ms(5)
    board.loop.board.panel.packer.pack()
    board.loop.supervisor.watches[0].chip.restore()
    time.sleep_ms(5)
    assert not any(board.circuit.light())


@pytest.mark.parametrize(
    "name, panel", [("ape5035", {"gains": [1] * 192}), ("ap4201", {"dither": True})]
)
def test_gains_and_dithering_leave_no_glow(name, panel):
    board = lit(board_file(name, **panel))
    Probe(0, board.send, 0.01)
    assert disable(board, 0.003, lambda: None, 0.2) == {0}


def test_one_lost_write_and_a_dead_neighbour_do_not_keep_it_lit():
    config = board_file("apw8739", width=145)
    config["chips"].append(KINDS["lp_i2c_mode1"].entry | {"en": 8})
    board = lit(config)
    board.twin.set_power(0, False)
    board.circuit.twins[1].lose_next_write(0, after_settings=0)
    assert disable(board, 0.003, lambda: time.sleep_ms(80)) == {0}


def test_the_line_leaves_the_buses_alone_once_the_controller_has_stopped():
    def fall():
        before = board.circuit.transfers
        board.circuit.drive(ENABLE, 0)
        time.sleep_ms(20)
        transfers.append(board.circuit.transfers - before)

    board, transfers = lit(board_file("ap4201")), []
    board.loop.light.settings.save = fall  # the first thing after the chips have been shut down
    board.controller._stop()
    assert transfers == [0] and board.controller.error is None


def test_a_dead_i2c_bus_does_not_keep_an_apw8739_with_a_pwm_pin_lit():
    board = lit(board_file("apw8739_pwm"))
    board.circuit.fail_transfer(count=10_000)
    assert "error" in board.loop.answer({"clear_faults": True})  # which leaves settings to write
    assert disable(board, 0.003, lambda: None) == {0}
    board.circuit.drive(ENABLE, 1)
    assert board.run(0.7) == [0]  # its current is not known
    board.circuit.forget_failures()
    assert min(board.run(1.2)) > 0.99


@pytest.mark.parametrize("name", ["ape5035", "lp_spi_mode3"])
@either_way
def test_a_glitch_just_as_it_comes_back_does_not_leave_it_dark(name, wired):
    board = lit(wired(board_file(name)))
    watch, glitches = board.loop.supervisor.watches[0], [1]
    relight = watch.relight

    def relight_and_be_interrupted():
        relight()
        for level in (0, 1) if glitches and glitches.pop() else ():
            board.circuit.drive(ENABLE, level)
            clock.pin_changed(ENABLE)
            time.sleep_us(100)

    watch.relight = relight_and_be_interrupted
    assert disable(board, 0.003, lambda: None) == {0}
    board.circuit.drive(ENABLE, 1)
    assert min(board.run(1)) > 0.99 and not glitches


@pytest.mark.parametrize("name", ["lp_i2c_mode1", "lp_spi_mode3"])
def test_an_lp586x_reads_back_the_brightness_that_it_returns_to(name):
    board = lit(without_en(board_file(name)))
    assert disable(board, 0.003, lambda: None) == {0}
    spoiled = []

    def spoil_once(device, data, is_frame):
        if data == b"\xff" * 4 and not (is_frame or spoiled):
            spoiled.append(data)
            return b"\x7f" * 4
        return data

    board.twin.tamper = spoil_once
    board.circuit.drive(ENABLE, 1)
    assert min(board.run(0.8)) > 0.99 and spoiled
