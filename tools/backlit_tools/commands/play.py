"""`backlit play`: send a picture, a video, the screen or a capture device to a controller."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from backlit_tools import boards
from backlit_tools.link import senders
from backlit_tools.link.fit import Fit
from backlit_tools.link.shapes import Shape
from backlit_tools.media import fitting, player, sources
from backlit_tools.media.dimming import options
from backlit_tools.media.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=sources.HELP)
    parser.add_argument(
        "--board", required=True, help="the controller's board file, or a bundled board's name"
    )
    parser.add_argument(
        "--to",
        "--port",  # as the other commands have it
        metavar="PORT-or-URL",
        help="a serial port, or ddp://HOST[:PORT] (default: the only board on USB)",
    )
    parser.add_argument(
        "--loop", action="store_true", help="repeat, or keep a picture lit, until Ctrl-C"
    )
    fitting.add_argument(parser, default="stretch")
    options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _, config = boards.load(args.board)
    own = player.backlight_of(config["panel"])
    backlight = options.backlight(args, own.columns, own.rows, own.dead)
    strength = options.strength(args)
    source = sources.open_named(args.source)
    shape = Shape(own.columns, own.rows, bool(config["panel"].get("color")))
    if fitting.is_display(config) and strength < 1:
        kind = "colour panel" if shape.color else "display"
        print(f"Warning: --strength does nothing on a {kind}.", file=sys.stderr)
    args.to = senders.destination(args.to, config)
    fit = Fit(args.to, args.board, shape, boards.has_second_port(config))
    with (
        senders.open_sender(args.to, config, fit.check_panel) as send,
        closing(Progress(source, Path(args.source).name, args.loop)) as progress,
    ):

        def send_and_check(pixels: bytes) -> None:
            send(pixels)
            fit.check_taken()

        try:
            player.play(
                source,
                config,
                send_and_check,
                loop=args.loop,
                on_frame=progress.sent_one,
                on_drop=progress.dropped_one,
                method=args.method,
                backlight=backlight,
                strength=strength,
                fit=args.fit,
            )
        except KeyboardInterrupt:
            if not (args.loop or source.live):  # for those, Ctrl-C is the ordinary way to finish
                raise
    if source.live:
        print(f"Sent {progress.sent} frames to {args.to}.")
    elif not source.still:
        print(f"Sent {progress.sent} frames to {args.to}; dropped {progress.dropped} to keep pace.")
    elif not args.loop:
        print(
            f"Sent the picture to {args.to}. The controller fades it out after its hold time; "
            "--loop keeps it lit."
        )
    return 0
