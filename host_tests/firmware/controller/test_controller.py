"""The firmware's frame loop and supervision, stepped in this process against the twins."""

import builtins
import contextlib
import json
import os
import time
from pathlib import Path

import pytest

from backlit_controller.settings import Settings
from backlit_tools.virtual.onboard import clock
from rigs.benches import KINDS, config_of
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.packets import command
from rigs.support import board_file


def test_it_comes_up_dark_until_a_brightness_is_chosen_then_ramps_to_it():
    board = Board()
    assert not any(board.run(1.5))
    board.set(brightness=0.5)
    board.run(3.5)

    board = Board()
    ramp = [board.run(0.05)[0] for _ in range(25)]
    assert ramp == sorted(ramp) and ramp[0] < 0.01 and len(set(ramp)) > 15
    assert set(board.run(0.1)) == {0.5}


def test_a_frame_cuts_the_ramp_short_is_held_and_fades_out():
    board = Board(brightness=1)
    assert set(board.show()) == {1} and board.status()["source"] == "tpm2"
    assert set(board.run(9.8)) == {1}
    assert 0.1 < board.run(0.6)[0] < 0.6
    assert not any(board.run(1))
    assert board.status()["state"] == "dark" and board.status()["shown"] == 1
    assert set(board.show()) == {1}


def test_waking_does_not_overwrite_a_frame_that_came_with_the_command():
    board = Board()
    board.send(0)
    board.port.sendall(command('{"set": {"brightness": 1}}'))
    assert not any(board.run(1.5)) and board.status()["settings"]["brightness"] == 1


def test_a_slow_start_does_not_eat_the_ramp_and_the_idle_level_is_live():
    board = Board(brightness=1)
    time.sleep_ms(800)
    assert board.run(0.1)[0] < 0.02 and board.run(1.1)[0] == 1
    board.set(idle_level=0)
    assert not any(board.run(0.1))


def test_hold_can_be_for_ever_or_changed_while_running():
    board = Board(hold_s=None)
    board.show()
    assert set(board.run(15)) == {1}
    board.set(hold_s=0.5)
    assert not any(board.run(2))


def test_the_newest_frame_wins_and_the_rate_is_reported():
    board = Board()
    for level in (10, 20, 255):
        board.send(level)
    assert set(board.run(0.03)) == {1}
    assert [board.status()[key] for key in ("received", "shown", "dropped")] == [3, 1, 2]
    for _ in range(100):
        board.send()
        board.run(0.025)
    assert 38 <= board.status()["fps"] <= 40


def test_a_bad_setting_changes_nothing():
    board = Board()
    assert "brightness: 2" in board.set(hold_s=1, brightness=2)["error"]
    assert "brigthness: unknown key" in board.set(brigthness=1)["error"]
    assert board.status()["settings"] == {
        "brightness": 1,
        "hold_s": 10,
        "idle_level": 255,
        "on": True,
    }


def test_the_knob_takes_over_from_the_saved_brightness_once_it_is_turned():
    board = Board(knob=26, brightness=0.5)
    assert board.run(1.5)[0] == 0.5
    for reading, expected in ((32768, 0.25), (300, 0), (65000, 1)):
        board.circuit.analog[26] = reading
        assert board.run(1)[0] == pytest.approx(expected, abs=0.02 if 0 < expected < 1 else 0)


def test_buttons_adjust_while_held_and_ignore_a_glitch():
    board = Board(up=2, down=3, brightness=0.25)
    board.run(1.2)
    for pin, seconds, expected in ((2, 0.005, 0.25), (2, 2, 1), (3, 3, 0)):
        board.circuit.drive(pin, 0)
        board.run(seconds)
        board.circuit.drive(pin, None)
        assert board.run(0.1)[0] == expected


def test_faults_are_reported_by_position_without_missing_a_frame():
    board = Board()
    board.show()
    board.twin.set_led(25, "open")
    board.twin.set_led(383, "short")
    before = board.twin.frames
    board.circuit.watch(22, lambda level: level and board.send())
    board.run(2)
    assert board.twin.frames - before >= 239 and board.twin.torn_frames == 0
    found = {(f["kind"], f["channel"], f["x"], f["y"]) for f in board.status()["faults"]}
    assert found == {("open", 25, 1, 1), ("short", 383, 23, 15)}
    board.twin.leds.clear()
    assert board.loop.answer({"clear_faults": True})["faults"] == []


def test_without_miso_the_fault_pin_is_all_that_can_be_told():
    data = board_file()
    del data["chips"][0]["spi"]["miso"]
    board = Board(data)
    board.show()
    assert board.status()["faults"] == []
    board.twin.set_led(3, "short")
    board.run(0.2)
    assert [fault["kind"] for fault in board.status()["faults"]] == ["fault_pin"]


def test_it_dims_on_a_temperature_warning_and_recovers():
    board = Board(hold_s=None)
    board.show()
    board.twin.set_temperature(2, 142)
    assert set(board.run(2)) == {0.25} and board.status()["derating"] == 0.25
    board.twin.set_temperature(2, 60)
    assert 0.25 < board.run(1)[0] < 0.6
    assert set(board.run(4)) == {1} and board.status()["faults"] == []


@pytest.mark.parametrize("name", [*KINDS, "blind"])
def test_a_chip_that_lost_power_is_set_up_again(name):
    config = config_of("ape5035" if name == "blind" else name)
    if name == "blind":
        del config["chips"][0]["spi"]["miso"]
    board = Board(config, hold_s=None)
    before, currents = board.show(200), board.twin.channel_ma()
    board.twin.set_power(board.twin.devices - 1, False)
    assert not board.run(0.7)[-1]
    if name not in ("blind", "ap4201_cascade"):
        assert "no_answer" in [fault["kind"] for fault in board.status()["faults"]]
    board.twin.set_power(board.twin.devices - 1, True)
    assert board.run(6 if name == "blind" else 1.2) == pytest.approx(before, abs=1e-4)
    assert board.twin.channel_ma() == currents and board.status()["faults"] == []


def test_a_bus_error_is_retried_and_counted():
    board = Board(config_of("ap4201_cascade"))
    board.circuit.fail_transfer(count=2)
    assert set(board.show()) == {1} and board.status()["bus_errors"] == 2


def test_a_dead_chip_does_not_keep_frames_from_the_others():
    board = Board(config_of("lp_i2c_mode1", "ape5039"))
    board.twin.set_power(0, False)
    assert set(board.show()[-80:]) == {1}
    before = board.circuit.twins[1].frames
    board.show()
    assert board.circuit.twins[1].frames == before + 1  # and is not sent three times over


def test_ctrl_c_leaves_the_leds_dark_and_saves_what_was_unsaved():
    board, lit = Board(start=False), []
    board.run_whole(
        (0.5, lambda: (board.send(), board.set(brightness=0.5))),
        (1.0, lambda: (lit.extend(board.circuit.light()), board.port.send(b"\x03"))),
    )
    assert set(lit) == {0.5} and not any(board.circuit.light())
    assert board.controller.error is None and Board().status()["settings"]["brightness"] == 0.5


def test_an_unexpected_error_leaves_the_leds_dark_and_the_cause_readable(capsys):
    board = Board(start=False, brightness=1)
    board.run_whole((1.5, lambda: 1 / 0))
    assert board.twin.frames > 10 and not any(board.circuit.light())
    assert isinstance(board.controller.error, ZeroDivisionError)
    assert "ZeroDivisionError" in capsys.readouterr().out
    assert "ZeroDivisionError" in Path("backlit_error.txt").read_text()
    Board()
    assert not Path("backlit_error.txt").exists()


def test_a_broken_board_file_returns_to_the_repl_and_says_why(capsys):
    board = Board(start=False)
    Path("board.json").write_text('{\n"format": 1,,}')
    board.controller.run()
    out = capsys.readouterr().out
    assert "board.json is not plain JSON" in out and "Traceback" not in out
    assert board.circuit.now_ns == 0


def test_it_waits_for_an_led_supply_that_comes_up_late(capsys):
    board, lit = Board(start=False, brightness=1), []
    board.twin.set_power(0, False)
    board.run_whole(
        (3, lambda: board.twin.set_power(0, True)),
        (8, lambda: (lit.extend(board.circuit.light()), board.port.send(b"\x03"))),
    )
    assert set(lit) == {1} and "device 1 of 4" in capsys.readouterr().out


def test_the_watchdog_is_fed_and_bites_a_stuck_loop():
    board = Board(watchdog_s=1)
    board.run(3)
    with pytest.raises(SystemExit, match="watchdog"):
        time.sleep_ms(1100)
    Board().run(0.1)
    time.sleep_ms(20_000)
    assert not any(type(alarm).__name__ == "WDT" for alarm in clock.alarms)


class PowerCut(BaseException):
    pass


def test_settings_survive_a_power_cut_at_any_moment_of_a_save(circuit, monkeypatch):
    real_open, real_rename = open, os.rename
    seen = set()
    for moment in range(70):
        Path("s.json").write_text('{"format": 1, "settings": {"brightness": 0.25, "later": 7}}')
        left = [moment]

        def step(left=left):
            left[0] -= 1
            if left[0] < 0:
                raise PowerCut

        @contextlib.contextmanager
        def open_failing(path, mode):
            with real_open(path, mode) as file:
                write = lambda text: [(step(), file.write(letter)) for letter in text]  # noqa: E731
                yield type("File", (), {"write": staticmethod(write)})

        def rename_like_fat(old, new):
            step(), os.remove(new), step(), real_rename(old, new)

        settings = Settings("s.json", {})
        settings.update({"brightness": 0.75})
        with monkeypatch.context() as patch, contextlib.suppress(PowerCut):
            patch.setattr(builtins, "open", open_failing)
            patch.setattr(os, "rename", rename_like_fat)
            settings.save()
        seen.add(Settings("s.json", {})["brightness"])
    assert seen == {0.25, 0.75}
    assert json.loads(Path("s.json").read_text())["settings"]["later"] == 7


def test_saves_are_rare(circuit, monkeypatch):
    saves = []
    monkeypatch.setattr(os, "rename", lambda *paths: saves.append(paths))
    settings = Settings("s.json", {})
    for second in range(3600):
        if second % 3 == 0:
            settings.update({"brightness": second / 3600})
        time.sleep_ms(1000)
        if settings.take_turn_to_save(time.ticks_ms()):
            settings.save()
    assert 55 < len(saves) <= 65
