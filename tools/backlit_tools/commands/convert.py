"""`backlit convert`: write a map or gains as the plain file that a library program reads."""

import argparse
import json
from pathlib import Path
from typing import Any

from backlit_tools.commands.check import write_plain
from backlit_tools.errors import BadInput
from backlit_tools.terminal import printable
from backlit_tools.typed import tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a map, or gains as JSON or CSV")
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="the file to write; else it is printed"
    )


def run(args: argparse.Namespace) -> int:
    try:
        table = tables.read(args.file)
        _check(table, str(args.file))
    except (ValueError, RecursionError) as error:
        raise BadInput(printable(error)) from None
    text = json.dumps(table, separators=(",", ":"))
    if args.output:
        write_plain(args.output, text.encode(), args.file)
    else:
        print(text)
    return 0


def _check(table: Any, where: str, is_gains: bool = True) -> None:
    """Only a panel knows how many numbers there should be. A bare list may also be of gaps."""
    if isinstance(table, dict):
        table = {key: table[key] for key in tables.KEYS if table.get(key) is not None}
    if table in ([], {}):
        raise ValueError(
            f"{where}: it holds no map and no gains; a board file is for `backlit check`"
        )
    if isinstance(table, dict):
        for key, value in table.items():
            _check(value, f"{where}, {key}", key == "gains")
    elif isinstance(table, list):
        for number, item in enumerate(table, 1):
            _check(
                item, f"{where}, {'row' if isinstance(item, list) else 'entry'} {number}", is_gains
            )
    elif type(table) not in (int, float):
        raise ValueError(f"{where}: {table!r} is no number")
    elif is_gains and not (0 <= table <= 1 or table == -1):
        raise ValueError(
            f"{where}: {table} is no gain. Write gains from 0 to 1, as 0.92 or 92%, and a map of "
            'LED numbers as JSON: {"map": [0, 1, 2, ...]}'
        )
