"""16-bit grey DDP, through the real controller to the twins' light."""

import select
import socket
import struct

import pytest

from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.packets import ddp
from rigs.support import board_file

GREY_16, GREY_8 = 0x24, 0x23
LEVELS = [65535, 0, 32768, 300, 301, 12345]


def started(**settings):
    config = board_file(panel={"width": 3, "height": 2}, inputs={"ddp": {"port": 0}})
    config["chips"][0]["settings"] |= settings
    return Board(config)


def light_after(board, *packets):
    (listener,) = board.part("UdpSource").listeners
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for packet in packets:
            udp.sendto(packet, ("127.0.0.1", board.loop.status.ports["ddp"]))
            assert select.select([listener.udp], [], [], 10)[0]
            board.loop.step()
    return board.run(0.03)[:6]


def test_levels_are_linear_in_any_pieces_and_8_bits_have_gamma_again():
    board, data = started(), struct.pack(">6H", *LEVELS)
    pieces = ddp(data[:5], push=False, kind=GREY_16), ddp(data[5:], offset=5, kind=GREY_16)
    wanted = [level / 65535 for level in LEVELS]
    assert light_after(board, *pieces) == pytest.approx(wanted, abs=1 / 16384)
    wanted = [(128 / 255) ** 2.2] * 6
    assert light_after(board, ddp(b"\x80" * 6, kind=GREY_8)) == pytest.approx(wanted, abs=1e-4)
    board.controller._stop()
