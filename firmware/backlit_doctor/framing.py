"""Searches for the SPI mode and the padding that an APE503x chain understands.

A message in the wrong framing may set any register, so this runs only once the user has said that
the LED supply is off. Even so, modes are tried by reading alone, writes go only to the delay
registers and only in a mode that answered, and EN clears the chain after each mode.
"""

import json
import time

from backlit.chips.ape503x.link import EACH_ITS_OWN, is_id
from backlit.chips.ape503x.starting import set_mode
from backlit_controller import load_module
from backlit_controller.boardfile.hardware import Hardware
from backlit_doctor.ape503x import LONGEST_CHAIN, Checks, find
from backlit_doctor.examiner import SLOW_HZ
from backlit_doctor.run import darken, family

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_doctor.protocols import Emit

# The datasheets' timing has a clock that rests low, and data that changes as it falls.
_MODES = (0, 1, 3, 2)
_MOST_PADDING = 255
_OFF_MS = 20


def search(config: "Section", indexes: "list[int]", emit: "Emit") -> None:
    """`indexes` are the entries of `chips` to try."""
    board, chains = Hardware(config), []
    try:
        emit({"phase": "search"})
        for index, entry in enumerate(config["chips"]):  # every chip select goes high first
            if index in indexes:
                chains.append(_Search(board, index, emit))
            else:
                load_module(family(entry)).Checks(board, index, emit)
        for chain in chains:
            chain.examine()
            darken(chain)
    finally:
        for chain in chains:
            darken(chain, last=True)
        board.deinit()
    emit({"phase": "done"})


class _Search(Checks):
    _reach = _MOST_PADDING + 2

    def examine(self) -> None:
        if not self.reads:
            advice = "Wire the last SDO to a MISO pin, if only for this test."
            self.cannot_check("framing", "needs MISO", advice)
            return
        given = self.settings.get("spi_mode", 0)
        answered, hz = [], self.entry["spi"]["hz"]
        for mode in [given] + [mode for mode in _MODES if mode != given]:
            self.bus.init(baudrate=min(hz, SLOW_HZ))
            if not self._answers_in(mode):
                if other := self._is_other_part():
                    self.check("framing", False, "an answer in SPI mode %d" % mode, other)
                    return
                continue
            answered.append(mode)
            for padding in self._paddings():
                if self._takes(padding):
                    self._conclude(mode, padding, hz)
                    return
        advice = "Record its traffic with a logic analyser, for `backlit decode`."
        detail = "no answer in any SPI mode"
        if answered:
            detail = "it answers in SPI mode %d, but no padding makes a write count" % answered[0]
        else:
            advice = self.wiring() + " " + advice
        self.check("framing", False, detail, advice)

    def _answers_in(self, mode: int) -> bool:
        """If so, it counts the devices too, since the padding depends on them."""
        if self.en:
            self.en.init(self.en.OUT, value=0)
            time.sleep_ms(_OFF_MS)
        set_mode(self.bus, mode)
        self._power_up()
        self._awake = False  # so that nothing is written in a framing that may be wrong
        self._read_bit = 0
        self._read_bit = find(self._ask(self._id, 1, 1), is_id)
        devices = 0
        while self._read_bit and devices < LONGEST_CHAIN:
            if not is_id(self._read(self._id, devices + 1)[0]):
                break
            devices += 1
        self._addresses = range(1, 1 + devices)
        return devices > 0

    def _paddings(self) -> "list[int]":
        """The usual ones, and then all with which the driver would clock far enough to read."""
        devices, least = len(self._addresses), (self._read_bit + 15) // 16 - 3
        every = [self.settings.get("padding", devices)]
        every += list(range(devices, _MOST_PADDING + 1)) + list(range(devices))
        return [padding for padding in every if max(padding, devices) >= least]

    def _takes(self, padding: int) -> bool:
        """Whether each kind of write arrives. Every try has new words, as old ones may remain."""
        self._padding, last = padding, len(self._addresses)
        word = self._read(self._delay, last)[0] & 0x3FF ^ 0x2AA
        self._write(self._delay, [word], last)
        if self._read(self._delay, last) != [word] or self._garbled():
            return False
        sent = list(range(1, 1 + last))
        self._write(self._delay, sent, EACH_ITS_OWN, 1)
        return sorted([self._read(self._delay, at)[0] for at in self._addresses]) == sent

    def _conclude(self, mode: int, padding: int, hz: int) -> None:
        self._awake, devices = True, len(self._addresses)
        self.bus.init(baudrate=hz)
        is_slow = not self._takes(padding)
        if is_slow:
            self.bus.init(baudrate=min(hz, SLOW_HZ))
        detail = "SPI mode %d with a padding of %d works" % (mode, padding)
        found = {"spi_mode": mode, "padding": padding}
        try:
            self.build(self.kept_settings("sdo") | found, with_vsync=False, devices=devices)
        except OSError as error:
            self.check(
                "framing", False, detail + " for the doctor, but not for the driver", str(error)
            )
            return
        self._awake = False  # the driver takes over
        usual = {"spi_mode": 0, "padding": devices}
        new = {key: found[key] for key in found if found[key] != self.settings.get(key, usual[key])}
        advice = []
        if new:
            pairs = [json.dumps(key) + ": %d" % new[key] for key in sorted(new)]
            advice.append('Add this to its "settings" in the board file:\n' + ", ".join(pairs))
        if devices != self.entry.get("devices", 1):
            advice.append("%d devices answer: correct `devices`, or mend the chain." % devices)
        if is_slow:
            advice.append("It works only at 1 MHz: lower spi.hz, or shorten the wires.")
        self.tell({"settings": new})
        self.assumption("framing", not advice, detail, "\n".join(advice), harmless=False)
