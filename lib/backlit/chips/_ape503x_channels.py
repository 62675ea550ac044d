"""The APE503x's per-channel settings. Imported on first use, to spare other programs the heap.

A block holds the words of one run of registers: one device's, which all then get, or the chain's.
"""

import struct

from micropython import const

from backlit._check import choice, number, refuse

if False:  # for the type checker
    from typing import Any

    from backlit.chips.ape503x import APE503x

# GLOBAL_CTRL
_GFB_ON = const(0x800)
_GFB_SEL = const(0x200)
_GFB_CTRL_EN = const(0x500)  # for both of the above
_GCURON = const(0x80)
_GCURON_CTRL_EN = const(0x40)
_GDAC_CTRL_EN = const(0x20)


def _words(codes: "list[int]") -> bytes:
    block = bytearray(2 * len(codes))
    for index, code in enumerate(codes):
        struct.pack_into(">H", block, 2 * index, code)
    return bytes(block)


def _bitmap(bits: "list[int]", outputs: int) -> bytes:
    each = (outputs + 15) // 16
    words = [0] * (len(bits) // outputs * each)
    for channel, bit in enumerate(bits):
        device, output = divmod(channel, outputs)
        words[device * each + output // 16] |= bit << output % 16
    return _words(words)


def plan(
    chip: "APE503x", name: str, value: "Any", registers: "dict[int, int]",
    blocks: "dict[int, bytes]", top_ma: float,
) -> None:  # fmt: skip
    """Check one setting and enter it in `registers` and `blocks`."""
    outputs = chip._OUTPUTS
    cur_on = 2 * outputs + 2
    fb_sel = cur_on + (outputs + 15) // 16
    fb_on = 2 * fb_sel - cur_on
    control = registers[chip._CTRL + 1]
    if name == "delay" and value == "stagger":
        value = [output / outputs for output in range(outputs)]
    alike = type(value) not in (list, tuple)
    values = [value] * outputs if alike else value
    if len(values) not in (outputs, len(chip)):
        allowed = "one value, %d for each device alike, or %d for the chain" % (outputs, len(chip))
        refuse(name, "a list of %d" % len(values), allowed)

    if name == "delay":
        if type(value) is str:
            refuse(name, value, "'stagger', a number from 0 to 1, or a list of such numbers")
        blocks[chip._DEL_CH0] = _words([int(number(name, v, 0, 1) * 1023 + 0.5) for v in values])
    elif name == "channel_ma":
        from backlit.chips._ape503x_setup import dac_code

        codes = [dac_code(chip, name, ma, top_ma) for ma in values]
        blocks[outputs] = _words(codes)
        registers[cur_on - 1] = max(codes)  # GDAC is idle now, and stands for the highest
        control &= ~_GDAC_CTRL_EN
    elif name == "channel_on":
        blocks[cur_on] = _bitmap([choice(name, on, (False, True)) for on in values], outputs)
        # Polling tells a reset by these two bits, so one of them is always set.
        control = control & ~_GCURON_CTRL_EN | _GCURON
    else:
        pins = [choice(name, pin, (None, 1, 2)) for pin in values]
        control &= ~(_GFB_ON | _GFB_SEL | _GFB_CTRL_EN)
        if alike:
            control |= _GFB_CTRL_EN | (0, _GFB_ON, _GFB_ON | _GFB_SEL)[pins[0]]
            blocks.pop(fb_sel, None)
            blocks.pop(fb_on, None)
        else:
            blocks[fb_sel] = _bitmap([pin == 2 for pin in pins], outputs)
            blocks[fb_on] = _bitmap([pin > 0 for pin in pins], outputs)
    registers[chip._CTRL + 1] = control


def flush(chip: "APE503x", again: int) -> None:
    """Write the blocks and GLOBAL_CTRL; `again` leaves out whichever switches the outputs on.

    After a reset CUR_ON alone switches outputs on, so it waits for the choice of current.
    """
    cur_on = 2 * chip._OUTPUTS + 2
    for register in chip._blocks:
        if register != cur_on:
            _write_block(chip, register)
    by_channel = cur_on in chip._blocks
    if by_channel or not again:
        chip._put(chip._CTRL + 1, chip._global_sent)
    if by_channel and not again:
        _write_block(chip, cur_on)


def _write_block(chip: "APE503x", register: int) -> None:
    block, outputs = chip._blocks[register], chip._OUTPUTS
    size = 2 * (outputs if register in (outputs, chip._DEL_CH0) else (outputs + 15) // 16)
    if len(block) == size:
        chip._write(register, block)
    else:
        for device in range(chip._devices):
            chip._write(register, block[device * size : device * size + size], device + 1)


def recode(chip: "APE503x", old_steps: int) -> None:
    """Keep the frame's duties across a change of dither."""
    chip._settle()
    frame = chip._frame
    for slot in range(4, 4 + 2 * len(chip), 2):
        code = frame[slot] << 8 | frame[slot + 1]
        if code:
            duty = (code + (old_steps >> 10)) * 65535 // old_steps
            frame[slot : slot + 2] = chip._code(duty)
