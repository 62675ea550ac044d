"""The APE503x drivers' fault reports, self-test and supply feedback."""

import time

import pytest

from backlit.chips import FAULT, HOT
from backlit_tools.virtual.twins.ape503x import READ_MODELS
from rigs.ape503x import FAULT_PIN, both_parts, polled, show
from rigs.ape503x import build_fixture as build_fixture


@both_parts
@pytest.mark.parametrize("model", READ_MODELS)
def test_opens_and_shorts_are_reported_out_of_the_box(build, circuit, part, model):
    chip, twin = build(part, 3, {"read_model": model})
    last = len(chip) - 1
    twin.set_led(17, "open")
    twin.set_led(last, "short")
    assert chip.faults() == []  # the chip sees only lit strings
    show(chip)
    assert circuit.level(FAULT_PIN) == 0 and polled(chip, twin) == [FAULT, 0, FAULT]
    before = circuit.transfers
    assert chip.faults() == [("open", 17), ("short", last)]
    assert circuit.transfers - before == 3 * 4 + 2  # each one's status and maps; IDs, if faulty
    twin.set_led(17, "ok")
    twin.set_led(last, "ok")
    assert len(chip.faults()) == 2
    chip.clear_faults()
    assert chip.faults() == [] and circuit.level(FAULT_PIN) == 1


def test_an_open_needs_feedback_and_a_short_needs_3_us(build):
    chip, twin = build(feedback=[None] + [2] * 95)
    for channel, state in enumerate(["open", "open", "short"]):
        twin.set_led(channel, state)
    show(chip, 4000)
    assert chip.faults() == [("open", 1)]
    show(chip, 5000)
    assert chip.faults() == [("open", 1), ("short", 2)]


@pytest.mark.parametrize("state", ["open", "short"])
@pytest.mark.parametrize(
    ("action", "lit"), [("ignore", [1, 1]), ("report", [1, 1]), ("off", [0, 0]), ("retry", [0, 1])]
)
def test_what_a_fault_does_to_its_channel(build, state, action, lit):
    chip, twin = build(retry_ms=500, **{"on_" + state: action})
    show(chip)
    twin.set_led(5, state)
    twin.set_led(5, "ok")
    assert chip.faults() == ([] if action == "ignore" else [(state, 5)])
    for expected in lit:
        time.sleep_ms(300)
        assert twin.light()[5] == expected
    chip.clear_faults()
    assert all(twin.light())


def test_heat_warns_then_shuts_down_then_recovers(build):
    chip, twin = build()
    show(chip)
    warning, shutdown = ("temperature_warning", None), ("overtemperature", None)
    for celsius, faults, light in [
        (115, [warning], 1), (170, [shutdown, warning], 0), (150, [shutdown, warning], 0),
        (140, [warning], 1), (100, [], 1),
    ]:  # fmt: skip
        twin.set_temperature(1, celsius)
        assert chip.faults() == faults and twin.light()[95:97] == [1, light]
        assert polled(chip, twin) == [0, HOT | FAULT if faults else 0]
    chip.configure(warning_c=120, warning_off=True)
    twin.set_temperature(1, 125)
    assert twin.light()[96] == 0


@both_parts
@pytest.mark.parametrize("step", [64, 128, "feedback"])
def test_the_self_test_finds_a_short_too_small_for_the_detector(build, part, step):
    chip, twin = build(part, test_step_us=step)
    twin.short_v = 3
    twin.set_led(len(chip) - 2, "short")
    show(chip)
    assert chip.faults() == []
    assert chip.self_test() == [len(chip) - 2]
    assert chip.faults() == [("short", len(chip) - 2)]
    twin.set_led(len(chip) - 2, "ok")
    assert chip.self_test() == []


@both_parts
def test_feedback_counters(build, part):
    chip, twin = build(part, fb2_manual=True, fb2_ua=200, on_open="report")
    twin.needed_ua = 100
    show(chip)
    assert len(chip.status(1)["starved"]) == twin.channels_each
    time.sleep_ms(300)
    status = chip.status(1)
    assert (status["fb1_ua"], status["fb2_ua"], status["starved"]) == (100, 200, [])
    twin.set_led(3, "open")
    time.sleep_ms(400)
    assert chip.status()["fb1_ua"] >= 255 and chip.status()["starved"] == [3]


@both_parts
def test_one_channels_fault_can_be_cleared_alone(build, part):
    chip, twin = build(part, on_open="off", on_short="off")
    last = len(chip) - 1
    faulty = {twin.channels_each - 1: "open", last - 1: "short", last: "open"}
    show(chip)
    for channel, state in faulty.items():
        twin.set_led(channel, state)
        twin.set_led(channel, "ok")
    for channel in sorted(faulty, reverse=True):
        chip.clear_faults(channel)
        del faulty[channel]
        assert {at: kind for kind, at in chip.faults()} == faulty
    with pytest.raises(ValueError, match=r"^channel: "):
        chip.clear_faults(last + 1)


def test_a_device_that_was_reset_does_not_pass_the_self_test(build):
    chip, twin = build()
    show(chip)
    twin.set_led(100, "short")
    twin.set_power(1, False)
    twin.set_power(1, True)
    time.sleep_ms(150)
    with pytest.raises(OSError, match="device 2 has lost its settings"):
        chip.self_test()
