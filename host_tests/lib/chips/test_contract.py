"""What every driver promises, whichever chip and bus."""

import inspect
import json
import random
import subprocess

import pytest

from backlit_controller.boardfile import board
from backlit_tools import paths
from backlit_tools.virtual import wiring
from rigs.benches import KINDS, Bench, config_of
from rigs.support import micropython, run_on_micropython

pytestmark = pytest.mark.slow


@pytest.fixture(params=KINDS)
def name(request):
    return request.param


@pytest.fixture
def bench(name):
    return Bench(config_of(name))


def close_to(duties, name):
    kind = KINDS[name]
    return pytest.approx([duty / 65535 for duty in duties], abs=0.501 / kind.steps)


def test_it_starts_dark_with_the_right_length(bench, name):
    assert len(bench.chip) == KINDS[name].channels
    assert bench.light() == [0] * len(bench.chip)


def test_each_channel_gets_its_own_duty_and_only_on_show(bench, name):
    duties = random.Random(1).choices(range(300, 65536), k=len(bench.chip))
    for channel, duty in enumerate(duties):
        bench.chip[channel] = duty
    assert not any(bench.light())
    bench.chip.show()
    assert bench.light() == close_to(duties, name)


@pytest.mark.parametrize("duty", [0, 65535])
def test_the_ends_are_exact(bench, duty):
    for level in (30000, duty):
        bench.chip.fill(level)
        bench.chip.show()
    assert bench.light() == [duty / 65535] * len(bench.chip)


@pytest.mark.parametrize("name", [name for name in KINDS if name != "apw8739_pwm"])
def test_a_duty_below_the_shortest_pulse_goes_to_the_nearer_of_that_and_off(bench, name):
    shortest = KINDS[name].shortest / KINDS[name].steps
    for share, expected in ((0.4, 0), (0.6, shortest)):
        bench.chip.fill(round(share * shortest * 65535))
        bench.chip.show()
        assert bench.light()[0] == pytest.approx(expected)


def test_bad_input_is_refused_before_any_write(bench):
    chip, before = bench.chip, bench.circuit.transfers
    for channel, duty, key in (
        (-1, 0, "channel"), (len(chip), 0, "channel"), (0, 65536, "duty"), (0, -1, "duty"),
        (0, 0.5, "duty"),
    ):  # fmt: skip
        with pytest.raises(ValueError, match=key):
            chip[channel] = duty
    with pytest.raises(ValueError, match="duty"):
        chip.fill(65536)
    if hasattr(chip, "current_ma"):
        for ma in (1000, -1, "10", float("nan")):
            with pytest.raises(ValueError, match="current_ma"):
                chip.current_ma(ma)
        with pytest.raises(ValueError, match="no_such_setting"):
            chip.configure(no_such_setting=1)
    assert bench.circuit.transfers == before
    chip.show()
    assert not any(bench.light())


def test_assigning_a_setting_or_an_argument_is_refused_with_advice(bench, name):
    chip = bench.chip
    arguments = set(inspect.signature(type(chip)).parameters) - set(dir(chip))
    fixed = {
        "ape": {"reads", "farthest_first", "spi_mode", "padding"},
        "lp_": {"lines", "sinks", "bits", "reads"},
    }
    for argument in arguments | fixed.get(name[:3], set()):
        with pytest.raises(AttributeError, match=rf"write {type(chip).__name__}\({argument}="):
            setattr(chip, argument, 1)
    settings = {
        "ape": ("pwm_hz", "headroom_v", "channel_ma", "clock"),
        "lp_": ("pwm_hz", "brightness", "dot_on", "color_current"),
        "apw": ("pwm_hz", "ovp_v"),
    }
    for setting in settings.get(name[:3], ()):
        with pytest.raises(AttributeError, match=rf"write configure\({setting}="):
            setattr(chip, setting, 1)


def test_any_other_attribute_is_assigned(bench, name):
    foreign = "dot_on" if name.startswith("ap") else "ovp_v"  # another chip's setting
    for attribute in ("label", foreign):
        for value in (1, 2):
            setattr(bench.chip, attribute, value)
            assert getattr(bench.chip, attribute) == value


def test_current_rounds_down_and_is_what_the_chip_sinks(bench, name):
    if "ap4201" in name:
        assert not hasattr(bench.chip, "current_ma")  # resistors set it
        return
    bench.chip.fill(65535)
    bench.chip.show()
    for share in (1.0, 1.13, 1.31, 1.77):
        asked_ma = share * KINDS[name].entry["current_ma"]
        bench.chip.current_ma(asked_ma)
        bench.light()
        assert 0.97 * asked_ma < bench.chip.current_ma() <= asked_ma
        assert bench.twin.channel_ma()[-1] == pytest.approx(bench.chip.current_ma(), rel=1e-3)


def test_deinit_darkens_and_may_be_repeated(bench):
    bench.chip.fill(65535)
    bench.chip.show()
    assert all(bench.light())
    for _ in range(2):
        bench.chip.deinit()
        assert not any(bench.light())


def calls(chip):
    yield chip.show
    if hasattr(chip, "current_ma"):
        target_ma = 1.5 * chip.current_ma()
        yield lambda: chip.current_ma(target_ma)
        yield chip.faults
        yield chip.clear_faults


def test_the_call_after_a_bus_error_works_wherever_the_error_fell(name):
    errors = 0
    for index in range(4):
        for after in range(100):
            bench = Bench(config_of(name))
            call = [*calls(bench.chip), None, None, None][index]
            if call is None:
                break
            bench.chip.fill(65535)
            bench.circuit.fail_transfer(after)
            try:
                call()
                break
            except OSError:
                errors += 1
            if "cs" in KINDS[name].entry:
                assert bench.circuit.level(17) == 1
            call()
            bench.chip.show()
            assert bench.light() == [1] * len(bench.chip)
            if index:
                assert bench.twin.channel_ma()[0] == pytest.approx(
                    bench.chip.current_ma(), rel=1e-3
                )
    assert errors


@pytest.mark.parametrize("name", [name for name in KINDS if name != "ap4201_cascade"])
def test_a_chip_that_does_not_answer_is_named(circuit, name):
    with pytest.raises(OSError, match=KINDS[name].entry["part"]):
        board.Board(config_of(name))


@pytest.mark.parametrize("panel", [{}, {"max_ma": 100, "dither": True}])
def test_show_allocates_nothing_on_micropython(name, panel):
    config = config_of(name, **panel)
    circuit = wiring.wire(config)
    source = """
import micropython, time
from backlit_controller.boardfile import board
built = board.Board(board.load("board.json"))
chip, panel = built.chips[0], built.panel
micropython.heap_lock()
for level in range(250, 256):
    chip.show()
    panel.fill(level)
    panel.show()
micropython.heap_unlock()
time.sleep_ms(20)
"""
    run_on_micropython(source, circuit, files={"board.json": json.dumps(config).encode()})
    assert all(circuit.light()) and not circuit.violations


@pytest.mark.parametrize("module", ["ape5035", "ape5039", "lp586x", "ap4201", "apw8739"])
def test_a_driver_imports_alone(module):
    source = (
        f"import sys; sys.path[:] = [{str(paths.LIB)!r}]; sys.modules['machine'] = None\n"
        f"import backlit.chips.{module}\n"
        "print(*[name for name in sys.modules if name.startswith('backlit.')])"
    )
    printed = subprocess.check_output([micropython().path, "-c", source], text=True)
    others = {name for name in printed.split() if module[:5] not in name}
    assert f"backlit.chips.{module}" in printed
    shared = {"backlit.checks", "backlit.chips", "backlit.chips.spi", "backlit.chips.fields"}
    assert others <= shared


@pytest.mark.parametrize("part", ["APE5035", "APE5039"])
def test_a_chain_without_named_settings_does_not_load_their_table(part):
    source = (
        f"import sys; sys.path[:] = [{str(paths.LIB)!r}]\n"
        f"from backlit.chips.{part.lower()} import {part}\n"
        f"{part}(None, None, current_ma=10)\nprint(*sys.modules)"
    )
    printed = subprocess.check_output([micropython().path, "-c", source], text=True)
    assert "ape503x.link" in printed and "fields" not in printed
