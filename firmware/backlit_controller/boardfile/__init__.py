"""From a file to a checked configuration, and from that to objects."""

import gc
import sys

from micropython import const

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.vsync import VSync

# How the names of modules end that only the start needs. A feature may use the last two.
FOR_THE_START = (
    ".jsonfile .layout .fields .settings_file .radio .wifi_file .plan .schema boardfile.checks"
    " .mcus .vouched .checking .starting"
)
ASSEMBLING = " .assembly .hardware .parts"
_DEINIT_TRIES = const(3)


def unload(more: str = "") -> None:
    """The longest chain needs the heap of the code that has done its work."""
    endings = (FOR_THE_START + more).split()
    for name in list(sys.modules):
        is_ours = name.startswith("backlit.") or name.startswith("backlit_controller.")
        for ending in endings if is_ours else ():
            if name.endswith(ending):
                package, _, module = name.rpartition(".")
                # The collector can take a word of machine code for a pointer into one of these,
                # which would keep them all. On a PC, the tools go on using them.
                if ending in more and sys.implementation.name == "micropython":
                    sys.modules[name].__dict__.clear()
                del sys.modules[name]
                delattr(sys.modules[package], module)
    gc.collect()


def stop(chips: "list[Driver]", vsync: "VSync | None") -> None:
    """Darken every chip that can still be reached, then stop VSYNC."""
    for part in chips + ([vsync] if vsync else []):
        for _ in range(_DEINIT_TRIES):
            try:
                part.deinit()
                break
            except OSError:
                pass
