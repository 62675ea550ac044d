"""`backlit set`: change a running controller's settings. It saves them itself."""

import argparse
import json

from backlit_tools import compat
from backlit_tools.commands import status
from backlit_tools.errors import BadInput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="NAME=VALUE",
        help="brightness (0 to 1, or a percentage), hold_s (seconds, or forever), "
        "idle_level (0 to 255)",
    )
    parser.add_argument("--clear-faults", action="store_true", help="forget the latched faults")
    status.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    words = " ".join(args.settings).replace("=", " ").split()
    if len(words) % 2 or not (words or args.clear_faults):
        raise BadInput("give settings as NAME=VALUE, such as brightness=0.5")
    changes = {
        name.lower().replace("-", "_"): _value(text)
        for name, text in zip(words[::2], words[1::2], strict=True)
    }
    compat.install()
    from backlit_controller.settings import check

    try:
        for name, value in changes.items():
            check(name, value)
    except ValueError as error:
        raise BadInput(error) from None
    answer = status.ask(args.port, {"set": changes, "clear_faults": args.clear_faults})
    print(json.dumps(answer) if args.json else status.describe_settings(answer))
    return 0


def _value(text: str) -> object:
    if text.lower() == "forever":
        return None
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text
    return int(value) if value.is_integer() else value
