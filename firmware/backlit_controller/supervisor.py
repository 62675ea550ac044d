"""Sends frames, and between them watches the chips: one short read at a time."""

import time

from machine import Pin
from micropython import const

from backlit.chips._chip import FAULT, HOT, LOST
from backlit_controller.light import FULL

if False:  # for the type checker
    from typing import Any

    from backlit_controller.board import Board

COUNTER_MASK = const(0x1FFFFFFF)  # beyond it a count would live on the heap
_LEAST_DERATING = const(64)
_RETRY_MS = const(500)
_BLIND_RESTORE_MS = const(5000)
_MAX_LISTED = const(40)


class _Watch:
    def __init__(self, chip: "Any", entry: dict) -> None:
        self.chip = chip
        self.devices = entry.get("devices") or len(entry.get("addresses", "1"))
        self.blind = not getattr(chip, "_reads", "i2c" in entry)
        # The APW8739 raises its fault pin. The APE503x pull theirs low.
        self.fault_level = int(entry["part"] == "APW8739")
        pull: Any = None if self.fault_level else Pin.PULL_UP
        self.pin = Pin(entry["fault"], Pin.IN, pull) if "fault" in entry else None
        self.pin_active = False
        # What the polls of this round of the chain have found, and those of the last.
        self.found = self.flags = self.polls = 0
        self.restored_ms = time.ticks_ms()


class Supervisor:
    def __init__(self, board: "Board") -> None:
        self._panel, self._vsync = board.panel, board.vsync
        self._watches = [_Watch(*pair) for pair in zip(board.chips, board.config["chips"])]
        self._turn = 0
        self.derating = FULL
        self.bus_errors = self.restores = 0

    def send(self) -> bool:
        """Send the packed frame. A chip that fails does not keep it from the others."""
        vsync, sent = self._vsync, True
        if vsync is not None:
            vsync.wait()
        for watch in self._watches:
            if not self._send_to(watch):
                sent = False
        if vsync is not None:
            vsync.pulse()
        return sent

    def _send_to(self, watch: _Watch) -> bool:
        """Apart from `send`, so that neither needs the heap for its variables."""
        try:
            watch.chip._send()
        except OSError:
            self._count_error()
            return bool(watch.flags & LOST)  # retrying for a dead chip would slow the others
        return True

    def poll(self, now_ms: "Any") -> bool:
        """Look at the next device. True if it was set up again, and so needs a frame."""
        self._turn = turn = (self._turn + 1) % len(self._watches)
        watch = self._watches[turn]
        if watch.pin:
            watch.pin_active = watch.pin() == watch.fault_level
        try:
            found = watch.chip._poll()
        except OSError:
            self._count_error()
            found = LOST
        watch.found |= found
        watch.flags |= found
        watch.polls += 1
        if watch.polls == watch.devices:
            watch.flags, watch.found, watch.polls = watch.found, 0, 0
        if found & LOST or watch.blind:
            # A chip that cannot be read may have lost its registers at any time.
            pause_ms = _BLIND_RESTORE_MS if watch.blind else _RETRY_MS
            if not 0 <= time.ticks_diff(now_ms, watch.restored_ms) < pause_ms:
                watch.restored_ms = now_ms
                return self._restore(watch)
        return False

    def regulate(self) -> None:
        """Dim quickly while any chip is hot, and come back slowly. Call it every 20 ms or so."""
        for watch in self._watches:
            if watch.flags & HOT:
                self.derating = max(_LEAST_DERATING, self.derating - 3)
                return
        if self.derating < FULL:
            self.derating += 1

    def faults(self) -> "list[dict]":
        """Read the details from the chips that have any. This takes too long for the frame loop."""
        faults: list[dict] = []
        first = 0
        for index, watch in enumerate(self._watches):
            kinds = [("no_answer", None)] if watch.flags & LOST else []
            if not watch.blind and (watch.flags & FAULT or watch.pin_active):
                try:
                    kinds += watch.chip.faults()
                except OSError:
                    self._count_error()
            if watch.pin_active and not kinds:
                kinds = [("fault_pin", None)]
            for kind, channel in kinds[: _MAX_LISTED - len(faults)]:
                at = None if channel is None else self._panel.position(first + channel)
                x, y = at or (None, None)
                faults.append({"kind": kind, "chip": index, "channel": channel, "x": x, "y": y})
            first += len(watch.chip)
        return faults

    def clear_faults(self) -> None:
        for watch in self._watches:
            if hasattr(watch.chip, "clear_faults"):
                watch.chip.clear_faults()
                watch.pin_active = False

    def _restore(self, watch: _Watch) -> bool:
        try:
            watch.chip._restore()
        except OSError:
            return False
        if not watch.blind:
            watch.flags &= ~LOST
            watch.found &= ~LOST
            self.restores = self.restores + 1 & COUNTER_MASK
        return True

    def _count_error(self) -> None:
        self.bus_errors = self.bus_errors + 1 & COUNTER_MASK
