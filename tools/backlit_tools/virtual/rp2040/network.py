"""The emulated Pico W's whole world: an access point, a DHCP server and one PC.

Its Ethernet frames are bytes in this process. It opens no socket, and so reaches nothing.
"""

import itertools
import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address

from backlit_tools.virtual.rp2040.tcp import ACK, RST, SYN, Connection, Segment

PC_ADDRESS = "192.0.2.1"  # in a range that is kept for examples
BROADCAST = "255.255.255.255"
_PC, _PC_MAC, _EVERY_MAC = IPv4Address(PC_ADDRESS).packed, b"\x02\0\0\0\0\x01", b"\xff" * 6
_IPV4, _ARP = b"\x08\x00", b"\x08\x06"
_ARP_REQUEST, _ARP_REPLY = b"\0\1\x08\0\6\4\0\1", b"\0\1\x08\0\6\4\0\2"
_IGMP, _TCP, _UDP = 2, 6, 17
_IGMP_REPORT, _IGMP_LEAVE = 0x16, 0x17
_DHCP_SERVER, _DHCP_CLIENT = 67, 68
_DISCOVER, _OFFER, _REQUEST, _ACK, _NAK = 1, 2, 3, 5, 6
_NETMASK, _ROUTER, _NAME_SERVER = 1, 3, 6
_WANTED_ADDRESS, _LEASE, _MESSAGE, _SERVER, _END = 50, 51, 53, 54, 255
_DHCP_OPTIONS_AT = 240
_LEASE_S = 86400
_FIRST_PORT = 32768


@dataclass(frozen=True)
class Datagram:
    source: tuple[str, int]
    destination: tuple[str, int]
    data: bytes


class Network:
    """Hold the Pico's `lock` to use it."""

    def __init__(self) -> None:
        self.ssid, self.password = "backlit", "emulated"
        self.board_address = "192.0.2.2"  # what DHCP gives out
        self.in_range = True
        self.channel, self.wpa3 = 1, False  # it takes only WPA3, or only WPA2
        self.groups: set[str] = set()  # it forwards only those that the board has reported
        self.received: list[Datagram] = []  # from the board, but for DHCP
        # By the PC's port, what takes a connection from the board. Other ports refuse it.
        self.servers: dict[int, Callable[[Connection], None]] = {}
        self.programs: list[Callable[[], None]] = []  # the PC's: each runs every millisecond
        self.round_trip_s = 0.0  # what TCP's answers take, beside the wait for a tick
        self.now_ns = 0
        self._in_flight: deque[tuple[float, Segment]] = deque()  # from the board, and when due
        self._connections: dict[tuple[int, int], Connection] = {}  # by our port and the board's
        self._ports = itertools.cycle(range(_FIRST_PORT, 1 << 16))
        self._board_mac = _EVERY_MAC
        self._deliver: Callable[[bytes], None] | None = None
        self._on_lost: Callable[[], None] | None = None

    def send(self, data: bytes, port: int, to: str | None = None, from_port: int = 50000) -> None:
        """A datagram from the PC to the board, to a multicast group or to BROADCAST."""
        address, mac = IPv4Address(to or self.board_address), self._board_mac
        if address.is_multicast:
            if to not in self.groups:
                return
            mac = b"\x01\x00\x5e" + (int(address) & 0x7FFFFF).to_bytes(3)
        elif to == BROADCAST:
            mac = _EVERY_MAC
        udp = struct.pack(">HHHH", from_port, port, 8 + len(data), 0) + data
        self._send_ip(mac, address.packed, _UDP, udp)

    def connect(self, port: int) -> Connection:
        """Begins a TCP connection from the PC to the board. It can be sent to at once."""
        return self._add_connection(next(self._ports), port)

    def tick(self, now_ns: int) -> None:
        """TCP sends only here, so the board waits up to a tick for each answer."""
        self.now_ns = now_ns
        while self._in_flight and self._in_flight[0][0] <= now_ns:
            self._take_tcp(self._in_flight.popleft()[1])
        for program in list(self.programs):
            program()
        for ports, connection in list(self._connections.items()):
            for segment in connection.segments(now_ns):
                self._send_tcp(segment)
            if connection.is_over:
                del self._connections[ports]

    def switch_off(self) -> None:
        """The access point goes, and forgets the board. Set `in_range` to bring it back."""
        self.in_range = False
        if self._on_lost:
            self._on_lost()
        self.leave()

    # The radio's side

    def join(self, deliver: Callable[[bytes], None], on_lost: Callable[[], None]) -> None:
        self._deliver, self._on_lost = deliver, on_lost

    def leave(self) -> None:
        self._deliver = self._on_lost = None
        self.groups.clear()

    def take(self, frame: bytes) -> None:
        """An Ethernet frame from the board."""
        if not self._deliver:
            return
        self._board_mac, kind, packet = frame[6:12], frame[12:14], frame[14:]
        if kind == _ARP and packet.startswith(_ARP_REQUEST) and packet[24:28] == _PC:
            self._transmit(self._board_mac, _ARP, _ARP_REPLY + _PC_MAC + _PC + packet[8:18])
        elif kind == _IPV4:
            body = packet[4 * (packet[0] & 15) : int.from_bytes(packet[2:4])]
            if packet[9] == _UDP:
                self._take_udp(_dotted(packet[12:16]), _dotted(packet[16:20]), body)
            elif packet[9] == _TCP and packet[16:20] == _PC:
                self._in_flight.append((self.now_ns + 1e9 * self.round_trip_s, Segment.parse(body)))
            elif packet[9] == _IGMP and body[0] == _IGMP_REPORT:
                self.groups.add(_dotted(body[4:8]))
            elif packet[9] == _IGMP and body[0] == _IGMP_LEAVE:
                self.groups.discard(_dotted(body[4:8]))

    def _transmit(self, mac: bytes, kind: bytes, packet: bytes) -> None:
        if self._deliver:
            self._deliver(mac + _PC_MAC + kind + packet)

    def _send_ip(self, mac: bytes, address: bytes, protocol: int, body: bytes) -> None:
        header = struct.pack(">BxH4xBB2x4s4s", 0x45, 20 + len(body), 64, protocol, _PC, address)
        self._transmit(mac, _IPV4, header[:10] + _checksum(header) + header[12:] + body)

    def _send_tcp(self, segment: Segment) -> None:
        address, raw = IPv4Address(self.board_address).packed, bytes(segment)
        checksum = _checksum(struct.pack(">4s4sHH", _PC, address, _TCP, len(raw)) + raw)
        self._send_ip(self._board_mac, address, _TCP, raw[:16] + checksum + raw[18:])

    def _add_connection(self, port: int, board_port: int) -> Connection:
        connection = Connection(port, board_port, first_sequence=self.now_ns // 4000)
        self._connections[port, board_port] = connection
        return connection

    def _take_tcp(self, segment: Segment) -> None:
        connection = self._connections.get((segment.port, segment.from_port))
        if segment.flags & (SYN | ACK) == SYN and segment.port in self.servers and not connection:
            connection = self._add_connection(segment.port, segment.from_port)
            self.servers[segment.port](connection)
        if connection:
            connection.take(segment)
        elif not segment.flags & RST:
            self._send_tcp(segment.refusal())

    def _take_udp(self, source: str, destination: str, udp: bytes) -> None:
        from_port, port = struct.unpack_from(">HH", udp)
        if port == _DHCP_SERVER:
            self._answer_dhcp(udp[8:])
        else:
            self.received.append(Datagram((source, from_port), (destination, port), udp[8:]))

    def _answer_dhcp(self, request: bytes) -> None:
        asked, address = _dhcp_options(request), IPv4Address(self.board_address).packed
        if asked[_MESSAGE][0] == _DISCOVER:
            answer = _OFFER
        elif asked[_MESSAGE][0] == _REQUEST:
            answer = _ACK if asked.get(_WANTED_ADDRESS, request[12:16]) == address else _NAK
        else:
            return
        options = {
            _MESSAGE: bytes([answer]), _SERVER: _PC, _ROUTER: _PC, _NAME_SERVER: _PC,
            _NETMASK: b"\xff\xff\xff\0", _LEASE: _LEASE_S.to_bytes(4),
        }  # fmt: skip
        reply = b"\2" + request[1:16] + address + request[20:_DHCP_OPTIONS_AT]
        reply += b"".join(bytes([code, len(value)]) + value for code, value in options.items())
        self.send(reply + bytes([_END]), _DHCP_CLIENT, BROADCAST, _DHCP_SERVER)


def _checksum(data: bytes) -> bytes:
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def _dotted(address: bytes) -> str:
    return str(IPv4Address(address))


def _dhcp_options(message: bytes) -> dict[int, bytes]:
    options, at = {}, _DHCP_OPTIONS_AT
    while message[at] != _END:
        end = at + 2 + message[at + 1]
        options[message[at]], at = message[at + 2 : end], end
    return options
