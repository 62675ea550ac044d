"""What goes wrong with a board's wires and devices, and stays so until it is mended."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import Twin
from backlit_tools.virtual.twins.ape503x import APE503xTwin


@dataclass(eq=False)
class Mishap:
    kind: str
    twins: list[Twin]  # those that it puts out of reach
    mend: Callable[[], object]
    device: int | None = None

    def __str__(self) -> str:
        where = "" if self.device is None else f", device {self.device}"
        return f"{self.kind} at {' and '.join(twin.part for twin in self.twins)}{where}"


class Mishaps:
    """`hang` lets a bus's time-out pass, for a board whose clock is in this process."""

    def __init__(self, circuit: Circuit, hang: Callable[[], None] | None = None) -> None:
        self._circuit, self._hang = circuit, hang
        self._buses = {
            twin: (bus, list(twins), twins)
            for buses in (circuit.spi_twins, circuit.i2c_twins)
            for bus, twins in buses.items()
            for twin in twins
        }
        self._on_i2c = {twin for twins in circuit.i2c_twins.values() for twin in twins}

    def strike(self, twin: Twin, chance: random.Random, alone: bool) -> Mishap:
        """A whole bus is struck only if nothing else is wrong, as `alone` says."""
        kinds: list[Callable[[Twin, int], Mishap]] = [self._kill, self._cut] * 2
        if alone and twin in self._on_i2c:
            kinds += [self._fail_buses, self._hold_sda, self._hold_scl if self._hang else self._cut]
        elif alone:
            kinds += [
                self._fail_buses,
                partial(self._stick_miso, 0),
                partial(self._stick_miso, 255),
            ]
        return chance.choice(kinds)(twin, chance.randrange(twin.devices))

    def _kill(self, twin: Twin, device: int) -> Mishap:
        twin.set_power(device, False)
        return Mishap("dead device", [twin], lambda: twin.set_power(device, True), device)

    def _cut(self, twin: Twin, device: int) -> Mishap:
        if isinstance(twin, APE503xTwin):
            twin.break_chain(device, silent=self._circuit.transfers % 2 == 0)
            return Mishap("cut wire", [twin], lambda: twin.break_chain(None), device)
        connected = self._buses[twin][2]
        connected.remove(twin)
        return Mishap("cut wire", [twin], lambda: connected.append(twin))

    def _stick_miso(self, byte: int, twin: Twin, _device: int) -> Mishap:
        (stuck, twins, _), exchange = self._buses[twin], self._circuit.spi_exchange

        def exchanging(bus: int, *rest: Any) -> bytes:
            reply = exchange(bus, *rest)
            return bytes([byte]) * len(reply) if bus == stuck else reply

        return Mishap("stuck MISO", twins, self._replace(spi_exchange=exchanging))

    def _fail_buses(self, _twin: Twin, _device: int) -> Mishap:
        """Every transfer stops half-way, with an error."""
        mend = self._replace(start_transfer=lambda: False)
        return Mishap("failing bus", list(self._circuit.twins), mend)

    def _hold_sda(self, twin: Twin, _device: int) -> Mishap:
        return self._block_i2c("failing bus", twin, lambda: None)

    def _hold_scl(self, twin: Twin, _device: int) -> Mishap:
        return self._block_i2c("hung bus", twin, self._hang or (lambda: None))

    def _block_i2c(self, kind: str, twin: Twin, wait: Callable[[], None]) -> Mishap:
        (blocked, twins, _), circuit = self._buses[twin], self._circuit

        def blocking(call: Callable[..., object], refusal: object) -> Callable[..., object]:
            def attempt(bus: int, *rest: Any) -> object:
                if bus != blocked:
                    return call(bus, *rest)
                wait()
                return refusal

            return attempt

        write, read = blocking(circuit.i2c_write, False), blocking(circuit.i2c_read, None)
        return Mishap(kind, twins, self._replace(i2c_write=write, i2c_read=read))

    def _replace(self, **methods: object) -> Callable[[], object]:
        own = vars(self._circuit)
        own.update(methods)
        return lambda: [own.pop(name) for name in methods]
