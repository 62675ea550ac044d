"""From a file to a checked configuration, and from that to objects."""

from micropython import const

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.vsync import VSync

_DEINIT_TRIES = const(3)


def stop(chips: "list[Driver]", vsync: "VSync | None") -> None:
    """Darken every chip that can still be reached, then stop VSYNC."""
    for part in chips + ([vsync] if vsync else []):
        for _ in range(_DEINIT_TRIES):
            try:
                part.deinit()
                break
            except OSError:
                pass
