"""The APW8739: a boost converter and four strings, which count as one channel."""

from math import isclose
from typing import Literal

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import LedState, Twin

ConverterFault = Literal["diode", "switch", "overcurrent"]

_ADDRESS = 0b0110001
_DEFAULTS = (0x01, 0x74, 0x00, 0x80, 0x00)  # table 12
_WRITABLE = (0x97, 0x7F, 0xFF, 0x8E, 0xFF)
_STRINGS = 4
_SHUTDOWN_C, _RESUME_C = 145, 125
_SHORTEST_PERIOD_NS, _LONGEST_PERIOD_NS = 990_000, 5_050_000  # 1000 and 200 Hz, with 1 % to spare
_BLINK_NS = 20_000_000  # anything slower is taken for switching on and off, not for dimming


class _DutyMeter:
    """Measures a pin from its edges, as the chip has to."""

    def __init__(self, twin: Twin, pin: int) -> None:
        self._twin, self._pin = twin, pin
        self._rise_ns: int | None = None
        self._edge_ns = self._period_ns = self._steady_periods = 0
        self._duty = 0.0
        twin.circuit.watch(pin, self._on_edge)

    def duty(self) -> float:
        circuit = self._twin.circuit
        if circuit.now_ns - self._edge_ns >= min(self._period_ns * 1.01, _LONGEST_PERIOD_NS):
            return float(circuit.level(self._pin))
        return self._duty

    def _on_edge(self, level: int) -> None:
        now_ns = self._twin.circuit.now_ns
        if level:
            if self._rise_ns is not None and now_ns > self._rise_ns:
                self._end_period(now_ns - self._rise_ns, self._edge_ns - self._rise_ns)
            self._rise_ns = now_ns
        self._edge_ns = now_ns

    def _end_period(self, period_ns: int, high_ns: int) -> None:
        duty = high_ns / period_ns
        self._twin.frames += not isclose(duty, self._duty, abs_tol=1e-5)
        # A spell at 0 or 100 % looks like one long period, so only a repeated one is a rate.
        repeated = isclose(period_ns, self._period_ns, rel_tol=0.01)
        self._steady_periods = self._steady_periods + 1 if repeated else 0
        self._duty, self._period_ns = duty, period_ns
        allowed = _SHORTEST_PERIOD_NS <= period_ns <= _LONGEST_PERIOD_NS or period_ns > _BLINK_NS
        if self._steady_periods >= 3 and not allowed:
            self._twin.violate(f"PWM at {1e9 / period_ns:.0f} Hz, outside 200 to 1000 Hz")


class APW8739Twin(Twin):
    """An unwired EN or PWM is tied high. FAULT is high during a fault, unlike most fault pins."""

    def __init__(
        self,
        circuit: Circuit,
        *,
        bus: int,
        en: int | None = None,
        pwm: int | None = None,
        fault: int | None = None,
        power_on_ms: float = 3,
    ) -> None:
        super().__init__(circuit, "APW8739", 1, 1)
        self.vendor = 0b110
        self._en = en
        self._power_on_ns = round(power_on_ms * 1e6)
        self._meter = None if pwm is None else _DutyMeter(self, pwm)
        self._strings: list[LedState] = ["ok"] * _STRINGS
        self._converter_fault: ConverterFault | None = None
        self._overheated = False
        self._reset(forgiving=False)
        if en is not None:
            circuit.watch(en, lambda level: self._reset(forgiving=False))
        if fault is not None:
            circuit.add_output(fault, lambda: int(self._fault_flag))
        circuit.i2c_twins[bus].append(self)

    def _reset(self, forgiving: bool) -> None:
        self.registers = bytearray(_DEFAULTS)
        self._pointer = self._bytes_read = 0
        self._fault_flag = self._ovp_latched = False
        self._latched_strings: set[int] = set()
        self._ready_ns = self.circuit.now_ns + self._power_on_ns
        self._forgiving = forgiving

    # Light

    def light(self) -> list[float]:
        if not self._converting() or self._fault_flag or self._ovp_latched:
            return [0.0]
        lit = sum(
            state == "ok" and string not in self._latched_strings
            for string, state in enumerate(self._strings)
        )
        return [self._duty() * lit / _STRINGS]

    def channel_ma(self) -> list[float]:
        """The current of one string."""
        code = self.registers[2]
        return [0.0 if code == 0 else 22.58 if code <= 0x20 else code * 180 / 255]

    def supply_ma(self) -> float:
        return _STRINGS * super().supply_ma()

    def pin_name(self, channel: int) -> str:
        return "ISEN1-4"

    def _duty(self) -> float:
        if self.registers[0] & 0x04 and self.registers[0] & 0x03:
            return self.registers[4] / 255
        return self._meter.duty() if self._meter else 1.0

    def _enabled(self) -> bool:
        return self.powered[0] and (self._en is None or bool(self.circuit.level(self._en)))

    def _converting(self) -> bool:
        return self._enabled() and self.registers[2] > 0 and not self._overheated

    # Faults

    def set_led(self, channel: int, state: LedState) -> None:
        super().set_led(channel, state)
        self._strings = [state] * _STRINGS
        self._protect()

    def set_string(self, string: int, state: LedState) -> None:
        """Open or short one of the four strings."""
        self._strings[string] = state
        self._protect()

    def set_converter_fault(self, fault: ConverterFault | None) -> None:
        """Short the diode or the switching pin, or overload the switch."""
        self._converter_fault = fault
        self._protect()

    def set_temperature(self, device: int, celsius: float) -> None:
        super().set_temperature(device, celsius)
        self._overheated = celsius > (_RESUME_C if self._overheated else _SHUTDOWN_C)
        self._protect()

    def set_power(self, device: int, on: bool) -> None:
        if on != self.powered[device]:
            self._reset(forgiving=True)
        super().set_power(device, on)

    def _protect(self) -> None:
        if not self._converting():
            return
        dimming, protection = self.registers[0], self.registers[3]
        watched = self._converter_fault != "overcurrent" or dimming & 0x10
        if self._converter_fault and watched and protection & 0x80:
            self._fault_flag = True
        if all(state == "open" for state in self._strings):
            self._ovp_latched = True
        elif dimming & 0x80:
            self._ovp_latched = False
        if protection & 0x06 == 0x02:  # short protection on, in latch mode
            self._latched_strings |= {i for i in range(_STRINGS) if self._strings[i] == "short"}

    # SMBus

    def _answers(self, address: int, hz: int) -> bool:
        if not self._enabled():
            return False
        if address == _ADDRESS and not 10_000 <= hz <= 100_000:
            self.violate(f"SMBus clock of {hz} Hz, outside 10 to 100 kHz")
        return address == _ADDRESS and self.circuit.now_ns >= self._ready_ns

    def i2c_write(self, address: int, data: bytes, hz: int) -> bool:
        if not self._answers(address, hz):
            # Polling for the end of the power-on reset is fine; a setting would be lost.
            if address == _ADDRESS and len(data) > 1 and self._enabled() and not self._forgiving:
                self.violate("write during the power-on reset")
            return False
        if data:
            self._pointer, self._bytes_read = data[0], 0
        if len(data) > 2:
            self.violate("write of more than one data byte")
        elif value := self._arriving(0, data[1:], data[:1] == b"\x04"):
            self._write(data[0], value[0])
        return True

    def _write(self, register: int, value: int) -> None:
        if register >= len(_WRITABLE):
            self.violate(f"write to register {register:02X}h, which is not writable")
            return
        if register == 0 and value & 0x07 == 0x04:
            self.violate("PWM mode with brightness from the register")
        if register == 3 and value & 0x08:
            self._fault_flag = False
        self.registers[register] = value & _WRITABLE[register]
        self.frames += register == 4
        self._protect()

    def i2c_read(self, address: int, count: int, hz: int) -> bytes | None:
        if not self._answers(address, hz):
            return None
        self._bytes_read += count
        if self._bytes_read > 1:
            self.violate("read of more than one byte")
        if self._pointer == 6:
            value = (self.registers[2] == 0) << 7 | self.vendor << 4
        elif self._pointer < len(self.registers):
            value = self.registers[self._pointer] | (self._pointer == 3 and self._fault_flag)
        else:
            self.violate(f"read of register {self._pointer:02X}h, which does not exist")
            value = 0xFF
        return bytes([value]) * count
