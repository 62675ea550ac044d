"""The APE503x drivers on real MicroPython, and in the RP2040's single precision."""

import pytest
from test_ape503x_map import SHARED_WALK, WALKS

from backlit.chips.ape5035 import APE5035
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from rigs.ape503x import CS, EN, VSYNC, both_parts
from rigs.emulated import boot, needs_emulator
from rigs.support import run_on_micropython

BUS = f"""
import micropython, time
from machine import SPI, Pin
spi = SPI(0, 24_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
cs, en = Pin({CS}), Pin({EN})
"""


def wire(part, devices):
    circuit = Circuit()
    twin = APE503xTwin(circuit, part.__name__, bus=0, cs=CS, en=EN, vsync=VSYNC, devices=devices)
    return circuit, twin, f"from {part.__module__} import {part.__name__} as Part\n"


@both_parts
@pytest.mark.parametrize("hz", [None, 120])
def test_every_call_with_a_real_vsync_and_panel(part, hz):
    circuit, twin, importing = wire(part, 2)
    twin.set_led(3, "short")
    walk = [step[:2] for step in SHARED_WALK + WALKS[part] if step[1] != "list"]
    program = f"""
from backlit.panel import Panel
from backlit.vsync import VSync
vsync = VSync({VSYNC}, {hz})
chip = Part(spi, cs, current_ma=10, devices=2, en=en, vsync=vsync)
for name, value in {walk}:
    if value != 180:  # too slow a PWM for this VSYNC
        chip.configure(**{{name: value}})
chip.deinit()
chip = Part(spi, cs, current_ma=10, devices=2, en=en, vsync=vsync, delay="stagger")
chip.configure(feedback=[1, 2] * (len(chip) // 2), channel_on=[False] + [True] * (len(chip) - 1))
chip.reset()
chip.fill(65535)
chip[1] = 0
chip.show()
time.sleep_ms(20)
print(chip.faults(), chip.self_test(), chip.status(1)["power_good"])
chip.clear_faults(3)
chip.clear_faults()
chip.write(Part.PART.DEL_CH, [1, 2], device=1)
print(chip.read(Part.PART.DEL_CH, 2, 1), chip.poll(), chip.poll())
chip.restore()
panel = Panel(chip, 8, len(chip) // 8, gamma=1, max_ma=400)
chip.current_ma(12)
panel.fill(255)
panel.show()
time.sleep_ms(20)
"""
    printed = run_on_micropython(BUS + importing + program, circuit)
    assert printed.splitlines() == ["[('short', 3)] [3] True", "[1, 2] 4 0"]
    assert 350 < twin.supply_ma() <= 400 and circuit.violations == []


def test_the_first_frame_and_a_blind_restore_need_no_heap():
    circuit, twin, importing = wire(APE5035, 2)
    program = """
chip = Part(spi, cs, current_ma=10, devices=2, en=en, invert=True, reads=False)
def run():
    micropython.heap_lock()
    chip.show()
    chip.restore()
    micropython.heap_unlock()
run()
"""
    run_on_micropython(BUS + importing + program, circuit)
    assert set(twin.light()) == {1} and circuit.violations == []


@pytest.mark.parametrize("part", [pytest.param(part, marks=needs_emulator) for part in WALKS])
@pytest.mark.ports
def test_rounding_on_an_rp2040(part):
    circuit, twin, importing = wire(part, 1)
    with boot(circuit) as pico:
        pico.exec(BUS + importing + "chip = Part(spi, cs, current_ma=10, en=en)", 60)
        for ma in (9.375, 12.5, 20) + (100, 145.3125) * (twin.channels_each == 40):
            pico.exec(f"chip.current_ma({ma})\nchip.current_ma(chip.current_ma())", 60)
            assert 0 <= ma - twin.channel_ma()[0] < twin.map.ma_per_code * 0.999
        pico.exec("chip.configure(mprt_blank=1, hdr_level=0.7, headroom_v=0.25)", 60)
    assert (twin.chain[0]["mprt_blank"], twin.chain[0]["hdr_level"]) == (1023, 3)
    assert circuit.violations == []
