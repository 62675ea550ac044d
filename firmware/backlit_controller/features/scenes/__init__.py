"""What shows when no sender does: effects, clips, lettering and scripts in turn, and notices."""

from backlit.checks import refuse

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

KINDS = ("effect", "clip", "text", "clock", "template", "script")  # each is the key that makes one
AUTO = "auto"  # in place of a scene to hold
SETTINGS = {"scene": AUTO, "text": None}
MOST_LETTERS = 1000
MOST_VALUES, NAME_LETTERS, VALUE_LETTERS = 32, 24, 64
MOST_NOTICES, NOTICE_LETTERS = 8, 200
HUNG = "backlit: a scene's script does not return, so the LEDs are dark; mend it and deploy again"


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.scenes import checking

    checking.check(config, checks)


def named_files(config: "Section") -> "list[tuple[Section, str]]":
    from backlit_controller.features.scenes import checking

    return checking.named_files(config)


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    from backlit_controller.features.scenes import checking

    return checking.heap_bytes(config, panel, size_of)


def check_setting(key: str, value: object, where: str) -> None:
    if key == "text":
        if not isinstance(value, str) or len(value) > MOST_LETTERS:
            refuse(where, value, "text in quotes, of up to %d letters" % MOST_LETTERS)
    elif type(value) not in (int, str):
        refuse(where, value, "auto, or a scene's number or name")


def kind_of(entry: "Section") -> str:
    return next(kind for kind in KINDS if kind in entry)


def close(part: "Any") -> None:
    """For a scene or a piece of one, which may hold a file."""
    if hasattr(part, "close"):
        part.close()


def imports(config: "Section") -> "list[str]":
    from backlit_controller.features.scenes import starting

    return starting.imports(config)


def start(host: "Host") -> "list[Part]":
    from backlit_controller.features.scenes import starting

    # Imports nest, and take more stack than is left where a scene opens.
    for name in starting.imports(host.config):
        try:
            __import__(name)
        except Exception:
            pass  # what needs it fails too, and says why
    paths = starting.script_files(host.config)
    if not paths:
        return starting.parts(host, None)
    from backlit_controller import dead_man
    from backlit_controller.features.scenes.script import load

    watcher = dead_man.of(host)
    watcher.leave(HUNG)
    try:
        for path in paths:
            load(path)
        return starting.parts(host, watcher)
    finally:
        watcher.arrive()
