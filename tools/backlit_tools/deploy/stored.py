"""Converts the files that a board already holds, and which may be typed, into plain ones."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from backlit_tools import timezones
from backlit_tools.deploy.bundle import BOARD_FILE
from backlit_tools.deploy.flash import Flash
from backlit_tools.deploy.update import SETTINGS_FILE, WIFI_FILE
from backlit_tools.errors import BadInput
from backlit_tools.terminal import printable, warn
from backlit_tools.typed import board, syntax, values, wifi


@dataclass(frozen=True)
class BoardFile:
    path: Path  # of a plain copy on the PC
    config: dict[str, Any]
    original: bytes


def board_file(flash: Flash, folder: Path) -> BoardFile:
    """The board's own, with the meaning that it had there. Its scenes' files stay there."""
    try:
        copy = _fetch(flash, BOARD_FILE, folder)
    except ValueError as error:
        raise BadInput(f"{error}; give a board file: `backlit deploy BOARD`") from None
    try:
        original = copy.read_bytes()
        data = values.tidy(syntax.parse(syntax.read_text(copy), BOARD_FILE, takes_repeats=True))
        for holder, key in _named_files(data):
            holder[key] = str(_fetch(flash, holder[key], folder))
        time = data.get("time") if isinstance(data, dict) else None
        if isinstance(time, dict) and isinstance(time.get("zone"), str):
            time["zone"] = timezones.as_a_board_reads(time["zone"])
        copy.write_text(
            json.dumps(data, separators=(",", ":"), ensure_ascii=False), "utf-8", "replace"
        )
        config = board.read(copy)
    except (ValueError, RecursionError) as error:
        cause = printable(str(error).replace(str(folder), "").lstrip("/\\"))
        raise BadInput(
            f"the board's {BOARD_FILE} cannot be converted: {cause}. Fetch it with "
            f"`mpremote cp :{BOARD_FILE} .`, mend it, and deploy that"
        ) from None
    if "time" in config:
        config["time"].setdefault("zone", "UTC0")
    if "scenes" in config:
        from backlit_controller.features.scenes import named_files

        for holder, key in named_files(config):
            holder[key] = holder[key].removeprefix(f"{copy.parent}/")
    # In its own order or a fixed one, so that converting it again changes nothing.
    config = json.loads(json.dumps(config, sort_keys=True))
    if syntax.is_plain(original) and json.loads(original) == config:
        config = json.loads(original)
    return BoardFile(copy, config, original)


def converted(flash: Flash, name: str, folder: Path) -> tuple[bytes, bytes] | None:
    """wifi.json or the saved settings, as it is and made plain. None if there is nothing to do."""
    if flash.size(name) is None:
        return None
    try:
        copy = _fetch(flash, name, folder)
        plain = {WIFI_FILE: _wifi, SETTINGS_FILE: _settings}[name](copy)
    except (ValueError, RecursionError) as error:
        warn(f"the board's {name} stays as it is: {error}")
        return None
    return (copy.read_bytes(), plain) if plain else None


def wifi_file(flash: Flash, folder: Path) -> bytes | None:
    """The board's wifi.json, made plain. Raises ValueError if it has one that cannot be read."""
    if flash.size(WIFI_FILE) is None:
        return None
    try:
        return wifi.plain(syntax.read_text(_fetch(flash, WIFI_FILE, folder)), WIFI_FILE, True)
    except RecursionError:
        raise ValueError(f"{WIFI_FILE} is nested too deeply") from None


def _fetch(flash: Flash, name: str, folder: Path) -> Path:
    size = flash.size(name)
    if size is None:
        raise ValueError(f"the board has no {name}")
    if size > syntax.MAX_BYTES:
        raise ValueError(f"{name} has {size} bytes; the limit is {syntax.MAX_BYTES}")
    copy = folder / re.sub(r"[^\w.-]", "_", name.lstrip("/"))
    copy.write_bytes(flash.read(name, size))
    return copy


def _named_files(data: Any) -> Iterator[tuple[dict[str, Any], str]]:
    match data:
        case {"panel": dict(panel)}:
            yield from ((panel, key) for key in ("map", "gains") if isinstance(panel.get(key), str))
    match data:
        case {"scenes": list(scenes)}:
            for scene in scenes:
                if isinstance(scene, dict) and board.is_palette_file(scene.get("palette")):
                    yield scene, "palette"


def _wifi(copy: Path) -> bytes | None:
    if syntax.is_plain(copy.read_bytes()):
        return None
    return wifi.plain(syntax.read_text(copy), WIFI_FILE, is_stored=True)


def _settings(copy: Path) -> bytes | None:
    """One that is cut short stays, since the controller knows best what of it still counts."""
    given = syntax.parse(syntax.read_text(copy), SETTINGS_FILE)
    if not isinstance(given, dict) or not isinstance(given.get("settings"), dict):
        raise ValueError('it has no "settings"')
    plain = {}
    for typed, value in given["settings"].items():
        key = values.plain_key(typed)
        plain[key] = value if key == "text" else values.tidy(value, key, key)
    if plain == given["settings"] and syntax.is_plain(copy.read_bytes()):
        return None
    return json.dumps(given | {"settings": plain}, ensure_ascii=False).encode(errors="replace")
