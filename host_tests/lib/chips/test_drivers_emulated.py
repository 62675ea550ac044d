"""Every driver, on every bus that it has, lights its twin from stock MicroPython on an RP2040."""

import pytest

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins.ap4201 import AP4201CascadeTwin, AP4201Twin
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from backlit_tools.virtual.twins.apw8739 import APW8739Twin
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from rigs.emulated import boot, needs_emulator
from rigs.images import EVERY_RP2040

pytestmark = needs_emulator

START = """
from machine import I2C, PWM, SPI, Pin
from backlit.chips import ap4201, ape5035, ape5039, apw8739, lp586x
from backlit.vsync import VSync
spi = lambda hz: SPI(0, hz, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
i2c = lambda bus, hz: I2C(bus, sda=Pin(2 * bus), scl=Pin(2 * bus + 1), freq=hz)
running, single = VSync(22, 120), VSync(21)
"""


def drivers(circuit):
    """Each twin with its current and its driver. They all share the buses."""
    return [
        (APE503xTwin(circuit, "APE5035", bus=0, cs=4, devices=2, en=5, vsync=22), 10,
         "ape5035.APE5035(spi(24_000_000), Pin(4), current_ma=10, devices=2, en=Pin(5),"
         " vsync=running)"),
        (APE503xTwin(circuit, "APE5039", bus=0, cs=6), 50,
         "ape5039.APE5039(spi(24_000_000), Pin(6), current_ma=50)"),
        (LP586xTwin(circuit, "LP5868T", bus=0, address=1, en=7, vsync=21), 20,
         "lp586x.LP586x(i2c(0, 1_000_000), current_ma=20, address=1, en=Pin(7), vsync=single)"),
        (LP586xTwin(circuit, "LP5862", bus=0, cs=8), 5,
         "lp586x.LP586x(spi(12_000_000), current_ma=5, part='LP5862', cs=Pin(8))"),
        (AP4201Twin(circuit, bus=0, cs=9, addresses=(3, 30)), 20,
         "ap4201.AP4201(spi(4_000_000), Pin(9), addresses=(3, 30), reads=True)"),
        (AP4201CascadeTwin(circuit, bus=1, latch=12, devices=2, enable=13), 20,
         "ap4201.AP4201Cascade(SPI(1, 8_000_000, sck=Pin(10), mosi=Pin(11), miso=None), Pin(12),"
         " devices=2, enable=Pin(13))"),
        (APW8739Twin(circuit, bus=1, en=14), 60,
         "apw8739.APW8739(i2c(1, 100_000), current_ma=60, en=Pin(14))"),
        (APW8739Twin(circuit, bus=0, en=15, pwm=20), 90,
         "apw8739.APW8739(i2c(0, 100_000), current_ma=90, en=Pin(15), pwm=PWM(Pin(20)))"),
    ]  # fmt: skip


@pytest.mark.parametrize("image", EVERY_RP2040)
def test_every_driver_lights_its_twin_without_a_violation(image):
    circuit = Circuit()
    cases = drivers(circuit)
    with boot(circuit, image=image) as pico:

        def light_after(source):
            pico.exec(source)
            pico.run_for(0.02)  # for VSYNC, or the PWM pin
            with pico.lock:
                assert circuit.violations == [], source
                return {twin: twin.light() for twin in circuit.twins if any(twin.light())}

        pico.exec(START)
        for twin, ma, construct in cases:
            assert light_after(f"chip = {construct}") == {}
            expected = [0.0] * len(twin)
            expected[0], expected[-1] = 1.0, 0.2
            light = light_after("chip[0] = 65535; chip[len(chip) - 1] = 13107; chip.show()")
            assert light == {twin: pytest.approx(expected, abs=0.002)}, construct
            with pico.lock:
                assert 0.98 * ma <= twin.channel_ma()[0] <= ma
            assert light_after("chip.deinit()") == {}


TIME_POLLS = """
import gc
from time import sleep_ms, ticks_diff, ticks_us
def polls(count, pause_ms=0):
    times = [0] * count
    gc.collect()
    before = gc.mem_alloc()
    for turn in range(count):
        start = ticks_us()
        chip.poll()
        times[turn] = ticks_diff(ticks_us(), start)
        sleep_ms(pause_ms)
    allocated = gc.mem_alloc() - before
    print(sorted(times)[count * 3 // 4], max(times), allocated)
chip = ape5035.APE5035(spi(24_000_000), Pin(4), current_ma=10, devices=4, tend_opens=True)
chip.fill(30000)
chip.show()
"""


def test_a_poll_costs_the_same_whether_or_not_devices_have_different_open_leds():
    circuit = Circuit()
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=4, devices=4)
    with boot(circuit) as pico:
        pico.exec(START + TIME_POLLS + "polls(4)")
        alike_us, _, _ = map(int, pico.exec("polls(16)").split())
        with pico.lock:
            for channel in (5, 96 + 40, 96 + 95, 3 * 96):
                twin.set_led(channel, "open")
        _, examining_us, _ = map(int, pico.exec("polls(16, 40)").split())
        differing_us, _, allocated = map(int, pico.exec("polls(16)").split())
    assert differing_us < alike_us + 15 and not allocated
    assert examining_us < 3000


def test_an_ape503x_in_another_framing_gets_its_frames_by_dma():
    circuit = Circuit()
    APE503xTwin(circuit, "APE5035", bus=0, cs=17, devices=3, spi_mode=3, padding=7)
    with boot(circuit) as pico:
        pico.exec(
            "from machine import SPI, Pin\n"
            "from backlit.chips.ape5035 import APE5035\n"
            "from backlit.panel import Panel\n"
            "spi = SPI(0, 24_000_000, sck=18, mosi=19, miso=16)\n"
            "chip = APE5035(spi, Pin(17), current_ma=10, devices=3, spi_mode=3, padding=7)\n"
            "panel = Panel(chip, 288, 1, dma=True)\n"
            "for x in (5, 6, 287):\n panel.fill(0); panel.pixel(x, 0, 255); panel.show()\n"
            "chip.burst.sender.wait(); assert chip.poll() == 0"
        )
        assert [channel for channel, duty in enumerate(circuit.light()) if duty] == [287]
    assert circuit.violations == []
