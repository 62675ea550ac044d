"""Joins the radio to the RP2040, a word at a time.

The firmware clocks the radio's bus with a PIO program. Its 225 kB of start-up code would take
minutes bit by bit, so the words are taken at that program's FIFOs, and it stalls unfed.
"""

from collections import deque
from functools import partial
from types import SimpleNamespace
from typing import Any

from rp2040py.external.cyw43.bus import _decode_header, _word_count, _words_to_value
from rp2040py.gpio_pin import GPIOPinState

from backlit_tools.virtual.rp2040.pins import Pins
from backlit_tools.virtual.rp2040.pio import PioClock
from backlit_tools.virtual.rp2040.radio import Radio

RADIO_PINS = _POWER, _DATA, _SELECT, _CLOCK = 23, 24, 25, 29
_TXF0, _RXF0 = 0x10, 0x20
_BIT_COUNTS = 2  # the words with which the program is told how much to write and to read


class RadioBus:
    def __init__(self, mcu: Any, radio: Radio, pins: Pins, pio_clocks: list[PioClock]) -> None:
        self._mcu, self._pio_clocks = mcu, pio_clocks
        self._radio = radio
        self._machine: Any = None
        self._written: list[int] = []
        self._reply: deque[int] = deque()
        # Between transfers the data pin tells of a waiting packet.
        data_pin: Any = SimpleNamespace(set_input_value=partial(pins.set_input, _DATA))
        radio._data_pin = data_pin
        mcu.gpio[_SELECT].add_listener(self._on_select)
        mcu.gpio[_POWER].add_listener(self._on_power)

    def after_reset(self) -> None:
        self._radio.power_off()
        self._radio._on_cs_change(False)
        self._machine = None
        for clock in self._pio_clocks:
            clock.diverted.clear()

    def _on_power(self, state: GPIOPinState, _before: GPIOPinState) -> None:
        if state != GPIOPinState.HIGH:
            self._radio.power_off()

    def _on_select(self, state: GPIOPinState, _before: GPIOPinState) -> None:
        selected = state == GPIOPinState.LOW
        self._written.clear()
        self._reply.clear()
        self._radio._on_cs_change(selected)
        if selected:
            self._divert_fifos()

    def _divert_fifos(self) -> None:
        for clock, pio in zip(self._pio_clocks, self._mcu.pio, strict=True):
            clock.diverted.clear()
            for index, machine in enumerate(pio.machines):
                if machine.pin_ctrl >> 10 & 31 == _CLOCK:  # its side-set pin
                    self._machine = machine
                    clock.diverted[_TXF0 + 4 * index] = self._write
                    clock.diverted[_RXF0 + 4 * index] = self._read
                    self._mcu.dma.set_dreq(machine.dreq_tx)

    def _write(self, word: int) -> None:
        radio = self._radio
        self._written.append(radio._word(word))
        if len(self._written) <= _BIT_COUNTS:
            return
        command = _decode_header(self._written[_BIT_COUNTS])
        if not command.write:
            radio._start_response(command)
            reply = radio._response_bytes
            self._reply.extend(int.from_bytes(reply[at : at + 4]) for at in range(0, len(reply), 4))
            self._mcu.dma.set_dreq(self._machine.dreq_rx)
        elif len(self._written) == _BIT_COUNTS + 1 + _word_count(command.size):
            value = _words_to_value(self._written[_BIT_COUNTS + 1 :], command.size)
            radio.write_register(command.function, command.address, command.size, value)

    def _read(self) -> int:
        word = self._reply.popleft()
        if not self._reply:
            self._mcu.dma.clear_dreq(self._machine.dreq_rx)
        return word
