"""The frame loop: take a frame in, pack it, send it, and do one chore."""

from time import sleep_us, ticks_diff, ticks_ms

from machine import Pin, idle, unique_id
from micropython import const

from backlit import bind
from backlit_controller.arbiter import Arbiter
from backlit_controller.light import FADING, Light
from backlit_controller.status import COUNTER_MASK
from backlit_controller.supervisor import Supervisor

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.boardfile.board import Board
    from backlit_controller.host import Host
    from backlit_controller.settings import Settings
    from backlit_controller.window import Window

_CHORE_MS = const(20)  # how often each chore comes round
_HASTY_US = const(4500)  # as in haste.py
_BRISK_MS = const(4)  # so soon after a frame, a brisk sender's next one is near
_GLANCE_US = const(10)
_STARVED_MS = const(100)  # a round this old goes before the dimmer
_SLOW_STEP_MS = const(6)  # a period at 240 Hz can span five ticks
_SLOW_AFTER_SEND_MS = const(4)  # where chores follow a frame, and so do not hold it up
_NEXT_FRAME_MS = const(10)  # so soon after a frame, a change of brightness waits for the next


def _window(board: "Board") -> "Window | None":
    if not (board.vsync and board.vsync.hz()):
        return None
    from backlit_controller.boardfile import parts  # here, so that it can be unloaded
    from backlit_controller.window import Window  # here, after the start's peak in the heap

    by_dma = [chip.burst and chip.burst.sender for chip in board.chips]
    frame_us = parts.frame_us(board.config, [chip.settings for chip in board.chips], by_dma)
    arguments = board.vsync, Pin(board.config["vsync"]["pin"]), int(frame_us), any(by_dma)
    if not board.vsync.follows:
        return Window(*arguments)
    from backlit_controller.following import FollowingWindow

    return FollowingWindow(*arguments)


class FrameLoop:
    def __init__(self, host: "Host", board: "Board", settings: "Settings") -> None:
        self.board, self.status, self.answer = board, host.status, host.command
        self.status.id = unique_id()
        self._packer, self._dither = board.panel.packer, board.config["panel"].get("dither")
        self.light = Light(board.panel, settings)
        self._window = _window(board)
        if self._window and self._window.watches and self._window.period_us <= _HASTY_US:
            from backlit.panel.haste import HastyDimmer

            self._packer.hasten(HastyDimmer(board.chips, board.vsync))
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
        self._has_rested = False  # since the last frame, so that the next is taken in at once
        # A round that has to be forced on brisk frames may cost one of them its pulse.
        self._overdue_ms = _CHORE_MS * (4 if self._window and self._window.is_brisk else 2)
        self._fresh_pulse = -1  # the pulse after which a sender's last frame was sent
        self._dimmer: Any = self._packer.dimmer
        self._pack, self._send = self._packer.pack, self.supervisor.send
        self._fresh_ms = self._round_ms = self._chore_ms = self.second_ms = ticks_ms()
        self._slow_ms = self._chore_ms  # of the last step that came late
        bind(self, "step _rest _show _count_frame _is_overdue _do_chore _yields_to_dimmer")
        bind(self.light, "on_frame step apply wake")

    def step(self) -> None:
        """One frame, or a rest until the next interrupt, and at most one chore."""
        if self.inputs.poll():
            self._fresh_ms = now_ms = ticks_ms()
            self.light.on_frame(now_ms)
            self._show(now_ms)
            self._count_frame()
            self._has_rested = False
        else:
            self._rest(ticks_ms())
            self._has_rested = True

    def _rest(self, now_ms: "Ticks") -> None:
        window, silent_ms = self._window, ticks_diff(now_ms, self._fresh_ms)
        if (self._dither and not (window is not None and window.is_loaded())) or (
            not 0 <= silent_ms < _NEXT_FRAME_MS and self.light.changed
        ):
            self._show(now_ms)
        elif (
            window is not None and window.is_brisk and window.steady and 0 <= silent_ms < _BRISK_MS
        ):
            sleep_us(_GLANCE_US)  # a chore would delay the next frame, and `idle` could miss it
            return
        elif window is None or not window.is_closing() or self._is_overdue(now_ms):
            self._do_chore(now_ms)
        self.inputs.look_around()
        if self._has_rested:  # or the next frame's interrupt may have come during the chore
            idle()
        self._chore_ms = now_ms

    def close(self) -> None:
        if self._window:
            self._window.close()

    def _show(self, now_ms: "Ticks") -> None:
        window = self._window
        self.light.changed = False
        self._pack()  # while DMA may still be sending the last frame
        if window is None or self._packer.handover is not None:
            if window is not None:
                window.once = True  # a Handover relies on each frame's taking effect
            self._send()
            # Not before, since it may send a chip's frame out of order.
            self._do_chore(now_ms, _SLOW_AFTER_SEND_MS)
            return
        window.once = self.light.state == FADING  # which counts its dark frames
        is_prompt = (
            self._has_rested and window.is_brisk and window.steady and not self._dimmer.has_turn
        )
        has_time = window.has_time_first(is_prompt, self._fresh_pulse)
        if window.by_dma:  # after the frame, a chore would have to wait for the bus
            if has_time or self._is_overdue(now_ms):
                self._do_chore(now_ms)
            self._chore_ms = now_ms
            self._send()
        elif window.is_open():
            self._send()
            self._do_chore(now_ms)
        else:
            self._do_chore(now_ms)  # which fills the wait
            self._send()

    def _count_frame(self) -> None:
        status, window = self.status, self._window
        if window is not None:
            if window.sent_at == self._fresh_pulse:
                status.overtaken(status.source or "")
                return
            self._fresh_pulse = window.sent_at
        status.shown = status.shown + 1 & COUNTER_MASK

    def _is_overdue(self, now_ms: "Ticks") -> bool:
        return ticks_diff(now_ms, self._round_ms) >= self._overdue_ms

    def _do_chore(self, now_ms: "Ticks", slow_step_ms: int = _SLOW_STEP_MS) -> None:
        if (self._dimmer.has_turn or self._dimmer.needs_turn) and self._yields_to_dimmer(now_ms):
            return
        turn, is_late = self._turn, False
        # Behind a flood or a slow VSYNC, one chore a frame would leave the lines unread.
        if self._lines and ticks_diff(now_ms, self._chore_ms) >= slow_step_ms:
            is_late = self._chore_ms == self._slow_ms  # twice in a row, so it was no mere command
            self._slow_ms = now_ms
        self._chore_ms = now_ms
        if not turn:
            if ticks_diff(now_ms, self._round_ms) < _CHORE_MS:
                return
            self._round_ms = now_ms
        while True:
            self._turn = (turn + 1) % len(self.chores)
            if self.chores[turn](now_ms):  # it has more to do, a piece in each turn
                self._turn = turn
            turn = self._turn
            if not (turn and is_late):
                return

    def _yields_to_dimmer(self, now_ms: "Ticks") -> bool:
        """A change of the current's range takes a chore's place, but never for long."""
        if ticks_diff(now_ms, self._round_ms) >= _STARVED_MS:
            return False
        if not self._dimmer.has_turn and self._dimmer.take_turn():
            self._packer.unsettle()
            self.light.changed = True  # so that a frame follows, even without a sender
        return True

    def _ramp(self, now_ms: "Ticks") -> None:
        self.inputs.look_around()  # here, since the next frame's chore is a short one
        self.supervisor.regulate()
        self.light.step(now_ms, self.supervisor.derating)

    def _keep_house(self, now_ms: "Ticks") -> None:
        if ticks_diff(now_ms, self.second_ms) >= 1000:
            self._end_second(now_ms)

    def _end_second(self, now_ms: "Ticks") -> None:
        status, passed_ms = self.status, ticks_diff(now_ms, self.second_ms)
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
        self.status.saved_ms = ticks_ms()
