"""A video board's enable line: dark at once, and back with a soft start."""

import time

from micropython import const, schedule

from backlit import bind
from backlit.checks import flag
from backlit.chips.spi import between_transfers
from backlit_controller.features.lines import Line, wiring_of
from backlit_controller.light import WHOLE

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_SOFT_START_MS = const(512)
_LONGEST_WAIT_MS = const(300)
_LEAST_DARK_POLLS = const(5)  # until dark frames have replaced the bright one, at the slowest VSYNC


def check(config: "Section", checks: "Checks") -> None:
    wiring = wiring_of(config, "enable", "invert", checks)
    invert = flag("controller.enable.invert", wiring.setdefault("invert", False))
    to = "the enable line, active %s, at most 3.3 V" % ("low" if invert else "high")
    checks.pin("controller.enable.pin", wiring["pin"], "input", to=to)


def start(host: "Host") -> "list[Part]":
    return [_Enable(host.config["controller"]["enable"], host)]


class _Enable(Line):
    """The interrupt drops the `en` pins, which needs no bus and no heap, and so works in the middle
    of a garbage collection. A callback then has the other chips darken themselves by their buses.
    """

    def __init__(self, wiring: "Section", host: "Host") -> None:
        from machine import Pin

        # Load what `status` needs now: no callback runs while a module is being read.
        host.command({})
        super().__init__(host.light)
        self._supervisor, self._inactive = host.supervisor, int(wiring["invert"])
        chips = [watch.chip for watch in host.supervisor.watches]
        self._with_en = [chip for chip in chips if chip.en]
        self._without_en = [chip for chip in chips if not chip.en]
        self._en_pins = [(chip.en, 1 - chip.EN_LEVEL) for chip in chips if chip.en]
        self._is_hard = True
        # A wire that has come off means dark.
        self._pin = Pin(wiring["pin"], Pin.IN, Pin.PULL_UP if self._inactive else Pin.PULL_DOWN)
        self._edge = Pin.IRQ_RISING if self._inactive else Pin.IRQ_FALLING
        self._fell = self._is_dark = False
        self._polls_to_hold = 0
        self._since_ms: Ticks | None = None  # when the soft start began
        self._waited_ms = 0  # of it, for chips that were switched off
        bind(self, "_on_edge _cut _darken")  # the interrupt cannot make bound methods
        self._arm()

    def tend(self, now_ms: "Ticks") -> None:
        self._keep_lit()
        is_off = self._pin() == self._inactive
        if self._fell or (is_off and not self._is_dark):
            self._go_dark()
        if self._polls_to_hold:
            self._polls_to_hold -= 1
            self._darken()  # again, in case the call that it broke into has undone it
            self._light.changed = True
        elif not self._is_dark:
            if self.share < WHOLE:
                self._ramp(now_ms)
        elif not is_off:
            self._relight()

    def report(self, status: "Section") -> None:
        status["enabled"] = self._pin() != self._inactive

    def close(self) -> None:
        self._pin.irq(None)
        self._with_en = self._without_en = []  # for a callback that is still on its way

    def _go_dark(self) -> None:
        """Apart from `tend`, whose variables a loop would put on the heap."""
        self._fell, self._is_dark, self._since_ms = False, True, None
        self._polls_to_hold = _LEAST_DARK_POLLS
        self._allow(0)
        self._arm()  # MicroPython removes a handler that has failed
        for chip in self._with_en:
            chip.darken(True)

    def _relight(self) -> None:
        self._is_dark = False
        for watch in self._supervisor.watches:
            watch.relight()

    def _arm(self) -> None:
        try:
            self._pin.irq(self._on_edge, self._edge, hard=True)
        except TypeError:  # ESP32
            self._is_hard = False
            self._pin.irq(self._on_edge, self._edge)

    def _on_edge(self, _pin: object) -> None:
        if self._pin() == self._inactive:  # a spike is over by now
            for pin, level in self._en_pins:
                pin(level)
            fell_before, self._fell = self._fell, True
            if not self._is_hard:
                self._cut(None)
            elif not fell_before:
                schedule(self._cut, None)

    def _cut(self, _: None) -> None:
        for chip in self._with_en:
            chip.darken(False)
        if self._without_en:
            between_transfers(self._darken)

    def _darken(self) -> None:
        try:
            for chip in self._without_en:
                chip.darken(True)
        except RuntimeError:
            pass  # the call that it broke into has left too little stack; `tend` does it again

    def _ramp(self, now_ms: "Ticks") -> None:
        if self._since_ms is None:
            self._since_ms, self._waited_ms = now_ms, 0
        passed_ms = min(_SOFT_START_MS, time.ticks_diff(now_ms, self._since_ms))
        if passed_ms <= _LONGEST_WAIT_MS and self._supervisor.is_waking():
            self._waited_ms = passed_ms
            self._allow(1)  # with none they would stay off
            return
        passed_ms, span_ms = passed_ms - self._waited_ms, _SOFT_START_MS - self._waited_ms
        self._allow(passed_ms * WHOLE // span_ms * passed_ms // span_ms)
