"""`backlit status`: ask a running controller how it is doing."""

import argparse
import json
from typing import Any

from backlit_tools.link import connection, control
from backlit_tools.link.shapes import shape_of
from backlit_tools.terminal import printable, printable_lines

_NEXT_LINE = "\n" + " " * 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    connection.add_port_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    status = ask(args.port, {})
    print(json.dumps(status) if args.json else describe(status))
    return 0


def ask(port_name: str | None, request: dict[str, Any]) -> dict[str, Any]:
    return control.ask_board(connection.find_port(port_name), request)


def describe(status: dict[str, Any]) -> str:
    current = "unknown" if status["current_ma"] is None else f"about {status['current_ma']:.0f} mA"
    if status["limiting"]:
        current += ", limited by max_ma"
    if status["derating"] < 1:
        current += f", dimmed to {status['derating']:.0%} by heat"
    rows = {
        "panel": shape_of(status.get("panel")),  # an older controller lacks the keys read by get()
        "inputs": ", ".join(sorted(name for name, on in status.get("inputs", {}).items() if on)),
        "source": status["source"] or f"none ({status['state']})",
        "frame rate": f"{status['fps']} a second",
        "frames": "{received} received, {shown} shown, {dropped} dropped, {bad} bad".format(
            **status
        ),
        "not shown": _NEXT_LINE.join(map(_trace, status.get("not_shown", ()))),
        "current": current,
        "faults": _NEXT_LINE.join(map(_fault, status["faults"])) or "none",
        "bus errors": f"{status['bus_errors']}; chips set up again: {status['restores']}",
        "free heap": "unknown" if status["free_heap"] is None else f"{status['free_heap']} bytes",
        "settings": describe_settings(status),
        "address": status["address"],
        "problem": status["problem"],
    }
    lines = [printable_lines(f"  {key:<12}{row}") for key, row in rows.items() if row]
    return "\n".join([printable(status["name"]), *lines])


def describe_settings(status: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} {'forever' if value is None else format(value, '.4g')}"
        for key, value in sorted(status["settings"].items())
    )


def _trace(trace: dict[str, Any]) -> str:
    times = "once," if trace["count"] == 1 else f"{trace['count']} times, last"
    return f"{trace['input']}: {trace['why']} ({times} {trace['ago_s']} s ago)"


def _fault(fault: dict[str, Any]) -> str:
    text = f"{fault['kind']}: chip {fault['chip']}"
    if fault["channel"] is not None:
        text += f", channel {fault['channel']}"
    return text if fault["x"] is None else f"{text}, at x {fault['x']}, y {fault['y']}"
