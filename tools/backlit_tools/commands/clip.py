"""`backlit clip`: turn a picture, an animation or a video into a file that a board plays."""

import argparse
from pathlib import Path

from backlit_tools import boards
from backlit_tools.errors import BadInput
from backlit_tools.link.shapes import shape_of
from backlit_tools.media import clips, fitting
from backlit_tools.media.sources import demo_or_file
from backlit_tools.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a picture, animation or video, or `demo`")
    add("--board", required=True, help="the board file, or a bundled board's name")
    add("-o", "--output", type=Path, metavar="OUT.clip", help="default: SOURCE's name, here")
    fitting.add_argument(parser, default=clips.DEFAULT_FIT)
    add(
        "--fps",
        type=float,
        default=clips.DEFAULT_FPS,
        metavar="N",
        help="keep at most this many frames a second (default: %(default)s)",
    )
    add("--seconds", type=float, default=clips.LONGEST_S, metavar="N", help="keep only the start")


def run(args: argparse.Namespace) -> int:
    path, config = boards.load(args.board)
    for name, highest in (("fps", clips.HIGHEST_FPS), ("seconds", clips.LONGEST_S)):
        if not 0 < (value := getattr(args, name)) <= highest:
            raise BadInput(f"--{name} is {value:g}; allowed: more than 0, up to {highest}")
    source = demo_or_file(args.source)
    output = args.output or Path(Path(args.source).stem + ".clip")
    if output.resolve() in (Path(args.source).resolve(), path.resolve()):
        raise BadInput(f"the clip would overwrite {output}; give another name with -o")
    made = clips.make(source, args.source, config["panel"], args.fit, args.fps, args.seconds)
    try:
        output.write_bytes(made.content)
    except OSError as error:
        raise BadInput(f"cannot write {output}: {error.strerror}") from None
    print(f"{printable(output)}: {shape_of(config['panel'])}, {made}")
    return 0
