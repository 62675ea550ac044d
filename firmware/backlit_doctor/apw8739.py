"""The APW8739. In the dark its current stays at 0, so that the converter does not run."""

import time

import machine

from backlit.chips import apw8739 as reg
from backlit_doctor.examiner import REPORT_IT, Examiner

if False:  # for the type checker
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_doctor.protocols import Emit

_RESET_VALUES = [0x74, 0x00, 0x80, 0x00]  # from 01h


class Checks(Examiner):
    duty = 6554
    walk_ma = 22.58  # its lowest
    mean_ma = 4 * walk_ma * duty / 65535
    dwell_ms = 100
    blind_spot = "the chip reports only its converter's faults, not its strings'"

    def __init__(self, board: "Hardware", index: int, emit: "Emit") -> None:
        super().__init__(board, index, emit)
        if "pwm" in self.entry:
            machine.PWM(machine.Pin(self.entry["pwm"]), freq=1000, duty_u16=0)
        self._link = reg.Link(self.bus)
        self._awake = False

    def _restart(self) -> None:
        self._awake = False
        if self.en:
            self.en.init(self.en.OUT, value=0)
            time.sleep_ms(10)
            self.en(1)
        for _ in range(1 + reg.POWER_ON_MS // 5):
            try:
                self._vendor = self._link.vendor()
                self._awake = True
                return
            except OSError:
                time.sleep_ms(5)

    def wake(self) -> None:
        self._restart()
        if self._awake and self._vendor == reg.VENDOR:  # some other chip must not be written to
            self._link.put(reg.CURRENT, 0)

    def rest(self) -> None:
        if self.en:
            self.en(0)

    def examine(self) -> None:
        if not self._awake:
            others = ", ".join(["0x%02x" % address for address in self.bus.scan()])
            detail = "no answer at 0x31 in 500 ms; on this bus: " + (others or "nothing")
            self.check("presence", False, detail, self.wiring() + " SCL and SDA need pull-ups.")
            return
        self.check("presence", True, "answers at I2C address 0x31")
        detail = "register 6 gives vendor %d" % self._vendor
        advice = "An APW8739 gives 6: is this another chip?"
        if not self.assumption(
            "vendor", self._vendor == reg.VENDOR, detail, advice, harmless=False
        ):
            return
        wrong = []
        for value in (0xAA, 0x55):
            self._link.put(reg.BRIGHTNESS, value)
            if self._link.get(reg.BRIGHTNESS) != value:
                wrong.append("0x%02x" % value)
        detail = "lost " + " and ".join(wrong) if wrong else "it returns what was written"
        if self.check("read-back", not wrong, detail, "Lower i2c.hz, and check the pull-ups."):
            flagged = self._link.get(reg.PROTECTION) & reg.FAULT_FLAG
            advice = "Cut the power, and look for a short at the diode or at LX."
            self.check("fault flag", not flagged, "set" if flagged else "clear", advice)
            self._after_reset()

    def _after_reset(self) -> None:
        names = "reset mode, reset values"
        if not self.en:
            self._link.put(reg.BRIGHTNESS, 0)
            self.cannot_check("EN, " + names, "only EN resets the chip, and it is not wired")
            return
        self._restart()
        lost = self._link.get(reg.BRIGHTNESS) != 0x55
        detail = "pin %d low %s the registers" % (self.entry["en"], "resets" if lost else "keeps")
        advice = "EN may be tied high or on another pin, and then cannot free latched protection."
        if not self.assumption("EN", lost, detail, advice):
            self._link.put(reg.BRIGHTNESS, 0)
            self.cannot_check(names, "EN does not reset the chip")
            return
        mode, *rest = [self._link.get(register) for register in range(reg.BRIGHTNESS + 1)]
        detail = "it starts with mode code %d, and the driver takes 0 for PWM" % (mode & reg.MODE)
        advice = 'The driver always writes the mode. On a scope, "dc" must give a steady current.'
        self.assumption("reset mode", not mode & reg.MODE, detail, advice)
        rest[reg.PROTECTION - 1] &= ~reg.FAULT_FLAG
        detail = "01h on: " + " ".join(["%02x" % value for value in rest])
        advice = "Expected 74 00 80 00. The driver writes them all. " + REPORT_IT
        self.assumption("reset values", rest == _RESET_VALUES, detail, advice)

    def start(self) -> None:
        self.build(self.settings)  # they protect the converter
