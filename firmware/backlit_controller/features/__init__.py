"""All that a board file can switch on. Each follows `Feature`, in protocols.pyi."""

from backlit_controller import load_module

if False:  # for the type checker
    from collections.abc import Iterator

    from backlit_controller.protocols import Feature, Section

NETWORK = "backlit_controller.network"  # among the `imports` of a feature that needs Wi-Fi

# Each feature's module, the keys that it owns, and whether it is left out if the heap is short.
# They start in this order. A key is a board file's, or one of the command "set".
FEATURES = (
    ("adjust", "controller.adjust", False),
    ("buttons", "controller.up controller.down", False),
    ("enable", "controller.enable", False),
    ("knob", "controller.knob", False),
    ("ntc", "controller.ntc", False),
    ("usb", "inputs.usb", True),
    ("serial", "inputs.serial", False),
    ("zones", "inputs.zones", False),
    ("udp", "inputs.artnet inputs.ddp inputs.e131", True),
    ("scenes", "scenes time controller.next set.scene set.text set.time", True),
    ("watchdog", "controller.watchdog_s", False),
)


def load(name: str) -> "Feature":
    return load_module("backlit_controller.features." + name)


def named_by(config: "Section") -> "list[tuple[str, list[str], bool]]":
    """The board file's features, each with those of its keys that are given."""
    named = []
    for name, keys, is_optional in FEATURES:
        given = [key for key in keys.split() if _has(config, key)]
        if given:
            named.append((name, given, is_optional))
    return named


def keys_in(section: str) -> "dict[str, str]":
    """What features own in one section, such as "inputs" or the file's own "", and who owns it."""
    owners = {}
    for name, keys, _ in FEATURES:
        for path in keys.split():
            where, _dot, key = path.rpartition(".")
            if where == section:
                owners[key] = name
    return owners


def imports(config: "Section") -> "Iterator[str]":
    """What the board file's features go on to import, beyond the tops of their files.

    The last come first, so that a search for NETWORK loads few that do not need it.
    """
    for name, _, _ in reversed(named_by(config)):
        feature = load(name)
        if hasattr(feature, "imports"):
            yield from feature.imports(config)


def _has(config: "Section", path: str) -> bool:
    section, _, key = path.rpartition(".")
    return key in (config.get(section, ()) if section else config)
