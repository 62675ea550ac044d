"""Exactly the files that one board needs, compiled for it."""

import hashlib
import json
from collections.abc import Collection

from backlit_tools import boards, compat, paths
from backlit_tools.boards import Config
from backlit_tools.deploy import modules
from backlit_tools.deploy.crosscompile import compile_module, compile_source
from backlit_tools.errors import BadInput

MAIN = "main.py"
BOARD_FILE = "board.json"
CLIPS = "backlit_clips/"
_VOUCHED = "backlit_controller.boardfile.vouched"
_COLOR_MODULES = ("backlit.panel.canvas", "backlit.panel.hue", "backlit.panel.stripes")
_CLOCK_MODULES = ("dates", "timekeeper", "zone")


def files(config: Config, arch: str) -> dict[str, bytes]:
    """Contents by path on the board. `arch` is mpy-cross's name, such as armv6m."""
    installed = {f"lib/{path}": code for path, code in compiled(needed(config), arch).items()}
    text = board_file(config)
    if b"\\" not in text:  # MicroPython's own parser garbles some escapes
        installed[f"lib/{_VOUCHED.replace('.', '/')}.mpy"] = _vouching_for(text, arch)
    return installed | {BOARD_FILE: text, MAIN: (paths.FIRMWARE / MAIN).read_bytes()}


def _vouching_for(text: bytes, arch: str) -> bytes:
    path, stamp = modules.sources()[_VOUCHED], f"{len(text)}, {hashlib.sha256(text).digest()!r}"
    return compile_source(path.read_bytes().replace(b'-1, b""', stamp.encode()), path.name, arch)


def compiled(names: list[str], arch: str) -> dict[str, bytes]:
    """The modules' .mpy files, by their paths from a folder on sys.path."""
    return {
        modules.relative_path(name).removesuffix(".py") + ".mpy": compile_module(
            modules.sources()[name], arch
        )
        for name in names
    }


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


def needed(config: Config, without: Collection[str] = ()) -> list[str]:
    """The modules, less those of `without` and any that only they import."""
    compat.install()
    from backlit_controller import features
    from backlit_controller.modules import named_by

    # Every source's module goes along, since a key that switches it off is checked there too.
    roots = {
        *named_by(features.SOURCES, features.SOURCES),
        *named_by(config["controller"], features.CONTROLS),
    }
    roots |= modules.imported_by(paths.FIRMWARE / MAIN) | drivers(config) | _scene_modules(config)
    return modules.closure(roots, {*unused(config), *without})


def drivers(config: Config) -> set[str]:
    compat.install()
    from backlit_controller.boardfile import parts

    return {parts.kind(entry).module for entry in config["chips"]}


def _scene_modules(config: Config) -> set[str]:
    """Those that the scenes load by name."""
    compat.install()
    from backlit_controller.features.scenes import kind_of

    scenes = config.get("scenes", ())
    return (
        {f"backlit_controller.features.scenes.{kind_of(scene)}" for scene in scenes}
        | {f"backlit.effects.{scene['effect']}" for scene in scenes if "effect" in scene}
        | {f"backlit.fonts.{scene['font']}" for scene in scenes if "font" in scene}
    )


def unused(config: Config) -> set[str]:
    """Modules that the firmware imports only for a feature that this board file leaves out."""
    inputs, controller = config["inputs"], config["controller"]
    vsync = config.get("vsync", {})
    signal = controller.get("adjust", {}).get("signal")
    takes_levels = inputs.get("ddp") or inputs.get("zones")
    used = {
        "backlit.ports.duty": signal == "pwm",
        "backlit.ports.analog": signal == "analog" or controller.keys() & {"knob", "ntc"},
        "backlit.ports.esp32_rmt": "follow" in vsync or "hz" not in vsync,
        "backlit.vsync": "vsync" in config,
        "backlit_controller.network.radio": config["mcu"].startswith("esp32"),
        "backlit_controller.window": vsync.keys() & {"hz", "follow"},
        **dict.fromkeys(_COLOR_MODULES, config["panel"]["color"]),
        "backlit.panel.dither": config["panel"].get("dither"),
        "backlit.panel.gains": "gains" in config["panel"],
        "backlit.panel.levels": "gains" in config["panel"] or takes_levels,
        "backlit.streams.levels": takes_levels,
        "backlit.streams._tabled": "zones" in inputs,
        "backlit_controller.features.zone_stream": "zones" in inputs,
        "backlit.ports.uart": isinstance(inputs.get("serial"), dict),
        "backlit.ports.watchdog": "watchdog_s" in config["controller"],
        "backlit_controller.features.usb_line": boards.has_second_port(config),
        "backlit_controller.features.udp_line": boards.has_network_input(config),
        "backlit_controller.network.wifi": boards.uses_wifi(config),
        "backlit_controller.boardfile.playlist": "scenes" in config,
        "backlit_controller.features.scenes": "scenes" in config,
        "backlit_controller.features.scenes.start": "scenes" in config,
        "backlit_controller.features.scenes.button": "next" in config["controller"],
        "backlit_controller.network.ntp": "ntp" in config.get("time", {}),
        **{
            f"backlit_controller.features.scenes.{name}": "time" in config
            for name in _CLOCK_MODULES
        },
        "backlit._palette": "scenes" in config,
        "backlit.effects": any("effect" in scene for scene in config.get("scenes", ())),
        "backlit.fonts": any("font" in scene for scene in config.get("scenes", ())),
        "backlit.fonts.small": "backlit.fonts.small" in _scene_modules(config),
        **{f"backlit.streams.{name}": inputs.get(name) for name in boards.network_inputs()},
    }
    other_port = "esp32_" if boards.mcu(config).port == "rp2" else "rp2_"
    return {module for module, wanted in used.items() if not wanted} | {
        module for module in modules.sources() if ".ports." in module and other_port in module
    }
