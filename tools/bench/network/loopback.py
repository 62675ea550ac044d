"""Sockets on 127.0.0.1 in the shape of the emulator's Network, for a board on the unix port."""

import contextlib
import socket
import struct
from collections.abc import Callable

_ADDRESS = "127.0.0.1"
_LINGER_NOT = struct.pack("ii", 1, 0)


class Connection:
    def __init__(self, tcp: socket.socket) -> None:
        self.received = bytearray()
        self.has_ended = self.has_vanished = self.is_over = False
        self._tcp, self._unsent, self._is_closing = tcp, bytearray(), False
        tcp.setblocking(False)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        self._unsent += data

    def close(self) -> None:
        self._is_closing = True

    def reset(self) -> None:
        if not self.is_over:
            self._tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER_NOT)
            self._end()

    def pump(self) -> None:
        if self.has_vanished or self.is_over:
            return
        try:
            if self._unsent:
                del self._unsent[: self._tcp.send(self._unsent)]
            if self._is_closing and not self._unsent:
                self._end()
                return
            while data := self._tcp.recv(65536):
                self.received += data
        except BlockingIOError:
            return
        except ConnectionError:
            pass
        self.has_ended = True
        self._end()

    def _end(self) -> None:
        self.is_over = True
        self._tcp.close()


class Loopback:
    """It has one port of its own, `port`. While that has no server, connections are reset."""

    def __init__(self) -> None:
        self.servers: dict[int, Callable[[Connection], None]] = {}
        self.programs: list[Callable[[], None]] = []
        self.now_ns = 0
        self._listener = socket.create_server((_ADDRESS, 0))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.connections: list[Connection] = []

    def connect(self, port: int) -> Connection:
        tcp = socket.socket()
        self.connections.append(connection := Connection(tcp))
        tcp.connect_ex((_ADDRESS, port))
        return connection

    def tick(self, now_ns: int) -> None:
        self.now_ns = now_ns
        with contextlib.suppress(BlockingIOError):
            self.connections.append(connection := Connection(self._listener.accept()[0]))
            self.servers.get(self.port, Connection.reset)(connection)
        for program in list(self.programs):
            program()
        for connection in self.connections:
            connection.pump()
        self.connections = [each for each in self.connections if not each.is_over]

    def close(self) -> None:
        self._listener.close()
        for connection in self.connections:
            connection.reset()
