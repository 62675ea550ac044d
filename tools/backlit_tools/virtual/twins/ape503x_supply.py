"""The LED supplies that APE503xs steer, one through FB1 and one through FB2, over time."""

from math import inf

from backlit_tools.virtual.twins.ape503x_device import Chain, Device
from backlit_tools.virtual.twins.ape503x_strings import Strings

# Devices on one feedback node add their currents, up to what its series resistor lets through.
_MOST_UA = 255.0


class Supply:
    """Couples the devices that share it: one's open string raises the voltage on all sinks."""

    def __init__(self, chain: Chain, devices: list[Device]) -> None:
        self.ua = {1: 0.0, 2: 0.0}  # the feedback current, by pin
        self._chain, self._seen_ns = chain, chain.circuit.now_ns
        self._strings = [Strings(chain, device, self.ua) for device in devices]

    def catch_up(self) -> None:
        """Work out what has happened since the last look. Call it before anything changes."""
        chain = self._chain
        at_ns: float = self._seen_ns
        now_ns = self._seen_ns = chain.circuit.now_ns
        stirred = [strings for strings in self._strings if strings.stir()]
        if not (stirred or chain.needed_ua or self.ua[1] or self.ua[2]):
            return
        if chain.needed_ua:
            stirred = self._strings
        self._sense(stirred, at_ns)
        while at_ns < now_ns:
            at_ns = min(now_ns, self._plan(stirred, at_ns))
            for strings in stirred:
                strings.device.run_counters(at_ns)
            self._sense(stirred, at_ns)

    def _sense(self, stirred: list[Strings], at_ns: float) -> None:
        for pin in self.ua:
            self.ua[pin] = min(_MOST_UA, sum(s.device.counters[pin].ua for s in stirred))
        for strings in self._strings if self.ua[1] or self.ua[2] else stirred:
            strings.sense(at_ns)
            if strings.device.present and strings not in stirred:
                stirred.append(strings)  # so that it also sees the supply come down

    def _plan(self, stirred: list[Strings], at_ns: float) -> float:
        """Set every counter's course, and give the time of the next change."""
        needed_ua, until_ns = self._chain.needed_ua, inf
        loads = {strings.device: strings.loads(at_ns) for strings in stirred}
        for pin in self.ua:
            lit = sum(pin in load for load in loads.values())
            share_ua = inf if needed_ua > _MOST_UA else needed_ua / max(lit, 1)
            for device, load in loads.items():
                wanted_ua = None if pin not in load else inf if load[pin] == "open" else share_ua
                until_ns = min(until_ns, device.counters[pin].plan(at_ns, wanted_ua))
        if self._chain.fb_wired:  # otherwise a retry trips again before it can move a counter
            until_ns = min([until_ns, *(device.next_retry_ns(at_ns) for device in loads)])
        return until_ns
