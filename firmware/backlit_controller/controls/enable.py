"""A video board's enable line: dark at once, and back with a soft start."""

import time

from micropython import const

from backlit._check import flag
from backlit_controller.controls.line import Line, wiring_of
from backlit_controller.light import WHOLE

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Control, Host, Section

_SOFT_START_MS = const(512)
_LONGEST_WAIT_MS = const(300)


def check(controller: "Section", checks: "Checks") -> None:
    wiring = wiring_of(controller, "enable", "invert", checks)
    invert = flag("controller.enable.invert", wiring.setdefault("invert", False))
    to = "the enable line, active %s, at most 3.3 V" % ("low" if invert else "high")
    checks.pin("controller.enable.pin", wiring["pin"], "input", to=to)


def start(controller: "Section", host: "Host") -> "Control":
    return _Enable(controller["enable"], host)


class _Enable(Line):
    def __init__(self, wiring: "Section", host: "Host") -> None:
        from machine import Pin

        from backlit_controller.controls.blanker import Blanker

        # Load what `status` needs now: no callback runs while a module is being read.
        host.answer({})
        __import__("backlit_controller.traces")
        super().__init__(host.light)
        self._host, self._inactive = host, int(wiring["invert"])
        # A wire that has come off means dark.
        self._pin = Pin(wiring["pin"], Pin.IN, Pin.PULL_UP if self._inactive else Pin.PULL_DOWN)
        self._blanker = Blanker(host.supervisor.watches, host.board.vsync)
        self._since_ms: Ticks | None = None  # when the soft start began
        self._waited_ms = 0  # of it, for chips that were switched off
        host.board.users.append(self)
        self._pin.irq(self._on_edge, Pin.IRQ_RISING if self._inactive else Pin.IRQ_FALLING)

    def poll(self, now_ms: "Ticks") -> None:
        self._keep_lit()
        self._on_edge(None)  # an interrupt is lost if too many are waiting
        was_off = self._blanker.off  # first: a cut between the two must not skip `_go_dark`
        if self._blanker.holds_frames:
            self._go_dark()
        elif was_off:
            if self._pin() != self._inactive:
                self._come_back()
        elif self.share < WHOLE:
            self._ramp(now_ms)

    def report(self, status: "Section") -> None:
        status["enabled"] = self._pin() != self._inactive

    def deinit(self) -> None:
        self._pin.irq(None)
        self._blanker.close()

    def _on_edge(self, _pin: object) -> None:
        if self._pin() == self._inactive:  # a spike is over by now
            self._blanker.cut()

    def _go_dark(self) -> None:
        self._allow(0)
        self._host.board.panel.packer.pack()  # a bright frame may be waiting to be sent
        self._blanker.holds_frames = False
        self._since_ms = None

    def _come_back(self) -> None:
        # After a short spell the chips still hold the last bright frame.
        for _ in range(2):  # one may be lost
            self._host.supervisor.send()
        vsync = self._host.board.vsync
        if vsync:
            vsync.wait()
        self._blanker.release()

    def _ramp(self, now_ms: "Ticks") -> None:
        if self._since_ms is None:
            self._since_ms, self._waited_ms = now_ms, 0
        passed_ms = min(_SOFT_START_MS, time.ticks_diff(now_ms, self._since_ms))
        if passed_ms <= _LONGEST_WAIT_MS and self._host.supervisor.is_waking():
            self._waited_ms = passed_ms
            self._allow(1)  # with none they would stay off
            return
        passed_ms, span_ms = passed_ms - self._waited_ms, _SOFT_START_MS - self._waited_ms
        self._allow(passed_ms * WHOLE // span_ms * passed_ms // span_ms)
