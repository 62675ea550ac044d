"""All that a board file can switch on. Each follows `Feature`, in protocols.pyi."""

from backlit_controller import load_module

if False:  # for the type checker
    from backlit_controller.protocols import Feature, Section

# Each feature's module, the keys that it owns, and whether it is left out if the heap is short.
# They start in this order. A key is a board file's, or one of the command "set". One that ends in
# a star needs the network.
FEATURES = (
    ("adjust", "controller.adjust", False),
    ("buttons", "controller.up controller.down", False),
    ("enable", "controller.enable", False),
    ("knob", "controller.knob", False),
    ("ntc", "controller.ntc", False),
    ("usb", "inputs.usb", True),
    ("serial", "inputs.serial", False),
    ("zones", "inputs.zones", False),
    ("udp", "inputs.artnet* inputs.ddp* inputs.e131*", True),
    ("scenes", "scenes time time.ntp* controller.next set.scene set.text set.time", True),
    ("watchdog", "controller.watchdog_s", False),
)


def load(name: str) -> "Feature":
    return load_module("backlit_controller.features." + name)


def named_by(config: "Section") -> "list[tuple[str, list[str], bool]]":
    """The board file's features, each with those of its keys that are given."""
    named = []
    for name, keys, is_optional in FEATURES:
        given = [key for key in keys.replace("*", "").split() if _has(config, key)]
        if given:
            named.append((name, given, is_optional))
    return named


def keys_in(section: str) -> "dict[str, str]":
    """What features own in one section, such as "inputs" or the file's own "", and who owns it."""
    owners = {}
    for name, keys, _ in FEATURES:
        for path in keys.replace("*", "").split():
            where, _dot, key = path.rpartition(".")
            if where == section:
                owners[key] = name
    return owners


def uses_network(config: "Section") -> bool:
    paths = " ".join([keys for _, keys, _ in FEATURES]).split()
    return any([_has(config, path[:-1]) for path in paths if path[-1] == "*"])


def _has(config: "Section", path: str) -> bool:
    section, _, key = path.rpartition(".")
    within = config.get(section) if section else config
    return isinstance(within, dict) and key in within
