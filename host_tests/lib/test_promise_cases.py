"""Single cases of the promise on current, each tried at every write where that matters."""

import itertools
import json

import pytest
from machine import I2C, SPI, Pin

from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.ape5039 import APE5039
from backlit.chips.apw8739 import APW8739
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel
from backlit.vsync import VSync
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from rigs.ape503x import CS, show, watch
from rigs.ape503x import build_fixture as build_fixture
from rigs.benches import Bench, config_of
from rigs.promise_chips import Ape
from rigs.support import run_on_micropython


class OneChain:
    """Three APE5039s that note the highest current of any lit channel."""

    vsync = random = None

    def __init__(self, reads=True):
        self.circuit, self.peak_ma = Circuit(), 0
        host.attach(self.circuit)
        self.subject = Ape(self, reads=reads)
        self.subject.wanted["ma"], self.twin = 10, self.subject.twin

    def after_transfer(self):
        lit = zip(self.twin.light(), self.twin.channel_ma(), strict=True)
        self.peak_ma = max([self.peak_ma] + [ma for duty, ma in lit if duty])

    def start_lit(self):
        self.subject.construct()
        show(self.subject.chip)
        return self.subject.chip


@pytest.mark.parametrize("reads", [True, False])
def test_whichever_write_of_the_start_is_lost_the_current_is_right(reads):
    for lost in itertools.count():
        chain = OneChain(reads)
        chain.twin.lose_next_write(lost % 3, after_settings=lost)
        chain.start_lit()
        assert 9.9 < chain.peak_ma <= 10 and all(chain.twin.light()), lost
        if chain.twin.tamper:  # there were not that many writes
            break
    assert lost > 50


@pytest.mark.parametrize("answers", [False, True])
@pytest.mark.parametrize("reset_us", [1100, 30_000, 900_000])
def test_the_start_waits_for_a_slow_reset(reset_us, answers):
    chain = OneChain()
    chain.twin.reset_us, chain.twin.answers_in_reset = reset_us, answers
    chain.start_lit()
    assert 9.9 < chain.peak_ma <= 10 and all(chain.twin.light())


def test_without_miso_a_reset_of_any_length_is_right_or_dark():
    lit = set()
    for reset_us in [1100, *range(10_000, 14_000, 130), 50_000]:
        chain = OneChain(reads=False)
        chain.twin.reset_us = reset_us
        chain.start_lit()
        assert chain.peak_ma <= 10
        lit.add(all(chain.twin.light()))
    assert lit == {True, False}


def test_a_corrupted_current_never_reaches_an_led():
    chain = OneChain()
    chip, corrupted = chain.start_lit(), []

    def corrupt(device, data, is_frame):
        if data != (140).to_bytes(2, "big") or device in corrupted:  # 20 mA
            return data
        corrupted.append(device)
        return b"\x03\xff"

    chain.twin.tamper = corrupt
    chip.current_ma(20)
    assert len(corrupted) == 3 and 19.8 < chain.peak_ma <= 20 and all(chain.twin.light())


def test_a_device_that_never_takes_its_current_stays_off_and_is_named():
    chain = OneChain()
    gdac = (70).to_bytes(2, "big")
    chain.twin.tamper = lambda device, data, _: None if device == 1 and data == gdac else data
    with pytest.raises(OSError, match="device 2 of 3 does not keep its settings"):
        chain.start_lit()
    assert chain.peak_ma == 0


def test_faults_tells_of_a_current_that_has_changed_but_not_of_a_raw_write(build):
    chip, twin = build(APE5039)
    twin.chain[1].write(0x51, 400)
    assert chip.faults() == [("reset", None)]
    chip.write(0x51, 300)
    assert chip.faults() == []


@pytest.mark.parametrize(
    "change",
    [
        lambda chip: chip.current_ma(145),
        lambda chip: chip.configure(paired=True),
        lambda chip: chip.configure(channel_ma=[145] + [10] * 39, dither=False),
        lambda chip: chip.write(0x51, 1023),
    ],
)
def test_max_ma_holds_through_a_change_and_the_picture_stays(build, circuit, change):
    chip, twin = build(APE5039, 3, current_ma=20)
    panel = Panel(chip, 12, 10, max_ma=1500)
    panel.fill(255)
    panel.show()
    panel.fill(0)  # drawn, but not shown
    seen = watch(circuit, twin.supply_ma)
    change(chip)
    assert max(seen) <= 1500 and all(twin.light()) and circuit.level(CS)


def test_a_rise_that_stays_within_max_ma_brightens_at_once(build):
    chip, twin = build(APE5039, 3, current_ma=20)
    panel = Panel(chip, 12, 10, max_ma=1500)
    panel.pixel(0, 0, 255)
    panel.show()
    chip.current_ma(100)
    assert twin.supply_ma() == pytest.approx(100, rel=1e-4)


def test_light_that_moves_to_an_earlier_chip_is_never_on_both():
    bench = Bench(config_of("ape5039", "lp_i2c_mode1", max_ma=350))
    twins, seen = bench.circuit.twins, []
    bench.circuit.watch(CS, lambda _: seen.append(sum(twin.supply_ma() for twin in twins)))
    for levels in (bytes(80) + b"\xff" * 144, b"\xff" * 80 + bytes(144)):
        bench.panel.buffer[:] = levels
        bench.panel.show()
    assert 330 < max(seen) <= 350


def test_ordering_several_chips_allocates_nothing():
    config = config_of("ape5039", "lp_i2c_mode1", max_ma=350)
    source = """
import micropython
from backlit_controller.boardfile import board
panel = board.Board(board.load("board.json")).panel
x = 0
micropython.heap_lock()
for x in (100, 0, 100):
    panel.fill(0)
    panel.hline(x, 0, 80, 255)
    panel.show()
micropython.heap_unlock()
"""
    circuit = wiring.wire(config)
    run_on_micropython(source, circuit, files={"board.json": json.dumps(config).encode()})
    assert [bool(duty) for duty in circuit.light()] == [False] * 100 + [True] * 80 + [False] * 44


@pytest.fixture
def lp(circuit):
    return LP586xTwin(circuit, "LP5868T", bus=0)


def test_a_current_that_a_panel_refused_does_not_come_back(lp):
    chip = LP586x(I2C(0), current_ma=5)
    Panel(chip, 18, 8, max_ma=5)
    with pytest.raises(ValueError, match="max_ma"):
        chip.current_ma(100)
    chip.configure(color_current=(0.5, 0.5, 0.5))
    assert 2.4 < max(lp.channel_ma()) <= 2.5


@pytest.mark.parametrize(("register", "data"), [(4, 0x41), (9, [9, 9, 9])])
def test_a_current_lowered_by_a_raw_write_stays_low(lp, register, data):
    chip = LP586x(I2C(0), current_ma=100)
    chip.write(register, data)
    chip.configure(color_current=(1, 0.9, 0.8))
    assert 7 < max(lp.channel_ma()) <= 7.5


def test_a_reserved_bit_of_a_raw_write_is_no_current(lp):
    chip = LP586x(I2C(0), current_ma=5)
    chip.write(9, 0xFF)
    assert chip.current_ma() == max(lp.channel_ma()) == 7.5


def test_the_least_current_of_a_t_part_is_nearly_reached(lp):
    assert 0.098 < LP586x(I2C(0), current_ma=0.1).current_ma() == lp.channel_ma()[0] <= 0.1


@pytest.mark.parametrize("reset_us", [1100, 20_000, 100_000])
def test_an_lp586x_on_i2c_may_reset_slowly(lp, reset_us):
    lp.reset_us = reset_us
    show(LP586x(I2C(0), current_ma=7.5))
    assert (set(lp.light()), set(lp.channel_ma())) == ({1}, {7.5})


@pytest.mark.parametrize("limit_first", [False, True])
def test_brightness_scales_a_limited_frame_only_with_limit_first(lp, limit_first):
    panel = Panel(LP586x(I2C(0), current_ma=100), 18, 8, max_ma=300, limit_first=limit_first)
    panel.fill(255)
    for level in (1, 0.5, 0.25):
        panel.brightness(level)
        panel.show()
        # One step of every dot is 7 mA.
        expected_ma = 295 * (level if limit_first else 1)
        assert lp.supply_ma() == pytest.approx(expected_ma, abs=7.1) and panel.limiting
        assert panel.current_ma() == pytest.approx(expected_ma, abs=5)


def test_assigning_to_a_call_makes_the_call_or_raises(lp):
    chip = LP586x(I2C(0), current_ma=50)
    panel, vsync = Panel(chip, 18, 8, gamma=1), VSync(None, 60)
    panel.brightness, chip.current_ma, vsync.hz = 0.2, 7.5, 120
    panel.fill(255)
    panel.show()
    assert lp.look() == pytest.approx([0.2] * 144, rel=0.01)
    assert (chip.current_ma(), vsync.hz()) == (7.5, 120)
    for target, name, call in (
        (panel, "max_ma", "Panel"), (panel, "gamma", "Panel"), (panel, "width", "Panel"),
        (chip, "brightness", "configure"), (chip, "pwm_hz", "configure"),
        (vsync, "width_us", "VSync"), (vsync, "delay_us", "VSync"),
    ):  # fmt: skip
        with pytest.raises(AttributeError, match=rf"{call}\(.*{name}="):
            setattr(target, name, 0.1)


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: APE5039(SPI(0), 17, current_ma=10), r"cs: 17 .* use Pin\(17\)"),
        (lambda: APE5039(SPI(0), Pin(17), current_ma=10, en="GP20"), r"use Pin\('GP20'\)"),
        (lambda: APE5039(SPI(0), Pin(17), current_ma=10, vsync=Pin(22)), "use a VSync"),
        (lambda: LP586x(I2C(0), current_ma=10, en=0), r"en: 0 .* use Pin\(0\)"),
        (lambda: LP586x(I2C(0), current_ma=10, vsync=22), "use a VSync"),
        (lambda: AP4201(SPI(0), 17), r"use Pin\(17\)"),
        (lambda: AP4201Cascade(SPI(0), Pin(17), enable=20), r"use Pin\(20\)"),
        (lambda: APW8739(I2C(0), current_ma=30, pwm=7), r"use PWM\(Pin\(7\)\)"),
        (lambda: APW8739(I2C(0), current_ma=30, pwm=Pin(7)), r"use PWM\(pin\)"),
    ],
)
def test_a_number_in_place_of_a_pin_is_told_what_to_write(circuit, make, advice):
    with pytest.raises(ValueError, match=advice):
        make()
    assert circuit.transfers == 0


def test_assigning_brightness_dims_on_micropython():
    config = config_of("ape5039", gamma=1)
    source = """
from backlit_controller.boardfile import board
panel = board.Board(board.load("board.json")).panel
panel.brightness = 0.25
panel.fill(255)
panel.show()
try:
    panel.max_ma = 1
except AttributeError as error:
    print(error)
"""
    circuit = wiring.wire(config)
    printed = run_on_micropython(source, circuit, files={"board.json": json.dumps(config).encode()})
    assert set(circuit.light()) == {0.25} and "max_ma" in printed


@pytest.mark.parametrize("device", [None, 1])
def test_an_ape503x_keeps_a_current_that_a_raw_write_lowered_but_not_one_raised(build, device):
    chip, twin = build(APE5039, current_ma=100)
    chip.write(0x51, 70, device)
    chip.configure(pwm_hz=2880)
    expected = [100 if device else 9.94] * 40 + [9.94] * 40
    assert twin.channel_ma() == pytest.approx(expected, abs=0.01)
    chip.write(0x28, [1000] * 42)  # every current register
    chip.configure()
    assert twin.channel_ma() == pytest.approx(expected, abs=0.01)


def test_another_raw_write_leaves_the_current_supervised(build):
    chip, twin = build(APE5039)
    chip.write(0x80, 5)
    twin.chain[0].write(0x51, 1000)
    assert chip.faults() == [("reset", None)]


def test_a_chain_that_was_reset_stays_dark_through_a_rise_of_current(build):
    chip, twin = build(APE5039, current_ma=20)
    panel = Panel(chip, 8, 10, max_ma=500)
    panel.fill(255)
    panel.show()
    chip.reset()
    chip.current_ma(30)
    assert not any(twin.light())
