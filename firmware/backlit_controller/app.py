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

from backlit_controller.boardfile import ASSEMBLING, unload  # noqa: E402
from backlit_controller.boardfile.board import Board, load  # noqa: E402
from backlit_controller.features import keys_in  # noqa: E402
from backlit_controller.host import Host  # noqa: E402
from backlit_controller.loop import FrameLoop  # noqa: E402
from backlit_controller.settings import Settings  # noqa: E402

gc.threshold(-1)

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_controller.sharing import Guard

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
        self._guard: Guard | None = None
        self._is_closed = False

    def run(self) -> None:
        """Run until Ctrl-C or an error. Either leaves the LEDs dark, and an error in `error`."""
        try:
            if self._guard:  # it has been stepped, or given a command
                self._guard.arrive()
                self._guard.close()
            loop = self._loop if self._guard and self._loop else self._start()
            while True:
                loop.step()
        except KeyboardInterrupt:
            pass
        except Exception as error:
            self.error = error
        finally:
            self._stop()

    def step(self) -> None:
        """One turn of the loop; the first starts it. What it raises has left the LEDs dark."""
        with self._guard or self._share():
            self._guard.arrive()  # type: ignore[union-attr]
            self._loop.step()  # type: ignore[union-attr]

    def command(self, request: "Section") -> "Section":
        """Returns the status. A refusal raises ValueError, and has changed nothing."""
        return (self._guard or self._share()).command(request)

    async def serve(self) -> None:
        """Step until it is closed or cancelled, or fails. Each leaves the LEDs dark."""
        import asyncio

        with self:
            guard = self._guard or self._share()
            while self._guard:
                with guard:  # as `step` does: asyncio leaves no stack for one more call
                    guard.arrive()
                    self._loop.step()  # type: ignore[union-attr]
                await asyncio.sleep_ms(0)

    def close(self) -> None:
        """Darken the LEDs, save the settings, and give Ctrl-C back."""
        if not self._is_closed:
            self._stop()

    def __enter__(self) -> "Controller":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def status(self) -> "Section":
        if self._loop is None:
            raise RuntimeError("the controller has not started")
        return self._loop.answer({})

    def _share(self) -> "Guard":
        if self._is_closed:
            raise RuntimeError("the controller has stopped; make a new one")
        try:
            from backlit_controller.sharing import Guard

            if self._loop is None:
                self._start()
            self._guard = Guard(self._host, self._fail)  # type: ignore[arg-type]
        except BaseException as error:
            self._fail(error)
            raise
        return self._guard

    def _fail(self, error: BaseException) -> None:
        if not self._is_closed:
            self.error = error if isinstance(error, Exception) else None
            self._stop()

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
        self._settings = Settings(_SETTINGS_FILE, config["controller"], keys_in("saved", "setting"))
        self._loop = loop = FrameLoop(host, self._board, self._settings)
        unload(ASSEMBLING)
        host.start_features()
        try:
            os.remove(ERROR_FILE)
        except OSError:
            pass
        gc.threshold(-1)
        unload(ASSEMBLING)
        return loop

    def _stop(self) -> None:
        # The LEDs come first, and Ctrl-C comes back last, so that a second one cannot cut in.
        guard, self._guard, self._is_closed = self._guard, None, True
        try:
            try:
                if guard:
                    guard.close()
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
