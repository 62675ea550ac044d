"""`backlit font`: turn a BDF, TTF or OTF font into a file for the library's `Font`."""

import argparse
from pathlib import Path

from backlit_tools.deploy import lettering
from backlit_tools.errors import BadInput
from backlit_tools.fonts.convert import convert
from backlit_tools.fonts.letters import tidy
from backlit_tools.terminal import printable, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("font", type=Path, metavar="FONT", help="a BDF, TTF or OTF file")
    add("--px", type=int, metavar="N", help="the size in pixels (default: a pixel font's own)")
    add(
        "--letters",
        metavar="TEXT",
        help="keep only these, the digits, the hyphen and the space (default: all)",
    )
    add("-o", "--output", type=Path, metavar="OUT.font", help="default: FONT's name, here")


def run(args: argparse.Namespace) -> int:
    output = args.output or Path(args.font.stem + ".font")
    if output.exists() and args.font.exists() and output.samefile(args.font):
        raise BadInput(f"the result would overwrite {output}; give another name with -o")
    made = convert(args.font, args.letters, args.px)
    if made.px is None:
        raise BadInput(f"{args.font} is converted already; give the font that it was made from")
    try:
        output.write_bytes(made.content)
    except OSError as error:
        raise BadInput(f"cannot write {output}: {error.strerror}") from None
    lack = lettering.lack("--letters", tidy(args.letters or ""), made.letters)
    for warning in filter(None, [made.note, lack]):
        warn(warning)
    print(f"{printable(output)}: {made}")
    return 0
