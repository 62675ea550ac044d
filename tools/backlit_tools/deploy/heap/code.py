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
    "backlit_controller.network.wifi_file",
    "backlit.panel.canvas",
    "backlit.panel.gains",
    "backlit.panel.headroom",
    "backlit.jsonfile",
    "backlit.panel.layout",
    "backlit.panel.ledmap",
    "backlit.panel.lettering",
    "backlit._spelling",
    "backlit._typed_gains",
    "backlit._typed_json",
    "backlit._typed_map",
    "backlit.chips.ape503x.clock",
    "backlit.chips.ape503x.diagnostics",
    "backlit.chips.ape503x.fields",
    "backlit.chips.ape503x.per_channel",
    "backlit.chips.ape503x.raw",
    "backlit.chips.duties",
    "backlit.chips.fields",
    "backlit.chips.lp586x.fields",
    "backlit.ports._replay",
}
# Loaded only to make an object of their own.
_FOR_THEIR_OBJECTS = {
    "backlit.panel.dither",
    "backlit.panel.handover",
    "backlit.panel.hue",
    "backlit.panel.levels",
    "backlit.panel.scattered",
    "backlit.panel.stripes",
    "backlit.chips.ape503x.blind",
    "backlit.streams._tabled",
    "backlit.streams.levels",
}
_ONLY_THE_CONSOLE = ({"serial": True}, {"serial": False})


def loaded(config: Config, objects: Iterable[object], uses_dma: bool) -> list[str]:
    from backlit_controller import features
    from backlit_controller.boardfile import parts
    from backlit_controller.modules import named_by

    made_by = {kind.__module__ for each in objects for kind in type(each).__mro__}
    has_enable = "enable" in config["controller"]  # which loads what commands need beforehand
    wanted = {
        "backlit_controller.commands": has_enable,
        "backlit.chips.ape503x.faults": has_enable,
        "backlit.ports.rp2_dma": uses_dma,
        "backlit_controller.boardfile.imitation": any(map(parts.imitates, config["chips"])),
        "backlit_controller.optional": config["inputs"] not in _ONLY_THE_CONSOLE,
    }
    wanted["backlit.chips.ape503x.opens"] = any(map(_tends_opens, config["chips"]))
    adjust = config["controller"].get("adjust", {})
    wanted["backlit_controller.features.wire"] = adjust.get("signal") == "analog"
    wanted["backlit_controller.stuck"] = any(
        not entry.keys() & {"en", "enable", "pwm"} for entry in config["chips"]
    )
    absent = _NOT_AT_THE_START | (_FOR_THEIR_OBJECTS - made_by)
    absent |= {name for name, is_wanted in wanted.items() if not is_wanted}
    absent |= {*named_by(features.SOURCES, features.SOURCES)} - {
        *named_by(config["inputs"], features.SOURCES)
    }
    return bundle.needed(config, absent)


def _tends_opens(entry: Config) -> bool:
    settings = entry.get("settings", {})
    reads = settings.get("reads", "miso" in entry.get("spi", {}))
    return entry["part"].startswith("APE") and reads and settings.get("on_open", "off") == "off"


def heap_bytes(names: Collection[str]) -> int:
    """By the RP2040's files, for all. Other processors differ only in the few viper kernels."""
    files_bytes = sum(map(len, bundle.compiled(list(names), "armv6m").values()))
    return round(_HEAP_PER_FILE_BYTE * files_bytes)
