"""Checks a board file's "scenes", "icons", "alphabets" and "notices", and says what they need."""

from backlit.checks import flag, integer, number, refuse
from backlit_controller.features.scenes import KINDS, MOST_LETTERS, NAME_LETTERS, kind_of
from backlit_controller.features.scenes.inks import ink
from backlit_controller.features.scenes.starting import layers

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Checks, Section, SizeOf

_LETTERING = "color font px scale speed icon behind"
_KEYS = {
    "effect": "palette speed imports",
    "clip": "fit fps",
    "text": _LETTERING,
    "clock": _LETTERING,
    "template": _LETTERING + " stale_s",
    "script": "stale_s palette speed imports",  # the last three are for a Pattern and for deploy
}
_FONT_ROWS = {"tiny": 5, "small": 7}
_FONT_FILES = ("bdf", "ttf", "otf", "font")
_ALPHABETS = ("cyrillic", "greek", "latin")
_SCRIPT_BYTES = 1000  # a guess at a short one
_SIGN_BYTES = _ICON_BYTES = 1000
_FONT_FILE_BYTES = 2500


def check(config: "Section", checks: "Checks") -> None:
    entries = config.get("scenes", [])
    if not isinstance(entries, list):
        refuse("scenes", entries, 'a list, such as [{"effect": "fire"}]')
    if "next" in config["controller"]:
        if not entries:
            raise ValueError('controller.next: there are no "scenes" for it to step through')
        pin = config["controller"]["next"]  # a button needs a pull-up, which input-only pins lack
        checks.pin("controller.next", pin, "output", to="next button, to GND")
    for key in ("icons", "alphabets", "notices"):
        if key in config and not entries:
            raise ValueError('%s: there are no "scenes" to use them' % key)
    _icons(config.get("icons", {}))
    if "alphabets" in config:
        given = config["alphabets"]
        given = given if isinstance(given, list) else [given]
        config["alphabets"] = sorted({checks.one_of("alphabets", n, _ALPHABETS) for n in given})
    if "notices" in config:
        style = checks.section(
            "notices", config["notices"], "", "color font px scale speed seconds"
        )
        number("notices.seconds", style.get("seconds", 1), 0.1, 3600)
        style["text"] = ""  # they are lettered as a text is
        _lettering("notices.", style, config, checks)
        del style["text"]
    names = ["auto"]
    for index, entry in enumerate(entries):
        _scene("scenes[%d]" % index, entry, config, checks, KINDS, "seconds fade_s name only_held")
        flag("scenes[%d].only_held" % index, entry.get("only_held", False))
        if "name" in entry:
            name = entry["name"]
            if not isinstance(name, str) or name.lower() in names or not name.strip("0123456789"):
                refuse("scenes[%d].name" % index, name, "a word that names no other scene")
            names.append(name.lower())
        if "clock" in entry:
            config.setdefault("time", {})
    if not entries:
        config.pop("scenes", None)
    elif all([entry.get("only_held") for entry in entries]):
        raise ValueError("scenes: each is only_held, so none would show; leave it out of one")


def named_files(config: "Section") -> "list[tuple[Section, str]]":
    """Where a checked configuration names a file: each holder and its key."""
    icons = config.get("icons", {})
    found = [(icons, name) for name in icons]
    for entry in layers(config) + [config.get("notices", {})]:
        found += [(entry, key) for key in ("clip", "icon", "script") if key in entry]
        found += [(entry, key) for key in ("effect", "font") if "." in entry.get(key, "")]
    return found


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    """The picture that a scene fades in from, the largest scene, and what scripts keep."""
    from backlit.effects import Effect

    area, sizes, kept = panel.width * panel.height, [0], {}
    for entry in config["scenes"]:
        size = 0 if kind_of(entry) in ("effect", "clip", "script") else _SIGN_BYTES + area
        size += ("icon" in entry) * _ICON_BYTES + ("." in entry.get("font", "")) * _FONT_FILE_BYTES
        picture = entry.get("behind", entry)
        if "effect" in picture:
            name = picture["effect"]
            if "." in name:
                name, kept[picture["effect"]] = "rainbow", _SCRIPT_BYTES
            size += size_of(Effect(panel, name, picture.get("palette")))
        elif "clip" in picture:
            size += len(panel.buffer)
        elif "script" in picture:
            kept[picture["script"]], kept["canvas"] = _SCRIPT_BYTES, 3 * area * bool(panel.color)
        sizes.append(size)
    return len(panel.buffer) + max(sizes) + sum(kept.values())


def _icons(icons: object) -> None:
    if not isinstance(icons, dict):
        refuse("icons", icons, 'names and their files, such as {"bell": "bell.gif"}')
    for name, file in icons.items():
        if not 0 < len(name) <= NAME_LETTERS:
            refuse("icons", name, "a name of 1 to %d letters" % NAME_LETTERS)
        if not (isinstance(file, str) and file):
            refuse("icons." + name, file, "a picture's file, in quotes")


def _scene(
    where: str, given: object, config: "Section", checks: "Checks", kinds: "tuple[str, ...]",
    shared: str,
) -> None:  # fmt: skip
    every_key = set(" ".join(list(kinds) + [_KEYS[kind] for kind in kinds] + [shared]).split())
    if not (isinstance(given, dict) and "imports" in given):
        every_key.discard("imports")  # only `deploy` writes it, so no refusal offers it
    entry = checks.section(where, given, "", " ".join(every_key))
    if len([kind for kind in kinds if kind in entry]) != 1:
        raise ValueError("%s: a scene needs just one of %s" % (where, ", ".join(sorted(kinds))))
    kind, where = kind_of(entry), where + "."
    takes = (_KEYS[kind] + " " + shared).split()
    for key in entry:
        if key != kind and key not in takes:
            message = "%s%s: does not apply here; this %s takes %s"
            raise ValueError(
                message % (where, key, kind, ", ".join(takes).replace(" imports,", ""))
            )
    if not isinstance(entry[kind], str) or not 0 < len(entry[kind]) <= MOST_LETTERS:
        refuse(where + kind, entry[kind], "text in quotes, of 1 to %d letters" % MOST_LETTERS)
    number(where + "seconds", entry.get("seconds", 1), 0.1, 86400)
    number(where + "fade_s", entry.get("fade_s", 0), 0, 60)
    number(where + "stale_s", entry.get("stale_s", 1), 0.1, 10_000_000)
    number(where + "brightness", entry.get("brightness", 1), 0, 1)
    if kind in ("effect", "script"):
        _code(where, kind, entry, checks)
    elif kind == "clip":
        number(where + "fps", entry.get("fps", 1), 0.1, 1000)
        if "fit" in entry:
            entry["fit"] = checks.one_of(
                where + "fit", entry["fit"], ("stretch", "contain", "cover")
            )
    else:
        _lettering(where, entry, config, checks)


def _code(where: str, kind: str, entry: "Section", checks: "Checks") -> None:
    if not entry[kind].lower().endswith(".py"):
        if kind == "script":
            refuse(where + kind, entry[kind], 'a Python file, such as "gauge.py"')
        from backlit.effects import NAMES

        entry[kind] = checks.one_of(where + kind, entry[kind], NAMES)
    number(where + "speed", entry.get("speed", 1), 0.01, 100)
    if "palette" in entry:
        entry["palette"] = _plain_palette(where + "palette", entry["palette"], checks)
    names = entry.get("imports", [])
    if not isinstance(names, list) or not all([isinstance(name, str) for name in names]):
        refuse(where + "imports", names, "a list of modules, as `backlit deploy` writes it")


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
        colors = [ink("%s[%d]" % (where, n), each) for n, each in enumerate(colors)]
        if not split(where, colors)[0]:
            return colors
        # As bare numbers, these blues would not be read back as colours.
        positions = [255 * n // (len(colors) - 1) for n in range(len(colors))]
    if positions[0]:
        positions, colors = [0] + positions, colors[:1] + colors
    if positions[-1] < 255:
        positions, colors = positions + [255], colors + colors[-1:]
    return [item for at, color in zip(positions, colors) for item in (at, "%06X" % color)]


def _lettering(where: str, entry: "Section", config: "Section", checks: "Checks") -> None:
    panel = config["panel"]
    number(where + "speed", entry.get("speed", 1), 0.1, 1000)
    scale = integer(where + "scale", entry.get("scale", 1), 1, 16)
    entry["color"] = ink(where + "color", entry.get("color", "white"), panel["color"])
    if "behind" in entry:
        if isinstance(entry["behind"], str):
            entry["behind"] = {"effect": entry["behind"]}
        _scene(where + "behind", entry["behind"], config, checks, KINDS[:2], "brightness seconds")
    if "icon" in entry:
        icon, icons = entry["icon"], config.get("icons", {})
        if not isinstance(icon, str) or not (icon in icons or "." in icon):
            refuse(where + "icon", icon, 'a picture\'s file, or a name from "icons"')
        entry["icon"] = icons.get(icon, icon)
    if "template" in entry:
        from backlit_controller.features.scenes.values import fill

        try:
            fill(entry["template"], {})
        except ValueError as error:
            raise ValueError(where + str(error))
    has_digits = "clock" in entry and suits_digits(where + "clock", entry, panel)
    font = entry.get("font")
    if isinstance(font, str) and font.rpartition(".")[2].lower() in _FONT_FILES and "." in font:
        integer(where + "px", entry.get("px", 8), 1, 255)
        return
    if "px" in entry:
        raise ValueError(where + "px: only a font from a file has a size; give this one a scale")
    if font is None:
        lines = entry[kind_of(entry)].count("\n") + 1
        if has_digits:
            font = "digits"
        elif panel["height"] < 7 * scale or 5 * scale * lines <= panel["height"] < (
            (7 * scale + 1) * lines - 1
        ):
            font = "tiny"
        elif "text" in entry:
            font = "small"
        else:
            return  # it takes the larger font in which it stands still
    names = sorted(_FONT_ROWS) + ["digits"] * has_digits
    try:
        entry["font"] = font = checks.one_of(where + "font", font, names)
    except ValueError as error:
        raise ValueError("%s, or a BDF, TTF or OTF file" % error)
    if scale * _FONT_ROWS.get(font, 0) > panel["height"]:
        message = "%sfont: %s needs %d rows%s, and the panel has %d"
        at = " at scale %d" % scale if scale > 1 else ""
        raise ValueError(message % (where, font, scale * _FONT_ROWS[font], at, panel["height"]))


def suits_digits(where: str, entry: "Section", panel: "Section") -> bool:
    """Whether a clock is all numbers, which can stand still on the panel."""
    from backlit_controller.features.scenes.clock import widest
    from backlit_controller.features.scenes.digits import MARKS, Digits
    from backlit_controller.features.timekeeping.calendar import CODES

    try:
        sample = widest(entry["clock"])
    except ValueError as error:
        refuse(where, str(error), "these codes: " + " ".join(["%" + code for code in CODES]))
    if "%" not in entry["clock"]:
        refuse(where, entry["clock"], 'codes for the time, as in "%H:%M"')
    if "scale" in entry or sample.strip("0123456789\n" + MARKS):
        return False
    return Digits().fit(sample, panel["width"], panel["height"]) > 0
