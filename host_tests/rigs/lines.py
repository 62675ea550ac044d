"""A controller with a video board's lines on its pins, and a probe that looks from outside."""

from backlit_tools.virtual.onboard import clock
from rigs.benches import KINDS
from rigs.controller import Board

ENABLE, ADJUST = 12, 13


def board_file(name, mcu="rp2040", entry=None, vsync=None, **panel):
    """One of the benches' kinds of chip, on either port."""
    kind = KINDS[name]
    chip = kind.entry | (entry or {})
    if mcu != "rp2040":
        chip |= {
            key: {6: 25, 7: 26, 20: 21}[chip[key]] for key in chip.keys() & {"en", "pwm", "enable"}
        }
        chip |= {"spi": chip["spi"] | {"id": 1}} if "spi" in chip else {}
    return {
        "format": 1,
        "mcu": mcu,
        "chips": [chip],
        "vsync": vsync or kind.vsync,
        "panel": {"width": kind.channels, "height": 1} | panel,
    }


def adc_pin(mcu):
    return 27 if mcu == "rp2040" else 32


def started(config, before=lambda circuit: None, **controller):
    """`before` sets the lines as they are at power-on."""
    board = Board(config, start=False, **controller)
    before(board.circuit)
    board.controller._start()
    return board


class Probe:
    """Calls `action` at a time, or again and again, whatever the firmware is doing."""

    unmaskable = True

    def __init__(self, after_s, action, every_s=None):
        self.due_ns = clock.now_ns() + int(after_s * 1e9)
        self._action, self._every_s = action, every_s
        clock.alarms.append(self)

    def fire(self):
        if self._every_s:
            self.due_ns += int(self._every_s * 1e9)
        else:
            self.stop()
        self._action()

    def stop(self):
        clock.alarms.remove(self)


def trace(board, seconds, every_s=0.002, after_s=0):
    """Run, and return the brightest channel's light at each look."""
    seen = []
    probe = Probe(after_s, lambda: seen.append(max(board.circuit.light())), every_s)
    board.run(seconds)
    probe.stop()
    return seen
