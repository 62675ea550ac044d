"""Checks a whole board file: its form, each part's settings, then its timing."""

from backlit import jsonfile
from backlit.checks import flag, integer, refuse
from backlit.panel import PanelSettings
from backlit.panel.layout import load_gains, load_map
from backlit.panel.limit import Limit
from backlit.panel.runs import DMA_MAX_BYTES, DMA_MIN_BYTES
from backlit_controller import features
from backlit_controller.boardfile import mcus, parts, schema

if False:  # for the type checker
    from typing import Any

    from backlit.chips import ChipSettings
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
        _read_gains(self.config["panel"], folder)
        if "scenes" in self.config:
            scenes: Any = features.load("scenes")
            for holder, key in scenes.named_files(self.config):
                if holder[key][1:2] != ":":  # or it starts with a drive
                    holder[key] = _beside(holder[key], folder)
        self.vsync = self._check_vsync()
        self.chips = [self._check_chip(*pair) for pair in enumerate(self.config["chips"])]
        self.panel = self._check_panel()
        _refuse_dark(self.config, self.chips, self.panel)
        self._keep_stored_share()
        self.by_dma = [self._goes_by_dma(*pair) for pair in zip(self.config["chips"], self.chips)]
        hz = self.vsync and self.vsync.hz()
        if hz and hz > self.highest_hz():
            allowed = "at most %d: a frame takes %d us to send"
            refuse("vsync.hz", hz, allowed % (self.highest_hz(), self.frame_us()))

    def frame_us(self) -> float:
        return parts.frame_us(self.config, self.chips, self.by_dma)

    def highest_hz(self) -> float:
        """A frame has to fit between two VSYNC pulses."""
        return 1e6 / (self.frame_us() + (self.vsync.width_us if self.vsync else 0))

    def _goes_by_dma(self, entry: "Section", chip: "ChipSettings") -> bool:
        """What a Panel will decide. Only an APE503x's frame can be long enough."""
        is_able = mcus.named(self.config["mcu"]).spi_dma and self.config["panel"].get("dma", True)
        is_pulsed = self.vsync and not self.vsync.hz()
        pays = "APE" in entry["part"] and DMA_MIN_BYTES <= chip.frame_bytes <= DMA_MAX_BYTES
        return bool(is_able and pays and not is_pulsed and not self.panel.by_channel)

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
            if kind.family == "ape503x" and not stored_share(settings):
                settings["channel_on"] = False
            vsync = self.vsync if kind.takes_vsync else None
            return kind.driver().plan(parts.arguments(entry), entry, vsync)
        except ValueError as error:
            message = str(error).replace("led_ma", "current_ma")
            raise ValueError(where + "settings." * (message.split(":")[0] in settings) + message)

    def _keep_stored_share(self) -> None:
        """By the gains of that chip's pixels. A chip whose share is 0 is switched off instead."""
        panel, first = self.config["panel"], 0
        for entry, chip in zip(self.config["chips"], self.chips):
            share = stored_share(entry.get("settings", {}))
            if 0 < share < 1:
                gains = panel.setdefault("gains", [1] * panel["width"] * panel["height"])
                for channel in range(first, first + chip.channels):
                    if (byte := self.panel.source(channel)) is not None:
                        pixel = byte // self.panel.depth
                        gains[pixel] = min(gains[pixel], share)
                self.panel = self._check_panel()
            first += chip.channels

    def _check_panel(self) -> PanelSettings:
        options = parts.panel_arguments(self.config)
        try:
            panel = PanelSettings([chip.channels for chip in self.chips], **options)
            Limit(panel, self.chips)
        except ValueError as error:
            raise ValueError("panel." + str(error).replace("led_ma", "current_ma"))
        return panel


def stored_share(settings: "Section") -> float:
    """The most that a board file's `invert`, `dc_mode` and `global_duty` leave of the light.

    These modes of an APE503x light a dark panel, so they stay off. With them a white frame gave
    this share, and now no frame gives more. With `invert` alone that is nothing.
    """
    duty = settings.get("global_duty")
    share = 1 if duty is None else integer("global_duty", duty, 0, 65535) / 65535
    share = 1 - share if flag("invert", settings.get("invert", False)) else share
    return 1 if flag("dc_mode", settings.get("dc_mode", False)) else int(share * 10000) / 10000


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
    if name == "channel_on":
        is_on = any(value if isinstance(value, list) else [value])
        return not is_on and stored_share(settings) > 0
    if name in ("dot_on", "dot_current"):  # a dot that is not named stays lit
        each = value.values() if isinstance(value, dict) else value
        return len(value) == chip.channels and max(each) < 1 / 255
    if name == "color_current":
        return not chip.sink_ma
    return name == "standby" and value


def _beside(name: object, folder: str) -> object:
    return folder + name if isinstance(name, str) and not name.startswith("/") else name


def _read_gains(panel: "Section", folder: str) -> None:
    if "gains" in panel:
        try:
            gains = load_gains(_beside(panel["gains"], folder), panel["width"], panel["height"])
        except ValueError as error:
            raise ValueError("panel.%s" % error)
        # Longer numbers would only fill the board file.
        panel["gains"] = [round(gain, 5) if type(gain) is float else gain for gain in gains]


def _read_ledmap(panel: "Section", folder: str) -> None:
    name = _beside(panel.get("map"), folder)
    if name is not None:
        try:
            panel["map"] = load_map(name)
        except ValueError as error:
            raise ValueError("panel." * str(error).startswith("map") + str(error))


def is_deployed(data: "Any") -> bool:
    """Whether `backlit deploy` wrote it, and not a person: nobody types an empty `dead`."""
    panel = data.get("panel") if isinstance(data, dict) else None
    return isinstance(panel, dict) and panel.get("dead") == []


def keep_colors(data: "Any") -> "Any":
    """In a deployed palette, numbers alone are colours, however like WLED's stops they look."""
    scenes = data.get("scenes") if is_deployed(data) else None
    for scene in scenes if isinstance(scenes, list) else ():
        colors = scene.get("palette") if isinstance(scene, dict) else None
        if isinstance(colors, list) and all([type(each) is int for each in colors]):
            scene["palette"] = ["#%06X" % each for each in colors]
    return data


def read(path: str) -> Plan:
    command = "backlit deploy" if path.lstrip("/") == "board.json" else "backlit check -o"
    data = keep_colors(jsonfile.read(path, command))
    try:
        return Plan(data, path[: max(path.rfind("/"), path.rfind("\\")) + 1])
    except ValueError as error:
        raise ValueError(
            "%s. If `backlit check` takes the file, `%s` converts it" % (error, command)
        )
