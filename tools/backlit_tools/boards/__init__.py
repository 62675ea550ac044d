"""Finds a board file, by path or by name, and has the firmware's own code check it."""

import argparse
import copy
from pathlib import Path
from typing import Any

from backlit_tools import compat, paths
from backlit_tools.errors import BadInput
from backlit_tools.terminal import printable

Config = dict[str, Any]


def bundled() -> list[str]:
    return sorted(path.stem for path in paths.BOARDS.glob("*.json"))


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board", metavar="BOARD", help=f"a board file, or one of: {', '.join(bundled())}"
    )


def load(board: str | Path) -> tuple[Path, Config]:
    if paths.is_com_name(str(board)):
        raise BadInput(f"{board} is a port; give it with --port")
    path = Path(board)
    if not path.is_file():
        name = str(board).lower().removesuffix(".json")
        if name not in bundled():
            for ending in (".json", ".txt", ".json.txt"):  # Notepad adds .txt, and Windows hides it
                if Path(f"{board}{ending}").is_file():
                    raise BadInput(f"there is no file {board}; did you mean {board}{ending}?")
            raise BadInput(
                f"{board} is neither a file nor a bundled board ({', '.join(bundled())})"
            )
        path = paths.BOARDS / f"{name}.json"
    from backlit_tools.typed import board as typed_board

    try:
        return path, typed_board.read(path)
    except ValueError as error:
        message = error if str(path) in str(error) else f"{path}: {error}"
        raise BadInput(printable(message)) from None


def mcus() -> dict[str, Any]:
    """The firmware's table of microcontrollers, by name."""
    compat.install()
    from backlit_controller.boardfile.mcus import TABLE

    return {mcu.name: mcu for mcu in TABLE}


def mcu(config: Config) -> Any:
    return mcus()[config["mcu"]]


def has_second_port(config: Config) -> bool:
    """Whether it asks for `inputs.usb` of a microcontroller that has USB of its own."""
    return bool(config["inputs"].get("usb")) and mcu(config).usb


def uses_wifi(config: Config) -> bool:
    compat.install()
    from backlit_controller import features

    return features.uses_network(config)


def plan(config: Config) -> Any:
    """The firmware's Plan of a loaded board: its chips' sizes and currents, and its geometry."""
    compat.install()
    from backlit_controller.boardfile.plan import Plan

    return Plan(copy.deepcopy(config))
