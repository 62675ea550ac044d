"""One APE503x's LED strings, as its comparators see them on a given supply."""

from backlit_tools.virtual.twin import LedState
from backlit_tools.virtual.twins.ape503x_device import Chain, Device

_SHORT_V = (3, 4, 5, 6, 7, 8, 9, 12)
_SHORT_MIN_US = 3
_SOUND_V = 0.3  # on the sink of a sound string whose supply is just high enough


class Strings:
    def __init__(self, chain: Chain, device: Device, supply_ua: dict[int, float]) -> None:
        self.device = device
        self._chain, self._supply_ua = chain, supply_ua
        self._faulty: dict[int, LedState] = {}  # by output

    def stir(self) -> bool:
        """Look at the LEDs. True if a counter or a flag can change while the supply is at rest."""
        device, leds = self.device, self._chain.leds
        if leds or self._faulty:
            first, count = device.index * len(device), len(device)
            self._faulty = {ch - first: leds[ch] for ch in leds if 0 <= ch - first < count}
        fb1, fb2 = device.counters.values()
        counting = fb1.code or fb2.code or fb1.test or fb2.test
        return bool(self._faulty or counting or device.starved or device.present)

    def loads(self, at_ns: float) -> dict[int, LedState]:
        """The FB pins that lit strings steer, each with "open" if one of its strings is."""
        device = self.device
        duties = device.duties(at_ns)
        lit = [output for output, duty in enumerate(duties) if duty]
        if device["gfb_on_ctrl_en"] and device["gfb_sel_ctrl_en"]:
            lit = lit[:1]  # all are alike
        loads: dict[int, LedState] = {pin: "ok" for o in lit if (pin := self._feedback_pin(o))}
        for output in self._having("open"):
            if duties[output] and (pin := self._feedback_pin(output)):
                loads[pin] = "open"
        return loads

    def sense(self, at_ns: float) -> None:
        """Tell the device what its comparators see at this moment."""
        device, chain = self.device, self._chain
        device.starved, device.present = set(), set()
        if not (self._faulty or chain.needed_ua or self._overdriven()):
            return
        duties = device.duties(at_ns)
        if not any(duties):
            return
        starved = set(self._having("open"))
        low = [pin for pin in (1, 2) if self._surplus_v(pin) < -1e-9]  # shares add up inexactly
        if low:
            starved.update(o for o in range(len(device)) if self._supply_pin(o) in low)
        device.starved = {output for output in starved if duties[output]}
        if device["open_en"]:
            self._find_opens(at_ns)
        self._find_shorts(at_ns, duties)

    def _find_opens(self, at_ns: float) -> None:
        device = self.device
        for output in list(device.starved):
            if not (pin := self._feedback_pin(output)):
                continue
            if self._chain.fb_wired:  # a string is given up once the supply can rise no further
                is_open = device.counters[pin].at_top
            else:
                is_open = self._faulty.get(output) == "open"
            if is_open:
                device.trip("openled", output, at_ns)

    def _find_shorts(self, at_ns: float, duties: list[float]) -> None:
        device, chain = self.device, self._chain
        level_v = _SHORT_V[device["short_level"]]
        sinks_v = dict.fromkeys(self._having("short"), chain.short_v)
        if self._overdriven():
            sinks_v |= {o: _SOUND_V for o in range(len(device)) if o not in self._faulty}
        least_duty = _SHORT_MIN_US * device.pwm_hz() / 1e6
        for output, sink_v in sinks_v.items():
            if duties[output] < least_duty:
                continue
            pin = self._supply_pin(output)
            test, raised_v = device.counters[pin].test, sink_v + self._surplus_v(pin)
            if test == "waiting" and raised_v > level_v:
                device.trip("bist_short", output, at_ns)
            # What the self-test's own ramp uncovers goes only to its own map.
            detected_v = raised_v if chain.fb_wired and not test else sink_v
            if device["led_short_en"] and detected_v > level_v:
                device.trip("shortled", output, at_ns)

    def _overdriven(self) -> bool:
        """Whether a supply is high enough for sound strings to look shorted."""
        if not self._chain.fb_wired:
            return False
        surplus_v = max(self._surplus_v(1), self._surplus_v(2))
        return _SOUND_V + surplus_v > _SHORT_V[self.device["short_level"]]

    def _having(self, state: LedState) -> list[int]:
        return [output for output, found in self._faulty.items() if found == state]

    def _supply_pin(self, output: int) -> int:
        return 1 + self.device.switch("fb_sel", "gfb_sel", output)

    def _feedback_pin(self, output: int) -> int | None:
        return self._supply_pin(output) if self.device.switch("fb_on", "gfb_on", output) else None

    def _surplus_v(self, pin: int) -> float:
        """How far the supply is above what the strings need."""
        return (self._supply_ua[pin] - self._chain.needed_ua) * self._chain.volts_per_ua
