"""The second try at a board file that failed as it stands. Imported only then."""

from backlit import jsonfile
from backlit_controller import typed
from backlit_controller.boardfile import hints, parts

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any, TypeVar

    Checked = TypeVar("Checked")


def content(path: str) -> "Any":
    """The file's content as a clean file would have it, with no default filled in."""
    return typed.tidy(jsonfile.read(path))


def read(path: str, check: "Callable[[object], Checked]") -> "Checked":
    data = content(path)
    try:
        return check(data)
    except ValueError as error:
        message = hints.improve(str(error), data)
    if message.startswith("vsync.hz"):
        # A cascade's default clock gives way to a VSYNC rate that needs its fastest.
        data = content(path)
        for entry in data["chips"]:
            if entry.get("latch") is not None and entry["spi"].get("hz") is None:
                entry["spi"]["hz"] = parts.kind(entry | {"part": "AP4201"}).fastest_hz
        try:
            return check(data)
        except ValueError:
            pass
    raise ValueError(message)
