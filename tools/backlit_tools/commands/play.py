"""`backlit play`: send a picture, an animation or a video to a controller."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, pictures, player, senders
from backlit_tools.dimming import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a picture, animation or video")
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
    source = pictures.open_source(args.file)
    with (
        senders.open_sender(args.to, config) as send,
        closing(_Progress(source, args.file.name, args.loop)) as progress,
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


class _Progress:
    """A bar that counts frames where their number is known, and seconds otherwise."""

    def __init__(self, source: pictures.Source, name: str, loop: bool) -> None:
        self.sent = self.dropped = 0
        self._by_frame = source.frame_count is not None
        self._length = source.frame_count or source.seconds
        self._loop = loop
        self._position = 0.0
        layout = "{l_bar}{bar}| " if self._length else "{desc}: "
        self._bar = tqdm(
            desc=name,
            total=self._length,
            bar_format=layout + "{elapsed}{postfix}",
            miniters=0,
            mininterval=0.1 if sys.stderr.isatty() else 5,  # spare a log file
            disable=source.still,
        )

    def sent_one(self, frame: pictures.Frame) -> None:
        self.sent += 1
        self._advance(frame)

    def dropped_one(self, frame: pictures.Frame) -> None:
        self.dropped += 1
        self._advance(frame)

    def close(self) -> None:
        self._bar.close()

    def _advance(self, frame: pictures.Frame) -> None:
        self._position += 1 if self._by_frame else frame.seconds
        if self._length:  # a video's stated length is only an estimate
            wrapped = self._position % self._length if self._loop else self._position
            self._bar.n = min(wrapped, self._length)
        self._bar.set_postfix_str(f"{self.sent} sent, {self.dropped} dropped", refresh=False)
        self._bar.update(0)
