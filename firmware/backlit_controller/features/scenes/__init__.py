"""What shows when no sender does: effects, texts, clocks and clips, in turn."""

from backlit_controller.features.scenes.playlist import MOST_LETTERS as MOST_LETTERS
from backlit_controller.features.scenes.playlist import kind_of as kind_of

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

_HERE = "backlit_controller.features.scenes."


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.scenes import checking

    checking.check(config, checks)


def named_files(config: "Section") -> "list[tuple[Section, str]]":
    """Where a checked configuration names a file: each holder and its key."""
    icons = config.get("icons", {})
    found = [(icons, name) for name in icons]
    for entry in config["scenes"]:
        for layer in (entry, entry.get("behind", {})):
            for key in ("clip", "script", "effect", "font", "icon"):
                if "." in layer.get(key, "") or (key == "clip" and key in layer):
                    found.append((layer, key))
    return found


def imports(config: "Section") -> "list[str]":
    names = [_HERE + "player"]
    for entry in config["scenes"]:
        if "effect" in entry:
            names.append("backlit.effects." + entry["effect"])
        elif "clip" in entry:
            names.append("backlit.clip")
        else:
            names += (_HERE + "text", "backlit.fonts." + entry["font"])
    if "time" in config:
        names.append(_HERE + "clock")
        if "ntp" in config["time"]:
            names.append("backlit_controller.network.ntp")
    return names


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    """The picture that a scene fades in from, and the largest scene. Text takes next to nothing."""
    from backlit.effects import Effect

    sizes = [0]
    for entry in config["scenes"]:
        if "effect" in entry:
            sizes.append(size_of(Effect(panel, entry["effect"], entry.get("palette"))))
        elif "clip" in entry:
            sizes.append(len(panel.buffer))
    return len(panel.buffer) + max(sizes)


def start(host: "Host") -> "list[Part]":
    # Imports nest, and take more stack than is left where a scene opens.
    for name in imports(host.config):
        try:
            __import__(name)
        except Exception:
            pass  # what needs it fails too, and says why
    from backlit_controller.features.scenes.player import start

    return start(host)
