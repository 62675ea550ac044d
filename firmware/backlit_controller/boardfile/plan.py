"""Checks a whole board file: its form, each part's settings, then its timing."""

from backlit import jsonfile
from backlit.checks import refuse
from backlit.panel.limit import Limit
from backlit.panel.settings import PanelSettings
from backlit_controller.boardfile import parts, schema

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from backlit.chips.settings import ChipSettings
    from backlit.vsync import VSync
    from backlit_controller.protocols import Section

_DARK = "another value, since with this no LED can light"
# The least of each share that its register does not round to nothing.
_LEAST = {"brightness": 0.5 / 255, "mprt_active": 0.5 / 1023, "hdr_level": 0.1}


class Plan:
    """All that is known of a board without touching it. Any mistake raises one ValueError."""

    def __init__(self, data: object, folder: str = "") -> None:
        """`folder` is where the files that it names are looked for, and ends in a slash."""
        self.config, checks = schema.normalise(data)
        self.wires, self.pin_owners = checks.wires, checks.owners
        _read_ledmap(self.config["panel"], folder)
        _read_gains(self.config, folder)
        for scene in self.config.get("scenes", ()):
            if "clip" in scene and scene["clip"][1:2] != ":":  # or it starts with a drive
                scene["clip"] = _beside(scene["clip"], folder)
        self.vsync = self._check_vsync()
        self.chips = [self._check_chip(*pair) for pair in enumerate(self.config["chips"])]
        self.panel = self._check_panel()
        _refuse_dark(self.config, self.chips, self.panel)
        hz = self.vsync and self.vsync.hz()
        if hz and hz > self.highest_hz():
            allowed = "at most %d: a frame takes %d us to send"
            refuse("vsync.hz", hz, allowed % (self.highest_hz(), self.frame_us()))

    def frame_us(self) -> float:
        return parts.frame_us(self.config, self.chips)

    def highest_hz(self) -> float:
        """A frame has to fit between two VSYNC pulses."""
        return 1e6 / (self.frame_us() + (self.vsync.width_us if self.vsync else 0))

    def _check_vsync(self) -> "VSync | None":
        if "vsync" not in self.config:
            return None
        from backlit.vsync import VSync

        try:
            options: Section = self.config["vsync"] | {"pin": None}
            return VSync(**options)
        except ValueError as error:
            raise ValueError("vsync.%s" % error)

    def _check_chip(self, index: int, entry: "Section") -> "ChipSettings":
        where, kind, settings = "chips[%d]." % index, parts.kind(entry), entry.get("settings", {})
        if settings.get("reads") and "miso" not in entry.get("spi", ("miso",)):
            raise ValueError(where + "settings.reads: true needs spi.miso")
        try:
            vsync = self.vsync if kind.takes_vsync else None
            return kind.driver().plan(parts.arguments(entry), entry, vsync)
        except ValueError as error:
            message = str(error).replace("led_ma", "current_ma")
            raise ValueError(where + "settings." * (message.split(":")[0] in settings) + message)

    def _check_panel(self) -> PanelSettings:
        options = dict(self.config["panel"])
        del options["dead"]
        options.pop("use", None)
        try:
            panel = PanelSettings([chip.channels for chip in self.chips], **options)
            # A chip without a pixel stays dark, whatever its mode.
            chips = [
                chip if chip.follows_duty or any(counts) else chip.changed(dict(parts.IMITATED))
                for chip, counts in zip(self.chips, panel.in_use)
            ]
            Limit(panel, chips)
        except ValueError as error:
            raise ValueError("panel." + str(error).replace("led_ma", "current_ma"))
        return panel


def _refuse_dark(config: "Section", chips: "list[ChipSettings]", panel: "PanelSettings") -> None:
    """A program may darken a chip by a setting and light it again. The controller never would."""
    for index, entry in enumerate(config["chips"]):
        settings = entry.get("settings", {})
        for name, value in settings.items() if any(panel.in_use[index]) else ():
            if _darkens(name, value, settings, chips[index]):
                refuse("chips[%d].settings.%s" % (index, name), value, _DARK)
    for name, is_dark in (
        ("white", not any(panel.white)),
        ("gains", panel.gains is not None and not any(panel.gains)),
        ("map", not any(map(any, panel.in_use))),
    ):
        if is_dark:
            refuse("panel." + name, config["panel"].get(name), _DARK)


def _darkens(name: str, value: "Any", settings: "Section", chip: "ChipSettings") -> bool:
    if name in _LEAST:
        return value < _LEAST[name] and not (name == "hdr_level" and settings.get("hdr_pin"))
    if name == "mprt_blank":
        return 1 - value <= _LEAST["mprt_active"]
    if name == "global_duty" and value is not None and not settings.get("dc_mode"):
        return not any(chip.code(65535 - value if settings.get("invert") else value))
    if name == "channel_on":
        return not any(value if isinstance(value, list) else [value])
    if name in ("dot_on", "dot_current"):  # a dot that is not named stays lit
        each = value.values() if isinstance(value, dict) else value
        return len(value) == chip.channels and max(each) < 1 / 255
    if name == "color_current":
        return not chip.sink_ma
    return name == "standby" and value


def _beside(name: object, folder: str) -> object:
    return folder + name if isinstance(name, str) and not name.startswith("/") else name


def _read_gains(config: "Section", folder: str) -> None:
    panel = config["panel"]
    for where, key in (("panel", "gains"), ("inputs", "zones")):
        if key in config[where] and any(map(parts.imitates, config["chips"])):
            modes = ", ".join(parts.IMITATED)
            raise ValueError("%s.%s: this cannot go with a chip's %s" % (where, key, modes))
    if "gains" in panel:
        from backlit.panel.gains import load

        try:
            gains = load(_beside(panel["gains"], folder), panel["width"], panel["height"])
        except ValueError as error:
            raise ValueError("panel.%s" % error)
        # Longer numbers would only fill the board file.
        panel["gains"] = [round(gain, 5) if type(gain) is float else gain for gain in gains]


def _read_ledmap(panel: "Section", folder: str) -> None:
    name = _beside(panel.get("map"), folder)
    if name is not None:
        from backlit.panel import ledmap

        try:
            panel["map"] = ledmap.load(name)
        except ValueError as error:
            raise ValueError("panel." * str(error).startswith("map") + str(error))


def is_deployed(data: "Any") -> bool:
    """Whether `backlit deploy` wrote it, and not a person: nobody types an empty `dead`."""
    panel = data.get("panel") if isinstance(data, dict) else None
    return isinstance(panel, dict) and panel.get("dead") == []


def _keep_colors(data: "Any") -> "Any":
    """In a deployed palette, numbers alone are colours, however like WLED's stops they look."""
    scenes = data.get("scenes") if is_deployed(data) else None
    for scene in scenes if isinstance(scenes, list) else ():
        colors = scene.get("palette") if isinstance(scene, dict) else None
        if isinstance(colors, list) and all([type(each) is int for each in colors]):
            scene["palette"] = ["#%06X" % each for each in colors]
    return data


def read(path: str, amend: "Callable[[object], object]" = lambda data: data) -> Plan:
    """`amend` is the PC's, which takes more ways to write a file than a board does."""
    folder = path[: max(path.rfind("/"), path.rfind("\\")) + 1]
    try:
        return Plan(amend(_keep_colors(jsonfile.read(path))), folder)
    except ValueError:
        pass
    from backlit_controller.boardfile import lenient  # a clean file does not pay for it in heap

    return lenient.read(path, lambda data: Plan(amend(data), folder))
