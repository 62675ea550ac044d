"""A simulated user of `doctor --map`, who knows only the terminal's text and the twins' light."""

import re
from collections import defaultdict

from backlit_tools.virtual import geometry

NAMES = {"R": "red", "G": "green", "B": "blue"}
MIXES = {"GR": "Y", "BR": "M", "BG": "C", "BGR": "W"}


class Onlooker:
    """Stands in for the standard input. `really` is the board as it is wired.

    `slips` has what to type instead, by the count of prompts so far: text, or a function of the
    right answer.
    """

    def __init__(self, really, circuit, terminal, slips=None):
        self.really, self._leds = really, geometry.leds(really)
        self._circuit, self._terminal, self._slips = circuit, terminal, slips or {}
        self.typed, self.transcript, self.peak_ma = [], "", 0

    def isatty(self):
        return False

    def readline(self):
        printed = self._terminal()
        self.transcript += printed
        self.peak_ma = max(self.peak_ma, sum(twin.supply_ma() for twin in self._circuit().twins))
        assert len(self.typed) < 1000, "it never ends"
        prompt = re.findall(r"^\d+\. .*", printed, re.MULTILINE)[-1]
        answer = self._answer(prompt)
        slip = self._slips.get(len(self.typed), answer)
        answer = slip(answer) if callable(slip) else slip
        self.typed.append("" if f"[{answer}]" in prompt else answer)
        return self.typed[-1] + "\n"

    def _answer(self, prompt):
        light, panel, seen = self._circuit().light(), self.really["panel"], defaultdict(str)
        for led in self._leds:
            if light[led.channel]:
                seen[led.x, led.y] += led.color or "#"
        colors = set("".join(seen.values()))
        if "colour ones" in prompt:
            return "yes" if panel["color"] else "no"
        if "How many" in prompt:
            return f"{panel['width']} {panel['height']}"
        if "Does it?" in prompt:
            return self._judge(seen, "colours" in prompt)
        if not seen:
            return "none"
        if "What colour" in prompt:
            return NAMES[colors.pop()] if len(colors) == 1 else "mixed"
        if len(seen) > 1:
            return "several"
        ((x, y),) = seen
        return f"{x + 1} {y + 1}" + (f" {NAMES[colors.pop()]}" if "channel" in prompt else "")

    def _judge(self, seen, may_blame_colors):
        drawing = self.transcript.rpartition("should now show")[2]
        rows = re.findall(r"^    ([.#RGBYMCW ]+)$", drawing, re.MULTILINE)
        wanted = {
            (x, y): cell
            for y, row in enumerate(rows)
            for x, cell in enumerate(row.replace(" ", ""))
            if cell != "."
        }
        shown = {
            place: MIXES.get("".join(sorted(colors)), colors) for place, colors in seen.items()
        }
        if shown == wanted:
            return "yes"
        return "colours" if may_blame_colors and shown.keys() == wanted.keys() else "no"
