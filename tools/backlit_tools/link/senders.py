"""Get a panel's bytes to a controller: TPM2 over a serial port, or DDP over UDP."""

import socket
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import serial

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection, listing
from backlit_tools.link.connection import CONSOLE_BAUD, NoAnswer, cannot_open
from backlit_tools.terminal import warn


class Peer(NamedTuple):
    family: socket.AddressFamily
    address: Any


Link = serial.Serial | Peer
Send = Callable[[bytes], None]

_TPM2_MAX_BYTES = 0xFFFF
_STALL_S = 3
_RESUME_S = 60  # long enough for a deploy
_DDP_PORT = 4048
_DDP_CHUNK_BYTES = 1440
_DDP_VERSION, _DDP_PUSH = 0x40, 0x01
_DDP_RGB, _DDP_GREY = 0x0B, 0x23
_DDP_DISPLAY = 1


def tpm2(pixels: bytes) -> bytes:
    if len(pixels) > _TPM2_MAX_BYTES:
        raise BadInput(
            f"a frame is {len(pixels)} bytes; allowed over serial: {_TPM2_MAX_BYTES}. Use ddp://"
        )
    return _tpm2_packet(0xDA, pixels)


def tpm2_command(text: bytes) -> bytes:
    return _tpm2_packet(0xC0, text)


def _tpm2_packet(kind: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xC9, kind, len(payload)) + payload + b"\x36"


def destination(to: str | None, config: dict[str, Any]) -> str:
    """Where a board takes frames, given an address, any of its ports, or nothing."""
    if to is not None and to.lower().startswith("ddp:"):
        return to
    return connection.find_frame_port(to, bool(config["inputs"].get("usb")))


def open_sender(
    to: str, config: dict[str, Any], on_open: Callable[[Link], None] = lambda link: None
) -> AbstractContextManager[Send]:
    """For `with open_sender(to, config) as send: send(pixels)`. `on_open` has the link first."""
    if to.lower().startswith("ddp:"):
        return _ddp_sender(to, config, on_open)
    uart = config.get("inputs", {}).get("serial")
    baud = uart.get("baud", CONSOLE_BAUD) if isinstance(uart, dict) else CONSOLE_BAUD
    # On a console, frames would go on into a board that is starting, and their 03h stop it.
    usb = config.get("inputs", {}).get("usb")
    second = to.is_second if isinstance(to, listing.PortName) else usb
    return _serial_sender(to, baud, on_open, resumes=bool(second) and not listing.is_pty(to))


def _open(name: str, baud: int) -> serial.Serial:
    try:
        return connection.open_port(name, baud, timeout_s=0).serial
    except ValueError:
        raise BadInput(f"--to is {name!r}; allowed: a serial port, or ddp://HOST[:PORT]") from None
    except OSError as error:
        raise cannot_open(name, error, "; a controller on the network is ddp://HOST") from None


@contextmanager
def _serial_sender(
    name: str, baud: int, on_open: Callable[[Link], None], resumes: bool
) -> Iterator[Send]:
    """If it `resumes`, it waits for a controller that is stopped, or whose board leaves the bus."""
    port = _open(name, baud)

    def write(packet: bytes) -> None:
        stall_s = _STALL_S + 10 * len(packet) / baud
        try:
            port.read(65536)  # a controller whose output nobody takes may stall on printing it
            if port.write_timeout is None:
                port.write_timeout = _RESUME_S if resumes else stall_s
            port.write(packet)
            if not (_is_sent_within(port, stall_s) or (resumes and _is_sent_later(port))):
                raise serial.SerialTimeoutException
        except serial.SerialTimeoutException:
            port.reset_output_buffer()  # or closing the port would wait for it
            raise Failure(f"{name} takes no data; is the controller running?") from None
        except connection.GONE:
            port.close()  # at once: Linux gives the board another name while this one is held
            raise

    def reopen_and_write(packet: bytes, new_name: str) -> None:
        nonlocal port
        port = _open(new_name, baud)
        write(packet)

    def send(pixels: bytes) -> None:
        packet = tpm2(pixels)
        with suppress(*connection.GONE):
            return write(packet)
        if resumes:
            warn(f"{name} has gone; waiting up to {_RESUME_S} s for the controller")
            again = partial(reopen_and_write, packet)
            with suppress(NoAnswer):
                return connection.persist(name, again, away=True, back_s=_RESUME_S)
        raise Failure(f"lost {name}; was the controller unplugged?")

    try:
        on_open(port)
        yield send
    finally:
        connection.close_port(port)


def _is_sent_within(port: serial.Serial, patience_s: float) -> bool:
    """On a slow line, frames should be dropped by the player, not queue up in the driver."""
    deadline = time.monotonic() + patience_s
    while getattr(port, "out_waiting", 0):  # flush() would do, but it has no time-out
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _is_sent_later(port: serial.Serial) -> bool:
    warn(f"{port.port} takes no data; waiting up to {_RESUME_S} s for the controller")
    try:
        return _is_sent_within(port, _RESUME_S)
    except KeyboardInterrupt:
        port.reset_output_buffer()
        raise


@contextmanager
def _ddp_sender(
    url: str, config: dict[str, Any], on_open: Callable[[Link], None]
) -> Iterator[Send]:
    data_type = _DDP_RGB if config["panel"].get("color") else _DDP_GREY
    board_port = (config.get("inputs", {}).get("ddp") or {}).get("port") or _DDP_PORT
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, board_port if parts.port is None else parts.port
        if not host or not port:
            raise ValueError
        # Controllers listen on IPv4, so prefer it where a name has both kinds of address.
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
    except ValueError:
        raise BadInput(f"--to is {url!r}; allowed: ddp://HOST[:PORT], port 1 to 65535") from None
    except socket.gaierror as error:
        raise Failure(f"cannot find the host {host}: {error.strerror}") from None
    on_open(Peer(family, address))
    sequence = 0

    def send(pixels: bytes) -> None:
        nonlocal sequence
        for offset in range(0, len(pixels), _DDP_CHUNK_BYTES):
            chunk = pixels[offset : offset + _DDP_CHUNK_BYTES]
            flags = _DDP_VERSION | (_DDP_PUSH if offset + len(chunk) == len(pixels) else 0)
            sequence = sequence % 15 + 1
            fields = (flags, sequence, data_type, _DDP_DISPLAY, offset, len(chunk))
            try:
                udp.sendto(struct.pack(">BBBBIH", *fields) + chunk, address)
            except OSError as error:
                raise Failure(f"cannot send to {url}: {error.strerror}") from None

    with socket.socket(family, socket.SOCK_DGRAM) as udp:
        yield send
