"""Frames and commands on a serial line: the REPL's, which always takes commands, or a UART."""

import time

from micropython import const

from backlit import bind
from backlit.streams import PRIORITY
from backlit.streams.serial import CHUNK_BYTES, SerialParser
from backlit_controller.status import object_in, spell

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Line
    from backlit.streams import Frame
    from backlit_controller.arbiter import Arbiter
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

NO_SECOND_PORT = "no second USB port, so the first takes the frames"
_BUDGET_MS = const(20)  # for one poll, so that a flood leaves time for the rest
_QUIET_MS = const(100)  # silence that ends a packet
_MOST_PIECES = const(64)  # of one command: enough for 1,000 letters, however they are escaped
_LINE_BYTES = const(4096)  # which have to fit beside a line's frame
_GAP_BYTES = const(512)  # a line comes and goes in pieces, so small gaps will do
_DOUBT_MS = const(500)
_HELD_KEY_MS = const(300)
_HELD_KEY_BYTES = const(200)  # more within that time is a dim frame on a slow line
_KEY_BYTES = const(48)  # more in one read is a stream, not a key
_KEYS = const(1 << 1 | 1 << 2 | 1 << 3 | 1 << 10 | 1 << 13)  # Ctrl-A, -B, -C and line ends
_MPREMOTE = (b"\r\x03\r\x01", b"\x03\x03\r\x01")  # its older versions send 03h twice


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.serial import checking

    checking.check(config, checks)


def imports(config: "Section") -> "list[str]":
    has_uart = isinstance(config["inputs"]["serial"], dict)
    return ["backlit.ports.console"] + [__name__ + ".uart", "backlit.ports.uart"] * has_uart


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    return len(panel.buffer) if config["inputs"]["serial"] else 0


def start(host: "Host") -> "list[Part]":
    serial, status = host.config["inputs"]["serial"], host.status
    lines: list[Part] = []
    if isinstance(serial, dict):
        from backlit_controller.features.serial import uart

        lines = uart.start(host)
    if "inputs.usb" in status.left_out:
        status.problems["usb"] = NO_SECOND_PORT
    takes_frames = serial is True or "usb" in status.problems
    return lines + [ConsoleSource(host.frames, _frame(host) if takes_frames else None)]


def _frame(host: "Host") -> "Frame | None":
    """The console's. Without one, it still takes commands."""
    try:
        frame = host.frames.new_frame()
        [bytearray(_GAP_BYTES) for _ in range(_LINE_BYTES // _GAP_BYTES)]
        return frame
    except MemoryError:
        host.status.left_out.append("inputs.serial")
        return None


class SerialSource:
    def __init__(self, line: "Line", arbiter: "Arbiter", frame: "Frame | None") -> None:
        """Without a frame, it takes commands only."""
        self._line, self._arbiter = line, arbiter
        self.note, self.reject = arbiter.note, arbiter.reject  # for the parser
        self._parser = SerialParser(frame, self)
        self._in_burst = False  # bytes have come since the last silence
        self._heard_ms = time.ticks_ms()
        self._commands: list[bytes] = []  # answered after the parser's calls, to spare the stack
        self._pieces: list[str] = []  # of a command that is too long for one packet
        bind(self._parser, "wanted")
        bind(line, "readinto")
        if frame:
            line.write(b"Ada\n")

    def poll(self) -> None:
        parser = self._parser
        count = self._line.readinto(parser.inbox, parser.wanted())
        if not count:
            if self._in_burst:
                quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard_ms)
                if quiet_ms >= _QUIET_MS:
                    self._on_silence(quiet_ms)
            return
        self._in_burst, start_ms = True, time.ticks_ms()
        while count:
            parser.feed(count)
            while self._commands:
                self._answer(self._commands.pop(0))
            self._heard_ms = time.ticks_ms()
            self._on_bytes(count)
            if time.ticks_diff(self._heard_ms, start_ms) >= _BUDGET_MS:
                break
            count = self._line.readinto(parser.inbox, parser.wanted())

    def close(self) -> None:
        self._line.close()

    def _on_bytes(self, count: int) -> None:
        pass

    def _on_silence(self, quiet_ms: int) -> None:
        self._parser.silence()
        self._in_burst = False

    # For the parser.

    def finish(self, name: str, frame: "Frame") -> None:
        if self._arbiter.claim(name, self, PRIORITY):
            self._arbiter.finish(name, frame)
        else:
            self._arbiter.outranked()

    def command(self, text: bytes) -> None:
        self._commands.append(text)

    def _answer(self, text: bytes) -> None:
        try:
            request = object_in(text)
            if request is None:
                self.reject("serial", "noise")
                return
            whole, answer = self._join(request)
            if whole is not None:
                answer = self._arbiter.command(whole)
            for piece in spell(answer, "backlit "):
                self._line.write(piece.encode())
        except MemoryError:  # no reason to stop the light
            self._pieces.clear()
            self._line.write(b'backlit {"error": "too little heap to answer"}\n')

    def _join(self, request: "Section") -> "tuple[Section | None, Section]":
        """The whole command, or else the answer to this piece of it.

        Each piece is answered, so that a line with a small buffer never holds more than one.
        """
        pieces, number = self._pieces, request.get("piece")
        if not number:
            pieces.clear()
        if number is None:
            return request, {}
        is_next = number == len(pieces) and number < _MOST_PIECES
        if not is_next or not isinstance(request.get("json"), str):
            pieces.clear()
            return None, {"error": "piece: send up to %d in order, from 0" % _MOST_PIECES}
        pieces.append(request["json"])
        if not request.get("last"):
            return None, {"piece": number}
        data = "".join(pieces).encode()
        pieces.clear()
        return object_in(data), {"error": "piece: together they are no JSON object"}


class ConsoleSource(SerialSource):
    """Any byte may be data, so the user's wish for the REPL is read here."""

    def __init__(self, arbiter: "Arbiter", frame: "Frame | None") -> None:
        from backlit.ports.console import open_console

        self._burst_bytes = 0  # since the last silence, counted up to a chunk or so
        self._lacking = 0  # what the packet that this silence cut off still needed
        self._pressed_ms = time.ticks_ms()
        self._key_bytes = 0  # how many of the last bytes, since `_pressed_ms`, looked like keys
        self._unread = b""  # what the REPL should have had
        self.console = open_console(CHUNK_BYTES)
        try:
            super().__init__(self.console, arbiter, frame)
        except MemoryError:
            self.console.close()
            raise

    def close(self) -> None:
        self.console.close(self._unread)

    def _on_bytes(self, count: int) -> None:
        """Ctrl-C that is repeated until the board answers never leaves the line quiet."""
        if self._burst_bytes < CHUNK_BYTES:
            self._burst_bytes += count
        if count >= _KEY_BYTES or self._parser.in_step() or not self._only_keys(count):
            self._key_bytes = 0
            return
        if not 0 < self._key_bytes < _HELD_KEY_BYTES:
            self._pressed_ms, self._key_bytes = self._heard_ms, 0
        self._key_bytes += count
        if time.ticks_diff(self._heard_ms, self._pressed_ms) >= _HELD_KEY_MS:
            self._interrupt(self._key_bytes)

    def _only_keys(self, count: int) -> bool:
        for index in range(count):  # noqa: SIM110 - a generator would allocate
            if not _KEYS >> min(self._parser.inbox[index], 15) & 1:
                return False
        return True

    def _on_silence(self, quiet_ms: int) -> None:
        parser, keys = self._parser, 0
        if not parser.in_step():
            # A burst of just the length that was lacking is a sender finishing its frame.
            if self._key_bytes == self._burst_bytes != self._lacking:
                keys = self._key_bytes
            elif bytes(parser.window[4:8]) in _MPREMOTE:
                if quiet_ms < _DOUBT_MS:
                    return  # mpremote hard on a sender's heels, or data from one that paused
                keys = 4
        self._lacking = parser.silence()
        self._in_burst, self._burst_bytes, self._key_bytes = False, 0, 0
        if keys:
            self._interrupt(keys)

    def _interrupt(self, key_bytes: int) -> None:
        keys = bytes(self._parser.window[max(0, 8 - key_bytes) : 8])
        if b"\x03" in keys:
            self._unread = b"\x01" if keys[-1] == 1 else b""
            raise KeyboardInterrupt
