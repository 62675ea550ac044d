"""Asks a controller for its panel's shape, before it is sent frames that were made for another."""

import contextlib
import json
import socket
import sys

import serial

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import control, senders
from backlit_tools.link.connection import GONE, NoAnswer
from backlit_tools.link.shapes import Shape, scrambles, shape_of

# Short, since an older controller, another maker's, or a line without a way back never answers.
_TRIES = 2
_SERIAL_WAIT_S = 0.5
_DDP_WAIT_S = 0.25
_DDP_CONFIG_QUERY = bytes.fromhex("42 00 00 fa 00000000 0000")
_DDP_HEADER_BYTES = 10


def check(link: senders.Link, board: str, sent: Shape) -> None:
    """Refuse frames that would be scrambled, and warn of those that would only fit badly."""
    typed = isinstance(link, senders.Peer)
    panel = _ask_by_ddp(link) if isinstance(link, senders.Peer) else _ask_by_serial(link)
    if panel is None or panel == sent:
        return
    mismatch = f"--board {board} is {sent}, but the controller's panel is {panel}"
    if scrambles(sent, panel, typed):
        raise BadInput(
            f"{mismatch}, so the picture would be scrambled. "
            "Give the board file that was deployed to it"
        )
    print(f"Warning: {mismatch}. Playing all the same.", file=sys.stderr)


def _ask_by_serial(port: serial.Serial) -> Shape | None:
    timeouts = port.timeout, port.write_timeout
    try:
        return shape_of(control.ask(port, {}, _SERIAL_WAIT_S, _TRIES).get("panel"))
    except (NoAnswer, *GONE):  # sending reports a port that has failed
        return None
    except Failure as error:
        print(f"Warning: {error}", file=sys.stderr)
        return None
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
