"""Asks a controller whether frames will show: that they fit its panel, and reach an input."""

import contextlib
import json
import socket
import sys
from typing import Any

import serial

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import control, listing, senders
from backlit_tools.link.connection import GONE, NoAnswer
from backlit_tools.link.shapes import Shape, scrambles, shape_of

# Short, since another maker's receiver, or a line without a way back never answers.
_TRIES = 2
_SERIAL_WAIT_S = 0.5
_DDP_WAIT_S = 0.25
_DDP_CONFIG_QUERY = bytes.fromhex("42 00 00 fa 00000000 0000")
_DDP_HEADER_BYTES = 10


class Fit:
    """For frames of the shape `sent`, made for `board`, that go `to` a port or an address."""

    def __init__(self, to: str, board: str, sent: Shape, has_second: bool) -> None:
        self._to, self._board, self._sent = to, board, sent
        # Two ports cannot be told apart without an answer.
        self._wait_s = control.patience_s(to, _SERIAL_WAIT_S) if has_second else _SERIAL_WAIT_S
        self._doubtful_port: serial.Serial | None = None
        self._ignored_before = 0

    def check_panel(self, link: senders.Link) -> None:
        """Refuse frames that would be scrambled, and warn of those that would only fit badly."""
        if isinstance(link, senders.Peer):
            self._compare(_ask_by_ddp(link), typed=True)
            return
        status = _ask_by_serial(link, self._wait_s)
        self._compare(shape_of(status.get("panel")), typed=False)
        is_second = isinstance(self._to, listing.PortName) and self._to.is_second
        if _console_ignores_frames(status) and not is_second:
            self._doubtful_port, self._ignored_before = link, _ignored(status)["count"]

    def check_taken(self) -> None:
        """Call after each frame. Every port gives the same status, so only a frame can tell
        whether this one is a console that takes none."""
        port, self._doubtful_port = self._doubtful_port, None
        if port is None:
            return
        ignored = _ignored(_ask_by_serial(port, self._wait_s))
        if ignored["count"] > self._ignored_before:
            raise BadInput(f"the controller shows nothing from {self._to}: {ignored['why']}")

    def _compare(self, panel: Shape | None, typed: bool) -> None:
        if panel is None or panel == self._sent:
            return
        mismatch = f"--board {self._board} is {self._sent}, but the controller's panel is {panel}"
        if scrambles(self._sent, panel, typed):
            raise BadInput(
                f"{mismatch}, so the picture would be scrambled. "
                "Give the board file that was deployed to it"
            )
        print(f"Warning: {mismatch}. Playing all the same.", file=sys.stderr)


def _console_ignores_frames(status: dict[str, Any]) -> bool:
    if "inputs" not in status:  # no answer, as from another maker's receiver
        return False
    left_out = status.get("left_out", ())
    return status["inputs"].get("serial") is not True or "inputs.serial" in left_out


def _ignored(status: dict[str, Any]) -> dict[str, Any]:
    traces = status.get("not_shown", ())
    return next((trace for trace in traces if trace["cause"] == "serial_off"), {"count": 0})


def _ask_by_serial(port: serial.Serial, wait_s: float) -> dict[str, Any]:
    """The status, or nothing."""
    timeouts = port.timeout, port.write_timeout
    try:
        return control.ask(port, {}, wait_s, _TRIES)
    except (NoAnswer, *GONE):  # sending reports a port that has failed
        return {}
    except Failure as error:
        print(f"Warning: {error}", file=sys.stderr)
        return {}
    finally:
        with contextlib.suppress(*GONE):
            port.timeout, port.write_timeout = timeouts


def _ask_by_ddp(peer: senders.Peer) -> Shape | None:
    with socket.socket(peer.family, socket.SOCK_DGRAM) as udp:
        udp.settimeout(_DDP_WAIT_S)
        for _ in range(_TRIES):
            with contextlib.suppress(OSError, ValueError):
                udp.connect(peer.address)  # so that only the controller's answer is heard
                udp.send(_DDP_CONFIG_QUERY)
                match json.loads(udp.recv(2048)[_DDP_HEADER_BYTES:]):
                    case {"config": {"panel": panel}}:
                        return shape_of(panel)
                break
    return None
