"""Darkens every chip from a callback, wherever the frame loop is.

A driver call that is under way is refused its next transfer, and starts afresh after the cut.
Drivers survive that, as they do a bus error at any transfer. The cut cannot be made from inside
the call: a Pico's stack holds about 28 calls, and a driver may already be 24 deep.
"""

from backlit_controller import modules

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlit.chips.contract import Driver, Switch
    from backlit.protocols import Sync
    from backlit_controller.protocols import Watched


SWITCHES = "backlit.chips._blanking."  # and the family


class _OvertakenError(Exception):
    pass


class Blanker:
    def __init__(self, watches: "Sequence[Watched]", vsync: "Sync | None") -> None:
        self.off = False
        self.holds_frames = False  # from a cut until its owner has packed a dark frame
        self._overtaken = False  # a cut was asked for since the present driver call began
        self._in_call = self._due = self._closed = False
        self._chips: list[_Guarded] = []
        for watch in watches:
            switch = modules.load(SWITCHES + watch.kind.family).Switch(watch.chip)
            for name in switch.transfers:
                setattr(switch.link, name, self._guard(getattr(switch.link, name)))
            self._chips.append(_Guarded(watch.chip, switch, self))
            watch.chip = self._chips[-1]  # type: ignore[assignment]
        if vsync and vsync.hz():
            vsync.wait = self._interruptible(vsync.wait)  # type: ignore[method-assign,assignment]

    def cut(self) -> None:
        if self.off or self._closed:
            return
        if self._in_call:
            self._due = self._overtaken = True
            return
        self.off = self.holds_frames = True
        self._due = self._overtaken = False
        for chip in self._chips + self._chips:  # one write may be lost
            chip.unsettled = True
            try:
                chip.switch.cut()
                if not chip.settings_.reads:
                    chip.switch_off_()
            except OSError:
                chip.switch_off_()
            except RuntimeError:  # out of stack: the next driver call or poll tries again
                self._due = True
        self.off, self._overtaken = not self._due, True

    def release(self) -> None:
        """The chips come on again, with whatever frame they hold."""
        for chip in self._chips:
            chip.unsettled = True
            chip.switch.release()
        self.off = False
        for chip in self._chips:
            chip.settle()

    def begin_call(self) -> None:
        self._overtaken = False
        self._in_call = True

    def end_call(self) -> None:
        self._in_call = False
        if self._due:
            self.cut()

    def close(self) -> None:
        """Leave the buses to the drivers."""
        self._closed = True
        self._due = self._overtaken = False

    def _guard(self, transfer: "Callable[..., object]") -> "Callable[..., object]":
        def guarded(a: object = None, b: object = None, c: object = None) -> object:
            if self._overtaken:
                raise _OvertakenError
            if b is None:  # *arguments would allocate
                return transfer() if a is None else transfer(a)
            return transfer(a, b) if c is None else transfer(a, b, c)

        return guarded

    def _interruptible(self, wait: "Callable[[], None]") -> "Callable[[], None]":
        """A driver that waits for VSYNC has left its bus, and may take 40 ms."""

        def waiting() -> None:
            in_call = self._in_call
            self.end_call()
            wait()
            self._in_call = in_call

        return waiting


class _Guarded:
    """Stands for a driver, before the supervisor."""

    def __init__(self, chip: "Driver", switch: "Switch", blanker: Blanker) -> None:
        self.settings_, self.switch, self._blanker = chip.settings_, switch, blanker
        self._send, self.switch_off_, self.unsettled = chip.send_, chip.switch_off_, False
        for name in ("poll", "restore_", "faults", "findings_", "clear_faults"):
            if hasattr(chip, name):
                setattr(self, name, self._repeating(getattr(chip, name)))
        self.settle = self._repeating(lambda: None)
        self._send_current = self._repeating(lambda: chip.send_current_(False))
        self._send_current_again = self._repeating(lambda: chip.send_current_(True))

    def send_current_(self, again: bool) -> None:
        (self._send_current_again if again else self._send_current)()

    def send_(self) -> None:
        self._blanker.begin_call()
        try:
            if not self._blanker.holds_frames:
                self._send()
        except _OvertakenError:
            pass  # a dark frame follows
        finally:
            self._blanker.end_call()

    def _repeating(self, method: "Callable[[], object]") -> "Callable[[], Any]":
        def repeated() -> object:
            while True:
                self._blanker.begin_call()
                try:
                    if self.unsettled or self._blanker.holds_frames:
                        self._settle()
                    return method()
                except _OvertakenError:
                    pass
                finally:
                    self._blanker.end_call()

        return repeated

    def _settle(self) -> None:
        self.unsettled = False
        try:
            if self._blanker.holds_frames:
                self.switch.cut()  # `restore_` would send a bright frame that was packed since
            self.switch.settle()
        except OSError:
            self.unsettled = True
