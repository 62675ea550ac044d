"""The progress bar of a source that is being played."""

import sys

from tqdm import tqdm

from backlit_tools.media.frames import Frame, Source


class Progress:
    """A bar that counts frames where their number is known, and seconds otherwise."""

    def __init__(self, source: Source, name: str, loop: bool) -> None:
        self.sent = self.dropped = 0
        self._by_frame = source.frame_count is not None
        self._length = source.frame_count or source.seconds
        self._loop, self._live = loop, source.live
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

    def sent_one(self, frame: Frame) -> None:
        self.sent += 1
        self._advance(frame)

    def dropped_one(self, frame: Frame) -> None:
        self.dropped += 1
        self._advance(frame)

    def close(self) -> None:
        self._bar.close()

    def _advance(self, frame: Frame) -> None:
        self._position += 1 if self._by_frame else frame.seconds
        if self._length:  # a video's stated length is only an estimate
            wrapped = self._position % self._length if self._loop else self._position
            self._bar.n = min(wrapped, self._length)
        rest = "Ctrl-C ends it" if self._live else f"{self.dropped} dropped"
        self._bar.set_postfix_str(f"{self.sent} sent, {rest}", refresh=False)
        self._bar.update(0)
