"""VSync on the virtual board: the PIO's stand-in, and the real ESP32 back end on mocks."""

import contextlib
import sys
import time
from itertools import pairwise
from types import SimpleNamespace

import machine
import pytest
from machine import Pin

from backlit.vsync import VSync
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from rigs.support import run_on_micropython

OUT, LEADER = 18, 4


class Scope:
    def __init__(self, mcu):
        self.mcu, self.circuit = mcu, Circuit()
        self.rises, self.falls = [], []  # in us
        self.circuit.watch(OUT, lambda up: (self.rises if up else self.falls).append(self.now))

    @property
    def now(self):
        return self.circuit.now_ns / 1000

    @property
    def widths(self):
        return [fall - rise for rise, fall in zip(self.rises, self.falls, strict=False)]

    @property
    def periods(self):
        return [later - earlier for earlier, later in pairwise(self.rises)]


@pytest.fixture(params=["rp2040", "esp32", "esp32s3"])
def scope(request):
    scope = Scope(request.param)
    host.attach(scope.circuit, scope.mcu)
    return scope


@pytest.mark.parametrize("hz", [24, 60, 480, 960])
def test_runs_free(scope, hz):
    VSync(OUT, hz, width_us=200)
    time.sleep_ms(10_000 // hz)
    assert len(scope.periods) >= 7
    tolerance = 1e-4 if scope.mcu == "rp2040" else 2e-3
    assert all(period == pytest.approx(1e6 / hz, rel=tolerance) for period in scope.periods)
    assert all(200 <= width < 207 for width in scope.widths)


@pytest.mark.parametrize("follow", [None, LEADER])
def test_wait_returns_just_after_a_fresh_pulse(scope, follow):
    scope.circuit.wave(LEADER, 2_500_000, 100_000)
    vsync = VSync(Pin(OUT), 400, follow=follow)
    for pause_us in range(0, 9000, 190):  # every phase, and past several pulses
        time.sleep_us(pause_us)
        falls = len(scope.falls)
        vsync.wait()
        vsync.pulse()
        assert len(scope.falls) == len(scope.rises) == falls + 1
        assert scope.now - scope.falls[-1] < 25


def test_single_pulses(scope):
    vsync = VSync(OUT, width_us=300)
    vsync.wait()
    time.sleep_ms(50)
    assert (vsync.hz(), scope.rises) == (None, [])
    vsync.pulse()
    assert not scope.falls, "pulse() does not block"
    vsync.pulse()
    vsync.wait()
    assert scope.widths == [300, 300]
    assert scope.now - scope.falls[-1] < 25


def test_rate_changes_and_deinit_make_no_runt(scope):
    vsync = VSync(OUT, 960)
    for step, hz in enumerate([24, 960, 120, 480, 50, 960] * 4):
        vsync.wait()
        time.sleep_us(int(1e6 / vsync.hz()) - 300 + 13 * step)  # into the next pulse
        vsync.hz(hz)
        for _ in range(3):
            vsync.wait()
        assert (vsync.hz(), scope.periods[-1]) == (hz, pytest.approx(1e6 / hz, rel=2e-3))
    time.sleep_us(900)
    vsync.deinit()
    vsync.deinit()
    count = len(scope.rises)
    vsync.wait()
    time.sleep_ms(100)
    assert len(scope.falls) == len(scope.rises) == count
    assert all(250 <= width < 257 for width in scope.widths)
    assert min(scope.periods) > 1030


def test_follows_then_carries_on_then_follows_again(scope):
    vsync = VSync(OUT, follow=LEADER, delay_us=3000)
    assert vsync.hz() == 60
    for _ in range(2):
        start, count = scope.now + 7000, len(scope.rises)
        scope.circuit.wave(LEADER, 20_000_000, 100_000, 7_000_000)
        time.sleep_ms(200)
        lags = [(rise - start) % 20_000 for rise in scope.rises[count:] if rise > start + 20_000]
        assert len(lags) >= 8
        assert all(3000 <= lag < 3060 for lag in lags)
        scope.circuit.drive(LEADER, 0)
        time.sleep_ms(150)
        assert scope.periods[-4:] == pytest.approx([1e6 / 60] * 4, abs=2)
    assert max(scope.periods) < 3.1e6 / 60
    assert set(scope.widths) == {250}


@pytest.mark.parametrize("options", [{}, {"hz": 120}, {"follow": LEADER}])
def test_deinit_frees_everything(scope, options):
    for _ in range(100):
        vsync = VSync(OUT, **options)
        vsync.pulse()
        vsync.wait()
        vsync.deinit()
    vsync.pulse()
    time.sleep_ms(100)
    assert len(scope.falls) == len(scope.rises) >= 100
    assert scope.now - scope.falls[-1] >= 100_000


def test_wait_gives_up_when_the_pin_is_taken(scope):
    vsync = VSync(OUT, 120)
    Pin(OUT, Pin.OUT, value=0)
    with pytest.raises(OSError, match="VSYNC has stopped"):
        vsync.wait()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hz": 23}, "hz: 23 .* 24 to 960"),
        ({"hz": float("nan")}, "hz: nan"),
        ({"hz": "60"}, "hz: '60'"),
        ({"width_us": 0}, "width_us: 0 .* 50 to 10000"),
        ({"hz": 960, "width_us": 600}, "width_us: 600 .* at most 520 at 960 Hz"),
        ({"hz": 60, "delay_us": 5}, "delay_us: 5 .* pin to follow"),
        ({"follow": LEADER, "delay_us": 16_500}, "delay_us: 16500 .* at most 16316 at 60 Hz"),
        ({"follow": OUT}, "follow: 18 .* another pin"),
        ({"follow": 99}, "follow: 99"),
        ({"pin": True}, "pin: True"),
    ],
)
def test_bad_arguments_touch_nothing(scope, arguments, message):
    with pytest.raises(ValueError, match=message):
        VSync(**{"pin": OUT} | arguments)
    time.sleep_ms(50)
    assert not scope.rises


def test_without_a_pin_it_only_checks(circuit):
    vsync = VSync(None, 120, width_us=2000, follow=5)
    vsync.wait()
    vsync.hz(240)
    with pytest.raises(ValueError, match="width_us: 2000"):
        vsync.hz(480)
    vsync.deinit()
    assert (vsync.hz(), vsync.width_us, circuit.now_ns) == (240, 2000, 0)
    with pytest.raises(ValueError, match="single pulses"):
        VSync(None).hz(60)


@pytest.mark.parametrize(
    ("chip", "register"), [("ESP32-PICO-D4", 0x3FF44578), ("ESP32-S3-FN8", 0x6000459C)]
)
def test_older_esp32_firmware_gets_its_pin_made_readable(chip, register, monkeypatch):
    host.attach(Circuit(), "esp32")
    VSync(LEADER, 60).deinit()
    old = SimpleNamespace(version=(1, 24, 1), _machine="A board with " + chip)
    backend = sys.modules["backlit.ports.esp32_vsync"]
    monkeypatch.setattr(backend, "sys", SimpleNamespace(implementation=old))
    registers, pin_init = {register: 71}, Pin.init
    monkeypatch.setattr(machine, "mem32", registers, raising=False)
    taken = []

    def init(pin, *arguments, **options):
        pin_init(pin, *arguments, **options)
        taken.append(registers[register])
        registers[register] = 256  # plain GPIO

    monkeypatch.setattr(Pin, "init", init)
    backend._make_readable(Pin(OUT))
    assert (taken, registers) == ([71], {register: 71})


@pytest.mark.parametrize(
    ("chip", "minor", "refused"),
    [("ESP32C6", 25, True), ("ESP32-C6", 24, True), ("ESP32C6", 26, False), ("ESP32C3", 25, False)],
)
def test_a_c6_does_not_follow_with_timers_that_run_twice_as_fast(chip, minor, refused, monkeypatch):
    host.attach(Circuit(), "esp32c6")
    VSync(OUT).deinit()
    old = SimpleNamespace(version=(1, minor, 0), _machine="A board with " + chip)
    backend = sys.modules["backlit.ports.esp32_vsync"]
    monkeypatch.setattr(backend, "sys", SimpleNamespace(implementation=old))
    if refused:
        with pytest.raises(OSError, match=r"1\.26 or later to follow a pin on an ESP32C6"):
            VSync(OUT, follow=LEADER)
    VSync(OUT, follow=None if refused else LEADER).wait()  # a refusal leaves RMT free


@pytest.mark.parametrize(("minor", "rates"), [(25, 300), (26, 199), (28, 199), (29, 300)])
def test_a_sweep_ends_before_it_would_stop_an_esp32s_clock(minor, rates, monkeypatch):
    host.attach(Circuit(), "esp32")
    VSync(OUT).deinit()
    backend = sys.modules["backlit.ports.esp32_rmt"]
    release = SimpleNamespace(version=(1, minor, 0))
    monkeypatch.setattr(backend, "sys", SimpleNamespace(implementation=release))
    monkeypatch.setattr(backend, "_timer_starts", 0)
    vsync = VSync(OUT, 100, follow=LEADER)
    with contextlib.suppress(OSError):
        for step in range(1, 301):
            vsync.hz(100 + step)
    assert vsync.hz() == 100 + rates
    vsync.wait()


def test_no_rmt_train_ends_before_its_write_has_returned(monkeypatch):
    host.attach(Circuit(), "esp32")
    rmt, trains_us = sys.modules["esp32"].RMT, []
    monkeypatch.setattr(rmt, "write_pulses", lambda _, train, level: trains_us.append(sum(train)))
    VSync(OUT, width_us=50).pulse()
    assert len(trains_us) == 2 and min(trains_us) > 50


@pytest.mark.parametrize("mcu", ["rp2040", "esp32"])
def test_a_frame_allocates_nothing(mcu):
    scope = Scope(mcu)
    scope.circuit.wave(LEADER, 4_000_000, 100_000)
    source = f"""
import micropython
from backlit.vsync import VSync

def frames(vsync):
    micropython.heap_lock()
    for _ in range(5):
        vsync.wait()
        vsync.pulse()
    micropython.heap_unlock()
    vsync.deinit()

frames(VSync({OUT}))
frames(VSync({OUT}, 240))
frames(VSync({OUT}, 240, follow={LEADER}))
print("done")
"""
    assert run_on_micropython(source, scope.circuit, mcu).strip() == "done"
    assert len(scope.falls) >= 15
