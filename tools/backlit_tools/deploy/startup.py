"""Waits for the controller to come up after a restart, and finds out why if it does not."""

import json
import re
import time
from collections.abc import Callable
from typing import Any

import serial

from backlit_tools.errors import Failure
from backlit_tools.link import connection, control, listing, senders

_ASK_STATUS = senders.tpm2_command(b"{}")
_ASK_LAST = senders.tpm2_command(b'{"piece": 0, "json": ""}')  # its answer is unlike any other
_ASKS = 30  # they queue up while it boots, and must leave room in its input for a Ctrl-C
_RESET_S = 0.5  # until the old USB port has gone
_PATIENCE_S = 30
_EMULATOR_PATIENCE_S = 600  # it boots at a few percent of real speed
_PROMPT = b">>> "


def await_port(port: str) -> None:
    """Until a board that was restarted is back on the bus."""

    def try_to_open(name: str) -> None:
        with connection.open_serial(name):
            pass

    time.sleep(_RESET_S)
    connection.persist(port, try_to_open, away=True)


def await_status(port: str) -> dict[str, Any]:
    """The board leaves the bus for its reset, and once more if its controller adds a port."""
    time.sleep(_RESET_S)
    reran = False

    def explain(line: serial.Serial, deadline: float) -> str:
        nonlocal reran
        if reran:  # which took the board off the bus, so what it printed is lost again
            return control.last_words(line)
        reran = True
        return _rerun(line, deadline)

    def listen(name: str) -> dict[str, Any]:
        emulated = listing.is_pty(listing.device_of(name))
        with connection.open_serial(name, 0.1) as line:
            return _listen(line, _EMULATOR_PATIENCE_S if emulated else _PATIENCE_S, explain)

    try:
        return connection.persist(port, listen, away=True)
    except connection.NoAnswer:
        raise Failure(f"{port} did not come back after the restart; try `backlit status`") from None


def _listen(
    line: serial.Serial, patience_s: float, explain: Callable[[serial.Serial, float], str]
) -> dict[str, Any]:
    heard = b""
    ask_at, deadline = 0.0, time.monotonic() + patience_s
    while time.monotonic() < deadline:
        if time.monotonic() >= ask_at:
            line.write(_ASK_STATUS)
            ask_at = time.monotonic() + patience_s / _ASKS
        heard += line.read(4096)
        if answer := re.search(rb"backlit (\{.*\})\r?\n", heard):
            _drain(line, deadline)
            return json.loads(answer[1])
        # The controller keeps trying a chip that does not answer, and says so each time.
        complaints = re.findall(rb"backlit: (.*)\r\n", heard)
        if len(complaints) > 1:
            cause = complaints[-1].decode(errors="replace")
            raise Failure(f"the controller is waiting for its chips: {cause}")
        if _PROMPT in heard or _ASK_STATUS[-3:] in heard:  # the REPL echoes
            raise Failure(f"the controller did not start: {explain(line, deadline)}")
    raise Failure("the controller does not answer; `mpremote repl` and Ctrl-D show how it starts")


def _drain(line: serial.Serial, deadline: float) -> None:
    """Hear out the questions that queued up, or the next command would take their answers."""
    line.write(_ASK_LAST)
    heard = b""
    while b'{"piece": 0}' not in heard and time.monotonic() < deadline:
        heard = heard[-16:] + line.read(4096)


def _rerun(line: serial.Serial, deadline: float) -> str:
    """What main.py printed before USB was back is lost, so run it again with the port open."""
    line.write(b"\x03\x04")
    heard = said = b""
    while _PROMPT not in said and time.monotonic() < deadline:
        heard += line.read(4096)
        said = heard.partition(b"soft reboot\r\n")[2]
    text = said.partition(b"MicroPython v")[0].decode(errors="replace").replace("\r\n", "\n")
    return text.strip().removeprefix("backlit: ") or "it printed nothing; does boot.py end?"
