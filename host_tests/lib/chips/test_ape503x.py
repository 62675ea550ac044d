"""The APE5035 and APE5039 drivers, judged by their twins. Numbers come from the datasheets."""

import random
import time

import pytest
from machine import SPI, Pin

from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit.panel import Panel
from backlit_tools.virtual.twins.ape503x import READ_MODELS, APE503xTwin
from rigs.ape503x import (
    CS,
    EN,
    HDR,
    VSYNC,
    Sync,
    both_parts,
    polled,
    registers,
    show,
    watch,
)
from rigs.ape503x import build_fixture as build_fixture

# Start-up and the chain


@both_parts
@pytest.mark.parametrize("model", READ_MODELS)
@pytest.mark.parametrize("devices", [1, 3, 16, 126])
def test_a_chain_starts_dark_and_each_channel_is_its_own(build, circuit, part, model, devices):
    chip, twin = build(part, devices, {"read_model": model})
    assert len(chip) == len(twin) and not any(twin.light())
    lit = sorted({0, len(chip) - 1, *random.Random(1).sample(range(len(chip)), 9)})
    for channel in lit:
        chip[channel] = 65535
    before = circuit.transfers
    chip.show()
    assert circuit.transfers == before + 1
    assert [channel for channel, duty in enumerate(twin.light()) if duty] == lit
    assert polled(chip, twin) == [0] * devices


@pytest.mark.parametrize("reads", [True, False])
def test_a_chain_that_takes_the_farthest_device_first(build, reads):
    told = {} if reads else {"reads": False, "farthest_first": True}
    chip, twin = build(APE5035, 3, {"farthest_first": True}, **told)
    chip[1] = chip[287] = 65535
    chip.show()
    assert [channel for channel, duty in enumerate(twin.light()) if duty] == [1, 287]


@pytest.mark.parametrize("model", READ_MODELS)
def test_a_chain_shorter_than_declared_names_the_missing_device(build, model):
    with pytest.raises(OSError, match="APE5039: device 3 of 4"):
        build(APE5039, 4, {"devices": 2, "read_model": model})


@pytest.mark.parametrize(("silent", "named"), [(False, 3), (True, 1)])
def test_a_broken_chain(build, silent, named):
    chip, twin = build(devices=4)
    twin.break_chain(2, silent=silent)
    for call in (chip.reset, chip.faults, chip.restore):
        with pytest.raises(OSError, match=f"APE5035: device {named} of 4"):
            call()


def test_either_id_is_accepted_but_no_other(build):
    chip, twin = build(APE5039)
    twin.asic_id = 0x5392
    chip.reset()
    assert chip.status()["revision"] == 2
    twin.asic_id = 0x5300
    with pytest.raises(OSError):
        chip.reset()


def test_a_board_without_miso(build, circuit):
    chip, twin = build(twin={"miso": False}, reads=False)
    show(chip)
    before = circuit.transfers
    assert set(twin.light()) == {1} and chip.poll() == 0 and circuit.transfers == before
    with pytest.raises(OSError, match="reads=False"):
        chip.read(0xFF)


def test_without_en_a_second_driver_clears_what_the_first_left(build, circuit):
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=CS)
    first = APE5035(SPI(0), Pin(CS), current_ma=10, on_short="off", delay=0.5)
    show(first)
    APE5035(SPI(0), Pin(CS), current_ma=10)
    assert not any(twin.light()) and twin.chain[0].registers[0x100] == 0


def test_without_a_bus_it_only_checks_and_sizes():
    chip = APE5035(None, None, current_ma=5, devices=126, delay="stagger")
    assert len(chip) == 12096 and len(chip.frame) == 2 * (2 + 12096 + 126)
    chip.deinit()


# Duty and current


@pytest.mark.parametrize(
    ("part", "dither", "table"),
    [
        (APE5035, True, {0: 0, 1: 0.10375977, 7: 0.14038086, 0xA4: 1.09863281, 0x657: 10.00366211,
                         0x1FF0: 50, 0x3FEF: 99.99389648, 0x3FF0: 100}),
        (APE5039, True, {0: 0, 1: 0.10986328, 0x11: 0.305175781, 0x657: 19.90966796, 0xFF8: 50,
                         0x1FF7: 99.98779296, 0x1FF8: 100}),
        (APE5035, False, {0: 0, 1: 0.1953125, 7: 0.78125, 0x1FF: 50, 0x3FE: 99.90234375}),
        (APE5039, False, {0: 0, 2: 0.29296875, 0x1FF: 50, 0x3FF: 100}),
    ],
)  # fmt: skip
def test_duty_follows_the_datasheet(build, part, dither, table):
    chip, twin = build(part, dither=dither)
    for code, percent in table.items():
        show(chip, round(percent * 655.35))
        assert chip.read(0) == [code]
        assert twin.light()[-1] * 100 == pytest.approx(percent, abs=1e-7)


@both_parts
def test_a_change_of_dither_keeps_the_picture_and_never_flashes(build, circuit, part):
    chip, twin = build(part, vsync=Sync(circuit, None))
    chip[0], chip[1], chip[2] = 32768, 65535, 4096
    chip.show()
    seen = watch(circuit, twin.light)
    for dither in (False, True):
        chip.configure(dither=dither)
        assert twin.light()[:4] == [0.5, 1, 0.0625, 0]
    assert {tuple(light[:3]) for light in seen} == {(0.5, 1, 0.0625), (0, 0, 0)}


@pytest.mark.parametrize(
    ("part", "asked", "code", "given"),
    [
        (APE5035, 10.02, 338, 10.017338), (APE5035, 20, 674, 19.9754), (APE5035, 1, 33, 0.978024),
        (APE5039, 60, 422, 59.943182), (APE5039, 100, 704, 100),
        (APE5039, 145.3125, 1023, 145.3125),
    ],
)  # fmt: skip
def test_current_rounds_down(build, part, asked, code, given):
    chip, twin = build(part)
    chip.current_ma(asked)
    chip.current_ma(chip.current_ma())
    assert twin.chain[1]["gdac"] == code
    assert chip.current_ma() == pytest.approx(given, abs=1e-4)
    assert twin.channel_ma() == pytest.approx([given] * len(chip), abs=1e-4)


def test_peak_current_is_an_opt_in(build):
    chip, twin = build(current_ma=20.87, peak_current=True)
    assert twin.chain[0]["gdac"] == 704
    with pytest.raises(ValueError, match="peak_current"):
        chip.configure(peak_current=False)
    with pytest.raises(ValueError, match=r"^dc_mode: .* 20 mA"):
        chip.configure(dc_mode=True)
    chip.configure(peak_current=False, channel_ma=20, dc_mode=True)
    assert max(twin.channel_ma()) <= 20


@both_parts
def test_channel_ma_never_gives_a_channel_the_current_of_another(build, circuit, part):
    chip, twin = build(part)
    show(chip)
    seen = watch(circuit, twin.channel_ma)
    chip.configure(channel_ma=[10] * (len(chip) - 1) + [20])
    assert max(max(ma[:-1]) for ma in seen) <= 10 and seen[-1][-1] > 19.8


@both_parts
def test_settings_per_channel(build, part):
    chip, twin = build(part)
    count, each = len(chip), twin.channels_each
    on = [channel % 7 != 3 for channel in range(count)]
    chip.configure(channel_on=on, channel_ma=[12] * (count - 1) + [18], delay="stagger")
    show(chip)
    assert twin.light() == on
    assert twin.channel_ma()[-2:] == pytest.approx([12, 18], abs=0.15)
    assert chip.settings.full_ma == pytest.approx(max(twin.channel_ma()))
    delays = chip.read(twin.map.words["del"], each, device=1)
    assert delays[0] == 0 and delays[each // 2] == 512 and delays == sorted(set(delays))
    chip.current_ma(11)
    assert twin.channel_ma() == pytest.approx([11] * count, abs=0.15)


@pytest.mark.parametrize("setting", [{"dc_mode": True}, {"invert": True}, {"global_duty": 65535}])
def test_settings_that_ignore_duty_wait_for_the_first_frame(build, circuit, setting):
    lit = []
    circuit.watch(CS, lambda level: lit.append(any(circuit.light())), idle=1)
    chip, twin = build(**setting)
    assert not any(lit) and not any(twin.light()) and chip.settings.full_ma is None
    assert polled(chip, twin) == [0, 0]
    chip.show()
    assert set(twin.light()) == {1}


def test_a_dark_inverted_first_frame_does_not_flash(build, circuit):
    chip, twin = build(invert=True, vsync=Sync(circuit, 60))
    seen = watch(circuit, twin.light)
    show(chip)
    assert seen and not any(map(any, seen))


def test_inversion_can_change_without_a_flash(build, circuit):
    chip, twin = build(vsync=Sync(circuit, 60))
    seen = watch(circuit, twin.light)
    for duty, invert in [(65535, True), (0, False)]:
        chip.fill(duty)
        chip.configure(invert=invert)
        time.sleep_ms(20)
    assert seen and not any(map(any, seen))
    show(chip)
    time.sleep_ms(20)
    assert all(twin.light())


def test_a_setting_that_a_panel_refuses_is_not_kept(build):
    chip, twin = build(devices=1)
    panel = Panel(chip, 12, 8, max_ma=300)
    with pytest.raises(ValueError, match="max_ma"):
        chip.configure(dc_mode=True)
    panel.fill(255)
    panel.show()
    assert 250 < twin.supply_ma() <= 300


def test_paired_channels(build):
    chip, twin = build(APE5039, paired=True)
    chip[0] = chip[3] = 65535
    chip.show()
    assert twin.light()[:4] == [1, 1, 0, 0]
    assert chip.settings.full_ma == pytest.approx(twin.supply_ma())


def test_mprt_hdr_and_standby(build):
    chip, twin = build(mprt=True, mprt_blank=923 / 1023, mprt_active=512 / 1023, hdr_level=0.2)
    show(chip)
    assert twin.light()[0] == pytest.approx(100 / 1023)
    assert twin.channel_ma()[0] == pytest.approx(0.2 * chip.current_ma())
    chip.configure(standby=True)
    assert not any(twin.light())
    chip.configure(standby=False, mprt=False, hdr_pin=True)
    assert twin.light()[0] == 1
    pin = Pin(HDR, Pin.OUT)
    for level in [1, 0] * 9:
        pin(level)
        time.sleep_us(50)
    time.sleep_ms(1)
    assert twin.channel_ma()[0] == pytest.approx(0.1 * chip.current_ma())


# VSYNC


@pytest.mark.parametrize(
    ("part", "hz", "locked"),
    [(APE5035, 48.5, True), (APE5035, 100, False), (APE5035, 494, True), (APE5039, 960, True)],
)
def test_the_clock_follows_the_vsync_rate(build, circuit, part, hz, locked):
    chip, twin = build(part, vsync=Sync(circuit, hz))
    show(chip)
    assert not any(twin.light())
    time.sleep_us(int(1e6 / hz))
    assert all(twin.light()) and (twin.frames, twin.torn_frames) == (1, 0)
    assert chip.status()["dpll_locked"] == locked


def test_the_clock_can_be_chosen_alone_and_without_a_vsync(build):
    chip, twin = build()
    for clock, bits in (("hsync", (0, 1)), ("auto", (0, 0)), ("dpll", (1, 0)), ("auto", (0, 0))):
        chip.configure(clock=clock)
        assert (twin.chain[0]["clk_sel1"], twin.chain[0]["clk_sel0"]) == bits
    with pytest.raises(ValueError, match="clock"):
        chip.configure(clock="nonsense")


def test_dc_mode_refuses_a_later_current_above_the_continuous_rating(build):
    chip, _ = build(dc_mode=True, peak_current=True)
    with pytest.raises(ValueError, match="dc_mode"):
        chip.current_ma(25)


@pytest.mark.parametrize(
    ("part", "hz", "settings"),
    [
        (APE5035, 960, {}), (APE5035, 39, {}), (APE5039, 300, {}),
        (APE5035, 100, {"clock": "dpll"}), (APE5035, 480, {"clock": "oscillator"}),
        (APE5039, 960, {"pwm_hz": 1440}), (APE5039, 120, {"pwm_hz": 180}),
    ],
)  # fmt: skip
def test_rates_that_the_chip_cannot_follow(circuit, part, hz, settings):
    with pytest.raises(ValueError, match="hz: "):
        part(None, None, current_ma=10, vsync=Sync(circuit, hz), **settings)


def test_a_lost_vsync_is_dark_and_reported(build, circuit):
    chip, twin = build(vsync=Sync(circuit, 120))
    show(chip)
    time.sleep_ms(20)
    circuit.drive(VSYNC, 0)
    time.sleep_ms(80)
    assert all(twin.light()) and chip.faults() == []
    time.sleep_ms(30)
    assert not any(twin.light()) and chip.faults() == [("no_vsync", None)]


def test_single_pulses_may_be_far_apart(build, circuit):
    chip, twin = build(vsync=Sync(circuit, None), vsync_edge="falling")
    show(chip)
    assert not any(twin.light())
    time.sleep_ms(500)
    assert all(twin.light()) and chip.faults() == []


# Raw access and bad input


def test_raw_access(build):
    chip, _ = build(devices=3)
    chip.write(0x100, [1, 2])
    chip.write(0x101, 1023, device=2)
    assert [chip.read(0x100, 2, device) for device in range(3)] == [[1, 2], [1, 2], [1, 1023]]
    assert chip.read(0xFF) == [0x5350]


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        (APE5035, "current_ma", 20.1), (APE5035, "current_ma", 0.5), (APE5039, "current_ma", 146),
        (APE5039, "current_ma", 5), (APE5035, "current_ma", "10"), (APE5039, "peak_current", True),
        (APE5035, "short_level_v", 10), (APE5035, "pwm_hz", 720), (APE5035, "dither", 1),
        (APE5035, "paired", True), (APE5039, "hdr_level", 0), (APE5039, "clock", "hsync"),
        (APE5035, "channel_ma", [5] * 95 + [25]), (APE5035, "channel_on", [True] * 5),
        (APE5035, "delay", "staggered"), (APE5035, "feedback", 3), (APE5035, "global_duty", -1),
        (APE5035, "sdo", "off"), (APE5035, "reads", False), (APE5035, "shortlevel", 6),
    ],
)  # fmt: skip
def test_a_bad_setting_changes_nothing(build, circuit, part, name, value):
    chip, twin = build(part)
    before, transfers = registers(twin), circuit.transfers
    with pytest.raises(ValueError, match=f"^{name}: "):
        chip.configure(align="center", **{name: value})
    assert circuit.transfers == transfers
    chip.configure()
    assert registers(twin) == before


def test_bad_arguments_touch_nothing(build, circuit):
    for devices in (0, 127, 1.0):
        with pytest.raises(ValueError, match=r"^devices: "):
            APE5035(SPI(0), Pin(CS), current_ma=10, devices=devices, en=Pin(EN))
    assert circuit.transfers == 0 and circuit.level(EN) == 0
    chip, _ = build()
    transfers = circuit.transfers
    for call, arguments in [
        (chip.read, (0x1000,)), (chip.read, (0, 256)), (chip.read, (0, 1, 2)), (chip.status, (-1,)),
        (chip.write, (0, [])), (chip.write, (0, 65536)), (chip.write, (0, 1, 2)),
    ]:  # fmt: skip
        with pytest.raises(ValueError):
            call(*arguments)
    assert circuit.transfers == transfers


@pytest.mark.parametrize("name, value", [("mprt_blank", 1.0), ("mprt_active", 0)])
def test_black_insertion_that_leaves_no_light_is_refused(build, name, value):
    chip, _ = build(**{name: value})
    with pytest.raises(ValueError, match=f"^{name}: "):
        chip.configure(mprt=True)


@pytest.mark.parametrize("current", [{"current_ma": 30}, {"channel_ma": 30}])
@pytest.mark.parametrize(
    "duty, lit_ms, flagged", [(65535, 150, True), (65535, 50, False), (43000, 1000, False)]
)
def test_the_twin_flags_a_lasting_mean_above_20_ma(build, circuit, current, duty, lit_ms, flagged):
    chip, _ = build(peak_current=True, **current)
    for _ in range(3):
        chip[100] = duty
        chip.show()
        time.sleep_ms(lit_ms)
        show(chip, 0)
    assert ["continuous rating" in text for text in circuit.violations] == [True] * flagged
    circuit.violations.clear()


def test_a_panel_keeps_within_the_continuous_rating(build):
    chip, twin = build(peak_current=True, current_ma=30)
    panel = Panel(chip, 16, 12)
    panel.fill(255)
    panel.show()
    time.sleep_ms(500)
    assert 19.9 < twin.supply_ma() / 192 <= 20
