"""`backlit value`: give a running controller the values that its templates and scripts show."""

import argparse
import json
import re

from backlit_tools import compat
from backlit_tools.commands import status, wording
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import control
from backlit_tools.terminal import printable

_USAGE = 'give values as NAME=VALUE, such as outside=21.5 or door="wide open"'
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_MOST_DIGITS = 6  # that a board's floats keep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "values",
        nargs="+",
        metavar="NAME=VALUE",
        help="a number or a text, which shows as it is typed; NAME= forgets one",
    )
    status.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    values = dict(map(_pair, args.values))
    answer = status.send(args, {"values": values})
    if "values" not in answer:
        raise Failure(control.OTHER_VERSION)
    lines = [printable(f"{name} {value}") for name, value in sorted(answer["values"].items())]
    print(json.dumps(answer) if args.json else "\n".join(lines) or "no values", flush=True)
    for name, value in values.items():
        wording.warn_of_boxes(name, str(value), answer)
    return 0


def _pair(argument: str) -> tuple[str, object]:
    compat.install()
    from backlit_controller.features.scenes import VALUE_LETTERS

    name, equals, typed = argument.partition("=")
    if not (equals and (name := name.strip())):
        raise BadInput(_USAGE)
    text = wording.fitted(name[:40], typed.strip(), VALUE_LETTERS)
    return name, _as_sent(text) if text else None


def _as_sent(text: str) -> object:
    """A number, unless the board would then show it otherwise, as it would 21.50 or 007."""
    is_short = sum(letter.isdigit() for letter in text) <= _MOST_DIGITS
    if is_short and _NUMBER.fullmatch(text) and str(number := json.loads(text)) == text:
        return number
    return text
