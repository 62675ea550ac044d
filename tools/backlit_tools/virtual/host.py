"""The host's end of the link: applies the mocked hardware's requests to a circuit."""

import importlib
import math
import sys
from typing import Any

from backlit_tools import compat
from backlit_tools.compat import clock as compat_clock
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import clock, link, network

_UNWATCHED_NS = 1_000_000  # a twin gives no notice of a change on its outputs


def apply(
    circuit: Circuit, operation: int, a: int, b: int, c: int, data: bytes
) -> tuple[int, bytes]:
    """Carry out one request. Returns its result, and the bytes read if it asked for any."""
    match operation:
        case link.DRIVE:
            circuit.drive(a, None if b < 0 else b)
        case link.PULL:
            circuit.pulls[a] = int(b)
        case link.INPUT:
            (circuit.inputs.add if b else circuit.inputs.discard)(a)
        case link.WAVE if c <= 0 or 0 < b <= c:
            circuit.drive(a & 0xFF, int(c > 0))
        case link.WAVE:
            circuit.wave(a & 0xFF, b or None, c, a >> 8)
        case link.READ:
            return circuit.level(a), b""
        case link.WATCH:
            return _steady_ns(circuit, a, exact=bool(b)) << 1 | circuit.level(a), b""
        case link.DUTY:  # with b, the period in ns
            if (wave := circuit._waves.get(a)) and wave.period_ns:
                duty = min(1, wave.high_ns / wave.period_ns)
                return round(wave.period_ns if b else 65535 * duty), b""
            return 0 if b else 65535 * circuit.level(a), b""
        case link.ADC:
            return circuit.analog.get(a, 0), b""
        case link.SPI:
            done = circuit.start_transfer()
            reply = circuit.spi_exchange(a, data if done else data[: len(data) // 2], b, c & 3)
            return done, reply.ljust(len(data), b"\0") if c & 4 else b""
        case link.I2C_WRITE:
            done = circuit.start_transfer()
            return circuit.i2c_write(
                a, c, data if done else data[: len(data) // 2], b
            ) and done, b""
        case link.I2C_READ:
            read = circuit.i2c_read(a, c, len(data), b) if circuit.start_transfer() else None
            return read is not None, read or bytes(len(data))
        case link.VIDEO_DUE:
            return _next_transfer_ns(circuit, since_ns=a), b""
        case link.VIDEO_TAKE if circuit.video:
            transfer = circuit.video.transfers.popleft()
            return transfer.bits, transfer.data[:a].ljust(a, b"\0")
    return 0, b""


def _next_transfer_ns(circuit: Circuit, since_ns: int) -> int:
    """How long the video chip can be left unwatched: 0 once a transfer has ended."""
    if not circuit.video:
        return _UNWATCHED_NS
    transfers = circuit.video.transfers
    while transfers and transfers[0].end_ns < since_ns:
        transfers.popleft()
    if transfers:
        return max(0, math.ceil(transfers[0].end_ns - circuit.now_ns))
    return max(1, _steady_ns(circuit, circuit.video.vsync_pin, exact=False))


def _steady_ns(circuit: Circuit, pin: int, exact: bool) -> int:
    """How long a pin can be left unwatched."""
    if exact and pin in circuit.output_pins:
        return 0
    if wave := circuit._waves.get(pin):
        return min(math.ceil(wave.next_edge_ns - circuit.now_ns), _UNWATCHED_NS)
    return _UNWATCHED_NS


class _DirectLink:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.advance_to = circuit.advance_to

    @property
    def now_ns(self) -> int:
        return self._circuit.now_ns

    def request(
        self, operation: int, a: int, b: int, c: int, data: Any = b"", reply: Any = None
    ) -> int:
        result, read = apply(self._circuit, operation, a, b, c, bytes(data))
        if reply is not None:
            reply[:] = read
        return int(result)


def use_virtual_time() -> None:
    """Give this process MicroPython's modules, with the board's clock behind `time`."""
    compat.install()
    compat_clock.use(clock)


def attach(circuit: Circuit, mcu: str = "rp2040") -> None:
    """Wire `machine` and `time` in this process to a circuit, as a board fresh from power-on."""
    use_virtual_time()
    link.current = _DirectLink(circuit)
    clock.reset()
    network.reset()
    importlib.import_module("backlit_tools.virtual.onboard.port").install(mcu)
    sys.modules["network"] = network  # the module itself, which tests alter
