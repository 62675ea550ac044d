"""Turns the checks' events into findings with positions, and into text as they come."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from backlit_tools import boards, paths
from backlit_tools.boards import Config

Event = dict[str, Any]

_PHASES = {
    "dark": "With the LEDs dark",
    "walk": "At low current",
    "search": "With the LED supply off",
}
_MOST_LISTED = 40
_INDENT = 19


class Report:
    def __init__(self, config: Config, say: Callable[[str], object]) -> None:
        self._config, self._say = config, say
        self._board = boards.plan(config)
        self._starts = [0]
        for chip in self._board.chips:
            self._starts.append(self._starts[-1] + chip.channels)
        self.findings: list[Event] = []
        self.leds: list[Event] = []
        self.framings: list[Event] = []  # what a search has found
        self.complete = False
        self.id: str | None = None  # the microcontroller's own
        self._faults: dict[str, list[Event]] = defaultdict(list)
        self._heading = ""

    @property
    def healthy(self) -> bool:
        return self.complete and not any(finding["problem"] for finding in self.findings)

    def fitted(self) -> list[list[list[int]]]:
        """Each chip's runs of channels that show a pixel. The rest may have no LED to test."""
        fitted: list[list[list[int]]] = []
        for start, chip in zip(self._starts, self._board.chips, strict=False):
            runs: list[list[int]] = []
            for channel in range(chip.channels):
                if self._board.panel.position(start + channel) is None:
                    continue
                if runs and runs[-1][1] == channel:
                    runs[-1][1] += 1
                else:
                    runs.append([channel, channel + 1])
            fitted.append(runs)
        return fitted

    def take(self, event: Event) -> None:
        match event:
            case {"phase": "done"}:
                self.complete = True
            case {"phase": phase}:
                self._say(f"\n{_PHASES[phase]}")
                self._heading = ""
            case {"note": note, "chip": chip}:
                self._line(chip, "", note)
            case {"fault": kind, "chip": chip, "channels": channels}:
                self._faults[kind] += [self._led(chip, channel, kind) for channel in channels]
            case {"settings": settings, "chip": chip}:
                self.framings.append({"chip": chip, "settings": settings})
            case {"walked": _}:
                self._conclude(event)
            case _:
                self._add(event)

    def as_json(self) -> Event:
        return {
            "format": 1,
            "board": self._config["name"],
            "id": self.id,
            "version": paths.version(),
            "healthy": self.healthy,
            "findings": self.findings,
            "leds": self.leds,
        } | ({"framings": self.framings} if self.framings else {})

    def verdict(self) -> str:
        problems = sum(finding["problem"] for finding in self.findings)
        unchecked = sum(finding["result"] == "not checkable" for finding in self.findings)
        text = f"{problems} problem{'s' * (problems > 1)}" if problems else "No problem"
        return f"{text} found" + (f"; {unchecked} not checkable." if unchecked else ".")

    def _led(self, chip: int, channel: int, kind: str) -> Event:
        panel, overall = self._board.panel, self._starts[chip] + channel
        x, y = panel.position(overall)
        devices = self._config["chips"][chip].get("devices", 1)
        device, output = divmod(channel, self._board.chips[chip].channels // devices)
        in_matrix = self._config["chips"][chip]["part"].startswith("LP")
        return {
            "kind": kind,
            "chip": chip,
            "channel": channel,
            "x": x,
            "y": y,
            "color": "RGB"[panel.source(overall) % 3] if panel.color else None,
            "pin": (
                "SW{} to CS{}".format(*divmod(output, self._board.chips[chip].sinks))
                if in_matrix
                else f"LED{output} of device {device + 1}"
            ),
            "listed_dead": [x, y] in self._config["panel"]["dead"],
        }

    def _conclude(self, walk: Event) -> None:
        faults, self._faults = self._faults, defaultdict(list)

        def add(check: str, problem: bool, detail: str, advice: str = "") -> None:
            result = "failed" if problem else "ok"
            finding = {"chip": walk["chip"], "check": check, "result": result, "problem": problem}
            self._add(finding | {"detail": detail, "advice": advice if problem else ""})

        if not faults and walk["all_tested"]:
            add("LEDs", False, f"no open or short in {walk['walked']} channels")
        for kind, leds in faults.items():
            self.leds += leds
            advice = walk["short_advice"]
            if kind == "open":
                advice = "Look for a bad joint, or an LED that is dead or the wrong way round."
                if len(leds) == walk["walked"]:
                    advice = "That is all of them: is the LED supply on, and high enough?"
            rows = [f"{len(leds)} of {walk['walked']}", *map(_place, leds[:_MOST_LISTED])]
            if len(leds) > _MOST_LISTED:
                rows.append(f"and {len(leds) - _MOST_LISTED} more, which --json lists")
            name = "open LEDs" if kind == "open" else "shorted LEDs"
            add(name, not all(led["listed_dead"] for led in leds), "\n".join(rows), advice)

    def _add(self, finding: Event) -> None:
        self.findings.append(finding)
        result = finding["result"].upper() if finding["problem"] else finding["result"]
        self._line(finding["chip"], result, f"{finding['check']}: {finding['detail']}")
        if finding["advice"]:
            self._line(finding["chip"], "", f"-> {finding['advice']}")

    def _title(self, chip: int | None) -> str:
        return "Board" if chip is None else f"Chip {chip}, {self._config['chips'][chip]['part']}"

    def _line(self, chip: int | None, label: str, text: str) -> None:
        if self._title(chip) != self._heading:
            self._heading = self._title(chip)
            self._say(f"  {self._heading}")
        width = max(shutil.get_terminal_size((100, 0)).columns - _INDENT, 40)
        for row in text.splitlines():
            for line in textwrap.wrap(row, width):
                self._say(f"    {label}".ljust(_INDENT) + line)
                label = ""


def _place(led: Event) -> str:
    color = f" {led['color']}" if led["color"] else ""
    dead = " (listed as dead)" if led["listed_dead"] else ""
    return f"x {led['x']}, y {led['y']}{color}: channel {led['channel']}, {led['pin']}{dead}"
