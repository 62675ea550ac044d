"""What the APE503x driver tests share: a driver wired to its twin."""

import pytest
from machine import SPI, Pin

from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from rigs.sync import VSYNC as VSYNC
from rigs.sync import Sync as Sync

CS, EN, FAULT_PIN, HDR = 17, 20, 21, 15
both_parts = pytest.mark.parametrize("part", [APE5035, APE5039])


@pytest.fixture(name="build")
def build_fixture(circuit):
    """Makes a driver and its twin, and fails the test if the twin saw a violation."""

    def build(part=APE5035, devices=2, twin=None, current_ma=10, **settings):
        wiring = dict(cs=CS, en=EN, fault=FAULT_PIN, vsync=VSYNC, hdr=HDR, devices=devices)
        made = APE503xTwin(circuit, part.__name__, bus=0, **wiring | (twin or {}))
        arguments = dict(current_ma=current_ma, devices=devices, en=Pin(EN), **settings)
        return part(SPI(0, 24_000_000), Pin(CS), **arguments), made

    yield build
    assert circuit.violations == []


def show(chip, duty=65535):
    chip.fill(duty)
    chip.show()


def registers(twin):
    return [dict(device.registers) for device in twin.chain]


def polled(chip, twin):
    return [chip.poll() for _ in range(twin.devices)]


def watch(circuit, look):
    """A list that grows by what `look` returns after each transfer."""
    seen = []
    circuit.watch(CS, lambda level: level and seen.append(look()))
    return seen
