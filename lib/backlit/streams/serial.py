"""Adalight, AWA and TPM2 on one line, told apart by their headers.

Put up to `wanted()` bytes in `inbox` and call `feed(count)`. Frames allocate nothing.
"""

from micropython import const

from backlit.kernels.streams import copy_bytes, find_header, sum_awa

if False:  # for the type checker
    from backlit.streams import Frame
    from backlit.streams.sink import SerialSink

CHUNK_BYTES = const(384)
_HISTORY = const(8)  # bytes kept in front of the inbox, for whatever straddles two chunks
_HEADER = const(6)
_NOISE_CHUNK = const(96)
_COMMAND_BYTES = const(200)

# Kinds of packet, by the second byte of the header.
_ADALIGHT = const(0x64)
_AWA_RGBW = const(0x57)
_COMMAND = const(0xC0)


class SerialParser:
    def __init__(
        self, frame: "Frame | None", sink: "SerialSink", chunk_bytes: int = CHUNK_BYTES
    ) -> None:
        """With None for `frame`, frames are followed and thrown away."""
        self._frame, self._sink = frame, sink
        self.window = bytearray(_HISTORY + chunk_bytes)  # starts with the last 8 bytes fed
        self.inbox = memoryview(self.window)[_HISTORY:]
        self._text = bytearray(_COMMAND_BYTES)
        self._sums = bytearray(3)
        self._held = 0  # bytes of the history that are still to be parsed
        self._kind = 0  # of the packet under way
        self._length = self._position = self._pixel_bytes = self._size = self._trailer = 0
        self._header = self._last_good_header = 0
        self._trusted = False
        # LedFx claims one Adalight pixel more than it sends. This is the count that does so,
        # or minus a count that has been seen not to.
        self._overstated = 0
        self._lost = False  # out of step, and counted

    def wanted(self) -> int:
        """How many bytes a reader may wait for without outwaiting a good packet."""
        if not self._kind:
            return _NOISE_CHUNK if self._lost else _HEADER - self._held
        left = self._length - self._position
        if not left or self._kind != _ADALIGHT:
            left += self._trailer - self._held
        return min(left, CHUNK_BYTES)

    def in_step(self) -> bool:
        """Whether the last byte ended a good packet."""
        return not (self._kind or self._held or self._lost)

    def silence(self) -> int:
        """Give up on an unfinished packet. Returns how many bytes it lacked."""
        lacking = self._length + self._trailer - self._position - self._held if self._kind else 0
        unsure = self._kind == _ADALIGHT and self._trailer == lacking == 3
        if unsure and self._frame and self._length + 3 != 3 * self._frame.pixels:
            self._trailer = 0  # the last pixel was never coming
            self._close(0)
        elif self._kind or self._held:
            self._reject("cut_off" if self._kind else "noise")
        self._held, self._lost = 0, False
        return lacking

    def feed(self, count: int) -> None:
        window, at, end = self.window, _HISTORY - self._held, _HISTORY + count
        while at < end:
            if not self._kind:
                if end - at < _HEADER:
                    break
                found = find_header(window, at, end - _HEADER)
                if found > at:
                    if self._header == 3 * (self._overstated - 1) << 8 | _ADALIGHT:
                        self._overstated *= -1  # this may be the pixel that was not expected
                    self._reject("noise")
                at = found if found > end - _HEADER else self._open(found)
                continue
            if self._position < self._length:
                at = self._take(at, min(end - at, self._length - self._position))
            if self._kind:
                if self._position < self._length or end - at < self._trailer:
                    break
                at = self._close(at)
        self._held = end - at
        copy_bytes(window, window, 0, count, _HISTORY)

    def _reject(self, cause: str) -> None:
        self._kind = 0
        if not self._lost:
            self._lost = True
            self._sink.reject("serial", cause)

    def _open(self, at: int) -> int:
        window, frame = self.window, self._frame
        pixels = frame.pixels if frame else 0
        kind, size = window[at + 1], 3
        trailer = extra = 0
        self._lost = False
        if window[at] == 0xC9:
            length, trailer = window[at + 2] << 8 | window[at + 3], 1
            if not length or (kind == _COMMAND and length > _COMMAND_BYTES):
                self._reject("noise")
                return at + 1
            if frame and frame.depth == 1 and (length == pixels or length % 3):
                size = 1
            at += 4
        else:
            count = (window[at + 3] << 8 | window[at + 4]) + 1
            if kind != _ADALIGHT:
                size, trailer = 4 if kind == _AWA_RGBW else 3, 3
                extra = 4 if window[at + 2] == 0x41 else 0  # calibration, for RGBW strips
                self._sums[0] = self._sums[1] = self._sums[2] = 0
            elif count > 1:  # until it is known, the last pixel may be the next header
                if count != abs(self._overstated):
                    self._overstated = pixels + 1
                trailer = 0 if count == self._overstated else 3
                count -= 1
            length = count * size
            at += _HEADER
        self._kind, self._size, self._trailer = kind, size, trailer  # four would build a tuple
        self._position, self._pixel_bytes, self._length = 0, length, length + extra
        self._header = length << 8 | kind
        known = self._last_good_header
        fits = length == pixels * size or (kind == _ADALIGHT and length + trailer == 3 * pixels)
        self._trusted = self._header == known if known else fits
        return at

    def _take(self, at: int, count: int) -> int:
        window, kind, position = self.window, self._kind, self._position
        if not self._trusted:
            # The length may be a lie, which would swallow the good packets behind it.
            last = at + count - _HEADER
            found = find_header(window, at - min(position + 2, _HEADER - 1), last)
            while found <= last and self._is_chance(found):
                found = find_header(window, found + 1, last)
            if found <= last:
                self._reject("cut_off")
                return found
        if kind == _COMMAND:
            copy_bytes(self._text, window, position, at, count)
        elif self._frame:
            pixel_bytes = min(count, self._pixel_bytes - position)
            self._frame.store(position, self._size, window, at, pixel_bytes)
        if self._trailer == 3 and kind != _ADALIGHT:
            sum_awa(window, self._sums, at, count, position)
        self._position = position + count
        return at + count

    def _is_chance(self, at: int) -> bool:
        """TPM2's data header has no check: believe it after a packet's end, or if seen before."""
        window = self.window
        header = window[at + 2] << 16 | window[at + 3] << 8 | window[at + 1]
        return (
            window[at + 1] == 0xDA and window[at - 1] != 0x36 and header != self._last_good_header
        )

    def _close(self, at: int) -> int:
        window, kind = self.window, self._kind
        frame, sums = self._frame, self._sums
        trailer, name, good = self._trailer, "adalight", True
        if trailer == 1:
            name, good = "tpm2", window[at] == 0x36
        elif kind != _ADALIGHT:
            name = "awa"
            good = window[at] == sums[0] and window[at + 1] == sums[1]
            good = good and window[at + 2] == (0xAA if sums[2] == 0x41 else sums[2])
        elif trailer and window[at] == 0x41 and window[at + 1] == 0x64 and window[at + 2] == 0x61:
            trailer, self._overstated = 0, self._length // 3 + 1
        elif trailer and frame:
            frame.store(self._length, 3, window, at, 3)
            self._pixel_bytes += 3
        if not good:
            self._reject("check")
            return at - min(self._length, _HEADER - 1)  # a header may have begun in its last bytes
        self._kind = 0
        if kind == _COMMAND:
            self._sink.command(bytes(self._text[: self._length]))
        else:
            self._last_good_header = self._header
            if frame:
                pixels = self._pixel_bytes // self._size
                if pixels != frame.pixels:
                    self._sink.note(name, "size", pixels)
                frame.darken(pixels)
                self._sink.finish(name, frame)
            else:
                self._sink.note(name, "serial_off")
        return at + trailer
