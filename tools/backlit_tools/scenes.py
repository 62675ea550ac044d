"""Prepares a board file's scenes for a board: converts its clips and looks up its time zone."""

import copy
import re
import time
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from backlit_tools import boards, compat, timezones
from backlit_tools.boards import Config
from backlit_tools.deploy.bundle import CLIPS
from backlit_tools.deploy.flash import digest
from backlit_tools.errors import BadInput

# What word processors and web pages put in place of characters that the fonts have.
_PLAIN = str.maketrans(
    dict.fromkeys("\t\n\xa0\u2009\u202f", " ")
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014\u2212", "-")
    | {"\u2026": "..."}
)


@dataclass(frozen=True)
class Prepared:
    config: Config  # as the board is to have it
    files: dict[str, bytes] = field(default_factory=dict)  # by path on the board
    clips: dict[int, str] = field(default_factory=dict)  # each one's length and size, by scene

    def excess(self) -> str | None:
        """A message if the clips are more than a usual board holds."""
        size_kb = sum(map(len, self.files.values())) / 1024
        room_kb = boards.mcu(self.config).clips_kb
        if size_kb <= room_kb:
            return None
        return (
            f"scenes: the clips come to {size_kb:.0f} kB, and a usual {self.config['mcu']} board "
            f"has room for {room_kb} kB; give them fewer seconds or a lower fps"
        )


def prepare(config: Config) -> Prepared:
    prepared = Prepared(config := copy.deepcopy(config))
    if "time" in config:
        zone = config["time"].get("zone")
        config["time"]["zone"] = timezones.rule(zone) if zone else timezones.own_rule()
    for index, entry in enumerate(config.get("scenes", ())):
        for key in entry.keys() & {"text", "clock"}:
            entry[key] = _plain_within_limit(f"scenes[{index}].{key}", entry[key])
        if "clip" in entry:
            try:
                made = _convert(entry, config["panel"])
            except BadInput as error:
                raise BadInput(f"scenes[{index}].clip: {error}") from None
            # Named by its content, so that a deploy removes an old one before it copies the new.
            stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(entry["clip"]).stem)[:24]
            entry["clip"] = f"{CLIPS}{stem}-{digest(made.content)[:8]}.clip"
            prepared.files[entry["clip"]], prepared.clips[index] = made.content, str(made)
    return prepared


def plain(text: str) -> str:
    """With accents joined to their letters, and plain quotes, dashes and blanks."""
    return unicodedata.normalize("NFC", text).translate(_PLAIN)


def time_request() -> dict[str, Any]:
    """The command that sets a controller's clock to this PC's."""
    return {"set": {"time": time.time_ns() // 1_000_000}}


def _plain_within_limit(where: str, text: str) -> str:
    """The board checks the length again, and would not start."""
    compat.install()
    from backlit_controller.boardfile.playlist import MOST_LETTERS

    if len(text := plain(text)) > MOST_LETTERS:
        raise BadInput(
            f"{where}: with each ellipsis as three dots it has {len(text)} letters; "
            f"allowed: {MOST_LETTERS}"
        )
    return text


def _convert(entry: Config, panel: Config) -> Any:
    from backlit_tools.media import clips, pictures  # NumPy is slow to load

    path = Path(entry["clip"])
    if path.suffix.lower() == ".clip" or pictures.is_clip(path):
        if given := sorted(entry.keys() & {"fit", "fps"}):
            raise BadInput(f"{path} is a clip already, so {given[0]} cannot apply; leave it out")
        return clips.read(path, panel)
    options = {key: entry[key] for key in ("fit", "fps", "seconds") if key in entry}
    return clips.make(pictures.open_source(path), str(path), panel, **options)
