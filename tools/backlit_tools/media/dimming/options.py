"""The command-line options that `backlit dim` and `backlit play` share."""

import argparse
import re

from backlit_tools.errors import BadInput
from backlit_tools.media.dimming import methods
from backlit_tools.media.dimming.model import DEFAULT_BLUR, EDGES, Backlight

_MAX_BLUR = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("local dimming")
    group.add_argument(
        "--method",
        choices=methods.METHODS,
        type=str.lower,
        default=methods.DEFAULT_METHOD,
        help="how levels are chosen (default: %(default)s, which allows for the spread of light)",
    )
    group.add_argument(
        "--strength",
        type=float,
        default=1.0,
        metavar="0..1",
        help="0 is even light and 1 full dimming (the default); "
        "lower it for an LCD that does not compensate",
    )
    group.add_argument(
        "--blur",
        type=float,
        default=DEFAULT_BLUR,
        metavar="PITCHES",
        help="standard deviation of a zone's spread, in zone pitches (default: %(default)s)",
    )
    group.add_argument(
        "--edges",
        choices=EDGES,
        default=EDGES[0],
        help="whether the panel's walls reflect light or swallow it (default: %(default)s)",
    )
    group.add_argument(
        "--dead",
        action="append",
        default=[],
        metavar="X,Y",
        help="a zone that gives no light, counted from 0,0 at the top left; may be repeated",
    )


def strength(args: argparse.Namespace) -> float:
    if not 0 <= args.strength <= 1:
        raise BadInput(f"--strength is {args.strength:g}; allowed: 0 to 1")
    return args.strength


def backlight(
    args: argparse.Namespace, columns: int, rows: int, dead: tuple[tuple[int, int], ...] = ()
) -> Backlight:
    """The backlight that the options describe, with `dead` added to their dead zones."""
    if not 0 <= args.blur <= _MAX_BLUR:
        raise BadInput(f"--blur is {args.blur:g}; allowed: 0 to {_MAX_BLUR} zone pitches")
    for text in args.dead:
        match = re.fullmatch(r"\s*(\d{1,9})\s*,\s*(\d{1,9})\s*", text)
        if not match or int(match[1]) >= columns or int(match[2]) >= rows:
            raise BadInput(f"--dead is {text!r}; allowed: X,Y from 0,0 to {columns - 1},{rows - 1}")
        dead += ((int(match[1]), int(match[2])),)
    return Backlight(columns, rows, args.blur, args.edges, dead)
