"""The second USB port on stock Pico firmware, whose ports vanish when it leaves the bus."""

import os

import serial

from backlit_tools.deploy import bundle
from backlit_tools.link import connection, control
from backlit_tools.virtual.rp2040.usb import Request
from backlit_tools.virtual.wiring import wire
from rigs import emulated
from rigs.benches import load
from rigs.emulated import needs_emulator, wait_until
from rigs.packets import tpm2
from rigs.support import board_file

pytestmark = needs_emulator


def test_frames_commands_a_bus_reset_and_the_way_to_the_repl(monkeypatch):
    monkeypatch.setattr(connection, "_ENTRY_S", (300,))
    monkeypatch.setattr(connection, "_BACK_S", 300)
    config = load(board_file("pico_apw8739", inputs={"usb": True}))
    circuit = wire(config)
    files = bundle.files(config, "armv6m")
    with emulated.emulator.EmulatedPico(circuit, files, hangs_up=True) as pico:
        second = pico.usb.ports[1]

        def show(level, length):
            before = circuit.light()
            with pico.lock:
                second.send(tpm2(bytes([level] * (length - 5))))
            wait_until(pico, lambda: circuit.light() != before, 0.05)
            return circuit.light()[0]

        wait_until(pico, lambda: second.present, 10)
        assert second.name == "backlit frames"
        pico.run_for(0.05)
        lights = [show(100, 6), show(150, 64), show(200, 2048)]
        pico.replug()
        lights.append(show(255, 128))
        assert lights == sorted(lights)

        def ask(*codes):
            for code in codes:
                yield Request(2, code, 0, second.out_endpoint)

        set_halt, clear_halt, departures = 3, 1, pico.usb.departures
        with pico.lock:
            pico.usb.run(ask(clear_halt))  # which this release's transfer outlives
        assert show(150, 6) == lights[1] and pico.usb.departures == departures
        with pico.lock:
            pico.usb.run(ask(set_halt, clear_halt))  # which it does not
        wait_until(pico, lambda: pico.usb.departures > departures and second.present)
        assert show(200, 6) == lights[2]

        wait_until(pico, lambda: os.path.exists(pico.usb_port))
        with serial.Serial(pico.usb_port) as port:
            status = control.ask(port, {}, timeout_s=120)
        assert (status["received"], status["bad"], status["problem"]) == (6, 0, None)

        departures = pico.usb.departures
        with connection.raw_repl(pico.port) as repl:
            assert repl.value("6 * 7") == 42
        assert pico.usb.departures == departures + 1 and not os.path.exists(pico.usb_port)
        assert "Traceback" not in pico.console
    assert circuit.light() == [0] and circuit.violations == []
