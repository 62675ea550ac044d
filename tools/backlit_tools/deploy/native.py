"""Has the frame path compiled to machine code, for a board whose frames leave no time for bytecode.

That saves a fifth of a frame's time, and takes about 25 kB of heap. The source cannot ask for it:
other boards need the heap more, and a frozen build would misalign the code.
"""

import re

# By module. None may hold a loop that waits, since machine code serves no callback and no Ctrl-C.
FUNCTIONS = {
    "backlit.chips": "send_frame",
    "backlit.chips.ape503x": "send send_current poll",
    "backlit.chips.ape503x.link": "put poll",
    "backlit.panel.dimmer": "share_for choose send_current confirm _address",
    "backlit.panel.haste": (
        "choose _may_wait _choose_ranges send take_turn _lowers_ahead _send_in_haste"
    ),
    "backlit.panel.levels": "_in_256ths pack demand gather",
    "backlit.panel.limit": "scale",
    "backlit.panel.packer": "pack _settle _recode _send_with_currents",
    "backlit.panel.runs": "recode pack swap_frames",
    "backlit.ports._median": "add",
    "backlit.ports.rp2_duty": "read _take_period",
    "backlit.ports.rp2_dma": "start",
    "backlit.ports.rp2_spi_slave": "_on_deselect",
    "backlit.ports.usb_serial": "peek consume _next_buffer _submit_waiting _on_transfer",
    "backlit.streams.levels": "_load_twelve",
    "backlit_controller.arbiter": "poll claim finish finish_levels",
    "backlit_controller.features.follow": "tend _measure _judge _off_us",
    "backlit_controller.features.usb": "poll _show_in_place",
    "backlit_controller.features.zones": "poll _take _on_end",
    "backlit_controller.following": "_on_pulse",
    "backlit_controller.light": "times on_frame apply",
    "backlit_controller.loop": (
        "step _show _has_time_first _count_frame _is_overdue _do_chore _yields_to_dimmer"
    ),
    "backlit_controller.supervisor": "send",
    "backlit_controller.watch": "send send_current poll _note",
    "backlit_controller.window": "is_open is_nearly_closed has_time_for_chore wait pulse _on_pulse",
}


def marked(module: str, source: bytes) -> bytes:
    if module not in FUNCTIONS:
        return source
    names = "|".join(FUNCTIONS[module].split()).encode()
    return re.sub(rb"(?m)^( *)def (%s)\(" % names, rb"\1@micropython.native\n\g<0>", source)
