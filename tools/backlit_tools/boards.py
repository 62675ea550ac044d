"""Finds a board file, by path or by name, and reads it with the firmware's own loader."""

import argparse
from pathlib import Path
from typing import Any

from backlit_tools import compat, paths
from backlit_tools.errors import BadInput

Config = dict[str, Any]


def bundled() -> list[str]:
    return sorted(path.stem for path in paths.BOARDS.glob("*.json"))


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board", metavar="BOARD", help=f"a board file, or one of: {', '.join(bundled())}"
    )


def load(board: str | Path) -> tuple[Path, Config]:
    path = Path(board)
    if not path.is_file():
        name = str(board).lower().removesuffix(".json")
        if name not in bundled():
            raise BadInput(
                f"{board} is neither a file nor a bundled board ({', '.join(bundled())})"
            )
        path = paths.BOARDS / f"{name}.json"
    compat.install()
    from backlit_controller.board import load

    try:
        return path, load(str(path))
    except ValueError as error:
        raise BadInput(error if str(path) in str(error) else f"{path}: {error}") from None


def dry_build(config: Config) -> Any:
    """The board's drivers and Panel, wired to nothing: for their sizes, currents and geometry."""
    compat.install()
    from backlit_controller.board import build

    return build(config, dry=True)
