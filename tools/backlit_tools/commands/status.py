"""`backlit status`: ask a running controller how it is doing."""

import argparse
import json
import re
from collections.abc import Iterator
from typing import Any

from backlit_tools.errors import BadInput
from backlit_tools.link import causes, connection, control, http
from backlit_tools.link.shapes import shape_of
from backlit_tools.terminal import printable, printable_lines
from backlit_tools.typed import wifi

_NEXT_LINE = "\n" + " " * 14
_TIME_SOURCES = {"pc": "a PC", "ntp": "NTP", "rtc": "the board's RTC"}
_PAUSES = {
    "moving": "while the rate is moving",
    "slow": "while the rate is under 50 Hz",
    "unlocked": "while the rate is one that the chips cannot follow",
}
_CLOCKS = {"oscillator": "on its oscillator, which needs no lock", "hsync": "clocked by HSYNC"}
_LOCKS = {True: "DPLL locked", False: "DPLL NOT locked", None: "on its DPLL, lock unknown"}
_SENSOR_FAULTS = {"ntc_open": "open", "ntc_short": "shorted"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        help="the board's serial port (default: that of the only board on USB), or its page, as in "
        "http://hall.local",
    )
    parser.add_argument(
        "--wifi",
        metavar="FILE",
        help=f"a wifi.json with the page's password (or set {http.VARIABLE}, or type it)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    status = send(args, {})
    print(json.dumps(status) if args.json else describe(status))
    return 0


def ask(port_name: str | None, request: dict[str, Any]) -> dict[str, Any]:
    return control.ask_board(connection.find_port(port_name), request)


def send(args: argparse.Namespace, request: dict[str, Any]) -> dict[str, Any]:
    """By the serial line or by HTTP, as `--port` says."""
    if re.fullmatch(r"[\w.-]+(\.local|(\.\d+){3})(:\d+)?/?", args.port or ""):
        raise BadInput(f"--port: for a board on the network, give http://{args.port}")
    if not http.is_url(args.port or ""):
        return ask(args.port, request)
    secrets = json.loads(wifi.read_option(args.wifi)) if args.wifi else {}
    return http.ask_board(args.port, request, secrets.get("web_password", ""))


def describe(status: dict[str, Any]) -> str:
    current = "unknown" if status["current_ma"] is None else f"about {status['current_ma']:.0f} mA"
    if status["limiting"]:
        current += ", limited by max_ma"
    if status["derating"] < 1 and not _temperature(status):
        current += f", dimmed to {status['derating']:.0%} by heat"
    rows = {
        "panel": shape_of(status["panel"]),
        "inputs": ", ".join(sorted(name for name, on in status["inputs"].items() if on)),
        "source": status["source"] or f"none ({status['state']})",
        "scene": describe_scene(status),
        "notice": _notice(status),
        "clock": describe_time(status),
        "night": _night(status),
        "light": _NEXT_LINE.join(_why_dim(status)),
        "lines": ", ".join(_lines(status)),
        "temperature": _temperature(status),
        "frame rate": f"{status['fps']} a second",
        "vsync": _vsync(status),
        "strobe": describe_strobe(status),
        "frames": "{received} received, {shown} shown, {dropped} dropped, {bad} bad".format(
            **status
        ),
        "not shown": _NEXT_LINE.join(map(_trace, status["not_shown"])),
        "current": current,
        "chains": _NEXT_LINE.join(_chains(status)),
        "faults": _NEXT_LINE.join(_faults(status)) or "none",
        "bus errors": f"{status['bus_errors']}; chips set up again: {status['restores']}",
        "free heap": "unknown" if status["free_heap"] is None else f"{status['free_heap']} bytes",
        "settings": describe_settings(status),
        "address": status["address"],
        "mqtt": _mqtt(status),
        "page": status.get("web"),
        "id": status.get("id"),
        "version": status.get("version"),
        "problem": _NEXT_LINE.join(filter(None, [status["problem"], *scene_problems(status)])),
    }
    lines = [printable_lines(f"  {key:<12}{row}") for key, row in rows.items() if row]
    return "\n".join([printable(status["name"]), *lines])


def describe_settings(status: dict[str, Any]) -> str:
    words = [
        f"{key} {'forever' if value is None else format(value, '.4g')}"
        for key, value in sorted(status["settings"].items())
        if key != "on"
    ]
    return ", ".join(words if status["settings"].get("on", True) else ["off", *words])


def describe_strobe(status: dict[str, Any]) -> str | None:
    if not (strobe := status.get("strobe")) or strobe["state"] == "off":
        return None
    shown = strobe["goal"] or strobe
    light = f"{shown['light']:.0%} of the light"
    if strobe["state"] == "paused":
        return f"paused {_PAUSES.get(strobe['why'], '')}; {light}"
    start, sweep = shown["start"], shown["sweep"]
    when = f"all together at {start:.0%}"
    if sweep:
        when = f"from {start:.0%} at the top to {start + sweep:.0%} at the bottom"
    lit = "changing to be lit" if strobe["goal"] else "lit"
    return f"{lit} for {shown['lit']:.0%} of each frame, {when}; {light}"


def _vsync(status: dict[str, Any]) -> str | None:
    if status.get("input_hz") is not None:
        above = ", which is above the board file's vsync.hz" if status.get("above_hz") else ""
        return f"following an input of {status['input_hz']:g} Hz{above}"
    return "no input signal: carrying on by itself" if status.get("follows") else None


def _chains(status: dict[str, Any]) -> Iterator[str]:
    for index, chip in enumerate(status.get("chips", ())):
        if "string_ma" in chip:
            words = [f"about {chip['current_ma']:.0f} mA, at {chip['string_ma']:.3g} mA a string"]
            if chip["fb1_ua"] is not None:
                words.append(f"FB1 {chip['fb1_ua']:g} uA, FB2 {chip['fb2_ua']:g} uA")
            words.append(_CLOCKS.get(chip["clock"]) or _LOCKS[chip["locked"]])
            yield f"chip {index}: {'; '.join(words)}"


def _mqtt(status: dict[str, Any]) -> str | None:
    if not (mqtt := status.get("mqtt")):
        return None
    line = f"{'connected' if mqtt['connected'] else 'not connected'}, under {mqtt['topic']}"
    return line + (f"; {mqtt['refused']} refused. The last: {mqtt['why']}" if mqtt["why"] else "")


def _night(status: dict[str, Any]) -> str | None:
    if not (night := status.get("night")):
        return None
    now = " (now)" if night["active"] else ""
    return f"{night['from']} to {night['to']}, at {100 * night['brightness']:.3g}%{now}"


def _notice(status: dict[str, Any]) -> str | None:
    scenes = status.get("scenes", {})
    if (text := scenes.get("notice")) is None:
        return f"{scenes['notices']} waiting" if scenes.get("notices") else None
    waiting = scenes["notices"] - 1
    return f'showing "{printable(text)}"' + f", and {waiting} waiting" * bool(waiting)


def describe_scene(status: dict[str, Any]) -> str | None:
    if not (scenes := status.get("scenes")):
        return None
    turn = "auto" if scenes["held"] is None else f"holding {scenes['held']}"
    text = "" if scenes["text"] is None else f'; text "{printable(scenes["text"])}"'
    return f"{scenes['index']} ({scenes['kind']}) of 0 to {scenes['count'] - 1}, {turn}{text}"


def describe_time(status: dict[str, Any]) -> str | None:
    if not (time := status.get("time")):
        return None
    if not time["local"]:
        return "not set; use `backlit set time=now`"
    return f"{time['local']}, from {_TIME_SOURCES.get(time['set_by'], time['set_by'])}"


def scene_problems(status: dict[str, Any]) -> list[str]:
    failed = status.get("scenes", {}).get("failed", ())
    problems = [f"scene {each['scene']} is skipped: {each['why']}" for each in failed]
    return [*problems, *filter(None, [status.get("time", {}).get("problem")])]


def _sensor_fault(status: dict[str, Any]) -> str | None:
    kinds = (fault["kind"] for fault in status["faults"])
    return next((_SENSOR_FAULTS[kind] for kind in kinds if kind in _SENSOR_FAULTS), None)


def _why_dim(status: dict[str, Any]) -> Iterator[str]:
    """What the lines, the temperature and a silent sender take away."""

    def effect(share: float) -> str:
        return f"dimmed to {100 * share:.3g}%" if share else "dark"

    if status["state"] == "held":
        yield "the last frame of a sender that has stopped; set idle_level for an even light"
    elif status["state"] == "dark" and "zones" in status["inputs"]:
        yield "dark: no zones are coming"
    if not status["settings"].get("on", True):
        yield "dark: switched off; use `backlit set on`"
    if status.get("night", {}).get("active"):
        yield f"night, until {status['night']['to']}"
    if status["enabled"] is False:
        yield "dark: the enable line is inactive"
    if status["adjust"] not in (None, 1):
        yield f"{effect(status['adjust'])}: the dimming line asks for that"
    if fault := _sensor_fault(status):
        yield f"{effect(status['derating'])}: the temperature sensor is {fault}"
    elif status["derating"] < 1 and status["temperature_c"] is not None:
        yield f"{effect(status['derating'])}: too hot, until it has cooled"


def _lines(status: dict[str, Any]) -> Iterator[str]:
    if status["enabled"] is not None:
        yield "enabled" if status["enabled"] else "disabled"
    if status["adjust"] is not None:
        yield f"dimming line at {status['adjust']:.1%}"


def _temperature(status: dict[str, Any]) -> str | None:
    if status["temperature_c"] is not None:
        return f"{status['temperature_c']:.1f} C"
    return "unknown" if _sensor_fault(status) else None


def _trace(trace: dict[str, Any]) -> str:
    times = "once," if trace["count"] == 1 else f"{trace['count']} times, last"
    return f"{trace['input']}: {trace['why']} ({times} {trace['ago_s']} s ago)"


def _faults(status: dict[str, Any]) -> Iterator[str]:
    for fault in status["faults"]:
        yield ": ".join(filter(None, causes.fault_words(fault, status)))
    if status.get("more_faults"):
        yield f"and {status['more_faults']} more"
