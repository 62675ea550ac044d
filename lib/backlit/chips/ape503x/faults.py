"""Reads and clears the APE503x's faults in detail, which polls have no time for."""

from struct import unpack_from

from backlit.checks import integer
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES

if False:  # for the type checker
    from collections.abc import Callable, Iterator

    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.opens import Opens
    from backlit.chips.ape503x.settings import Settings
    from backlit.protocols import Fault

_DEVICE_FAULTS = (
    (reg.STAT_OV_TEMP, "overtemperature"),
    (reg.STAT_OTW, "temperature_warning"),
    (reg.STAT_NOVSYNC, "no_vsync"),
)


class Faults:
    def __init__(
        self, chain: "Chain", settings: "Settings", fault_bits: "Callable[[int], int | None]"
    ) -> None:
        """`fault_bits` gives a device's STATUS, or None if it is silent or has been reset."""
        self._chain, self._settings, self._fault_bits = chain, settings, fault_bits
        self._part, self._flagged = settings.part, chain.flagged
        # Of the devices that have answered, since their faults are polled anyway.
        self._fb1 = self._fb2 = self._answers = self._locks = 0

    def faults(self) -> "list[Fault]":
        self._need_reads()
        found: list[Fault] = []
        seen = set()
        for kind, number in self._each_fault():
            if kind == "no_answer":
                raise self._chain.error(number, "answers only at times")
            if kind in ("open", "short"):
                found.append((kind, number))
            seen.add(kind)
        kinds = [kind for _, kind in _DEVICE_FAULTS] + ["reset"]
        return found + [(kind, None) for kind in kinds if kind in seen]

    def findings(self, opens: "Opens | None") -> "dict[str, bytearray | None]":
        """For each kind, a bitmap of channels or of devices; or None if every device has it."""
        settings = self._settings
        found: dict[str, bytearray] = {}
        counts: dict[str, int] = {}
        for kind, number in self._each_fault():
            of_leds = kind in ("open", "short")
            if kind not in found:
                found[kind] = bytearray(
                    (settings.channels if of_leds else settings.devices) + 7 >> 3
                )
            found[kind][number >> 3] |= 1 << (number & 7)
            counts[kind] = 0 if of_leds else counts.get(kind, 0) + 1
        for channel in opens.on_trial() if opens else ():
            bitmap = found["open"] = found.get("open") or bytearray(settings.channels // 8)
            bitmap[channel >> 3] |= 1 << (channel & 7)
        return {
            kind: None if counts.get(kind) == settings.devices > 1 else found[kind]
            for kind in found
        }

    def _each_fault(self) -> "Iterator[tuple[str, int]]":
        """Its kind; and the channel of an LED's, or else the device."""
        part = self._part
        for device in range(self._settings.devices):
            bits = self._fault_bits(device)
            if bits is None:
                yield "reset" if self._chain.answers(device) else "no_answer", device
                continue
            self._note_readings()
            # The datasheets do not say that STATUS latches, so the maps are read whatever it says.
            has_none = self._settings.tends_opens and bits < 256  # the poll has read that map
            opens = [] if has_none else self._flagged(part.OPENLED, device)
            shorts = self._flagged(part.SHORTLED, device) + self._flagged(part.BIST_SHORT, device)
            if (opens or shorts) and not self._chain.answers(device):  # MISO has just stuck high
                yield "no_answer", device
                continue
            for channel in opens:
                yield "open", channel
            for channel in sorted(set(shorts)):
                yield "short", channel
            for bit, kind in _DEVICE_FAULTS:
                if bits & bit:
                    yield kind, device

    def _note_readings(self) -> None:
        part, polled = self._part, self._chain.polled
        fb1 = polled(part.IDAC_FB_COUNTER)
        fb1, fb2 = (
            (fb1, polled(part.IDAC_FB_COUNTER + 1)) if part.DUAL_CH else (fb1 & 0xFF, fb1 >> 8)
        )
        self._fb1, self._fb2 = max(self._fb1, fb1), max(self._fb2, fb2)
        self._answers += 1
        self._locks += bool(polled(part.STATUS) & reg.CLKDCO_LOCK)

    def readings(self, frame: bytearray, share: float, code: int) -> "dict[str, object]":
        """After `findings`. `code` is GDAC's, and the current is dimmed to `share` of that."""
        part, settings, steps = self._part, self._settings, 0
        for at in range(HEADER_BYTES, HEADER_BYTES + 2 * settings.channels, 2 * part.OUTPUTS):
            codes = unpack_from(">%dH" % part.OUTPUTS, frame, at)
            steps += sum(codes) + (part.OUTPUTS - codes.count(0)) * settings.offset
        share *= settings.likely_share
        mean_ma = (settings.full_ma or 0) * share * steps / settings.steps
        ctrl, step_ua, heard = (
            settings.registers[part.CTRL],
            256 / part.COUNTER_STEPS,
            self._answers,
        )
        return {
            "current_ma": round(mean_ma, 1),
            "string_ma": round(code * part.DAC_MA / 1023 * share, 2),
            "fb1_ua": self._fb1 * step_ua if heard else None,
            "fb2_ua": self._fb2 * step_ua if heard else None,
            "clock": "dpll"
            if ctrl & reg.CLK_SEL1
            else "hsync"
            if ctrl & reg.CLK_SEL0
            else "oscillator",
            "locked": self._locks == settings.devices if heard and ctrl & reg.CLK_SEL1 else None,
        }

    def clear_faults(self, channel: "int | None") -> None:
        part = self._part
        for flags in (part.SHORTLED, part.OPENLED, part.BIST_SHORT):
            if channel is None:
                self._clear(flags)
            else:
                integer("channel", channel, 0, self._settings.channels - 1)
                device, output = divmod(channel, part.OUTPUTS)
                self._chain.put(flags + output // 16, 1 << output % 16, device)

    def _need_reads(self) -> None:
        if not self._settings.reads:
            raise OSError("%s: cannot be read, since reads=False" % self._part.NAME)

    def _clear(self, flags: int) -> None:
        for first in range(0, self._part.OUTPUTS, 16):
            self._chain.put(flags + first // 16, (1 << min(16, self._part.OUTPUTS - first)) - 1)
