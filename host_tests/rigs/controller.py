"""The controller, stepped in this process against its twins."""

import json
import socket
from pathlib import Path

import pytest

from backlit_controller.app import Controller
from backlit_tools.link import senders
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.onboard import clock, link
from rigs.benches import load
from rigs.support import board_file


@pytest.fixture(autouse=True, name="flash")
def flash_fixture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    link.serial_fd = None


class Board:
    def __init__(self, config=None, start=True, **controller):
        config = load((config or board_file()) | {"controller": controller})
        Path("board.json").write_text(json.dumps(config))
        self.pixels = config["panel"]["width"] * config["panel"]["height"]
        self.circuit = wiring.wire(config)
        self.twin = self.circuit.twins[0]
        host.attach(self.circuit, config["mcu"])
        self.port, self._end = socket.socketpair()
        self._end.setblocking(False)
        link.serial_fd = self._end.fileno()
        self.controller = Controller()
        self.status = self.controller.status
        if start:
            self.controller._start()

    @property
    def loop(self):
        return self.controller._loop

    def part(self, name):
        """What a feature has left running, by its class's name."""
        return next(each for each in self.controller._host.parts if type(each).__name__ == name)

    def run(self, seconds):
        end_ns = self.circuit.now_ns + seconds * 1e9
        while self.circuit.now_ns < end_ns:
            self.loop.step()
        assert self.circuit.violations == []
        return self.circuit.light()

    def send(self, level=255):
        self.port.sendall(senders.tpm2(bytes([level]) * self.pixels))

    def show(self, level=255):
        self.send(level)
        return self.run(0.05)

    def set(self, **settings):
        return self.loop.answer({"set": settings})

    def run_whole(self, *events):
        """Call the real `run()`, with (seconds, action) pairs happening meanwhile."""

        class Event:
            def __init__(self, seconds, action):
                self.due_ns, self._action = int(seconds * 1e9), action

            def fire(self):
                clock.alarms.remove(self)
                self._action()

        clock.alarms.extend(Event(*event) for event in events)
        self.controller.run()
