"""Tries a scene's lettering with the board's own code, to settle what only the PC can."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from backlit_tools.boards import Config

_LEAST_ROWS = 5  # in which a letter can be read
_ICON_SIDE = 9  # a usual one's, with its gap
_NO_AM_PM = (
    "the panel has no room for AM and PM beside a clock that stands still, so they are left out; "
    'with "font": "small" it scrolls, and has them'
)


def clock_rows(entry: Config, letters: str, most: int, panel: Config) -> int:
    """The height of a clock's own font. `most` if no legible size would stand still."""
    from backlit_controller.features.scenes.clock import widest
    from backlit_controller.features.scenes.lines import Lines
    from backlit_tools.fonts.convert import convert
    from backlit_tools.fonts.pages import Held

    width, height, taken = panel["width"], panel["height"], _ICON_SIDE * ("icon" in entry)
    rows, sample = most, widest(entry["clock"])
    while rows >= _LEAST_ROWS:
        made = convert(Path(entry["font"]), letters, None, rows)
        if made.height > rows:  # it has no smaller size
            break
        lines = Lines(entry | {"font": Held(made.content), "scale": entry.get("scale", 1)})
        rooms = ((width - taken, height), (width, height - taken))
        if any(lines.fit(sample, *room) > 0 for room in rooms):
            return rows
        rows = made.height - 1
    return most


def settle(entry: Config, text: str, size: Config, files: dict[str, bytes]) -> list[str]:
    """Warnings of what does not fit. A clock's entry may lose its AM and PM."""
    from backlit_controller.features.scenes.clock import Clock
    from backlit_controller.features.scenes.sign import Sign

    panel = SimpleNamespace(**size, buffer=bytearray(3 * size["width"] * size["height"]))
    unset = [SimpleNamespace(local_minute=None, second=0)]
    with tempfile.TemporaryDirectory() as folder:
        here = dict(entry)
        for role in ("icon", "font"):
            if entry.get(role) in files:
                here[role] = str(Path(folder, Path(entry[role]).name))
                Path(here[role]).write_bytes(files[entry[role]])
        with closing(Sign(panel, here, Clock(entry, unset) if "clock" in entry else text)) as sign:
            if not (sign.scrolls and "clock" in entry and (brief := _without_am_pm(entry, size))):
                return list(_misfits(sign, entry, size))
    entry |= brief
    return [_NO_AM_PM, *settle(entry, text, size, files)]


def _without_am_pm(entry: Config, panel: Config) -> Config | None:
    """The keys of a clock whose numbers alone can stand still, unless its letters were chosen."""
    from backlit_controller.features.scenes.checking import suits_digits

    brief = {"clock": re.sub(r"\s*%p", "", entry["clock"]).strip()}
    if "font" in entry or "%p" not in entry["clock"] or "%" not in brief["clock"]:
        return None
    return brief | {"font": "digits"} if suits_digits("clock", entry | brief, panel) else None


def _misfits(sign: Any, entry: Config, panel: Config) -> Iterator[str]:
    if sign.face.height > panel["height"]:
        yield (
            f"its letters need {sign.face.height} rows, and the panel has {panel['height']}, so "
            "they are cut off; give it a smaller font, px or scale"
        )
    elif getattr(sign.face, "is_joined", False):
        yield f"its lines do not fit in {panel['height']} rows, so they are shown as one"
    if "icon" in entry and not sign.icon:
        yield "the panel has no room for both the clock and its icon, so the icon is left out"
