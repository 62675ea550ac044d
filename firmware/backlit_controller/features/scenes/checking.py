"""Checks a board file's "scenes" and "time"."""

import re

from backlit.checks import integer, number, refuse
from backlit_controller.features.scenes.playlist import KINDS, MOST_LETTERS

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section

_FONT_ROWS = {"tiny": 5, "small": 7}
_COLORS = {
    "white": 0xFFFFFF, "red": 0xFF0000, "orange": 0xFF8000, "yellow": 0xFFFF00, "green": 0x00FF00,
    "cyan": 0x00FFFF, "blue": 0x0000FF, "purple": 0x8000FF, "magenta": 0xFF00FF, "pink": 0xFF60A0,
    "black": 0,
}  # fmt: skip
_WIDEST_MINUTE = 29_967_179  # Wed 23 Dec 2026, 12:59: no field is short of a digit


def check(config: "Section", checks: "Checks") -> None:
    entries = config.get("scenes", [])
    if not isinstance(entries, list):
        refuse("scenes", entries, 'a list, such as [{"effect": "fire"}]')
    for index, entry in enumerate(entries):
        _scene("scenes[%d]" % index, entry, config["panel"], checks)
    if any(["clock" in entry for entry in entries]):
        _time(checks.section("time", config.setdefault("time", {}), "", "zone until ntp"))
    elif "time" in config:
        raise ValueError('time: no scene is a clock; add {"clock": "%H:%M"}, or leave it out')
    if "next" in config["controller"]:
        if not entries:
            raise ValueError('controller.next: there are no "scenes" for it to step through')
        pin = config["controller"]["next"]  # a button needs a pull-up, which input-only pins lack
        checks.pin("controller.next", pin, "output", to="next button, to GND")
    if not entries:
        config.pop("scenes", None)


def _scene(where: str, given: object, panel: "Section", checks: "Checks") -> None:
    every_key = set(" ".join(list(KINDS) + list(KINDS.values()) + ["seconds fade_s"]).split())
    entry = checks.section(where, given, "", " ".join(every_key))
    kinds = [kind for kind in KINDS if kind in entry]
    if len(kinds) != 1:
        raise ValueError("%s: a scene needs just one of %s" % (where, ", ".join(sorted(KINDS))))
    kind, where = kinds[0], where + "."
    takes = KINDS[kind].split() + ["seconds", "fade_s"]
    for key in entry:
        if key != kind and key not in takes:
            message = "%s%s: does not apply here; this %s takes %s"
            raise ValueError(message % (where, key, kind, ", ".join(takes)))
    if not isinstance(entry[kind], str) or not 0 < len(entry[kind]) <= MOST_LETTERS:
        refuse(where + kind, entry[kind], "text in quotes, of 1 to %d letters" % MOST_LETTERS)
    number(where + "seconds", entry.get("seconds", 1), 0.1, 86400)
    number(where + "fade_s", entry.get("fade_s", 0), 0, 60)
    if kind == "effect":
        _effect(where, entry, checks)
    elif kind == "clip":
        number(where + "fps", entry.get("fps", 1), 0.1, 1000)
        if "fit" in entry:
            entry["fit"] = checks.one_of(
                where + "fit", entry["fit"], ("stretch", "contain", "cover")
            )
    else:
        _lettering(where, entry, panel, checks)


def _effect(where: str, entry: "Section", checks: "Checks") -> None:
    from backlit.effects import NAMES

    entry["effect"] = checks.one_of(where + "effect", entry["effect"], NAMES)
    number(where + "speed", entry.get("speed", 1), 0.01, 100)
    if "palette" in entry:
        entry["palette"] = _plain_palette(where + "palette", entry["palette"], checks)


def _plain_palette(where: str, given: object, checks: "Checks") -> object:
    """A name, a list of 0xRRGGBB, or WLED's list of positions and "RRGGBB"."""
    from backlit.colors import PALETTES, split

    if isinstance(given, str) and "." not in given:
        return checks.one_of(where, given, PALETTES)
    positions, colors = split(where, given)
    if not isinstance(colors, list):
        return checks.one_of(where, colors, PALETTES)
    if not positions:
        integer(where + "'s length", len(colors), 1, 256)
        colors = [_color("%s[%d]" % (where, n), each) for n, each in enumerate(colors)]
        if not split(where, colors)[0]:
            return colors
        # As bare numbers, these blues would not be read back as colours.
        positions = [255 * n // (len(colors) - 1) for n in range(len(colors))]
    if positions[0]:
        positions, colors = [0] + positions, colors[:1] + colors
    if positions[-1] < 255:
        positions, colors = positions + [255], colors + colors[-1:]
    return [item for at, color in zip(positions, colors) for item in (at, "%06X" % color)]


def _lettering(where: str, entry: "Section", panel: "Section", checks: "Checks") -> None:
    number(where + "speed", entry.get("speed", 1), 0.1, 1000)
    color = _color(where + "color", entry.get("color", "white"))
    entry["color"] = color if panel["color"] else max(color >> 16, color >> 8 & 255, color & 255)
    sample = _sample(where + "clock", entry["clock"]) if "clock" in entry else ""
    if "font" not in entry:
        entry["font"] = "small" if _suits_small(sample, panel) else "tiny"
    entry["font"] = font = checks.one_of(where + "font", entry["font"], sorted(_FONT_ROWS))
    if _FONT_ROWS[font] > panel["height"]:
        message = "%sfont: %s needs %d rows, and the panel has %d"
        raise ValueError(message % (where, font, _FONT_ROWS[font], panel["height"]))


def _suits_small(sample: str, panel: "Section") -> bool:
    """A message may scroll, but a clock had better stand still."""
    if panel["height"] < _FONT_ROWS["small"]:
        return False
    from backlit.fonts import small

    return small.width(sample) <= panel["width"]


def _sample(where: str, form: str) -> str:
    from backlit_controller.features.scenes.calendar import CODES, spell

    try:
        sample = spell(form, _WIDEST_MINUTE, 59)
    except ValueError as error:
        refuse(where, str(error), "these codes: " + " ".join(["%" + code for code in CODES]))
    if "%" not in form:
        refuse(where, form, 'codes for the time, as in "%H:%M"')
    return sample


def _color(where: str, given: object) -> int:
    if isinstance(given, str):
        text = given.strip().lower()
        if text in _COLORS:
            return _COLORS[text]
        if re.match("^(#|0x)" + "[0-9a-f]" * 6 + "$", text):
            return int(text[-6:], 16)
    elif isinstance(given, list) and len(given) == 3:
        red, green, blue = [integer(where, part, 0, 255) for part in given]
        return red << 16 | green << 8 | blue
    elif type(given) is int and 0 <= given <= 0xFFFFFF:
        return given
    refuse(where, given, '"#RRGGBB", [red, green, blue] or one of ' + ", ".join(sorted(_COLORS)))


def _time(time: "Section") -> None:
    for key in time:
        if isinstance(time[key], str):
            time[key] = time[key].strip()
    if "zone" in time and not _is_zone(time["zone"]):
        allowed = 'a name such as "Europe/Berlin", or a rule such as "CET-1CEST,M3.5.0,M10.5.0/3"'
        refuse("time.zone", time["zone"], allowed)
    until = time.get("until", [])
    if not isinstance(until, list) or len(until) % 2:
        refuse("time.until", until, "a list of pairs of numbers, as `backlit deploy` writes it")
    for at in range(0, len(until), 2):
        integer("time.until[%d]" % at, until[at], until[at - 2] + 1 if at else 0, (1 << 30) - 1)
        integer("time.until[%d]" % (at + 1), until[at + 1], -1440, 1440)
    if "ntp" in time and not _is_server(time["ntp"]):
        refuse("time.ntp", time["ntp"], "a server's name or IPv4 address, in quotes")


def _is_zone(zone: object) -> bool:
    """A name is looked up on the PC."""
    from backlit_controller.features.scenes.calendar import Zone

    if not isinstance(zone, str) or len(zone) > 64:
        return False
    if re.match("^(UTC|GMT) *[-+] *[0:]*[1-9]", zone.upper()):
        message = (
            'time.zone: %s has two readings, since POSIX counts westwards; name a place, as in "%s"'
        )
        raise ValueError(message % (zone, "Europe/Berlin"))
    try:
        return bool(Zone(zone))
    except ValueError:
        return bool(re.match("^[A-Za-z][-+A-Za-z0-9_/ ]*$", zone))


def _is_server(server: object) -> bool:
    if not isinstance(server, str) or len(server) > 253:
        return False
    host, colon, port = server.partition(":")
    labels = [len(label) < 64 and re.match("^[-A-Za-z0-9]+$", label) for label in host.split(".")]
    return all(labels) and (not colon or (port.isdigit() and 0 < int(port) < 65536))
