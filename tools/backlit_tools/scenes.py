"""Prepares a board file's scenes for a board: converts its clips and looks up its time zone."""

import copy
import re
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from backlit_tools import boards, timezones
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, lettering
from backlit_tools.deploy.flash import digest
from backlit_tools.errors import BadInput


@dataclass(frozen=True)
class Prepared:
    config: Config  # as the board is to have it
    files: dict[str, bytes] = field(default_factory=dict)  # by path on the board
    clips: dict[int, str] = field(default_factory=dict)  # each one's length and size, by scene
    warnings: list[str] = field(default_factory=list)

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


class NoRoom(BadInput):
    """A clip's conversion was given up, since the flash would be full."""

    def __init__(self, message: str, room_bytes: int) -> None:
        super().__init__(message)
        self.room_bytes = room_bytes


def prepare(config: Config, room_bytes: int | None = None) -> Prepared:
    """Refuses what no deploy could install. `room_bytes` is for clips; a usual board's if None."""
    prepared = Prepared(config := copy.deepcopy(config))
    if "time" in config:
        found = timezones.look_up(zone := config["time"].get("zone"))
        if found["zone"] != zone:
            config["time"].pop("until", None)  # it was another zone's
        config["time"] |= found
    for index, entry in enumerate(config.get("scenes", ())):
        for key in entry.keys() & {"text", "clock"}:
            entry[key] = lettering.plain(where := f"scenes[{index}].{key}", entry[key])
            if not entry[key]:
                raise BadInput(f"{where}: it has no letter that can be seen")
            prepared.warnings.extend(filter(None, [lettering.lack(where, entry[key])]))
    _add_clips(prepared, room_bytes or 1024 * boards.mcu(config).clips_kb)
    bundle.board_file(config)
    return prepared


def _add_clips(prepared: Prepared, room_bytes: int) -> None:
    converted: dict[str, Any] = {}  # scenes may share a clip, which takes its room only once
    for index, entry in enumerate(prepared.config.get("scenes", ())):
        if "clip" not in entry:
            continue
        from backlit_tools.media import clips  # NumPy is slow to load

        options = {key: entry[key] for key in ("fit", "fps", "seconds") if key in entry}
        left_bytes = room_bytes - sum(map(len, prepared.files.values()))
        try:
            if (recipe := repr((entry["clip"], options))) not in converted:
                panel = prepared.config["panel"]
                converted[recipe] = _convert(Path(entry["clip"]), panel, options, left_bytes)
        except clips.TooLarge as error:
            raise NoRoom(f"scenes[{index}].clip: {error}", room_bytes) from None
        except BadInput as error:
            raise BadInput(f"scenes[{index}].clip: {error}") from None
        made = converted[recipe]
        # Named by its content, so that a deploy removes an old one before it copies the new.
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(entry["clip"]).stem)[:24]
        entry["clip"] = f"{bundle.CLIPS}{stem}-{digest(made.content)[:8]}.clip"
        prepared.files[entry["clip"]], prepared.clips[index] = made.content, str(made)


def time_request() -> dict[str, Any]:
    """The command that sets a controller's clock to this PC's."""
    return {"set": {"time": time.time_ns() // 1_000_000}}


def _convert(path: Path, panel: Config, options: Config, room_bytes: int) -> Any:
    from backlit_tools.media import clips, pictures

    if path.suffix.lower() == ".clip" or pictures.is_clip(path):
        if given := sorted(options.keys() & {"fit", "fps"}):
            raise BadInput(f"{path} is a clip already, so {given[0]} cannot apply; leave it out")
        return clips.read(path, panel)
    source = pictures.open_source(path)
    return clips.make(source, str(path), panel, room_bytes=room_bytes, **options)
