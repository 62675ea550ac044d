"""Has the frame path compiled to machine code, for a board whose frames leave no time for bytecode.

That saves a fifth of a frame's time, and takes about 22 kB of heap. The source cannot ask for it:
other boards need the heap more, and a frozen build would misalign the code.
"""

import re

from backlit_tools import speed
from backlit_tools.boards import Config

Functions = dict[str, set[str]]  # by module

# By module. None may hold a loop that waits, since machine code serves no callback and no Ctrl-C.
FUNCTIONS = {
    "backlit.chips": "send_frame",
    "backlit.chips.ape503x": "send send_current poll",
    "backlit.chips.ape503x.link": "put poll",
    "backlit.panel.dimmer": "share_for choose send_current confirm",
    "backlit.panel.haste": "choose _choose_ranges send take_turn _lowers_ahead _send_in_haste",
    "backlit.panel.levels": "_in_256ths pack demand gather",
    "backlit.panel.limit": "scale",
    "backlit.panel.packer": "pack _settle _recode _send_with_currents",
    "backlit.panel.runs": "recode pack swap_frames",
    "backlit.ports.rp2_duty": "read _take_period",
    "backlit.ports.rp2_dma": "start",
    "backlit.ports.rp2_spi_slave": "_on_deselect",
    "backlit.ports.usb_serial": "peek consume _next_buffer _submit_waiting _on_transfer",
    "backlit.streams.levels": "_load_twelve",
    "backlit_controller.arbiter": "poll claim finish finish_levels",
    "backlit_controller.features.usb": "poll _show_in_place",
    "backlit_controller.features.zones": "poll _take _on_end",
    "backlit_controller.following": "_on_pulse",
    "backlit_controller.light": "times on_frame apply",
    "backlit_controller.loop": "step _show _count_frame _is_overdue _do_chore _yields_to_dimmer",
    "backlit_controller.supervisor": "send",
    "backlit_controller.watch": "send send_current poll _note",
    "backlit_controller.window": "is_open has_time_first wait pulse _on_pulse",
}
_ONLY_FOR_USB = {
    "backlit.panel.levels": "gather",
    "backlit.panel.runs": "pack",
    "backlit_controller.arbiter": "finish",
}
_UNLESS_FOLLOWING = {"backlit_controller.window": "wait _on_pulse"}


def functions_for(config: Config) -> Functions:
    """Only those that this board runs, and none if it has the time."""
    if not speed.needs_machine_code(config):
        return {}
    unused = {} if config["inputs"].get("usb") else _ONLY_FOR_USB
    if "follow" in config["vsync"]:
        unused = unused | _UNLESS_FOLLOWING
    return {
        module: set(names.split()) - set(unused.get(module, "").split())
        for module, names in FUNCTIONS.items()
    }


def marked(source: bytes, names: set[str]) -> bytes:
    pattern = rb"(?m)^( *)def (%s)\(" % "|".join(names).encode()
    return re.sub(pattern, rb"\1@micropython.native\n\g<0>", source)
