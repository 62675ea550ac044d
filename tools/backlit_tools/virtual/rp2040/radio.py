"""The Pico W's radio, on a closed Network.

rp2040py's GSPIBus gives the chip's registers and framing. Its Cyw43439 and NAT bridge must never
be attached: they relay to the host's real network.
"""

import struct
from typing import Any

from rp2040py.external.cyw43 import bus as gspi

from backlit_tools.virtual.rp2040.network import Network

_CHANNEL_AT, _SEQUENCE_AT, _CREDIT_AT = 5, 4, 9  # in a packet's SDPCM header
_CREDITS = 8
_ETHERNET_AT = gspi.SDPCM_HEADER_LEN + 2 + gspi.BDC_HEADER_LEN
_IOCTL_DATA_AT = gspi.SDPCM_HEADER_LEN + gspi.IOCTL_HEADER_LEN
_WLC_SET_AUTH, _WLC_SET_WSEC_PMK = 22, 268
_AUTH_SAE = 3
_STATUS_FAILED, _STATUS_NO_NETWORKS = 1, 3
_MULTICAST_LIST, _COUNTRY, _SAE_PASSWORD = b"mcast_list\0", b"country\0", b"sae_password\0"
_ELEVEN_CHANNELS = (b"XX", b"US", b"CA")  # the first is MicroPython's default, "worldwide"


class Radio(gspi.GSPIBus):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = network
        self._forget()

    def power_off(self) -> None:
        super().power_off()
        self._network.leave()
        self._forget()

    def _forget(self) -> None:
        self._ssid = self._password = self._question = self._country = b""
        self._uses_wpa3 = False
        self._multicast_list = bytes(4)  # a count, then the addresses that pass the filter
        self._credit = _CREDITS

    def queue_rx_packet(self, data: bytes) -> None:
        # rp2040py gives a credit with every packet, and 256 to spare read as none.
        super().queue_rx_packet(data[:_CREDIT_AT] + bytes([self._credit]) + data[_CREDIT_AT + 1 :])

    def _write_wlan(self, data: bytes) -> None:
        self._credit = data[_SEQUENCE_AT] + _CREDITS & 255
        if data[_CHANNEL_AT] & 15 == gspi.DATA_HEADER:
            super()._write_wlan(data)
            self._network.take(data[_ETHERNET_AT:])
        else:
            (command,) = struct.unpack_from("<I", data, gspi.SDPCM_HEADER_LEN)
            self._note_ioctl(command, data[_IOCTL_DATA_AT:])
            super()._write_wlan(data)

    def _note_ioctl(self, command: int, data: bytes) -> None:
        self._question = data if command == gspi.WLC_GET_VAR else b""
        if command == _WLC_SET_WSEC_PMK:
            self._password = data[4 : 4 + data[0]]
        elif command == gspi.WLC_SET_VAR and data.startswith(_SAE_PASSWORD):
            given = data.removeprefix(_SAE_PASSWORD)
            self._password = given[2 : 2 + given[0]]
        elif command == gspi.WLC_SET_VAR and data.startswith(_COUNTRY):
            self._country = data.removeprefix(_COUNTRY)[:2]
        elif command == _WLC_SET_AUTH:
            self._uses_wpa3 = data[0] == _AUTH_SAE
        elif command == gspi.WLC_SET_SSID:
            self._ssid = data[4 : 4 + data[0]]
        elif command == gspi.WLC_SET_VAR and data.startswith(_MULTICAST_LIST):
            self._multicast_list = data.removeprefix(_MULTICAST_LIST)
        elif command == gspi.WLC_DISASSOC:
            self._network.leave()

    def _build_ioctl_success_response(self, *arguments: Any, **options: Any) -> bytes:
        if self._question.startswith(_MULTICAST_LIST):
            options["response_prefix"] = self._multicast_list
        return super()._build_ioctl_success_response(*arguments, **options)

    def _queue_join_events(self) -> None:
        network = self._network
        is_heard = network.in_range and (
            network.channel <= 11 or self._country not in _ELEVEN_CHANNELS
        )
        if not is_heard or self._ssid != network.ssid.encode() or self._uses_wpa3 != network.wpa3:
            self._queue_event(gspi.CYW43_EV_SET_SSID, _STATUS_NO_NETWORKS)
        elif self._password != network.password.encode():
            self._queue_event(gspi.CYW43_EV_PSK_SUP, _STATUS_FAILED)
        else:
            network.join(self._receive, self._lose_link)
            super()._queue_join_events()

    def _lose_link(self) -> None:
        self._queue_event(gspi.CYW43_EV_LINK, gspi.CYW43_STATUS_SUCCESS)  # with no flag for "up"

    def _queue_event(self, event: int, status: int) -> None:
        self.queue_rx_packet(self._build_async_event(event, status))

    def _receive(self, frame: bytes) -> None:
        mac, listed = frame[:6], self._multicast_list
        groups = [listed[4 + 6 * index :][:6] for index in range(listed[0])]
        if not mac[0] & 1 or mac == b"\xff" * 6 or mac in groups:
            self.queue_rx_ethernet_frame(frame)
