"""The APE503x drivers after a power cut or a bus error: never more light than was asked for."""

import time

import pytest
from machine import SPI, Pin

from backlit.chips import LOST
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit.panel import Panel
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from rigs.ape503x import CS, EN, Sync, both_parts, polled, registers, show, watch
from rigs.ape503x import build_fixture as build_fixture


@both_parts
@pytest.mark.parametrize("per_channel", [False, True])
def test_a_device_that_lost_power_is_restored_without_a_flicker(build, circuit, part, per_channel):
    chip, twin = build(part, 3, short_level_v=9, pwm_hz=5760)
    if per_channel:
        chip.configure(channel_on=True, channel_ma=12, delay="stagger", feedback=[2] * len(chip))
    show(chip)
    before = registers(twin)
    if per_channel:  # GDAC is idle, and is left at its default
        before[1][twin.map.fields["gdac"].address] = twin.map.default_idac
    twin.set_power(1, False)
    twin.set_power(1, True)
    assert polled(chip, twin) == [0, LOST, LOST]
    with pytest.raises(OSError, match="device 2 of 3"):
        chip.restore()
    time.sleep_ms(150)
    assert polled(chip, twin) == [0, LOST, 0] and chip.faults() == [("reset", None)]
    seen = watch(circuit, twin.light)
    chip.restore()
    chip.show()
    assert all(light[0] == light[-1] == 1 for light in seen)
    assert registers(twin) == before and all(twin.light()) and polled(chip, twin) == [0, 0, 0]


@pytest.mark.parametrize("after", range(21))
def test_the_call_after_a_bus_error_works(build, circuit, after):
    chip, twin = build(devices=3)
    show(chip, 32768)
    circuit.fail_transfer(after)
    with pytest.raises(OSError):
        chip.configure(short_level_v=12, fb_decay_ms=16, dither=False, current_ma=5)
    assert circuit.level(CS) == 1
    chip.show()
    assert set(twin.light()) == {0.5} and max(twin.channel_ma()) <= 5
    assert [device["short_level"] for device in twin.chain] == [7, 7, 7]


def test_a_device_that_missed_a_new_fault_setting_gets_it_while_off(build):
    chip, twin = build()
    twin.break_chain(1)
    with pytest.raises(OSError, match="device 2 of 2"):
        chip.configure(short_level_v=3)
    show(chip)
    twin.break_chain(None)
    chip.restore()
    assert [device["short_level"] for device in twin.chain] == [0, 0]


@pytest.mark.parametrize("en", [EN, None])
def test_deinit_is_dark_and_reset_revives(build, circuit, en):
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=CS, en=en)
    chip = APE5035(SPI(0), Pin(CS), current_ma=10, en=en and Pin(en), dc_mode=True)
    show(chip)
    chip.deinit()
    chip.deinit()
    assert not any(twin.light())
    assert circuit.level(EN) == 0 if en else twin.chain[0]["standby"]
    chip.reset()
    assert not any(twin.light())
    chip.show()
    assert all(twin.light())


def power_cycle(twin, device):
    twin.set_power(device, False)
    twin.set_power(device, True)


@pytest.mark.parametrize("reads", [True, False])
@pytest.mark.parametrize("hz", [None, 60])
def test_an_inverted_device_is_restored_with_its_picture(build, circuit, reads, hz):
    chip, twin = build(invert=True, reads=reads, vsync=Sync(circuit, hz))
    show(chip, 49151)
    power_cycle(twin, 1)
    time.sleep_ms(150)
    seen = watch(circuit, twin.light)
    chip.restore()
    assert max(map(max, seen)) == 0.25 and set(twin.light()) == {0.25}


@pytest.mark.parametrize("reads", [True, False])
@pytest.mark.parametrize(
    "settings", [{}, {"channel_on": True}, {"channel_ma": 10}, {"dc_mode": True}]
)
def test_a_device_that_wakes_amid_the_settings_is_not_overdriven(build, circuit, reads, settings):
    """By default an APE5039 gives 60 mA."""
    chip, twin = build(APE5039, reads=reads, **settings)
    show(chip)
    waking, wake_at, were_lit = twin.chain[1], None, set()

    def wake():
        if circuit.transfers == wake_at:
            waking.ready_ns = 0

    watch(circuit, wake)
    for transfers in [*range(1, 70), 200]:
        wake_at = None
        power_cycle(twin, 1)
        if reads:
            with pytest.raises(OSError):
                chip.configure()  # leaves the writing to the next frame
        wake_at = circuit.transfers + transfers
        if not reads:
            chip.restore()
        chip.show()
        chip.show()
        lit = twin.light()[-1]
        assert lit * twin.channel_ma()[-1] <= 10
        were_lit.add(lit)
    assert were_lit == {0, 1}
    # Such a device cannot help getting its fault settings late.
    assert all("while the outputs were on" in violation for violation in circuit.violations)
    circuit.violations.clear()


def test_restoring_without_reads_does_not_flicker(build, circuit):
    chip, twin = build(reads=False, global_duty=65535)
    chip.show()
    seen = watch(circuit, twin.light)
    chip.restore()
    assert seen and all(map(all, seen))


def test_a_frame_does_not_overtake_the_lower_current_that_it_was_made_for(build, circuit):
    chip, twin = build(devices=1, current_ma=20)
    panel = Panel(chip, 12, 8, max_ma=200)
    panel.fill(255)
    panel.show()
    seen = watch(circuit, twin.supply_ma)
    circuit.fail_transfer()
    with pytest.raises(OSError):
        chip.current_ma(2)
    panel.show()
    assert 180 < max(seen) <= 200 and set(twin.light()) == {1}


@pytest.mark.parametrize("after", range(20))
def test_a_change_of_dither_that_is_cut_short_never_flashes(build, circuit, after):
    chip, twin = build(vsync=Sync(circuit, None))
    show(chip, 4096)  # the low 10 bits of its code are nearly full light
    seen = watch(circuit, twin.light)
    circuit.fail_transfer(after)
    with pytest.raises(OSError):
        chip.configure(dither=False)
    chip.show()
    assert max(map(max, seen)) == 0.0625 and set(twin.light()) == {0.0625}


def test_deinit_lowers_en_though_a_background_transfer_has_stalled(build):
    class Stalled:
        def close(self):
            raise OSError

    chip, twin = build()
    show(chip)
    chip.burst.sender = Stalled()
    with pytest.raises(OSError):
        chip.deinit()
    assert not any(twin.light()) and not Pin(EN).value()


def test_a_reset_that_fails_does_not_pass_a_silent_device_for_sound(build):
    chip, twin = build(devices=3)
    assert polled(chip, twin) == [0, 0, 0]  # which keeps that answer
    twin.set_power(1, False)
    with pytest.raises(OSError, match="device 2 of 3"):
        chip.reset()
    assert polled(chip, twin) == [LOST] * 3
    with pytest.raises(OSError, match="device 2 of 3"):
        chip.faults()


def test_a_deinit_that_fails_is_not_hidden_by_an_earlier_poll(circuit):
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=CS, en=None)
    chip = APE5035(SPI(0), Pin(CS), current_ma=10)
    show(chip)
    assert chip.poll() == 0
    circuit.fail_transfer()
    with pytest.raises(OSError):
        chip.deinit()
    assert all(twin.light()) and chip.poll() == LOST
