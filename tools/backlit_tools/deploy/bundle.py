"""Exactly the files that one board needs, compiled for it."""

import json

from backlit_tools import compat, paths
from backlit_tools.boards import Config
from backlit_tools.crosscompile import compile_module
from backlit_tools.deploy import modules
from backlit_tools.errors import BadInput

MAIN = "main.py"
BOARD_FILE = "board.json"
_UDP_INPUTS = ("ddp", "e131", "artnet")


def files(config: Config, arch: str) -> dict[str, bytes]:
    """Contents by path on the board. `arch` is mpy-cross's name, such as armv6m."""
    compiled = {
        f"lib/{modules.relative_path(module).removesuffix('.py')}.mpy": compile_module(
            modules.sources()[module], arch
        )
        for module in _needed(config)
    }
    return compiled | {BOARD_FILE: board_file(config), MAIN: (paths.FIRMWARE / MAIN).read_bytes()}


def board_file(config: Config) -> bytes:
    compat.install()
    from backlit._jsonfile import MAX_BYTES

    text = json.dumps(config, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")
    if len(text) > MAX_BYTES:
        raise BadInput(
            f"the board file and its map come to {len(text)} bytes; allowed: {MAX_BYTES}"
        )
    return text


def _needed(config: Config) -> list[str]:
    compat.install()
    from backlit_controller.parts import LP586X

    parts = [entry["part"] for entry in config["chips"]]
    drivers = {f"backlit.chips.{'lp586x' if part in LP586X else part.lower()}" for part in parts}
    return modules.closure(modules.imported_by(paths.FIRMWARE / MAIN) | drivers, _unused(config))


def _unused(config: Config) -> set[str]:
    """Modules that the firmware imports only for a feature that this board file leaves out."""
    inputs, controller = config["inputs"], config["controller"]
    used = {
        "backlit.vsync": "vsync" in config,
        "backlit.ports.uart": isinstance(inputs.get("serial"), dict),
        "backlit.ports.watchdog": "watchdog_s" in controller,
        "backlit_controller.controls": controller.keys() & {"knob", "up", "down"},
        "backlit_controller.udp_input": any(inputs.get(name) for name in _UDP_INPUTS),
        **{f"backlit.streams.{name}": inputs.get(name) for name in _UDP_INPUTS},
    }
    other_port = "backlit.ports." + ("esp32_" if config["mcu"] == "rp2040" else "rp2_")
    return {module for module, wanted in used.items() if not wanted} | {
        module for module in modules.sources() if module.startswith(other_port)
    }
