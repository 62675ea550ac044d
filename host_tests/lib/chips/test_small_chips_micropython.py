"""Every call of the LP586x, AP4201 and APW8739 on real MicroPython, with Panel and VSync."""

import pytest
from pytest import approx

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins.ap4201 import AP4201CascadeTwin, AP4201Twin
from backlit_tools.virtual.twins.apw8739 import APW8739Twin
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from rigs.support import run_on_micropython

PRELUDE = """
import micropython, time
from machine import I2C, PWM, SPI, Pin
from backlit.chips import send_frame
from backlit.chips import LOST
from backlit.panel import Panel
from backlit.vsync import VSync

def refused(call, *arguments, **settings):
    try:
        call(*arguments, **settings)
    except ValueError:
        return
    raise AssertionError("not refused")

def frames_allocate_nothing(panel, chip):
    panel.fill(255)
    panel.show()
    panel.fill(51)
    alone = [chip]
    micropython.heap_lock()
    panel.packer.pack()
    found = chip.poll()  # the controller polls between packing and sending
    send_frame(chip.vsync, alone)
    chip.show()
    micropython.heap_unlock()
    assert not found & LOST
"""


def run(circuit, source):
    printed = run_on_micropython(f"{PRELUDE}{source}\ntime.sleep_ms(30)\nprint('done')", circuit)
    assert (printed.strip(), circuit.violations) == ("done", [])


@pytest.mark.parametrize("bus", ["i2c", "spi"])
@pytest.mark.parametrize(("vsync", "bits"), [("None", 8), ("VSync(22)", 8), ("VSync(22, 120)", 16)])
def test_lp586x(bus, vsync, bits):
    circuit = Circuit()
    twin = LP586xTwin(circuit, "LP5868T", bus=0, cs=17 if bus == "spi" else None, en=6, vsync=22)
    twin.set_led(143, "open")
    wires = "SPI(0, 12_000_000), cs=Pin(17)" if bus == "spi" else "I2C(0, freq=1_000_000)"
    run(
        circuit,
        f"""
from backlit.chips.lp586x import LP586x
vsync = {vsync}
chip = LP586x({wires}, current_ma=20, en=Pin(6), vsync=vsync, bits={bits}, blank_us=0.5)
panel = Panel(chip, 18, 8, gamma=1, max_ma=2000)
chip.reset()
frames_allocate_nothing(panel, chip)
time.sleep_ms(20)
assert chip.faults() == [("open", 143)]
chip.clear_faults()
refused(chip.configure, brightnes=1)
refused(chip.current_ma, 101)
if not vsync:
    chip.show_channels(3, 2)
chip.write(0x002, [0x0A])
chip.write(0x2FF, bytearray(2))
assert chip.read(0x002) == b"\\x0a" and chip.read(0x2FF, 2) == bytes(2)
chip.deinit()
chip.current_ma(50)
chip.configure(standby=False, up_deghost_v=2.5, color_current=[1, 1, 0], dot_on={{"0": False}})
chip.configure(dot_group=[0, 1], group1_brightness=0.2, dot_current={{3: 0.2}})
chip.restore()
assert chip.current_ma() == 50
panel.show()
""",
    )
    assert twin.light() == approx([0, 0.04] + [0.2] * 141 + [0], abs=1e-4)
    assert twin.channel_ma()[:4] == approx([50, 50, 0, 10])


@pytest.mark.parametrize("addresses", [(7,), (7, 31, 0)])
def test_ap4201(addresses):
    circuit = Circuit()
    twin = AP4201Twin(circuit, bus=0, cs=17, addresses=addresses)
    run(
        circuit,
        f"""
from backlit.chips.ap4201 import AP4201
chip = AP4201(SPI(0, 4_000_000), Pin(17), addresses={addresses}, reads=True, led_ma=10)
chip.write(7, memoryview(b"abc"), 12, reflect=False)
chip.latch()
assert chip.read(7) == b"abc" * 9 and chip.read(7, 8) == b"abc"
assert any([chip.poll() for _ in range(3)])
refused(chip.write, 7, b"abc", 14)
refused(chip.read, 7, 15)
chip.deinit()
frames_allocate_nothing(Panel(chip, 27, len(chip) // 27, gamma=1), chip)
chip.restore()
chip.all_off()
chip.relight()
""",
    )
    assert twin.light() == [0.2] * 27 * len(addresses)


def test_ap4201_cascade():
    circuit = Circuit()
    twin = AP4201CascadeTwin(circuit, bus=0, latch=17, devices=2, enable=20, clear=21)
    run(
        circuit,
        """
from backlit.chips.ap4201 import AP4201Cascade
chip = AP4201Cascade(SPI(0, 8_000_000), Pin(17), devices=2, enable=Pin(20), clear=Pin(21))
chip.clear()
chip.deinit()
frames_allocate_nothing(Panel(chip, 27, 2, gamma=1), chip)
chip[53] = 65535
chip.restore()
chip.all_off()
chip.relight()
""",
    )
    assert twin.light() == [0.2] * 53 + [1]


@pytest.mark.parametrize("pin", [False, True])
def test_apw8739(pin):
    circuit = Circuit()
    twin = APW8739Twin(circuit, bus=0, en=6, pwm=8 if pin else None)
    run(
        circuit,
        f"""
from backlit.chips.apw8739 import APW8739
bus, pwm = I2C(0, freq=100_000), {"PWM(Pin(8))" if pin else None}
APW8739(bus, current_ma=180, en=Pin(6), pwm=pwm).deinit()
chip = APW8739(bus, current_ma=22.58, en=Pin(6), pwm=pwm, switch_limit_a=2.2)
chip.current_ma(chip.current_ma())
chip.configure(mode="mixed", ovp_v=50)
if pwm:
    chip.configure(pwm_hz=500)
refused(chip.current_ma, 22.5)
chip.write(2, 0xAA)
chip.clear_faults()
assert chip.faults() == [] and chip.read(1) == 0x24 and chip.current_ma() == 120
frames_allocate_nothing(Panel(chip, 1, 1, gamma=1, max_ma=400), chip)
chip.restore()
""",
    )
    assert (twin.light(), twin.channel_ma()) == ([approx(0.2, abs=1e-4)], [120])
