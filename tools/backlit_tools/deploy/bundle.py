"""Exactly the files that one board needs, compiled for it."""

import hashlib
import json
import re

from backlit_tools import boards, compat, paths
from backlit_tools.boards import Config
from backlit_tools.deploy import modules, mpy, native, web
from backlit_tools.deploy.crosscompile import compile_source, suits
from backlit_tools.errors import BadInput

MAIN = "main.py"
BOARD_FILE = "board.json"
CLIPS = "backlit_clips/"
_VOUCHED = "backlit_controller.boardfile.vouched"


def files(config: Config, arch: str) -> dict[str, bytes]:
    """Contents by path on the board. `arch` is mpy-cross's name, such as armv6m."""
    library = compiled(needed(config), arch, native.functions_for(config))
    installed = {f"lib/{path}": code for path, code in library.items()}
    text = board_file(config)
    if b"\\" not in text:  # MicroPython's own parser garbles some escapes
        installed[f"lib/{_VOUCHED.replace('.', '/')}.mpy"] = _vouching_for(text, arch)
    return (
        installed
        | web.files(config)
        | {BOARD_FILE: text, MAIN: (paths.FIRMWARE / MAIN).read_bytes()}
    )


def _vouching_for(text: bytes, arch: str) -> bytes:
    path, stamp = modules.sources()[_VOUCHED], f"{len(text)}, {hashlib.sha256(text).digest()!r}"
    code = compile_source(path.read_bytes().replace(b'-1, b""', stamp.encode()), _VOUCHED, arch)
    return mpy.with_names(code, re.findall(b'"([^"]*)"', text))  # which the controller keeps


def compiled(
    names: list[str], arch: str, hurried: native.Functions | None = None
) -> dict[str, bytes]:
    """The modules' .mpy files, by their paths from a folder on sys.path.

    Those with Thumb assembly are only for ARM. The `hurried` functions become machine code.
    """
    files = {}
    for name in names:
        source = modules.sources()[name].read_bytes()
        if suits(source, arch):
            path = modules.relative_path(name).removesuffix(".py") + ".mpy"
            if hurried and name in hurried:
                source = native.marked(source, hurried[name])
            code = compile_source(source, name, arch)
            files[path] = (
                code if modules.is_unloaded(name) else mpy.with_names(code, mpy.texts(code))
            )
    return files


def board_file(config: Config) -> bytes:
    compat.install()
    from backlit.jsonfile import MAX_BYTES

    text = json.dumps(config, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")
    if len(text) > MAX_BYTES:
        raise BadInput(
            f"as it is deployed, with its map, gains and defaults written out, the board file has "
            f"{len(text)} bytes; allowed: {MAX_BYTES}"
        )
    return text


def needed(config: Config) -> list[str]:
    """All that the controller may import for this board file."""
    return modules.closure(roots(config, on_demand=True), unused(config))


def roots(config: Config, on_demand: bool = False) -> set[str]:
    """The controller, and what it loads by name: drivers, features and what those declare."""
    compat.install()
    from backlit_controller import features

    found = {*modules.imported_by(paths.FIRMWARE / MAIN), *drivers(config)}
    names = [name for name, _, _ in features.named_by(config)]
    for name in names + (features.on_demand(config) if on_demand else []):
        feature = features.load(name)
        found |= {
            feature.__name__,
            *(feature.imports(config) if hasattr(feature, "imports") else ()),
        }
    if on_demand and "scenes" in config:
        from backlit_controller.features.scenes.starting import notice_imports

        found.update(notice_imports(config))
    return found | ({"backlit_controller.network"} if features.uses_network(config) else set())


def drivers(config: Config) -> set[str]:
    compat.install()
    from backlit_controller.boardfile import parts

    return {parts.kind(entry).module for entry in config["chips"]}


def unused(config: Config) -> set[str]:
    """The other port's modules, and those of the core that this board file never calls for."""
    vsync = config.get("vsync", {})
    used = {
        "backlit.vsync": "vsync" in config,
        "backlit.ports.esp32_rmt": "follow" in vsync or "hz" not in vsync,
        "backlit.ports.rp2_follow": "follow" in vsync,
        "backlit_controller.following": "follow" in vsync,
        "backlit.ports.usb_serial": boards.mcu(config).usb,
        "backlit_controller.network": boards.uses_wifi(config),
        "backlit.panel.color": config["panel"]["color"],
    }
    other_port = "esp32_" if boards.mcu(config).port == "rp2" else "rp2_"
    return {module for module, wanted in used.items() if not wanted} | {
        module for module in modules.sources() if ".ports." in module and other_port in module
    }
