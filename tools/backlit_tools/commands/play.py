"""`backlit play`: send a picture, an animation or a video to a controller."""

import argparse
from contextlib import closing
from pathlib import Path

from backlit_tools import boards
from backlit_tools.link import fit, senders
from backlit_tools.link.shapes import Shape
from backlit_tools.media import player
from backlit_tools.media.dimming import options, scenes
from backlit_tools.media.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", type=Path, help="a picture, animation or video, or `demo`"
    )
    parser.add_argument(
        "--board", required=True, help="the controller's board file, or a bundled board's name"
    )
    parser.add_argument(
        "--to", required=True, metavar="PORT-or-URL", help="a serial port, or ddp://HOST[:PORT]"
    )
    parser.add_argument(
        "--loop", action="store_true", help="repeat, or keep a picture lit, until Ctrl-C"
    )
    options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _, config = boards.load(args.board)
    own = player.backlight_of(config["panel"])
    backlight = options.backlight(args, own.columns, own.rows, own.dead)
    source = scenes.demo_or_file(args.file)
    shape = Shape(own.columns, own.rows, bool(config["panel"].get("color")))
    with (
        senders.open_sender(
            args.to, config, lambda link: fit.check(link, args.board, shape)
        ) as send,
        closing(Progress(source, args.file.name, args.loop)) as progress,
    ):
        try:
            player.play(
                source,
                config,
                send,
                loop=args.loop,
                on_frame=progress.sent_one,
                on_drop=progress.dropped_one,
                method=args.method,
                backlight=backlight,
            )
        except KeyboardInterrupt:
            if not args.loop:  # with --loop, Ctrl-C is the ordinary way to finish
                raise
    if not source.still:
        print(f"Sent {progress.sent} frames to {args.to}; dropped {progress.dropped} to keep pace.")
    elif not args.loop:
        print(
            f"Sent the picture to {args.to}. The controller fades it out after its hold time; "
            "--loop keeps it lit."
        )
    return 0
