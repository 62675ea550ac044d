"""Checks a whole board file: its form, each part's settings, then its timing."""

from backlit import _jsonfile
from backlit._check import refuse
from backlit._limit import Limit
from backlit._panel_settings import PanelSettings
from backlit_controller.boardfile import parts, schema

if False:  # for the type checker
    from backlit.chips._settings import ChipSettings
    from backlit.vsync import VSync
    from backlit_controller.protocols import Section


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


def _beside(name: object, folder: str) -> object:
    return folder + name if isinstance(name, str) and not name.startswith("/") else name


def _read_gains(config: "Section", folder: str) -> None:
    panel = config["panel"]
    for where, key in (("panel", "gains"), ("inputs", "zones")):
        if key in config[where] and any(map(parts.imitates, config["chips"])):
            modes = ", ".join(parts.IMITATED)
            raise ValueError("%s.%s: this cannot go with a chip's %s" % (where, key, modes))
    if "gains" in panel:
        from backlit._gains import load

        try:
            gains = load(_beside(panel["gains"], folder), panel["width"], panel["height"])
        except ValueError as error:
            raise ValueError("panel.%s" % error)
        # Longer numbers would only fill the board file.
        panel["gains"] = [round(gain, 5) if type(gain) is float else gain for gain in gains]


def _read_ledmap(panel: "Section", folder: str) -> None:
    name = _beside(panel.get("map"), folder)
    if name is not None:
        from backlit import _ledmap

        try:
            panel["map"] = _ledmap.load(name)
        except ValueError as error:
            raise ValueError("panel." * str(error).startswith("map") + str(error))


def read(path: str) -> Plan:
    folder = path[: max(path.rfind("/"), path.rfind("\\")) + 1]
    try:
        return Plan(_jsonfile.read(path), folder)
    except ValueError:
        pass
    from backlit_controller.boardfile import lenient  # a clean file does not pay for it in heap

    return lenient.read(path, lambda data: Plan(data, folder))
