"""Runs the emulated Pico in a thread, and talks to its REPL."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from rp2040py.peripherals import watchdog

from backlit_tools.deploy.firmware import read_image
from backlit_tools.errors import Failure
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.rp2040 import flash
from backlit_tools.virtual.rp2040.buses import I2cBus, SpiBus, UartInput
from backlit_tools.virtual.rp2040.cpu import Cpu
from backlit_tools.virtual.rp2040.image import find_image, with_more_heap
from backlit_tools.virtual.rp2040.network import Network
from backlit_tools.virtual.rp2040.pins import Pins
from backlit_tools.virtual.rp2040.pio import PioClock
from backlit_tools.virtual.rp2040.ptys import Ptys
from backlit_tools.virtual.rp2040.radio import Radio
from backlit_tools.virtual.rp2040.radio_bus import RADIO_PINS, RadioBus
from backlit_tools.virtual.rp2040.usb import UsbHost
from backlit_tools.virtual.rp2040.video import VideoBus

_TICK_NS = 1_000_000  # how often the twins' outputs are read when nothing else happens
_SLICE_NS = 4_000_000  # the furthest that a sleeping board gets ahead of the wall clock
_USB_BACKLOG = 4096
_CONSOLE_BYTES = 1 << 16
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class BoardError(Failure):
    """Code on the board raised an exception. The message is its traceback."""


class EmulatedPico:
    """See the package's docstring."""

    def __init__(
        self,
        circuit: Circuit,
        files: dict[str, bytes] | None = None,
        on_print: Callable[[bytes], None] | None = None,
        *,
        hangs_up: bool = False,
        image: Path | None = None,
        extra_heap_bytes: int = 0,
    ) -> None:
        self.watchdog_bites = 0
        self._hangs_up = hangs_up
        self._on_print = on_print
        self.lock = threading.RLock()
        self._progress = threading.Condition(self.lock)
        self._cpu = Cpu()
        self._mcu = mcu = self._cpu.mcu
        firmware = read_image(image or find_image())
        if extra_heap_bytes:
            firmware = with_more_heap(firmware, extra_heap_bytes)
        contents = flash.contents(firmware, files or {})
        mcu.flash[: len(contents)] = contents
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog

        pio_clocks = [PioClock(mcu, pio) for pio in mcu.pio]
        self._pins = Pins(mcu, circuit, pio_clocks, RADIO_PINS if firmware.has_radio else ())
        self.network = Network()
        self._radio_bus: RadioBus | None = None
        if firmware.has_radio:
            self._radio_bus = RadioBus(mcu, Radio(self.network), self._pins, pio_clocks)
        for number in range(2):
            SpiBus(mcu, number, circuit, self._pins)
            I2cBus(mcu, number, circuit, self._pins)
        if circuit.video:
            VideoBus(mcu, circuit.video)
        self._uarts = [UartInput(mcu, number) for number in range(2)]
        self.usb = UsbHost(mcu)
        self._departures = 0
        self._console = bytearray()
        self._reply: bytearray | None = None  # not None while `exec` has the REPL

        self._tick = mcu.clock.create_alarm(self._on_tick)
        self._slice_end_ns = 0
        self._awaited: list[Callable[[], bool]] = []
        self._watchdog_fired = self._closing = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="emulator", daemon=True)

    def __enter__(self) -> Self:
        self._ptys = Ptys(len(self.usb.ports), self._hangs_up)
        self.port, self.usb_port = self._ptys.paths
        self._mcu.leave_reset()
        self._tick.schedule(_TICK_NS)
        self._thread.start()
        try:
            self._await_usb()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._close()
        if kind is None:
            self.check()

    @property
    def now_ns(self) -> int:
        return self._pins.now_ns

    @property
    def console(self) -> str:
        with self.lock:
            return _text(self._console)

    def check(self) -> None:
        if self._error:
            raise Failure(f"the emulator stopped: {self._error!r}") from self._error

    def run_for(self, seconds: float) -> None:
        self._wait(lambda: False, seconds)

    def jump_ticks(self, seconds: float) -> None:
        with self.lock:
            if any(block.enable for block in self._mcu.i2c):
                raise Failure("a jump of the clock could make an I2C transfer time out half-way")
            self._cpu.jump_timer(seconds)

    def reset(self) -> None:
        with self.lock:
            self._restart(from_watchdog=False)
            self._await_usb()

    def replug(self) -> None:
        """The host enumerates the board afresh, as after its own sleep. The firmware runs on."""
        with self.lock:
            self.usb.unplug()
            self.usb.plug()
            self._await_usb()

    def uart_write(self, number: int, data: bytes) -> None:
        with self.lock:
            self._uarts[number].write(data)

    def exec(self, source: str, timeout_s: float = 10) -> str:
        """Run source through the raw REPL. The time-out is in emulated seconds."""
        with self.lock:
            self._await_usb()
            self._reply = reply = bytearray()
            try:
                self._enter_raw_repl(reply)
                self.usb.ports[0].send(source.encode() + b"\n\x04")
                self._wait(
                    lambda: (
                        (reply.count(4) > 1 and reply.endswith(b"\x04>")) or not self.usb.connected
                    ),
                    timeout_s,
                )
                if not reply.endswith(b"\x04>"):
                    why = f"took over {timeout_s} s" if self.usb.connected else "reset the board"
                    raise Failure(f"the code {why}, having printed {_text(reply[2:])!r}")
                output, _, traceback = reply[len(b"OK") : -2].rpartition(b"\x04")
                self.usb.ports[0].send(
                    b"\x02"
                )  # so that a soft reset runs main.py, as it would have
                self._wait(lambda: reply.endswith(b">>> "), 1)
            finally:
                self._reply = None
        if traceback:
            raise BoardError(_text(output + traceback))
        return _text(output)

    def _enter_raw_repl(self, reply: bytearray) -> None:
        for patience_s in (0.02, 0.1, 0.5, 1, 2):
            self.usb.ports[0].send(b"\r\x03")
            self.run_for(0.001)  # Ctrl-C empties the board's input when it arrives
            self.usb.ports[0].send(b"\r\x01")
            if self._wait(lambda: reply.endswith(_RAW_PROMPT), patience_s):
                self.run_for(0.002)  # an earlier try may yet be answered too
                reply.clear()
                return
        raise Failure(f"the REPL does not answer; the board printed {self.console[-200:]!r}")

    def _await_usb(self) -> None:
        if not self._wait(lambda: self.usb.connected, 5):
            raise Failure("the emulated board did not appear on USB")

    def _wait(self, done: Callable[[], bool], timeout_s: float) -> bool:
        with self.lock:
            end_ns = self.now_ns + timeout_s * 1e9

            def over() -> bool:
                return done() or self.now_ns >= end_ns or self._closing

            self._awaited.append(over)
            try:
                self._progress.wait_for(over)
            finally:
                self._awaited.remove(over)
            self.check()
            return done()

    def _close(self) -> None:
        self._closing = True
        self._thread.join()
        self._ptys.close()

    # The emulator's thread

    def _run(self) -> None:
        while not self._closing:
            started = time.monotonic()
            with self.lock:
                start_ns = self.now_ns
                try:
                    self._run_slice()
                except Exception as error:
                    self._error, self._closing = error, True
                hurry = self._awaited and not any(over() for over in self._awaited)
                if not hurry:
                    self._progress.notify_all()
                ahead_s = (self.now_ns - start_ns) / 1e9 - (time.monotonic() - started)
            # Always pause: Python's locks are not fair, and others would never get this one.
            time.sleep(1e-5 if hurry else max(ahead_s, 1e-5))
        with self.lock:
            self._progress.notify_all()

    def _run_slice(self) -> None:
        first, second = self.usb.ports
        if self._reply is None and first.unsent_bytes < _USB_BACKLOG:
            first.send(self._ptys.read(0, _USB_BACKLOG))
        if second.present:
            if second.unsent_bytes < _USB_BACKLOG:
                second.send(self._ptys.read(1, _USB_BACKLOG))
            second.set_open(self._ptys.is_open(1))
            second.set_reading(self._ptys.has_room(1))
        self._pins.refresh()
        self._slice_end_ns = self.now_ns + _SLICE_NS - _TICK_NS
        self._cpu.run()
        self._pins.catch_up()
        if self._watchdog_fired:
            self._restart(from_watchdog=True)

        printed = first.take()
        if printed and self._on_print:
            self._on_print(printed)
        self._console += printed
        del self._console[:-_CONSOLE_BYTES]
        if self._reply is None:
            self._ptys.write(0, printed)
        else:
            self._reply += printed
        if second.present:
            self._ptys.write(1, second.take())
        if self._departures != self.usb.departures:
            self._departures = self.usb.departures
            self._ptys.plug(0)
        self._ptys.plug(sum(port.present for port in self.usb.ports))

    def _on_tick(self) -> None:
        self._tick.schedule(_TICK_NS)
        self._pins.refresh()
        if self._radio_bus:
            self.network.tick(self.now_ns)
        if self.now_ns >= self._slice_end_ns:
            self._cpu.stop()

    def _on_watchdog(self) -> None:
        # machine.reset() goes through the watchdog too, but by force.
        self.watchdog_bites += self._mcu.watchdog.read_uint32(watchdog.REASON) == watchdog.TIMER
        self._watchdog_fired = True
        self._cpu.stop()

    def _restart(self, from_watchdog: bool) -> None:
        mcu = self._mcu
        self._watchdog_fired = False
        mcu.watchdog.write_uint32(watchdog.CTRL, 0)  # rp2040py would leave it running
        mcu.enter_reset(from_watchdog=from_watchdog)
        if not from_watchdog:
            mcu.watchdog.reset()
        mcu.leave_reset()
        self.usb.unplug()
        self._pins.after_reset()
        if self._radio_bus:
            self._radio_bus.after_reset()


def _text(data: bytes | bytearray) -> str:
    return data.decode(errors="replace").replace("\r\n", "\n")
