"""The APE503x's fault reports, self-test and raw access. The driver imports it on first use."""

import struct
import time

from micropython import const

from backlit._check import integer, refuse

if False:  # for the type checker
    from typing import Any

    from backlit.chips.ape503x import APE503x

# STATUS
_CLKDCO_LOCK = const(0x80)
_STAT_OPEN = const(0x08)
_SHORT_LED = const(0x04)
_SHORT_BIST = const(0x02)
_POWER_GOOD = const(0x01)
_DEVICE_FAULTS = ((0x10, "overtemperature"), (0x40, "temperature_warning"), (0x20, "no_vsync"))

# The maps of one bit per channel that follow STATUS.
_SHORTLED = const(0)
_OPENLED = const(1)
_COMP_REG = const(2)
_BIST_SHORT = const(3)

# BIST_CONTROL1
_BIST_ENABLE = const(0x30)
_BIST_FAST_TIME = const(0x08)
_BIST_SELECT_TIME = const(0x04)
_WAIT_SYNC_PULSES = const(0x03)


def _need_reads(chip: "APE503x") -> None:
    if not chip._reads:
        raise OSError("%s: cannot be read, since reads=False" % chip._PART)


def _map_size(chip: "APE503x") -> int:
    return (chip._OUTPUTS + 15) // 16


def _flagged(chip: "APE503x", which: int, device: int) -> "list[int]":
    """The channels of the chain whose bit is set in one of a device's maps."""
    size, first = _map_size(chip), device * chip._OUTPUTS
    channels = []
    for word in chip._read(chip._STATUS + 1 + which * size, size, device):
        if word:
            channels += [first + bit for bit in range(16) if word >> bit & 1]
        first += 16
    return channels


def _clear(chip: "APE503x", which: int) -> None:
    size = _map_size(chip)
    ones = b"\xff\xff" * (chip._OUTPUTS // 16) + (b"\x00\xff" if chip._OUTPUTS % 16 else b"")
    chip._write(chip._STATUS + 1 + which * size, ones)


def faults(chip: "APE503x") -> "list[tuple[str, int | None]]":
    _need_reads(chip)
    found: list[tuple[str, int | None]] = []
    seen, reset = 0, False
    for device in range(chip._devices):
        bits = chip._fault_bits(device)
        if bits < 0:
            if not reset:
                chip._identify()
            reset = True
        elif bits:
            seen |= bits
            if bits & _STAT_OPEN:
                found += [("open", channel) for channel in _flagged(chip, _OPENLED, device)]
            shorts = _flagged(chip, _SHORTLED, device) if bits & _SHORT_LED else []
            if bits & _SHORT_BIST:
                shorts = sorted(set(shorts + _flagged(chip, _BIST_SHORT, device)))
            found += [("short", channel) for channel in shorts]
    found += [(kind, None) for bit, kind in _DEVICE_FAULTS if seen & bit]
    return found + [("reset", None)] if reset else found


def clear_faults(chip: "APE503x", channel: "int | None") -> None:
    for which in (_SHORTLED, _OPENLED, _BIST_SHORT):
        if channel is None:
            _clear(chip, which)
        else:
            device, output = divmod(integer("channel", channel, 0, len(chip) - 1), chip._OUTPUTS)
            register = chip._STATUS + 1 + which * _map_size(chip) + output // 16
            chip._write(register, struct.pack(">H", 1 << output % 16), device + 1)


def _has_wide_counters(chip: "APE503x") -> bool:
    """The APE5039 has a register for each 11-bit counter; the APE5035 packs two bytes in one."""
    return chip._PART == "APE5039"


def status(chip: "APE503x", device: int) -> "dict[str, Any]":
    counters = read(chip, chip._CTRL + 4, 2, device)
    bits = chip._read(chip._STATUS, 1, device)[0]
    wide = _has_wide_counters(chip)
    return {
        "revision": chip._read(chip._ASICID, 1, device)[0] & 15,
        "power_good": bool(bits & _POWER_GOOD),
        "dpll_locked": bool(bits & _CLKDCO_LOCK),
        "fb1_ua": counters[0] / 8 if wide else counters[0] & 0xFF,
        "fb2_ua": counters[1] / 8 if wide else counters[0] >> 8,
        "starved": _flagged(chip, _COMP_REG, device),
    }


def _longest_test_ms(chip: "APE503x", control: int) -> int:
    """The counters' whole way up and down on a slow oscillator, and three frames at 40 Hz."""
    io = chip._registers[chip._CTRL + 3]
    step_us = 256 if control & _BIST_FAST_TIME else 128
    if control & _BIST_SELECT_TIME:
        step_us = (1024, 256, 64, 16)[io & 3] << (io >> 10 & 3)
        step_us += (512, 2048, 4096, 8192)[io >> 2 & 3] << (io >> 12 & 3)
    return (2048 if _has_wide_counters(chip) else 256) * step_us // 900 + 100


def self_test(chip: "APE503x") -> "list[int]":
    _need_reads(chip)
    register = chip._STATUS - (3 if _has_wide_counters(chip) else 2)
    idle = control = chip._registers[register]
    if not (chip._vsync and chip._vsync.hz()):
        control &= ~_WAIT_SYNC_PULSES  # none would come
    _clear(chip, _BIST_SHORT)
    try:
        chip._put(register, control | _BIST_ENABLE)
        # Whether the start bits clear themselves is not stated, so running out of time is no error.
        running = 0
        for _ in range(_longest_test_ms(chip, control) // 10):
            time.sleep_ms(10)
            while running < chip._devices:
                if chip._read(register, 1, running)[0] & _BIST_ENABLE:
                    break
                running += 1
            else:
                break
    finally:
        chip._put(register, idle)
    for device in range(chip._devices):  # an untested device must not pass for a clean one
        if chip._fault_bits(device) < 0:
            chip._identify()
            raise OSError("%s: device %d has lost its settings" % (chip._PART, device + 1))
    return [
        channel
        for device in range(chip._devices)
        for channel in _flagged(chip, _BIST_SHORT, device)
    ]


def read(chip: "APE503x", register: int, count: int, device: int) -> "list[int]":
    integer("register", register, 0, 0xFFF)
    integer("count", count, 1, 255)
    integer("device", device, 0, chip._devices - 1)
    _need_reads(chip)
    return chip._read(register, count, device)


def write(chip: "APE503x", register: int, values: "Any", device: "int | None") -> None:
    integer("register", register, 0, 0xFFF)
    address = 0 if device is None else 1 + integer("device", device, 0, chip._devices - 1)
    words = [values] if type(values) is int else values
    if type(words) not in (list, tuple) or not 1 <= len(words) <= 255:
        refuse("values", values, "a word, or a list of 1 to 255 words")
    data = b"".join([struct.pack(">H", integer("values", word, 0, 0xFFFF)) for word in words])
    if register <= chip._CTRL + 2 and register + len(words) > chip._CTRL + 1:
        chip._guarded = -1  # putting these two registers back will need the outputs off
    chip._write(register, data, address)
