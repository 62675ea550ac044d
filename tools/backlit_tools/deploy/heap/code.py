"""Which modules a started controller holds, and the heap that they take."""

from collections.abc import Collection, Iterable

from backlit_tools.boards import Config
from backlit_tools.deploy import bundle

# Fitted to the benchmark's `estimate`. A module also has its dictionaries and functions, and this
# takes in the small objects that its code makes.
_HEAP_PER_FILE_BYTE = 1.53

# Any other module that is installed counts as loaded, so that a new one cannot be forgotten.
_NOT_AT_THE_START = {
    "backlit_controller.boardfile.plan",  # with all of the checker, which is unloaded
    "backlit_controller.boardfile.vouched",
    "backlit_controller.damaged_settings",
    "backlit_controller.settings_file",
    "backlit_controller.sources.wifi_file",
    "backlit._canvas",
    "backlit._gains",
    "backlit._headroom",
    "backlit._jsonfile",
    "backlit._layout",
    "backlit._ledmap",
    "backlit._lettering",
    "backlit._spelling",
    "backlit._typed_gains",
    "backlit._typed_json",
    "backlit._typed_map",
    "backlit.chips._ape503x.clock",
    "backlit.chips._ape503x.diagnostics",
    "backlit.chips._ape503x.fields",
    "backlit.chips._ape503x.per_channel",
    "backlit.chips._ape503x.raw",
    "backlit.chips._duties",
    "backlit.chips._fields",
    "backlit.chips._lp586x.fields",
    "backlit.ports._replay",
}
# Loaded only to make an object of their own.
_FOR_THEIR_OBJECTS = {
    "backlit._dither",
    "backlit._handover",
    "backlit._hue",
    "backlit._levels",
    "backlit._scattered",
    "backlit._stripes",
    "backlit.chips._ape503x.blind",
    "backlit.streams._tabled",
    "backlit.streams.levels",
}
_ONLY_THE_CONSOLE = ({"serial": True}, {"serial": False})


def loaded(config: Config, objects: Iterable[object], uses_dma: bool) -> list[str]:
    from backlit_controller import sources
    from backlit_controller.boardfile import parts
    from backlit_controller.modules import named_by

    made_by = {kind.__module__ for each in objects for kind in type(each).__mro__}
    has_enable = "enable" in config["controller"]  # which loads what commands need beforehand
    wanted = {
        "backlit_controller.commands": has_enable,
        "backlit.chips._ape503x.faults": has_enable,
        "backlit.ports.rp2_dma": uses_dma,
        "backlit_controller.boardfile.imitation": any(map(parts.imitates, config["chips"])),
        "backlit_controller.sources.optional": config["inputs"] not in _ONLY_THE_CONSOLE,
    }
    wanted["backlit.chips._ape503x.opens"] = any(map(_tends_opens, config["chips"]))
    adjust = config["controller"].get("adjust", {})
    wanted["backlit_controller.controls.wire"] = adjust.get("signal") == "analog"
    wanted["backlit_controller.stuck"] = any(
        not entry.keys() & {"en", "enable", "pwm"} for entry in config["chips"]
    )
    absent = _NOT_AT_THE_START | (_FOR_THEIR_OBJECTS - made_by)
    absent |= {name for name, is_wanted in wanted.items() if not is_wanted}
    absent |= {*named_by(sources.MODULES, "sources")} - {*named_by(config["inputs"], "sources")}
    return sorted({*bundle.needed(config, absent), "backlit_controller.controls"})


def _tends_opens(entry: Config) -> bool:
    settings = entry.get("settings", {})
    reads = settings.get("reads", "miso" in entry.get("spi", {}))
    return entry["part"].startswith("APE") and reads and settings.get("on_open", "off") == "off"


def heap_bytes(names: Collection[str]) -> int:
    """By the RP2040's files, for all. Other processors differ only in the few viper kernels."""
    files_bytes = sum(map(len, bundle.compiled(list(names), "armv6m").values()))
    return round(_HEAP_PER_FILE_BYTE * files_bytes)
