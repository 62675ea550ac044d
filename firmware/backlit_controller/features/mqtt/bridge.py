"""Turns messages into commands, and publishes the answers and the state."""

import json
from time import ticks_diff, ticks_ms

from micropython import const

from backlit.checks import choice, number
from backlit_controller.features.mqtt.link import MOST_BYTES, publication
from backlit_controller.status import COUNTER_MASK, object_in

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.features.mqtt.link import Link
    from backlit_controller.features.mqtt.state import State
    from backlit_controller.protocols import Host, Section

_BUDGET_MS = const(4)  # for the messages of one turn
_MOST_A_SECOND = const(40)  # of each kind, so that a flood of values leaves the light to its owner
_FIRST_BRIGHTNESS = 0.1  # full light is no safe guess for a supply that nobody has vouched for
_MOST_NAMES = const(64)  # more than a board holds, unless they are forgotten by another way
_MOST_DIGITS = const(6)  # that a board's floats keep


def _object(text: str) -> "Section":
    value = object_in(text.encode())
    if value is None:
        raise ValueError("give a JSON object")
    return value


def _value(text: str) -> object:
    """A number, unless the board would then show it otherwise, as it would 21.50 or 007."""
    try:
        if len(text) - text.count(".") <= _MOST_DIGITS and text[-1:].isdigit():
            value = float(text) if "." in text else int(text)
            if str(value) == text:
                return value
    except ValueError:
        pass
    return text or None


class Bridge:
    is_eager = True

    def __init__(
        self, host: "Host", link: "Link", state: "State", topic: str, greeting: "list[bytes]"
    ) -> None:
        self._host, self._link, self._state, self._topic = host, link, state, topic + "/"
        self._greeting, self._greeted = greeting, 0
        self._answer = ""  # which is yet to be published
        self._counts: dict[str, int] = {}  # of this second's messages, by kind
        self._counted_ms = ticks_ms()
        self._heard: Section = {}  # the last message on each value's topic
        self._refused, self._refusal = 0, ""

    def tend(self, now_ms: "Ticks") -> None:
        """Apart from `_work`, whose variables have to go on the heap."""
        link = self._link
        if link.has_work(now_ms) or (link.is_up and (self._state.watch(now_ms) or self._answer)):
            self._work(now_ms)

    def _work(self, now_ms: "Ticks") -> None:
        link = self._link
        try:
            link.work(now_ms)
            while message := link.take():
                self._hear(message[0], message[1], message[2])
                if ticks_diff(ticks_ms(), now_ms) >= _BUDGET_MS:
                    break
            if not link.is_up:
                self._greeted, self._answer = 0, ""
                return
            self._state.update(now_ms)
            if link.is_free():
                self._speak()
        except (OSError, ValueError, MemoryError) as error:
            link.fail(error)

    def report(self, status: "Section") -> None:
        status["mqtt"] = {
            "connected": self._link.is_up,
            "topic": self._topic[:-1],
            "refused": self._refused,
            "why": self._refusal or None,
        }

    def close(self) -> None:
        self._link.close()

    def _speak(self) -> None:
        state, topic, data = self._state, self._topic, b""
        if self._greeted < len(self._greeting):
            self._link.send(self._greeting[self._greeted])
            self._greeted += 1
            state.refresh()
            return
        if state.is_new:
            data = publication(topic + "state", state.spell(), True)
        if self._greeted == len(self._greeting):
            data += publication(topic + "availability", "online", True)
            self._greeted += 1
        # Every message is answered. That also acknowledges it at once, where lwIP would take up to
        # 250 ms, for which the broker would hold the next one back.
        if self._answer:
            answer, self._answer = self._answer, ""
            data += publication(topic + "answer", answer, False)
        if data:
            self._link.send(data)

    def _hear(self, topic: str, payload: "bytes | None", is_retained: bool) -> None:
        kind, _, name = topic[len(self._topic) :].partition("/")
        if not topic.startswith(self._topic):
            kind = ""
        if not 0 <= ticks_diff(ticks_ms(), self._counted_ms) < 1000:
            self._counted_ms = ticks_ms()
            self._counts.clear()
        self._counts[kind] = count = self._counts.get(kind, 0) + 1
        answer = ""
        try:
            if payload is None:
                raise ValueError("a message may have %d bytes, with its topic" % MOST_BYTES)
            if count > _MOST_A_SECOND:
                raise ValueError("more than %d messages a second" % _MOST_A_SECOND)
            if is_retained and kind != "value":  # it was obeyed when it was new, or is too old
                return
            request = self._request(kind, name, payload.decode(), is_retained)
            if request:
                self._host.obey(request)
            elif request is not None:
                answer = json.dumps(self._host.command(request))
        except Exception as error:  # whatever a message holds, it is no reason to stop the light
            self._refused = self._refused + 1 & COUNTER_MASK
            why = "the message is not UTF-8" if isinstance(error, UnicodeError) else str(error)
            self._refusal = why or "too little heap"
            answer = json.dumps({"error": self._refusal})
        self._answer = answer or self._answer or "{}"

    def _request(self, kind: str, name: str, text: str, is_retained: bool) -> "Section | None":
        if kind == "value":
            self._take_value(name, _value(text.strip()), is_retained)
            return None
        if kind == "text":
            return {"set": {"text": text}}
        if not text:  # which is how a retained message is removed
            return None
        if kind == "notify":
            return {"notify": text}
        if kind == "command":
            return _object(text)
        if kind == "light":
            return {"set": self._settings(_object(text) if "{" in text else {"state": text})}
        if text == "online":  # Home Assistant has started
            self._greeted = min(self._greeted, 1)
        return None

    def _take_value(self, name: str, value: object, is_retained: bool) -> None:
        """What a reconnection only repeats is not fresh, and replaces nothing that came since."""
        if is_retained and self._heard.get(name) == value:
            return
        self._host.obey({"values": {name: value}})
        if len(self._heard) > _MOST_NAMES:
            self._heard.clear()
        self._heard[name] = value
        if value is None:
            del self._heard[name]

    def _settings(self, light: "Section") -> "Section":
        settings: dict[str, Any] = {}
        if "state" in light:
            word = str(light["state"]).strip().upper()
            settings["on"] = bool(choice("state", word, ("OFF", "ON")))
            if settings["on"] and self._state.is_unlit():
                settings["brightness"] = _FIRST_BRIGHTNESS
        if "brightness" in light:
            settings["brightness"] = number("brightness", light["brightness"], 0, 255) / 255
        if "effect" in light:
            effect, numbered = light["effect"], self._state.effects[:-1]
            # A name is saved as a name, which outlasts a change in the scenes' order.
            is_unnamed = effect in numbered and effect.startswith("%d " % numbered.index(effect))
            settings["scene"] = numbered.index(effect) if is_unnamed else effect
        if not settings:
            raise ValueError('light: give "state", "brightness" or "effect"')
        return settings
