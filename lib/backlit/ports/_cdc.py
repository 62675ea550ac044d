"""What makes a USB interface a serial port to a host: CDC's descriptors and requests."""

import struct

from micropython import const

if False:  # for the type checker
    from typing import Any

NAME = "backlit frames"  # by which the tools know the port, where a host shows it
PACKET_BYTES = const(64)
IN = const(0x80)  # in an endpoint's address: towards the host

_SETUP_STAGE = const(1)
_TO_ENDPOINT = const(2)
_CLEAR_FEATURE = const(1)
_TYPE_MASK = const(0x60)
_CLASS_TYPE = const(0x20)
_SET_LINE_CODING = const(0x20)
_GET_LINE_CODING = const(0x21)
_SET_CONTROL_LINE_STATE = const(0x22)


def halt_cleared(stage: int, request: memoryview) -> int:
    """The endpoint whose halt this request has cleared, or 0."""
    clears = stage == _SETUP_STAGE and request[0] == _TO_ENDPOINT and request[1] == _CLEAR_FEATURE
    return request[4] if clears else 0


class Cdc:
    """One more port, after those of `builtin`, which is MicroPython's own USB driver."""

    def __init__(self, builtin: "Any") -> None:
        self._builtin = builtin
        self.endpoint = builtin.ep_max + 1  # for data, both ways
        self.strings = [None] * builtin.str_max + [NAME]  # None leaves MicroPython's
        self._line_coding = bytearray(struct.pack("<IBBB", 115200, 0, 0, 8))

    def configuration(self) -> bytearray:
        builtin, endpoint = self._builtin, self.endpoint
        control, data = builtin.itf_max, builtin.itf_max + 1
        whole = bytearray(builtin.desc_cfg)
        for descriptor in (
            (11, control, 2, 2, 2, 0, 0),  # association, without which Windows binds no driver
            (4, control, 0, 1, 2, 2, 0, builtin.str_max),  # interface: ACM, with no AT commands
            (36, 0, 0x20, 1),  # CDC 1.20
            (36, 1, 0, data),  # no call management
            (36, 2, 2),  # takes line coding and control lines
            (36, 6, control, data),  # union
            (5, IN | builtin.ep_max, 3, 8, 0, 16),  # notifications: never sent, but Linux insists
            (4, data, 0, 2, 10, 0, 0, 0),  # interface: data
            (5, endpoint, 2, PACKET_BYTES, 0, 0),  # bulk
            (5, IN | endpoint, 2, PACKET_BYTES, 0, 0),
        ):
            whole.extend(bytes((1 + len(descriptor),) + descriptor))
        struct.pack_into("<HB", whole, 2, len(whole), data + 1)
        return whole

    def answer(self, stage: int, request: memoryview) -> "bytearray | bool":
        """The buffer for a request's data, or whether to accept it. The baud rate is only kept."""
        if stage != _SETUP_STAGE:
            return True
        if request[0] & _TYPE_MASK != _CLASS_TYPE:
            return False  # TinyUSB then answers a standard request itself
        if request[1] == _SET_LINE_CODING or request[1] == _GET_LINE_CODING:
            return self._line_coding
        return request[1] == _SET_CONTROL_LINE_STATE
