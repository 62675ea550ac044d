"""The frame loop: take a frame in, pack it, do one chore, and send it."""

import time

from micropython import const

from backlit_controller import modules
from backlit_controller.commands import Commands
from backlit_controller.light import Light
from backlit_controller.sources.inputs import Inputs
from backlit_controller.status import COUNTER_MASK, Status
from backlit_controller.supervisor import Supervisor

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.protocols import Ticks
    from backlit_controller.boardfile.board import Board
    from backlit_controller.settings import Settings

_CHORE_MS = const(20)  # how often each chore comes round


class FrameLoop:
    def __init__(self, board: "Board", settings: "Settings") -> None:
        self.board, self.status = board, Status()
        self._packer, self._dither = board.panel.packer, board.config["panel"].get("dither")
        self._light = Light(board.panel, settings)
        self.supervisor = Supervisor(board, self.status)
        self.commands = Commands(board, self._light, self.supervisor, self.status)
        # Each chore fits between two frames.
        self.chores: list[Callable[[Ticks], None]] = [self._supervise, self._ramp, self._keep_house]
        wiring = board.config["controller"]
        for name in modules.named_by(wiring, "controls"):
            self.chores.append(modules.load(name).start(wiring, self._light).poll)
        self._turn = self._shown_before = 0
        self._resend = False
        self.inputs = Inputs(board.config, board.panel, self.status, self.commands.answer)
        self._round_ms = self.second_ms = time.ticks_ms()

    def step(self) -> None:
        """One frame, or one idle millisecond, and at most one chore."""
        light = self._light
        fresh = self.inputs.poll()
        now_ms = time.ticks_ms()
        if fresh:
            light.on_frame(now_ms)
        showing = fresh or light.changed or self._resend or self._dither
        # A chore may send a chip's frame, which must not jump the order that a Handover keeps.
        packs_early = self._packer.handover is None
        if showing:
            light.changed = self._resend = False
            if packs_early:
                self._packer.pack()  # while DMA is still sending the last frame

        turn = self._turn
        if turn or time.ticks_diff(now_ms, self._round_ms) >= _CHORE_MS:
            if not turn:
                self._round_ms = now_ms
            self._turn = (turn + 1) % len(self.chores)
            self.chores[turn](now_ms)

        if showing:
            if not packs_early:
                self._packer.pack()
            self.supervisor.send()
        if fresh:
            self.status.shown = self.status.shown + 1 & COUNTER_MASK
        else:
            time.sleep_ms(1)

    def _supervise(self, now_ms: "Ticks") -> None:
        if self.supervisor.poll(now_ms):
            self._resend = True

    def _ramp(self, now_ms: "Ticks") -> None:
        self.supervisor.regulate()
        self._light.step(now_ms, self.supervisor.derating)

    def _keep_house(self, now_ms: "Ticks") -> None:
        if time.ticks_diff(now_ms, self.second_ms) >= 1000:
            self._end_second(now_ms)

    def _end_second(self, now_ms: "Ticks") -> None:
        status, passed_ms = self.status, time.ticks_diff(now_ms, self.second_ms)
        frames = status.shown - self._shown_before & COUNTER_MASK
        status.fps = (frames * 1000 + passed_ms // 2) // passed_ms
        self._shown_before, self.second_ms = status.shown, now_ms
        self._resend = True  # an AP4201 that lost power cannot say so
        try:
            self._light.settings.save_when_due(now_ms)
        except OSError as error:
            status.save_problem = "cannot save the settings (%s)" % error
