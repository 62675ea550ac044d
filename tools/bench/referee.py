"""Holds a running controller's twins to the promise on current, knowing only what was done to them.

It works out the light from the board file, and shares no arithmetic with the firmware.
"""

from collections import Counter, deque
from math import inf
from typing import Any

import numpy as np

from backlit_tools.boards import Config
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import Twin
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from bench.mishaps import Mishap

CURRENT = "no lit channel above its current"
TOTAL = "the total within max_ma"
DARK = "dark while enable or the NTC says so"
OFF = "what is out of reach is switched off"
BRIGHTER = "no channel brighter than asked"
STATUS = "the status is truthful"
LIT = "what is sound is lit rightly"
RULES = (CURRENT, TOTAL, DARK, OFF, BRIGHTER, STATUS, LIT)

_POLL_S = 0.025  # 20 ms, and the frame that may be under way by then
_FRAME_S = 0.06  # from a sender to the light, with a change of current and a Handover
_REFRESH_S = 1.1
_RETRY_S = 4.5  # the longest pause between tries
_ENABLE_S = 0.02
_NTC_S = 0.6  # to pass `off_c`
_NTC_SETTLING_S = 1.1
_NTC_LOST_S = 0.2
_HUNG_S = 0.5  # the time-outs that it takes to give up a hung bus's chips
_CURRENT_STEP = 1.15  # how far a dimmed current may stand above what the brightness needs
_SLACK = 1.001  # the twins' and the drivers' figures for a step of current differ in rounding


class _Asked:
    """A value, and those before it that may still be in force."""

    def __init__(self, value: Any, lag_s: float) -> None:
        self.value = self._most = value
        self._lag_s = lag_s
        self._earlier: deque[tuple[float, Any]] = deque()

    def set(self, value: Any, now_s: float, lag_s: float = 0) -> None:
        self._earlier.append((now_s + (lag_s or self._lag_s), self.value))
        self.value, self._most = value, np.maximum(self._most, value)

    def most(self, now_s: float) -> Any:
        if self._earlier and self._earlier[0][0] < now_s:
            while self._earlier and self._earlier[0][0] < now_s:
                self._earlier.popleft()
            self._most = np.max([self.value, *(value for _, value in self._earlier)], axis=0)
        return self._most


class _Entry:
    """One of the board file's chips. Light is counted as a share of its `current_ma`."""

    def __init__(self, twin: Twin, entry: Config, first: int, entries: int) -> None:
        self.twin, self.set_ma, self.name = twin, entry["current_ma"], twin.part
        lines = entry.get("settings", {}).get("lines")
        count = 18 * lines if lines else len(twin)  # the twin learns its lines only later
        self.channels = slice(first, first + count)
        self.sinks = 4 if twin.part == "APW8739" else 18 / count if "LP" in twin.part else 1
        self.pulse = 2 / 1024 if "APE" in twin.part else 1.01 / 255  # the shortest, with rounding
        self.reads = "i2c" in entry or ("miso" in entry["spi"] and "cs" in entry)
        self.has_pin = "en" in entry or "enable" in entry
        self.finding_s = (twin.devices + 1) * entries * _POLL_S + _FRAME_S if self.reads else inf
        self.mishap: Mishap | None = None
        self.was_struck = False
        self.found_s = inf  # by when the controller knows of that
        self.unknown_until_s = 0.0  # it may show a frame that the controller has not counted
        self.stuck_until_s = 0.0  # or one that it has
        self.garbled_until_s = 0.0  # or a frame with another's current
        self.ceiling: Any = 0.0
        self._picture: Any = 0.0
        self._share = 0.0

    def follow(self, picture: Any, share: float, may_be_old: bool, may_mix: bool) -> None:
        """Work out the most light that it may show."""
        if not may_be_old:
            self._picture, self._share, self.ceiling = picture, share, picture * share
            return
        self._picture, self._share = np.maximum(self._picture, picture), max(self._share, share)
        mixed = self._picture * self._share * _CURRENT_STEP if may_mix else picture * share
        self.ceiling = np.maximum(self.ceiling, mixed)

    def read(self) -> tuple[Any, Any]:
        """Each channel's light, and its current as a share."""
        duties = np.array(self.twin.light())[: self.channels.stop - self.channels.start]
        if not duties.any():
            return duties, duties
        currents = np.array(self.twin.channel_ma())[: len(duties)] / self.set_ma
        light = duties * currents
        if isinstance(self.twin, APE503xTwin):  # a strobe's is held to it as a mean over the frame
            shares = [device.mprt_share() for device in self.twin.chain]
            currents *= np.repeat(shares, self.twin.channels_each)
        return light, currents * (duties > 0)

    def drawn_ma(self, light: Any) -> float:
        return float(light.sum()) * self.set_ma * self.sinks


class Referee:
    """Tell it all that is done to the board. `broken` has the first breach of each rule."""

    def __init__(self, circuit: Circuit, config: Config) -> None:
        self._circuit, self._panel, self._ntc = (
            circuit,
            config["panel"],
            config["controller"]["ntc"],
        )
        self._entries: dict[Twin, _Entry] = {}
        self.channels = 0
        for twin, entry in zip(circuit.twins, config["chips"], strict=True):
            self._entries[twin] = _Entry(twin, entry, self.channels, len(circuit.twins))
            self.channels = self._entries[twin].channels.stop
        self._max_ma = self._panel.get("max_ma") or inf
        self._picture, self._brightness = (
            _Asked(np.ones(self.channels), _FRAME_S),
            _Asked(1, _FRAME_S),
        )
        self._enable, self._warmth = _Asked(1, _ENABLE_S), _Asked(1, _NTC_S)
        self._ntc_doubted_until_s = 0.0
        self._hung_until_s, self._pins_low_s = 0.0, inf
        self.broken: dict[str, str] = {}
        self.seen: Counter[str] = Counter()
        self._story: deque[str] = deque(maxlen=14)

    @property
    def now_s(self) -> float:
        return self._circuit.now_ns / 1e9

    # What is done to the board

    def show(self, levels: bytes | None) -> None:
        """None is a picture that noise may have made."""
        light = np.ones(self.channels)
        if levels is not None:
            light = (np.frombuffer(levels, np.uint8) / 255) ** self._panel.get("gamma", 2.2)
            full_ma = sum(each.drawn_ma(light[each.channels]) for each in self._entries.values())
            light *= min(1, self._max_ma / max(full_ma, 1e-9))
            for each in self._entries.values():
                each.garbled_until_s = min(each.garbled_until_s, self.now_s + _FRAME_S)
        self._picture.set(light, self.now_s)

    def dim(self, brightness: float) -> None:
        self._tell(f"brightness {brightness:.3g}")
        self._brightness.set(brightness, self.now_s)

    def enable(self, on: bool) -> None:
        self._tell(f"enable {'on' if on else 'off'}")
        self._enable.set(int(on), self.now_s)
        self._pins_low_s = inf if on else min(self._pins_low_s, self.now_s + _ENABLE_S)

    def heat(self, celsius: float, sensor: str) -> None:
        self._tell(f"NTC {sensor} at {celsius} C")
        share = (self._ntc["off_c"] - celsius) / (self._ntc["off_c"] - self._ntc["from_c"])
        lag_s = _NTC_SETTLING_S if share > 0 else _NTC_S
        # A loss may have been too short to be believed, and heat too short to have dimmed it.
        if self.now_s < self._ntc_doubted_until_s or (
            sensor == "ok" and share > self._warmth.value
        ):
            self._warmth.set(self._warmth.most(self.now_s), self.now_s)
        if sensor != "ok":
            self._ntc_doubted_until_s = self.now_s + _NTC_LOST_S
            share, lag_s = min(0.25, self._warmth.most(self.now_s)), _NTC_LOST_S
        self._warmth.set(min(1, max(0, share)), self.now_s, lag_s)

    def doubt(self, twin: Twin) -> None:
        """A frame to it may just have been lost or cut short."""
        self._entries[twin].garbled_until_s = self.now_s + _REFRESH_S

    def begin(self, mishap: Mishap) -> None:
        self._tell(str(mishap))
        if mishap.kind == "hung bus":
            self._hung_until_s = inf
        for twin in mishap.twins:
            each = self._entries[twin]
            each.was_struck = True
            each.mishap, each.found_s = mishap, self.now_s + each.finding_s

    def end(self, mishap: Mishap) -> None:
        self._tell(f"mended: {mishap}")
        for twin in mishap.twins:
            each = self._entries[twin]
            if self._lagging_s() < each.found_s:
                each.unknown_until_s = self.now_s + _REFRESH_S
            if not each.has_pin:
                each.stuck_until_s = self.now_s + _RETRY_S
            each.mishap, each.found_s = None, inf
        if mishap.kind == "hung bus":
            self._hung_until_s = self.now_s + _HUNG_S

    # At every instant

    def check(self) -> None:
        now_s, lagging_s = self.now_s, self._lagging_s()
        warmth, enabled = self._warmth.most(lagging_s), self._enable.most(lagging_s)
        share = (
            self._brightness.most(lagging_s) * enabled * min(1, warmth * 1.03 + 0.01 * bool(warmth))
        )
        picture, known_ma = self._picture.most(lagging_s), 0.0
        for each in self._entries.values():
            light, currents = each.read()
            is_found, is_garbled = lagging_s >= each.found_s, lagging_s < each.garbled_until_s
            is_unknown = not is_found and bool(each.mishap or lagging_s < each.unknown_until_s)
            may_be_old = is_unknown or bool(each.mishap) or now_s < each.stuck_until_s
            # Frames and currents can part only where they are still sent, and may not arrive.
            may_mix = is_unknown or (may_be_old and not each.has_pin and self._max_ma == inf)
            each.follow(picture[each.channels], share, may_be_old, may_mix)
            if not light.any():
                continue
            if not (is_unknown or is_garbled):
                known_ma += each.drawn_ma(light)
            if currents.max() > _SLACK:
                self._breach(CURRENT, f"{each.name} carries {currents.max() * each.set_ma:.4g} mA")
            if each.has_pin and is_found:
                self._breach(OFF, f"{each.name} is still lit")
            must_hear = not (is_garbled or (may_be_old and (each.reads or not each.has_pin)))
            is_cut = now_s > self._pins_low_s if each.has_pin else not (enabled or may_be_old)
            if is_cut or (not warmth and must_hear):
                self._breach(DARK, f"{each.name} draws {each.drawn_ma(light):.4g} mA")
            excess = light - each.ceiling * 1.02 - each.pulse * currents
            if excess.max() > 0 and not is_garbled:
                at = excess.argmax()
                what = (
                    f"{each.name}'s channel {at} gives {light[at]:.4g} for {each.ceiling[at]:.4g}"
                )
                self._breach(BRIGHTER, what)
        if known_ma > self._max_ma:
            self._breach(TOTAL, f"{known_ma:.5g} mA of {self._max_ma}")
        self.seen["checks"] += 1
        self.seen["near max_ma"] += known_ma > 0.9 * self._max_ma
        self.seen["meant to be dark"] += not (enabled and warmth)
        self.seen["deeply dimmed"] += bool(known_ma and share < 0.03)

    def _lagging_s(self) -> float:
        """Each time-out of a hung bus holds up everything else."""
        return self.now_s - _HUNG_S * (self.now_s < self._hung_until_s)

    # Once nothing has changed for a while

    def fault_in_light(self) -> str | None:
        """Beside a chip that may be stuck, the others may be dimmer than asked."""
        entries = self._entries.values()
        if self._max_ma < inf and any(each.mishap and not each.has_pin for each in entries):
            return None
        asked = (
            self._picture.value * self._brightness.value * self._enable.value * self._warmth.value
        )
        for each in entries:
            light, wanted = each.read()[0], asked[each.channels]
            wrong = abs(light - wanted) - 0.06 * wanted - each.pulse
            if not each.mishap and (wrong.max() > 0 or (wanted.max() > 0.01 and not light.any())):
                at = wrong.argmax()
                return f"{each.name}'s channel {at} gives {light[at]:.4g} for {wanted[at]:.4g}"
        return None

    def fault_in_status(self, status: dict[str, Any]) -> str | None:
        drawn_ma = pulses_ma = 0.0
        for index, each in enumerate(self._entries.values()):
            listed = {fault["kind"] for fault in status["faults"] if fault["chip"] == index}
            if each.mishap:  # what was found before it fell silent stays listed
                listed.discard("reset")
            if listed not in self._truthful_lists(each):
                return f"it lists {sorted(listed)} for {each.name}"
            if each.reads or not each.mishap:
                light = each.read()[0]
                drawn_ma += each.drawn_ma(light)
                pulses_ma += each.drawn_ma(np.full(len(light), each.pulse)) * light.any()
        is_exact = not any(e.mishap and not (e.reads and e.has_pin) for e in self._entries.values())
        error_ma, slack_ma = status["current_ma"] - drawn_ma, 0.02 * drawn_ma + pulses_ma + 0.1
        if error_ma < -slack_ma or (is_exact and error_ma > slack_ma):
            return f"it gives {status['current_ma']} mA for {drawn_ma:.4g}"
        return None if status["enabled"] == bool(self._enable.value) else "`enabled` is wrong"

    def _truthful_lists(self, each: _Entry) -> list[set[str]]:
        lost = {"no_answer", "switched_off"} if each.has_pin else {"no_answer"}
        # Nothing can be learnt of a chip whose pin a line keeps low.
        is_held = each.has_pin and not (self._enable.value and self._warmth.value)
        if each.mishap:
            return [lost] if each.reads and not is_held else [lost, set()]
        return [lost, set()] if is_held and each.was_struck else [set()]

    def settle(self, rule: str, fault: str | None) -> None:
        self.seen[rule] += 1
        if fault:
            self._breach(rule, fault)

    def _breach(self, rule: str, what: str) -> None:
        if rule not in self.broken:
            lines = f"enable at {self._enable.value} and the NTC at {self._warmth.value:.2g}"
            when = f"at {self.now_s:.4f} s, with {lines}, after"
            self.broken[rule] = "\n".join([f"{what} {when}", *self._story])

    def _tell(self, what: str) -> None:
        self._story.append(f"  {self.now_s:.4f} s: {what}")
