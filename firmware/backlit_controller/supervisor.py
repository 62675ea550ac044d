"""Sends frames, and between them watches the chips: one short read at a time."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlit import bind
from backlit.chips import HOT, LOST
from backlit_controller.light import FULL
from backlit_controller.watch import EnPin, Watch

if False:  # for the type checker
    from backlit.protocols import Sync, Ticks
    from backlit_controller.boardfile.board import Board
    from backlit_controller.light import Light
    from backlit_controller.status import Status

_SEND_TRIES = const(3)
_HUNG_MS = const(100)  # two time-outs
_LEAST_DERATING = const(64)


class Supervisor:
    def __init__(
        self, board: "Board", vsync: "Sync | None", status: "Status", light: "Light"
    ) -> None:
        self._packer, self._vsync, self._light = board.panel.packer, vsync, light
        self._status = status
        entries = board.config["chips"]
        self.watches = [Watch(*pair, status, self._packer) for pair in zip(board.chips, entries)]
        by_pin: dict[int, list[Watch]] = {}
        for watch, entry in zip(self.watches, entries):
            if watch.chip.en:
                by_pin.setdefault(entry.get("en", entry.get("enable")), []).append(watch)
        for watches in by_pin.values():
            en_pin = EnPin(watches)
            for watch in watches:
                watch.en_pin = en_pin
        self._stuck = [w.stuck for w in self.watches if w.stuck and w.chip.settings.reads]
        self._turn, self._next = 0, self.watches[0]
        self._missed_ms = ticks_ms()
        self.derating = FULL
        bind(self, "send poll regulate _look_back _worth_retrying")

    def send(self) -> None:
        """Send the packed frame, and again after a bus error."""
        errors = self._status.bus_errors
        self._packer.send_frame(self._vsync, self.watches)
        if self._status.bus_errors != errors or self._stuck:
            self._look_back()

    def _look_back(self) -> None:
        for attempt in range(_SEND_TRIES):
            if attempt:
                self._packer.send_frame(self._vsync, self.watches)
            if not self._worth_retrying():
                break
            self._note_miss(attempt)
        # Polls see only some of the frames. That does for the status, but not for a shared limit.
        if self._packer.shares_limit or self._packer.handover is not None:
            for stuck in self._stuck:
                stuck.note()

    def _worth_retrying(self) -> bool:
        for watch in self.watches:  # noqa: SIM110 - a generator would allocate
            if watch.missed_frame and not watch.flags & LOST:  # a dead chip would slow the others
                return True
        return False

    def _note_miss(self, attempt: int) -> None:
        """A hung bus cannot wait for polls, which its time-outs would hold up for seconds."""
        now_ms = ticks_ms()
        if not attempt:
            self._missed_ms = now_ms
        elif attempt == _SEND_TRIES - 1 and ticks_diff(now_ms, self._missed_ms) >= _HUNG_MS:
            for watch in self.watches:
                if watch.missed_frame and not watch.chip.off:
                    watch.give_up(now_ms)

    def take_next(self, now_ms: "Ticks") -> None:
        """Turn to the next chip, and do for it what `poll` has no time for at 480 Hz."""
        self._turn = (self._turn + 1) % len(self.watches)
        self._next = watch = self.watches[self._turn]
        if watch.en_pin is not None:
            watch.en_pin.step(now_ms, not self._packer.brightness, not self._light.share)
        watch.repeat_current()

    def poll(self, now_ms: "Ticks") -> None:
        """Look at the chip whose turn it is, and set it up again if that is due."""
        watch = self._next
        if watch.en_pin is not None and not watch.en_pin.is_high:
            return
        if watch.poll(now_ms):
            watch.restore(now_ms)
        if watch.wants_frame:
            watch.wants_frame, watch.owes_dark_frame = False, True
            self._light.changed = True

    def is_waking(self) -> bool:
        """Whether a sound chip has yet to come back from being switched off."""
        for watch in self.watches:  # noqa: SIM110 - a generator would allocate
            if watch.is_resting():
                return True
        return False

    def regulate(self) -> None:
        """Dim quickly while any chip is hot, and come back slowly. Call it every 20 ms or so."""
        for watch in self.watches:
            if watch.flags & HOT:
                self.derating = max(_LEAST_DERATING, self.derating - 3)
                return
        if self.derating < FULL:
            self.derating += 1
