"""Talks to a running controller over its serial port, without stopping it."""

import json
import re
import time
from collections.abc import Iterator
from typing import Any

import serial

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import causes, connection, listing, senders
from backlit_tools.link.connection import NoAnswer

OTHER_VERSION = "the controller is of another version; `backlit deploy` updates it"
_ANSWER = re.compile(rb"backlit (\{.*)\n")
_COMMAND_BYTES = 200
_ERROR_FILE = "backlit_error.txt"
_REPL_HAS_ANSWERED = re.compile(rb">>>>|\nOSError: .*\n>>> ")
_ANSWER_S = 2
_TRIES = 3
_EMULATOR_S = 30  # it takes seconds to answer, and more on a busy PC


def ask_board(port: str, request: dict[str, Any]) -> dict[str, Any]:
    """Like `ask`, by a port's name, and again if the board leaves the bus meanwhile."""

    def open_and_ask(name: str) -> dict[str, Any]:
        with connection.open_serial(name) as line:
            timeout_s = patience_s(name, _ANSWER_S)
            if "notify" not in request:
                return ask(line, request, timeout_s)
            # Sent again for a late answer, it would ring twice. So an empty command clears the way.
            ask(line, {"set": {}}, timeout_s)
            return ask(line, request, _TRIES * timeout_s, tries=1)

    return connection.persist(port, open_and_ask)


def patience_s(port: str, on_a_board_s: float) -> float:
    """How long to wait for an answer. A pty may be the emulator's."""
    return _EMULATOR_S if listing.is_pty(listing.device_of(port)) else on_a_board_s


def packet(request: dict[str, Any]) -> bytes:
    return senders.tpm2_command(_encode(request))


def ask(
    port: serial.Serial, request: dict[str, Any], timeout_s: float = _ANSWER_S, tries: int = _TRIES
) -> dict[str, Any]:
    """Send a command, and return the controller's status."""
    port.timeout, port.write_timeout = 0.05, timeout_s
    for _ in range(tries):  # a frame that another sender left unfinished swallows the first
        port.reset_input_buffer()
        for text in _texts(request):
            answer, heard = _exchange(port, text, timeout_s)
            if answer is None:
                break
        if answer is not None:
            if "state" in answer and "chips" not in answer:
                raise Failure(OTHER_VERSION)
            return causes.explain(answer)
    said = heard.decode(errors="replace").strip().splitlines()
    hint = f"It printed: {said[-1]}" if said else "Is the firmware deployed, and is this its port?"
    raise NoAnswer(f"no answer from {port.port}. {hint}")


def _exchange(
    port: serial.Serial, text: bytes, timeout_s: float
) -> tuple[dict[str, Any] | None, bytes]:
    """The answer to one packet, if it comes, and all that was heard."""
    port.write(senders.tpm2_command(text))
    piece, heard = json.loads(text), b""
    awaited = None if piece.get("last") else piece.get("piece")
    deadline_s = time.monotonic() + timeout_s
    while time.monotonic() < deadline_s:
        heard = heard[-65536:] + port.read(port.in_waiting or 1)
        for line in _ANSWER.findall(heard):  # an earlier packet's answer may come late
            if (answer := _parse(line)).get("piece") == awaited:
                return answer, heard
        if text + b"\x36" in heard:  # only the REPL echoes
            raise Failure(f"the controller is not running. {last_words(port)}")
    return None, heard


def _texts(request: dict[str, Any]) -> Iterator[bytes]:
    """What each packet carries: the request, or if that is too long, a piece of it."""
    if len(whole := _encode(request)) <= _COMMAND_BYTES:
        yield whole
        return
    rest, number = json.dumps(request, ensure_ascii=False), 0
    while rest:
        for letters in range(_COMMAND_BYTES, 0, -1):
            last = {"last": True} if letters >= len(rest) else {}
            text = _encode({"piece": number, "json": rest[:letters]} | last)
            if len(text) <= _COMMAND_BYTES:
                break
        yield text
        rest, number = rest[letters:], number + 1


def _encode(request: dict[str, Any]) -> bytes:
    # A board with 0.2.0 garbles the escapes of characters beyond U+FFFF. "Ada" could open a frame.
    text = re.sub("A(?=[dw]a|wA|Wa)", r"\\u0041", json.dumps(request, ensure_ascii=False))
    # Padded, so that the length byte is no control key should the REPL be listening instead.
    return text.encode(errors="replace").ljust(32)


def _parse(line: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(line)
    except ValueError:
        raise Failure("the answer was garbled; is another program using the port?") from None
    if "error" in answer:
        raise BadInput(answer["error"])
    return answer


def last_words(port: serial.Serial) -> str:
    """Ask the REPL for the cause that the firmware left behind."""
    port.write(f'\x03print("<" * 3 + open("{_ERROR_FILE}").read() + ">" * 4)\r'.encode())
    port.timeout, heard = 0.05, b""
    deadline_s = time.monotonic() + patience_s(str(port.port), 1)
    while time.monotonic() < deadline_s and not _REPL_HAS_ANSWERED.search(heard):
        heard += port.read(port.in_waiting or 1)
    _, found, cause = heard.partition(b"<<<")
    if found:
        return "It stopped because:\n" + cause.partition(b">>>>")[0].decode(errors="replace")
    return "The board is at its REPL: `mpremote resume reset` starts it again."
