"""Reads a board file, with the map, gains and palettes that it names, into plain values."""

import re
from pathlib import Path
from typing import Any

from backlit import colors
from backlit.checks import refuse
from backlit_controller.boardfile import mcus
from backlit_controller.boardfile.plan import Plan, is_deployed, keep_colors
from backlit_tools import timezones
from backlit_tools.terminal import warn
from backlit_tools.typed import hints, syntax, tables, values

# Tried in turn on a name in small letters, with blanks between its words.
_MCUS = (
    r"\b(esp32 ?[chps] ?\d+)",  # also those that are not supported, which are no plain ESP32
    r"\besp32\b.*\b([chps]\d+)\b",
    r"\b(rp ?2040|rp ?2350)a?\b",
    r"\b(esp ?32)\b",
)
_PICO = r"(raspberry ?|r)?(pi ?)?pico ?(2)? ?w?h?"


def content(path: Path) -> Any:
    """As a clean file would have it, with no default filled in and no other file read."""
    try:
        return values.tidy(syntax.read(path))
    except RecursionError:
        raise ValueError("too many brackets inside each other") from None


def read(path: Path) -> dict[str, Any]:
    """The configuration, checked by the board's own code."""
    data = content(path)
    if isinstance(data, dict):
        _amend(data, path.parent)
    try:
        return Plan(data, f"{path.parent}/" if path.parent != Path() else "").config
    except ValueError as error:
        raise ValueError(hints.improve(str(error), data)) from None


def _amend(data: dict[str, Any], folder: Path) -> None:
    """In place. What is malformed stays, for the checker to refuse."""
    time = data.get("time")
    if is_deployed(data) and isinstance(time, dict) and isinstance(time.get("zone"), str):
        time["zone"] = timezones.as_a_board_reads(time["zone"])
    if isinstance(data.get("mcu"), str):
        data["mcu"] = _mcu(data["mcu"])
    if isinstance(data.get("panel"), dict):
        _read_tables(data["panel"], folder)
    scenes = keep_colors(data).get("scenes")
    for index, entry in enumerate(scenes if isinstance(scenes, list) else ()):
        behind = entry.get("behind") if isinstance(entry, dict) else None
        for where, layer in ((f"scenes[{index}]", entry), (f"scenes[{index}].behind", behind)):
            if isinstance(layer, dict) and "palette" in layer:
                layer["palette"] = _palette(f"{where}.palette", layer["palette"], folder)


def _read_tables(panel: dict[str, Any], folder: Path) -> None:
    width, height = panel.get("width"), panel.get("height")
    size = None
    if type(width) is int and type(height) is int and 0 < width * height < 2**16:
        size = width, height
    for key in panel.keys() & {"map", "gains"}:
        given = panel[key]
        try:
            if not isinstance(given, str):
                panel[key] = tables.tidy(given)
            elif key == "map":
                panel[key] = tables.read_map(folder / given)
            else:
                panel[key] = tables.read(folder / given, size)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"panel.{key}: {str(error).removeprefix(key + ': ')}") from None


def _mcu(typed: str) -> str:
    """A board's or a module's name, such as "Pico 2 W" or "ESP32-S3-WROOM-1", gives its chip's."""
    words = " ".join(re.findall("[a-z0-9]+", typed.lower()))
    if pico := re.fullmatch(_PICO, words):
        return "rp2350" if pico[3] else "rp2040"
    if "nano esp32" in words:  # Arduino's, whose name leaves out the S3
        return "esp32s3"
    for pattern in _MCUS:
        if found := re.search(pattern, words):
            name = found[1].replace(" ", "")
            name = name if name.startswith(("esp", "rp")) else "esp32" + name
            return name if name in mcus.NAMES else typed
    return typed


def names_pico_w(path: Path) -> bool:
    return bool(re.search(r"pico[\W_]*2?[\W_]*w", content(path)["mcu"].lower()))


def is_palette_file(given: object) -> bool:
    return isinstance(given, str) and given.strip().lower().endswith(".json")


def _palette(where: str, given: object, folder: Path) -> object:
    if is_palette_file(given):
        try:
            saved = syntax.read(folder / str(given).strip())
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        given = saved if isinstance(saved, dict) else {"palette": saved}
    if isinstance(given, dict):
        return {key.strip().lower(): _unquoted(value) for key, value in given.items()}
    given = _unquoted(given)
    if isinstance(given, list) and not colors.split(where, given)[0]:
        _query_blues(where, given)
    return given


def _query_blues(where: str, given: list[Any]) -> None:
    """As colours, numbers up to 255 are all blue, which is believed only of a ramp."""
    if not all(type(each) is int and 0 <= each <= 255 for each in given):
        return
    if len(given) < 3 or given == sorted(given):
        return
    positions = given[::4]
    if len(given) > 6 and positions == sorted(set(positions)):
        allowed = (
            'colours, as in [[255, 128, 0], "#0000FF"], or WLED\'s position, red, green and blue'
            " for each stop, from position 0 to 255"
        )
        refuse(where, given, allowed)
    warn(
        f"{where}: each number is a colour of its own, so these are all blue; write one colour as "
        '[[255, 128, 0]], and a blue as "#0000FF"'
    )


def _unquoted(given: object) -> object:
    """Up to three digits are no colour in hex."""
    if isinstance(given, list):
        return [_unquoted(each) for each in given]
    is_number = isinstance(given, str) and re.fullmatch(r"\s*[0-9]{1,3}\s*", given)
    return int(str(given)) if is_number else given
