"""The AP4201. Test data goes in by unreflected writes, which should light nothing."""

import time

from backlit_doctor.examiner import REPORT_IT, Examiner

if False:  # for the type checker
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_doctor.protocols import Emit

_HIGHEST_MA = 100
_LONGEST_CASCADE = 256
_POWER_ON_MS = 3
# Only a normal command can read, and it may light what the device holds: so at most 11 % duty.
_PATTERN = bytes(range(1, 28))


def _listed(addresses: "list[int]") -> str:
    return ", ".join([str(address) for address in addresses])


class Checks(Examiner):
    # 1Ah. A cascade whose SCIEN is open takes data for commands, and this makes no prohibited one.
    duty = 0x1A1A
    blind_spot = "the chip detects no faults"

    def __init__(self, board: "Hardware", index: int, emit: "Emit") -> None:
        super().__init__(board, index, emit)
        self.walk_ma = self.entry.get("current_ma", _HIGHEST_MA)  # resistors set it
        self.mean_ma = self.walk_ma * self.duty / 65535
        self._latch = self.pin("latch")
        if self._latch:
            self._latch.init(self._latch.OUT, value=0)

    def _flush_cascade(self) -> None:
        """The chain may be longer than the board file says, and all of it must go dark."""
        if self._latch:
            self._latch(0)  # Ctrl-C may have left it high
            zeros = bytes(27 * 16)
            for _ in range(_LONGEST_CASCADE // 16):
                self.bus.write(zeros)

    def wake(self) -> None:
        time.sleep_ms(_POWER_ON_MS)
        self.start()

    def darken(self) -> None:
        if self.chip is not None:
            self._flush_cascade()
        super().darken()

    def start(self) -> None:
        self._flush_cascade()
        self.build({} if self._latch else {"reads": False})

    def examine(self) -> None:
        if self._latch:
            advice = "The walk should end at the last device's last LED."
            self.cannot_check("presence, chain length", "a cascade cannot be read", advice)
            return
        if not self.reads:
            advice = "Wire RxD to a MISO pin through a level shifter, if only for this test."
            self.cannot_check("presence, read-back", "needs MISO", advice)
            advice = "The walk should start at LEDR0, not at LEDR8."
            self.cannot_check("ALL=1 order", "needs MISO", advice)
            return
        expected = self.entry.get("addresses", [0])
        found = [address for address in range(32) if self._answers(address)]
        if not found:
            advice = self.clock_advice(lambda: self._answers(expected[0]))
            advice = advice or self.wiring() + " SCIEN must be open, and RxD needs a level shifter."
            self.check("presence", False, "no address answers", advice)
            return
        silent = [address for address in expected if address not in found]
        surplus = [address for address in found if address not in expected]
        detail = "answering: " + _listed(found)
        if silent:
            detail += "; silent: " + _listed(silent)
        if surplus:
            detail += "; not in the board file: " + _listed(surplus)
        advice = "Check each device's supply and its A0 to A4, or correct `addresses`."
        self.check("presence", not silent and not surplus, detail, advice)
        self.assumption("read-back", True, "unreflected data follows the 16 command bits", "")
        self._order(found[0])

    def _answers(self, address: int) -> bool:
        """A driver that can read starts by writing 27 bytes, reading them and zeroing them."""
        try:
            self.build({"reads": True}, addresses=[address])
        except OSError:
            return False
        return True

    def _order(self, address: int) -> None:
        self.build({"reads": True}, addresses=[address])
        self.chip.write(address, _PATTERN, reflect=False)
        sets = [self.chip.read(address, line) for line in range(9)]
        self.chip.show()  # or a later latch would light the pattern
        holds = b"".join(sets[::-1]) == _PATTERN
        detail, advice = "set 8 comes first", REPORT_IT
        if b"".join(sets) == _PATTERN:
            detail = "set 0 comes first"
            advice = (
                "Each device's nine sets will show in reverse; panel.map can undo it. " + advice
            )
        elif not holds:
            detail = "the sets are in neither order"
        self.assumption("ALL=1 order", holds, detail, advice, harmless=False)
