"""A controller with scenes, on a panel that is small enough to step through quickly."""

import json
import select
import socket
import struct
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from backlit.fonts import tiny
from backlit_tools import boards
from backlit_tools.scenes import prepare
from rigs.clips import flat_clip
from rigs.controller import Board
from rigs.support import board_file


def matrix(scenes, width=4, height=1, panel=None, **keys):
    """Its gamma is 1, so that an LED's light is its level."""
    panel = {"width": width, "height": height, "gamma": 1} | (panel or {})
    return board_file("pico_lp5868t", panel=panel, scenes=scenes, **keys)


def flat(level, **options):
    return {"clip": flat_clip(f"{level}.clip", [level]), "seconds": 0.3, "fade_s": 0} | options


class Matrix(Board):
    def levels(self, seconds):
        """The first LED's level after each 20 ms."""
        ends_ns = [self.circuit.now_ns + 20e6 * n for n in range(1, round(seconds / 0.02) + 1)]
        return [round(255 * self.run((end - self.circuit.now_ns) / 1e9)[0]) for end in ends_ns]

    def skip(self, seconds):
        """Let time pass without drawing each frame of it."""
        time.sleep_ms(round(1000 * seconds))
        self.run(0.06)

    def past_the_soft_start(self):
        self.run(0.06)
        self.skip(1)
        return self

    def picture(self):
        panel = self.loop.board.panel
        return np.array(panel.buffer).reshape(panel.height, -1)

    def command(self, **request):
        answer = self.loop.answer(request)
        self.run(0.04)
        return answer

    def shows(self, text, font=tiny):
        """Whether this is what stands in the middle."""
        panel = self.loop.board.panel
        shown = bytes(panel.buffer)
        panel.fill(0)
        x, y = (panel.width - font.width(text)) // 2, (panel.height - font.height) // 2
        panel.text(text, x, y, font=font)
        wanted, panel.buffer[:] = bytes(panel.buffer), shown
        return any(shown) and shown == wanted


def save(scenes, width=18, height=8, panel=None, **keys):
    """As a user's board file, here."""
    Path("mine.json").write_text(json.dumps(matrix(scenes, width, height, panel, **keys)))
    return "mine.json"


def prepared(*arguments, **keys):
    """With the files that a deploy makes of it written here too."""
    made = prepare(boards.load(save(*arguments, **keys))[1])
    for name, content in made.files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
    return made


def deployed(scenes, width=18, height=8, panel=None, **keys):
    """A running board whose scenes have no cross-fades, past its soft start."""
    scenes = [{"fade_s": 0} | entry for entry in scenes]
    config = prepared(scenes, width, height, panel, **keys).config
    board = Matrix(matrix([], width, height, panel), start=False)
    Path("board.json").write_text(json.dumps(config))
    board.controller._start()
    return board.past_the_soft_start()


def runs(levels):
    """With each repeat left out."""
    return [level for at, level in enumerate(levels) if not at or level != levels[at - 1]]


def unix_ms(text):
    return int(1000 * datetime.fromisoformat(text).timestamp())


class Server:
    """A time server or a name server on 127.0.0.1, which answers when it is told to."""

    def __init__(self):
        self.udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", 0))
        self.port = self.udp.getsockname()[1]

    def heard(self, wait_s=5):
        if not select.select([self.udp], [], [], wait_s)[0]:
            return None
        self.asked, self._peer = self.udp.recvfrom(512)
        return self.asked

    def reply(self, packet):
        self.udp.sendto(packet, self._peer)
        time.sleep(0.01)

    def tell(self, when, first=0x24, stratum=2, echo=None):
        stamp = struct.pack(">II", (unix_ms(when) // 1000 + 2_208_988_800) % 2**32, 1 << 31)
        self.reply(bytes([first, stratum]) + bytes(22) + (echo or self.asked[40:]) + 2 * stamp)
