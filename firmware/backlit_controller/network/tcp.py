"""TCP that never waits, and keeps nothing for a peer that has vanished.

A Pico W's lwIP has five connections, and 8,000 bytes for all that is not yet acknowledged. Once
those are full, even a non-blocking `send` waits for 10 s; and `close` frees neither for 10 s.
MicroPython has no SO_LINGER, nor a way to ask what is queued, so this goes to lwIP's `tcp_pcb`.
On other boards, and if that record is not laid out as expected, it is left alone.
"""

import socket
from errno import EAGAIN, ENOMEM

from micropython import const

if False:  # for the type checker
    from typing import Any

_IS_LWIP = socket.__name__ == "lwip"
if _IS_LWIP:  # `backlit check` imports this on a PC
    import machine

SEGMENT_BYTES = const(800)
_SMALL_BYTES = const(200)  # for which there is a gap even while all other peers are stuck
_MOST_QUEUED = const(2)  # segments of a connection; a peer acknowledges every second one at once
_TCP = const(6)
_UNUSED_PROTOCOL = const(255)
_NOWHERE = ("::", 0)  # which an IPv4 socket refuses, but only after it has found room for the data

# In a tcp_pcb, counted from `rcv_wnd`.
_POLLTMR = const(-12)  # with `pollinterval` in its upper byte
_RCV_ANN_WND = const(2)
_SSTHRESH = const(34)
_SND_BUF = const(60)
_SND_QUEUELEN = const(62)
_LINGER_TICKS = const(2)  # of 500 ms

_probe: "Any" = None
_window_at = 0


def new_socket() -> "Any":
    global _probe, _window_at
    sock = socket.socket()
    if _IS_LWIP and not _probe:
        _probe = socket.socket(socket.AF_INET, socket.SOCK_RAW, _UNUSED_PROTOCOL)
        _probe.connect(("127.0.0.1", 0))  # it is never read, so it must hear no one else
        record = _record(sock)
        # In a new record, these four hold the window's size. Where they lie depends on the build.
        for at in range(record, record and record + 128, 4):
            sizes = {machine.mem16[at + each] for each in (0, _RCV_ANN_WND, _SSTHRESH, _SND_BUF)}
            if len(sizes) == 1 and 0 not in sizes:
                _window_at = at - record
                break
    return sock


def never_wait(sock: "Any") -> None:
    sock.setblocking(False)
    # Or the end of a message would wait until the peer has acknowledged its start.
    if no_delay := getattr(socket, "TCP_NODELAY", 0):
        sock.setsockopt(_TCP, no_delay, 1)


def queued(sock: "Any") -> int:
    """The segments that the peer has yet to acknowledge, or 0 if that is not known."""
    window = _window(sock)
    return window and machine.mem16[window + _SND_QUEUELEN]


def may_send(sock: "Any") -> bool:
    return queued(sock) < _MOST_QUEUED


def send(sock: "Any", data: "bytes | memoryview") -> int:
    """Up to SEGMENT_BYTES, if it `may_send`. Returns how many have gone, which may be none."""
    if _probe and not _fits(data):
        data = data[:_SMALL_BYTES]
        if not _fits(data):
            return 0
    try:
        return sock.send(data)
    except OSError as error:
        if error.errno != EAGAIN:
            raise
        return 0


def close(sock: "Any", is_finished: bool = False) -> None:
    """Frees the connection at once. If `is_finished`, the peer has up to a second to agree."""
    window = _window(sock)
    if window and not is_finished:
        machine.mem16[window] -= 1  # as if a byte were unread, for which lwIP resets the connection
    sock.close()
    if window and is_finished:  # the records are static, so this is harmless if it has been freed
        machine.mem16[window + _POLLTMR] = _LINGER_TICKS << 8


def _fits(data: "bytes | memoryview") -> bool:
    try:
        _probe.sendto(data, _NOWHERE)
    except OSError as error:
        return error.errno != ENOMEM
    return True


def _record(sock: "Any") -> int:
    """The address of its tcp_pcb, or 0 once it has none."""
    address = machine.mem32[id(sock) + 4]
    return address if address >> 24 == 0x20 and not address & 3 else 0


def _window(sock: "Any") -> int:
    record = _window_at and _record(sock)
    return record and record + _window_at
