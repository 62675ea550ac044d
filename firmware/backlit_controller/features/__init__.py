"""All that a board file can switch on. Each follows `Feature`, in protocols.pyi."""

from backlit_controller import load_module

if False:  # for the type checker
    from backlit_controller.protocols import Feature, Section

# Each feature's module, the keys that it owns, and whether it is left out if the heap is short.
# They start in this order. A key is a path in the board file, or else one of these:
#   command.KEY  a command of its own
#   set.KEY      a key of the command "set"
#   saved.KEY    the same, and kept across a restart
#   setting.KEY  the same again, and also in the board file's "controller" and the status
# A path that ends in a star needs the network. With chips.PREFIX, a board that has such a part
# carries the feature even unnamed, and starts it once one of its keys is set.
FEATURES = (
    ("adjust", "controller.adjust", False),
    ("buttons", "controller.up controller.down", False),
    ("enable", "controller.enable", False),
    ("knob", "controller.knob", False),
    ("ntc", "controller.ntc", False),
    ("usb", "inputs.usb", True),
    ("serial", "inputs.serial", False),
    ("zones", "inputs.zones", False),
    ("follow", "vsync.follow", False),
    ("strobe", "setting.strobe setting.strobe_start setting.strobe_sweep chips.APE503", True),
    ("udp", "inputs.artnet* inputs.ddp* inputs.e131*", True),
    ("timekeeping", "time time.ntp* set.time", True),
    (
        "scenes",
        "scenes icons alphabets notices controller.next saved.scene saved.text"
        " command.values command.notify",
        True,
    ),
    ("night", "night set.night", False),
    ("mqtt", "mqtt*", True),
    ("web", "web*", True),
    ("watchdog", "controller.watchdog_s", False),
)


def load(name: str) -> "Feature":
    return load_module("backlit_controller.features." + name)


def named_by(config: "Section") -> "list[tuple[str, list[str], bool]]":
    """The board file's features, each with those of its keys that are given."""
    named = []
    for name, keys, is_optional in FEATURES:
        paths = keys.replace("*", "").replace("setting.", "controller.").split()
        given = [path for path in paths if _has(config, path)]
        if given:
            named.append((name, given, is_optional))
    return named


def on_demand(config: "Section") -> "list[str]":
    """The features that its chips allow, named or not."""
    return [
        name
        for prefix, name in keys_in("chips").items()
        if any([entry["part"].startswith(prefix) for entry in config.get("chips", ())])
    ]


def keys_in(*sections: str) -> "dict[str, str]":
    """What features own in these sections, such as "inputs" or the file's own "", and who does."""
    owners = {}
    for name, keys, _ in FEATURES:
        for path in keys.replace("*", "").split():
            where, _dot, key = path.rpartition(".")
            if where in sections:
                owners[key] = name
    return owners


def uses_network(config: "Section") -> bool:
    paths = " ".join([keys for _, keys, _ in FEATURES]).split()
    return any([_has(config, path[:-1]) for path in paths if path[-1] == "*"])


def _has(config: "Section", path: str) -> bool:
    section, _, key = path.rpartition(".")
    within = config.get(section) if section else config
    return isinstance(within, dict) and key in within
