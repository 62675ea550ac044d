"""Joins the emulator's pins and clock to a circuit."""

from functools import partial
from typing import Any

from rp2040py.gpio_pin import FUNCTION_SIO, GPIOPinState
from rp2040py.sio import GPIO_IN

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.rp2040.pio import PioClock

_FIRST_ADC_PIN = 26
_SURVEY_NS = 10_000_000


class Pins:
    def __init__(
        self, mcu: Any, circuit: Circuit, pio_clocks: list[PioClock], internal: tuple[int, ...]
    ) -> None:
        """`internal` are the pins that do not leave the board."""
        self._wired = {number: pin for number, pin in enumerate(mcu.gpio) if number not in internal}
        self._mcu, self._circuit, self._pio_clocks = mcu, circuit, pio_clocks
        self._start_ns = circuit.now_ns
        self._board_pulls = dict(circuit.pulls)
        self._driving: set[int] = set()
        self._survey_ns = 0
        self._levels = 0  # a bit for each pin
        # rp2040py asks all 30 pins at each read, which makes polling one slow.
        read_sio = mcu.sio.read_uint32
        mcu.sio.read_uint32 = lambda offset: self._levels if offset == GPIO_IN else read_sio(offset)
        self._wave_alarm = mcu.clock.create_alarm(self.refresh)
        for number, pin in self._wired.items():
            pin.add_listener(partial(self._on_output, number))
            circuit.watch(number, partial(self.set_input, number))
            pin.set_input_value(False)
            self.set_input(number, circuit.level(number))
        mcu.adc.on_adc_read = self._convert

    @property
    def now_ns(self) -> int:
        return self._start_ns + round(self._mcu.clock.nanos)

    def catch_up(self) -> None:
        """Bring the circuit to the emulator's time."""
        self._circuit.advance_to(self.now_ns)

    def refresh(self) -> None:
        """Catch up, read the twins' outputs, which give no edges, and await the next wave."""
        self.catch_up()
        for number in self._circuit.output_pins:
            self.set_input(number, self._circuit.level(number))
        if self.now_ns >= self._survey_ns:
            self._survey_inputs()
        if (edge_ns := self._circuit.next_edge_ns) is not None:
            self._wave_alarm.schedule(max(edge_ns - self.now_ns, 1))

    def after_reset(self) -> None:
        """rp2040py resets its pins without telling their listeners."""
        for number, pin in self._wired.items():
            self._on_output(number, pin.value)

    def _survey_inputs(self) -> None:
        """No listener hears of a pin that is made an input: it has been one since reset."""
        self._survey_ns = self.now_ns + _SURVEY_NS
        self._circuit.inputs = {
            number
            for number, pin in self._wired.items()
            if (pin.function_select == FUNCTION_SIO or pin.irq_enable_mask)
            and number not in self._driving
        }

    def _on_output(self, number: int, state: GPIOPinState, _before: object = None) -> None:
        self.catch_up()
        circuit = self._circuit
        if state in (GPIOPinState.LOW, GPIOPinState.HIGH):
            self._driving.add(number)
            circuit.drive(number, int(state))
        else:
            # Every pin is weakly pulled down from reset, and the board's resistors win over that.
            pulled_up = state == GPIOPinState.INPUT_PULL_UP
            circuit.pulls[number] = 1 if pulled_up else self._board_pulls.get(number, 0)
            if number in self._driving:
                self._driving.remove(number)
                circuit.drive(number, None)
        self.set_input(number, circuit.level(number))
        self.refresh()

    def set_input(self, number: int, level: int) -> None:
        # rp2040py takes every call for an edge.
        if self._levels >> number & 1 != level:
            self._levels ^= 1 << number
            for clock in self._pio_clocks:
                clock.catch_up()
            self._mcu.gpio[number].set_input_value(bool(level))
            for clock in self._pio_clocks:
                clock.schedule()

    def _convert(self, channel: int) -> None:
        adc = self._mcu.adc
        adc.channel_values[channel] = self._circuit.analog.get(_FIRST_ADC_PIN + channel, 0) >> 4
        adc.current_channel = channel
        adc.sample_alarm.schedule(adc.sample_time * 1000)
