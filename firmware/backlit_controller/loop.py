"""The frame loop: take a frame in, pack it, send it, and do one chore."""

import time

from machine import Pin, idle
from micropython import const

from backlit import bind
from backlit_controller.arbiter import Arbiter
from backlit_controller.boardfile import parts
from backlit_controller.light import FADING, Light
from backlit_controller.status import COUNTER_MASK
from backlit_controller.supervisor import Supervisor
from backlit_controller.window import Window

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.boardfile.board import Board
    from backlit_controller.host import Host
    from backlit_controller.settings import Settings

_CHORE_MS = const(20)  # how often each chore comes round
_SLOW_STEP_MS = const(5)


def _window(board: "Board") -> "Window | None":
    if not (board.vsync and board.vsync.hz()):
        return None
    frame_us = parts.frame_us(board.config, [chip.settings for chip in board.chips])
    by_dma = any([chip.burst and chip.burst.sender for chip in board.chips])
    arguments = board.vsync, Pin(board.config["vsync"]["pin"]), int(frame_us), by_dma
    if not board.vsync.follows:
        return Window(*arguments)
    from backlit_controller.following import FollowingWindow

    return FollowingWindow(*arguments)


class FrameLoop:
    def __init__(self, host: "Host", board: "Board", settings: "Settings") -> None:
        self.board, self.status, self.answer = board, host.status, host.command
        self._packer, self._dither = board.panel.packer, board.config["panel"].get("dither")
        self.light = Light(board.panel, settings)
        self._window = _window(board)
        self.supervisor = Supervisor(board, self._window or board.vsync, self.status, self.light)
        self.chores = host.chores
        self.chores += (
            self.supervisor.poll,
            self.supervisor.take_next,
            self._ramp,
            self._keep_house,
        )
        self.inputs = host.frames = Arbiter(board.panel, self.status, host.command)
        host.board, host.light, host.supervisor = board, self.light, self.supervisor
        host.window = self._window
        self._lines = self.light.lines
        self._turn = self._shown_before = 0
        self._fresh_pulse = -1  # the pulse after which a sender's last frame was sent
        self._round_ms = self._chore_ms = self.second_ms = time.ticks_ms()
        bind(self, "step _show _count_frame _is_overdue _do_chore")
        bind(self.light, "on_frame step")

    def step(self) -> None:
        """One frame, or a rest until the next interrupt, and at most one chore."""
        fresh = self.inputs.poll()
        now_ms = time.ticks_ms()
        if fresh:
            self.light.on_frame(now_ms)
            self._show(now_ms)
            self._count_frame()
            return
        dithers = self._dither and not (self._window and self._window.is_loaded())
        if dithers or self.light.changed:
            self._show(now_ms)
        elif not (self._window and self._window.is_closing()) or self._is_overdue(now_ms):
            self._do_chore(now_ms)
        idle()

    def close(self) -> None:
        if self._window:
            self._window.close()

    def _show(self, now_ms: "Ticks") -> None:
        packer, window = self._packer, self._window
        self.light.changed = False
        packer.pack()  # while DMA may still be sending the last frame
        if window is not None:
            # A Handover, and the count of dark frames, rely on each frame's taking effect.
            window.once = packer.handover is not None or self.light.state == FADING
            # A chore fills a wait. But it may send a chip's frame, out of a Handover's order.
            if packer.handover is None and not window.is_open():
                self._do_chore(now_ms)
                self.supervisor.send()
                return
        self.supervisor.send()
        # A round of chores opens with a read, which would have to wait for DMA.
        if self._turn or window is None or not window.by_dma or self._is_overdue(now_ms):
            self._do_chore(now_ms)

    def _count_frame(self) -> None:
        status, window = self.status, self._window
        if window is not None:
            if window.sent_at == self._fresh_pulse:
                status.overtaken(status.source or "")
                return
            self._fresh_pulse = window.sent_at
        status.shown = status.shown + 1 & COUNTER_MASK

    def _is_overdue(self, now_ms: "Ticks") -> bool:
        return time.ticks_diff(now_ms, self._round_ms) >= 2 * _CHORE_MS

    def _do_chore(self, now_ms: "Ticks") -> None:
        turn = self._turn
        # Behind a flood or a slow VSYNC, one chore a frame would leave the lines unread.
        is_late = self._lines and time.ticks_diff(now_ms, self._chore_ms) >= _SLOW_STEP_MS
        self._chore_ms = now_ms
        if not turn:
            if time.ticks_diff(now_ms, self._round_ms) < _CHORE_MS:
                return
            self._round_ms = now_ms
        while True:
            self._turn = (turn + 1) % len(self.chores)
            self.chores[turn](now_ms)
            turn = self._turn
            if not (turn and is_late):
                return

    def _ramp(self, now_ms: "Ticks") -> None:
        self.supervisor.regulate()
        self.light.step(now_ms, self.supervisor.derating)

    def _keep_house(self, now_ms: "Ticks") -> None:
        if time.ticks_diff(now_ms, self.second_ms) >= 1000:
            self._end_second(now_ms)

    def _end_second(self, now_ms: "Ticks") -> None:
        status, passed_ms = self.status, time.ticks_diff(now_ms, self.second_ms)
        frames = status.shown - self._shown_before & COUNTER_MASK
        status.fps = (frames * 1000 + passed_ms // 2) // passed_ms
        self._shown_before, self.second_ms = status.shown, now_ms
        self.light.changed = True  # an AP4201 that lost power cannot say so
        if self.light.settings.take_turn_to_save(now_ms):
            self._save()

    def _save(self) -> None:
        try:
            self.light.settings.save()
            self.status.problems["save"] = None
        except OSError as error:
            self.status.problems["save"] = "cannot save the settings (%s)" % error
        self.status.saved_ms = time.ticks_ms()
