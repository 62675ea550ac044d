"""The controller: from the board file to the frame loop, and back to a dark panel and the REPL."""

import gc
import io
import os
import sys
import time
from array import array

from micropython import const

# Collect often while code loads, here and in `_start`. What stays would otherwise lie scattered
# among garbage, all over the heap, and leave no room in one piece for a long chain's buffers.
_START_GARBAGE_BYTES = const(16384)
gc.threshold(_START_GARBAGE_BYTES)

from backlit_controller.boardfile.board import Board, load, unload  # noqa: E402
from backlit_controller.host import Host  # noqa: E402
from backlit_controller.loop import FrameLoop  # noqa: E402
from backlit_controller.settings import Settings  # noqa: E402

gc.threshold(-1)

if False:  # for the type checker
    from backlit_controller.protocols import Section

ERROR_FILE = "backlit_error.txt"
_SETTINGS_FILE = const("backlit_settings.json")
_START_RETRY_S = const(2)


class Controller:
    def __init__(self, board_file: str = "board.json") -> None:
        self.error: Exception | None = None
        self._board_file = board_file
        self._board: Board | None = None
        self._settings: Settings | None = None
        self._loop: FrameLoop | None = None
        self._host: Host | None = None

    def run(self) -> None:
        """Run until Ctrl-C or an error. Either leaves the LEDs dark, and an error in `error`."""
        try:
            loop = self._start()
            while True:
                loop.step()
        except KeyboardInterrupt:
            pass
        except Exception as error:
            self.error = error
        finally:
            self._stop()

    def status(self) -> "Section":
        if self._loop is None:
            raise RuntimeError("the controller has not started")
        return self._loop.answer({})

    def _start(self) -> FrameLoop:
        gc.threshold(_START_GARBAGE_BYTES)
        config = load(self._board_file)
        if "gains" in config["panel"]:  # thousands of floats would leave the free heap in pieces
            config["panel"]["gains"] = array("f", config["panel"]["gains"])
            gc.collect()
        self._host = host = Host(config)
        if config["mcu"].startswith("esp32"):
            host.start_radio()
        while not self._board:
            try:
                self._board = Board(config, drawing=False)
            except OSError as error:  # the LED supply may come up after the microcontroller's
                _record("%s" % error)
                time.sleep_ms(_START_RETRY_S * 1000)
        for key in ("map", "gains"):
            config["panel"].pop(key, None)  # Panel has its own, smaller copy
        self._settings = Settings(_SETTINGS_FILE, config["controller"])
        self._loop = loop = FrameLoop(host, self._board, self._settings)
        unload()
        host.start_features()
        try:
            os.remove(ERROR_FILE)
        except OSError:
            pass
        gc.threshold(-1)
        unload()
        return loop

    def _stop(self) -> None:
        # The LEDs come first, and Ctrl-C comes back last, so that a second one cannot cut in.
        try:
            try:
                if self._board:
                    self._board.deinit()
            finally:
                if self._host:
                    self._host.close(sources=False)
            if self._settings:
                self._settings.save()
        except Exception as error:
            self.error = self.error or error
        finally:
            if self._loop:
                self._loop.close()
            try:
                if self.error:
                    _record(self._describe(self.error))
            finally:
                if self._host:
                    self._host.close()

    def _describe(self, error: Exception) -> str:
        if isinstance(error, ValueError) and not self._board:
            return "the board file cannot be used: %s" % error
        text = io.StringIO()
        sys.print_exception(error, text)
        return "stopped by an error, with the LEDs dark\n" + text.getvalue().rstrip()


def _record(cause: str) -> None:
    """Print the cause, and keep it for whoever connects later. The same one is written once."""
    print("backlit:", cause)
    try:
        with open(ERROR_FILE) as file:
            if file.read() == cause:
                return
    except (OSError, UnicodeError):
        pass
    try:
        with open(ERROR_FILE, "w") as file:
            file.write(cause)
    except OSError:
        pass
