"""The strobe, judged by the light that the twins give within each frame."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from backlit.chips.ape503x import mprt
from backlit_tools import strobing
from backlit_tools.commands.status import describe
from rigs.benches import load
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.strobe import ENABLE, INPUT, SET_MA, VSYNC, Monitor, monitor
from rigs.support import board_file, run_on_micropython

slow = pytest.mark.slow
FOLLOW = {"follow": INPUT, "hz": 165}
COLUMNS = {"map": [x + 48 * y for x in range(48) for y in range(8)]}
BOTH_READINGS = pytest.mark.parametrize("mprt_waits", [False, True])


def near(value, within=0.002):
    return pytest.approx(np.array(value), abs=within)


def strobing_monitor(*arguments, strobe=0.4, **options):
    board = Monitor(*arguments, strobe=strobe, **options)
    board.run(1.4 if "input_hz" in options else 0.85)
    return board


def assert_even(frames, low_ma=SET_MA, high_ma=SET_MA):
    """No frame of any band has a flash or a blink, and none is far from the one before."""
    assert 0.93 * low_ma < frames.min() and frames.max() < 1.001 * high_ma
    assert np.abs(np.log(frames[1:] / frames[:-1])).max() < 0.1


def test_the_light_sweeps_down_both_chains_and_peak_current_wins_it_back():
    board = strobing_monitor(strobe_start=0.15, strobe_sweep=0.3)
    assert board.windows() == near([(at, at + 0.4) for at in (0.15, 0.25, 0.35, 0.45)])
    assert board.record(0.03)[-1] == near([SET_MA] * 4, 0.03)
    assert board.circuit.light() == near([1] * 384, 0.003)
    assert board.status()["strobe"] == {
        "state": "on", "why": None, "lit": 0.4, "start": 0.15, "sweep": 0.3, "light": near(1),
        "goal": None,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("panel", "settings", "starts"),
    [
        ({"flip_y": True}, {"strobe_sweep": 0.3}, (0.4, 0.3, 0.2, 0.1)),
        ({"tile": [24, 4]}, {"strobe_sweep": 0.3}, (0.1, 0.1, 0.4, 0.4)),
        (COLUMNS, {"strobe_start": 0.2}, (0.2,) * 4),
        ({}, {"strobe_start": 0.3, "strobe_sweep": 1}, (0.3, 0.4, 0.5, 0.6)),
        ({}, {"strobe_start": 0.9}, (0.6,) * 4),
    ],
)
def test_windows_follow_the_map_and_keep_their_length_within_the_frame(panel, settings, starts):
    board = strobing_monitor(monitor({"hz": 60}, panel=panel), **settings)
    assert board.windows() == near([(at, at + 0.4) for at in starts])


def test_a_chain_that_takes_its_farthest_device_first_sweeps_the_same_way():
    board = Board(monitor(), start=False, strobe=0.4, strobe_sweep=0.3)
    board.twin._farthest_first = True
    board.controller._start()
    board.run(0.85)
    assert [device.window()[0] for device in board.twin.chain] == near([0.1, 0.2])


@slow
@BOTH_READINGS
@pytest.mark.parametrize("hz", [50, 240])
def test_changes_while_the_picture_runs_give_no_flash_and_no_blink(hz, mprt_waits):
    board = Monitor(monitor({"hz": hz}), mprt_waits=mprt_waits)
    board.run(0.1)
    for change in ({"strobe": 0.4}, {"strobe_start": 0.35, "strobe_sweep": 0}, {"strobe": 1}):
        assert board.set(**change)["settings"].items() >= change.items()
        assert_even(board.record(1.6 if hz == 50 else 1.8))
        assert board.frames[-1] == near([SET_MA] * 4, 0.04)
    assert board.windows() == [None] * 4 and board.most_ma < SET_MA + 0.001
    assert board.status()["restores"] == 0


@pytest.mark.parametrize(
    ("config", "mean_ma", "peak_ma"),
    [
        (monitor(peak_current=False), 0.3 * SET_MA, SET_MA),
        (monitor(vsync_detect=False), 0.3 * SET_MA, SET_MA),
        (monitor(reads=False), 0.3 * SET_MA, SET_MA),
        (monitor(current_ma=20), 9, 30),
        (monitor(current_ma=6), 5.99, 19.95),
    ],
)
def test_the_current_rises_only_as_far_as_it_is_allowed(config, mean_ma, peak_ma):
    board = Monitor(config)
    before = board.record(0.03)[-1]
    board.set(strobe=0.3)
    assert_even(board.record(0.95), mean_ma, before.max())
    assert board.frames[-1] == near([mean_ma] * 4, 0.02)
    assert board.twin.channel_ma()[0] == near(peak_ma, 0.04)
    status = board.status()
    assert status["current_ma"] == pytest.approx(384 * mean_ma, rel=0.01)
    assert status["chips"][1]["current_ma"] == pytest.approx(192 * mean_ma, rel=0.01)
    assert status["chips"][1]["string_ma"] == near(peak_ma, 0.04)


def test_a_chain_without_peak_current_is_not_outshone_by_one_with_it():
    config = monitor()
    config["chips"][1]["settings"] = {}
    assert strobing_monitor(config).record(0.02)[-1] == near([0.4 * SET_MA] * 4, 0.02)


@pytest.mark.parametrize(
    ("config", "most_ma"),
    [(monitor(panel={"max_ma": 1920}), 5), (monitor(current_ma=24), 20)],
    ids=["max_ma", "rating"],
)
def test_a_change_keeps_max_ma_and_the_mean_rating_in_every_frame(config, most_ma):
    board = Monitor(config)
    for strobe in (0.8, 1):
        board.set(strobe=strobe)
        assert 0.92 * most_ma < board.record(0.3)[1:].min()
        assert max(board.most_ma, np.max(board.frames)) <= most_ma


@slow
@pytest.mark.parametrize("every", [3, 7])
def test_lost_writes_during_a_change_are_not_seen(every):
    board, writes = Monitor(), iter(range(10**6))
    board.run(0.05)
    board.twin.tamper = lambda device, data, is_frame: (
        data if device or is_frame or next(writes) % every else None
    )
    for strobe in (0.4, 1):
        board.set(strobe=strobe)
        assert_even(board.record(0.85))
        assert board.twin.chain[0].mprt_share() == near(strobe)


@pytest.mark.parametrize(("deaf_to", "strobes"), [(4, (1, 0.4)), (2, (0.4, 1))])
def test_a_device_that_misses_every_window_or_every_current_is_never_brighter(deaf_to, strobes):
    board = strobing_monitor(strobe=strobes[0])
    board.twin.tamper = lambda device, data, _: None if device and len(data) == deaf_to else data
    board.set(strobe=strobes[1])
    assert board.record(0.7).max() < 1.001 * SET_MA and board.most_ma < 1.001 * SET_MA


def test_a_window_that_changes_by_itself_is_put_right():
    board = strobing_monitor()
    board.twin.chain[1].write(0xF7, 1023)
    assert board.record(0.07)[-1] == near([SET_MA] * 4, 0.03)


@slow
@BOTH_READINGS
def test_a_restore_and_an_enable_cycle_keep_the_strobe_without_a_flash(mprt_waits):
    board = strobing_monitor(mprt_waits=mprt_waits, enable={"pin": ENABLE})
    windows = board.windows()
    board.circuit.fail_transfer()
    assert_even(board.record(0.2))
    assert board.status()["restores"] == 1
    board.twin.set_power(1, False)
    board.twin.set_power(1, True)
    assert_even(board.record(1)[:, 2:])
    assert board.frames[-1] == near([SET_MA] * 4, 0.03)
    board.circuit.drive(ENABLE, 0)
    assert not board.record(0.2)[-1].any()
    board.circuit.drive(ENABLE, 1)
    frames = board.record(0.8)
    assert frames.max() < 1.001 * SET_MA and frames[-1] == near([SET_MA] * 4, 0.03)
    assert board.windows() == windows and board.most_ma < 1.001 * SET_MA


@slow
@pytest.mark.parametrize("start", [0, 0.1])
def test_dimming_by_hdr_level_gives_no_flash_and_no_blink(start):
    board = strobing_monitor(strobe_start=start)
    levels, before = set(), 1
    for brightness in (0.45, 0.3, 0.2, 0.1, 0.05, 0.1, 0.2, 0.45):
        board.set(brightness=brightness)
        frames = board.record(0.06) / SET_MA
        assert 0.85 * min(before, brightness) < frames.min()
        assert frames.max() < 1.01 * max(before, brightness)
        levels.add(board.twin.chain[0]["hdr_level"])
        before = brightness
    assert len(levels) >= 4


def test_the_peak_ends_when_vsync_does_not_reach_the_chips():
    board = strobing_monitor()
    for twin in board.twins:
        board.circuit._watchers[VSYNC].remove(twin._on_vsync)
    assert not board.record(0.3)[2:].any() and not any(board.circuit.light())


@slow
@pytest.mark.parametrize("strobe", [0.4, 0.2])
def test_it_pauses_at_the_same_light_while_the_rate_moves_and_resumes_after(strobe):
    board = strobing_monitor(monitor(FOLLOW), input_hz=144, strobe=strobe)
    board.run(0.6)
    windows, mean_ma = board.windows(), board.record(0.02).mean()
    assert all(windows)
    for turn, hz in enumerate((120, 100, 130, 60, 90, 160, 110)):
        board.feed(hz)
        frames = board.record(0.1)
        if turn:
            assert frames == near(np.full_like(frames, mean_ma), 0.04) and not any(board.gated)
    assert "paused while the rate is moving" in describe(board.status())
    assert_even(board.record(1.8), mean_ma, mean_ma + 0.04)
    assert board.windows() == windows and board.most_ma < mean_ma + 0.04


@slow
@BOTH_READINGS
def test_the_pause_itself_is_no_flash_even_if_its_message_is_lost(mprt_waits):
    board = strobing_monitor(monitor(FOLLOW), input_hz=100, mprt_waits=mprt_waits)
    board.circuit._waves[INPUT].period_ns = 1e9 / 95  # from the next edge on

    def lose_one(device, data, is_frame):
        if device and len(data) == 40:  # from GDAC to CTRL
            board.twin.tamper = data = None
        return data

    board.twin.tamper = lose_one
    frames = board.record(0.15)
    assert board.gated[0] and not board.gated[-1] and board.twin.tamper is None
    assert frames.max() < 1.001 * SET_MA and board.most_ma < 1.001 * SET_MA
    assert (frames.min(axis=1) < 0.92 * SET_MA).sum() == mprt_waits


@slow
@pytest.mark.parametrize(("old_hz", "new_hz"), [(50, 165), (165, 50), (120, 165)])
def test_a_jump_of_the_rate_adds_no_more_than_the_charge_of_the_frame_before(old_hz, new_hz):
    config = monitor(FOLLOW, current_ma=20, panel={"max_ma": 3840})  # 10 mA a string
    board = strobing_monitor(config, input_hz=old_hz, strobe=0.7, strobe_start=0)
    board.record(0.05)
    assert all(board.gated)
    board.circuit._waves[INPUT].period_ns = 1e9 / new_hz
    board.run(0.15)
    frames_ma, periods_ms = np.array(board.frames).max(axis=1), np.array(board.periods_ms)
    for first in range(1, len(periods_ms)):
        excess = np.cumsum((frames_ma[first:] - 10) * periods_ms[first:])
        assert excess.max() <= 10 * periods_ms[first - 1]
    assert periods_ms[frames_ma > 10.3].sum() < 25 and not board.gated[-1]


@slow
@pytest.mark.parametrize("later_s", [0, 0.007, 0.014])
def test_a_signal_that_stops_pauses_it_before_the_boards_own_pulses_begin(later_s):
    board = strobing_monitor(monitor(FOLLOW), input_hz=165, strobe=0.7, strobe_start=0)
    board.run(later_s)
    assert all(board.windows())
    del board.circuit._waves[INPUT]
    frames = board.record(0.2)
    assert frames.min() > 0.5 * SET_MA and frames.max() < 1.01 * SET_MA


@slow
@pytest.mark.parametrize(("top_hz", "taken_hz", "other_hz"), [(480, 120, 100), (165, 230, 300)])
def test_it_pauses_at_a_steady_rate_that_the_chips_cannot_follow(top_hz, taken_hz, other_hz):
    board = Monitor(monitor({"follow": INPUT, "hz": top_hz}), input_hz=taken_hz, strobe=0.7)
    for twin in board.twins:
        twin.violate = lambda words: None
    board.feed(other_hz)
    board.record(0.9)
    assert not any(board.gated) and "chips cannot follow" in describe(board.status())
    board.feed(taken_hz)
    board.run(0.9)
    assert all(board.windows())


def test_the_answer_to_a_change_says_where_it_leads():
    words = describe(Monitor().set(strobe=0.3))
    assert "changing to be lit for 30% of each frame, from 10% at the top to 70%" in words
    assert "75% of the light" in words


def test_a_change_makes_at_most_four_transfers_in_a_chore():
    board, transfers = Monitor(), []
    board.set(strobe=0.9)
    for pin in (17, 13):
        board.circuit.watch(pin, lambda level: level and transfers.append(level))
    for _ in range(200):
        time.sleep_ms(2)
        board.part("_Strobe").tend(time.ticks_ms())
        assert len(transfers) <= 4
        transfers.clear()
    assert board.twin.chain[0].mprt_share() == near(0.9)


@slow
def test_it_never_runs_under_50_hz():
    board = Monitor(monitor(FOLLOW), input_hz=48, strobe=0.3)
    frames = board.record(1.2)[3:]
    assert not any(board.gated) and frames == near(np.full_like(frames, 9), 0.03)
    assert board.status()["strobe"]["why"] == "slow"
    board.feed(50)
    board.run(1)
    assert all(board.windows())
    board.feed(45)
    frames = board.record(0.4)
    assert not any(board.gated[4:]) and frames.max() < 9 * 1.03
    assert frames[4:] == near(np.full_like(frames[4:], 9), 0.03)


def test_the_setting_is_saved_and_a_restart_is_no_brighter_than_before():
    board = Monitor(monitor(peak_current=False))
    board.set(strobe=0.3, strobe_start=0)
    board.controller._stop()
    board = Monitor(monitor(peak_current=False))
    board.run(1)
    assert board.most_ma < 0.301 * SET_MA and board.windows()[0] == near((0, 0.3))


def test_a_board_that_never_strobes_loads_none_of_it(monkeypatch):
    for name in ("backlit_controller.features.strobe", mprt.__name__):
        monkeypatch.setitem(sys.modules, name, None)  # so that an import fails
    board = Monitor()
    assert "strobe" not in board.set(brightness=0.5) and board.windows() == [None] * 4


OBSTACLES = [
    (board_file("pico_lp5868t"), "only APE503x chips"),
    (monitor({}), "needs a running VSYNC"),
    (monitor({"hz": 45}), "would flicker at 45 Hz"),
    (monitor(mprt=True, mprt_active=0.5), "settings.mprt already blanks"),
    (monitor(channel_ma=10), "use panel.gains"),
]


@pytest.mark.parametrize(("config", "words"), OBSTACLES)
def test_a_board_that_cannot_strobe_says_why_and_stays_as_it_was(config, words):
    with pytest.raises(Exception, match=words):
        load(config | {"controller": {"strobe": 0.5}})
    board = Board(config, hold_s=None)
    before = board.show()
    assert words in board.set(strobe=0.5, brightness=0.1)["error"]
    assert board.run(0.1) == near(before, 0.01)


@pytest.mark.parametrize("change", [{"strobe": 0}, {"strobe": "on"}, {"strobe_sweep": 1.1}])
def test_a_value_out_of_range_is_refused(change):
    assert next(iter(change)) in Monitor().set(**change)["error"]


def test_a_saved_strobe_that_the_board_can_no_longer_do_is_named():
    Path("backlit_settings.json").write_text(json.dumps({"format": 1, "settings": {"strobe": 0.3}}))
    board = Board(monitor({}))
    assert "needs a running VSYNC" in board.status()["problem"]
    assert board.set(strobe=1)["problem"] is None


def test_a_new_current_from_a_program_ends_in_a_strobe_at_that_current():
    board = strobing_monitor()
    board.controller._board.chips[0].configure(current_ma=6)
    assert board.record(0.85)[-1, :2] == near([5.99] * 2, 0.02) and all(board.windows())
    assert board.most_ma < 1.001 * SET_MA


@pytest.mark.parametrize(
    ("config", "settings", "words"),
    [
        (monitor(), {}, None),
        (monitor(panel=COLUMNS), {}, "all flash together"),
        (monitor(), {"strobe_sweep": 0.9}, "so strobe_sweep becomes 0.5"),
        (monitor(), {"strobe_start": 0.8}, "strobe_start becomes 0.6 and strobe_sweep becomes 0"),
        (monitor(peak_current=False), {}, "40% of the light is left, since chips[0] lacks"),
        (monitor(reads=False), {}, "needs MISO"),
        (monitor(current_ma=20), {}, "60% of the light"),
        (monitor(current_ma=20), {}, "strobe 0.67 or more keeps all of it"),
        (monitor({"follow": INPUT, "hz": 48}), {}, "stays paused"),
        (monitor(pwm_hz=1440), {}, "4.8 PWM pulses"),
    ],
)
def test_check_says_what_the_strobe_will_not_do(config, settings, words):
    found = list(strobing.cautions(load(config | {"controller": {"strobe": 0.4} | settings})))
    assert {words in each for each in found} == ({True} if words else set())


ON_MICROPYTHON = """
import micropython, time
from backlit_controller.app import Controller
controller = Controller()
loop = controller._start()
part = controller._host.running["strobe"][0]
def run(steady, ticks):
    controller._host.window.steady = steady
    for _ in range(ticks):
        time.sleep_ms(20)
        micropython.heap_lock()
        while part.tend(time.ticks_ms()):
            pass
        micropython.heap_unlock()
    print(controller.status()["strobe"]["lit"])
run(True, 40)
run(False, 3)
"""


def test_steps_rest_and_a_pause_allocate_nothing_on_micropython():
    config = load(monitor() | {"controller": {"strobe": 0.5}})
    files = {"board.json": json.dumps(config).encode()}
    printed = run_on_micropython(ON_MICROPYTHON, Board(monitor(), start=False).circuit, files=files)
    assert printed.split() == ["0.5", "1.0"]


# The status


def test_the_status_gives_each_chains_current_feedback_and_lock():
    config = monitor()
    config["chips"][1]["settings"] = {"clock": "oscillator", "fb2_manual": True, "fb2_ua": 77}
    board = Monitor(config)
    board.twin.needed_ua = 40
    board.set(brightness=0.2)
    board.run(0.2)
    status = board.status()
    for entry, twin in zip(status["chips"], board.twins, strict=True):
        assert entry["current_ma"] == pytest.approx(twin.supply_ma(), rel=0.002)
        assert entry["string_ma"] == near(twin.channel_ma()[0], 0.01)
        assert entry["fb1_ua"] == near(max(each["idac_fb1_counter"] for each in twin.chain), 1)
    first, second = status["chips"]
    assert first["fb1_ua"] > 15 and (first["fb2_ua"], second["fb2_ua"]) == (0, 77)
    assert [(each["clock"], each["locked"]) for each in (first, second)] == [
        ("dpll", True), ("oscillator", None),
    ]  # fmt: skip
    words = describe(status)
    assert "chip 0: about 460 mA, at 5.99 mA a string; FB1 " in words and "DPLL locked" in words
    assert "FB2 77 uA; on its oscillator" in words
    board.circuit._watchers[VSYNC].remove(board.twin._on_vsync)
    board.run(0.15)
    assert "DPLL NOT locked" in describe(board.status())


def test_an_ape5039s_feedback_is_given_in_its_finer_steps():
    config = board_file("pico_ape5039")
    config["chips"][0]["settings"] = {"fb2_manual": True, "fb2_ua": 100.125}
    assert Board(config).status()["chips"][0]["fb2_ua"] == 100.125


def test_the_status_gives_the_input_rate():
    board = Monitor(monitor(FOLLOW), input_hz=144)
    board.run(0.4)
    assert "following an input of 144 Hz" in describe(board.status())
