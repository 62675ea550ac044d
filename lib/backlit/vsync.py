"""VSYNC from hardware: free-running, in single pulses, or following another signal."""

from backlit.checks import assign, integer, number, refuse

if False:  # for the type checker
    from machine import Pin

    from backlit.protocols import Pulses


class VSync:
    """A frame is `wait()`, send, `pulse()`, whichever way the pulses are made.

    One that `follows` gives a pulse for each edge, and its own at `hz` only while there are none.
    With None for `pin` it checks its arguments and touches nothing.
    """

    __setattr__ = assign

    def __init__(
        self, pin: "Pin | int | None", hz: "float | None" = None, *,
        width_us: int = 250, follow: "Pin | int | None" = None, delay_us: int = 0,
    ) -> None:  # fmt: skip
        self.width_us = integer("width_us", width_us, 50, 10_000)
        self._delay_us = integer("delay_us", delay_us, 0, 30_000)
        if follow is None:
            if delay_us:
                refuse("delay_us", delay_us, "0, or give a pin to follow")
        elif hz is None:
            hz = 60
        if hz is not None:
            self._check_rate(hz)
        self._hz, self.follows = hz, follow is not None
        self.source: Pulses | None = None
        if pin is not None:
            self.source = source = _start(pin, hz, width_us, follow, delay_us)
            # The frame path goes straight to the port: calls in between would cost 50 us.
            self.wait = source.wait  # type: ignore[method-assign]
            if hz is None:
                self.pulse = source.pulse  # type: ignore[method-assign]

    def wait(self) -> None:
        """Return just after the next pulse ends or, with single pulses, once none is under way."""

    def pulse(self) -> None:
        """Start a single pulse. Does nothing if the pulses come by themselves."""

    def hz(self, hz: "float | None" = None) -> "float | None":
        """Get or set the rate. When following, it is the rate to carry on at."""
        if hz is None:
            return self._hz
        if self._hz is None:  # drivers have chosen how to send by this
            refuse("hz", hz, "a new VSync: this one makes single pulses")
        self._check_rate(hz)
        if self.source and hz != self._hz:
            self.source.set_hz(hz)
        self._hz = hz
        return None

    def deinit(self) -> None:
        """Let a pulse under way finish, hold the pin low and free the hardware."""
        source, self.source = self.source, None
        if source:
            del self.wait
            if self._hz is None:
                del self.pulse
            source.deinit()

    def _advice(self, name: str) -> str:
        is_fixed = name in ("pin", "width_us", "follow", "delay_us") and hasattr(self, "_hz")
        return "make a new VSync(..., %s=...)" % name if is_fixed else ""

    def _check_rate(self, hz: float) -> None:
        period_us = int(1_000_000 / number("hz", hz, 24, 960))
        if self.width_us > period_us // 2:
            refuse("width_us", self.width_us, "at most %d at %g Hz" % (period_us // 2, hz))
        longest_us = period_us - self.width_us - 100  # so that the pulse is over by the next edge
        if self._delay_us > longest_us:
            refuse("delay_us", self._delay_us, "at most %d at %g Hz" % (longest_us, hz))


def _start(
    pin: object, hz: "float | None", width_us: int, follow: object, delay_us: int
) -> "Pulses":
    from machine import Pin

    output = _pin("pin", pin)
    leader = None if follow is None else _pin("follow", follow)
    if leader == output:
        refuse("follow", follow, "another pin than the output")
    if _has("rp2"):
        from backlit.ports.rp2_vsync import start
    elif _has("esp32"):
        from backlit.ports.esp32_vsync import start
    else:
        raise OSError("VSync needs an rp2 or ESP32 board")
    if leader is not None and leader is not follow:  # a Pin stays as its owner set it up
        leader.init(Pin.IN, Pin.PULL_DOWN)
    output.init(Pin.OUT, value=0)
    return start(output, hz, width_us, leader, delay_us)


def _pin(name: str, pin: object) -> "Pin":
    from machine import Pin

    try:
        if isinstance(pin, Pin):
            return pin
        if type(pin) is int:
            return Pin(pin)
    except ValueError:
        pass
    refuse(name, pin, "a machine.Pin, or the number of one of this board's pins")


def _has(module: str) -> bool:
    try:
        __import__(module)
    except ImportError:
        return False
    return True
