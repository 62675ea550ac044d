"""Lets the user have a board's serial port while `sim --play` sends frames to it."""

import contextlib
import os
import select
import threading
import tty

import serial

from backlit_tools.errors import Failure
from backlit_tools.link import connection, senders

_CHUNK_BYTES = 4096
_PACKET_GAP_S = 0.005  # a silence this long ends the user's turn
_LOOK_S = 0.1


class SharedPort:
    """`name` is a pty that stands for the board's. Frames go between the user's packets."""

    def __init__(self, board_port: str, stall_s: float) -> None:
        """`stall_s` is how long the board may take no data."""
        self._board = serial.Serial(board_port, timeout=0, write_timeout=stall_s)
        self._user, self._held_open = os.openpty()  # or it would hang up between users
        tty.setraw(self._held_open)
        os.set_blocking(self._user, False)
        self.name = os.ttyname(self._held_open)
        self._turn = threading.Lock()
        self._closing = False
        self._relays = [
            threading.Thread(target=relay, daemon=True)
            for relay in (self._relay_to_board, self._relay_to_user)
        ]
        for relay in self._relays:
            relay.start()

    def send(self, pixels: bytes) -> None:
        try:
            with self._turn:
                self._board.write(senders.tpm2(pixels))
        except serial.SerialTimeoutException:
            raise Failure("--play: the program does not read its serial port") from None
        except connection.GONE:
            raise Failure("--play: the board has left its serial port") from None

    def close(self) -> None:
        if self._closing:
            return
        self._closing = True
        self._board.cancel_write()
        for relay in self._relays:
            relay.join()
        self._board.close()
        os.close(self._user)
        os.close(self._held_open)

    def _has_data(self, end: int, within_s: float) -> bool:
        return not self._closing and bool(select.select([end], [], [], within_s)[0])

    def _relay_to_board(self) -> None:
        while not self._closing:
            if self._has_data(self._user, _LOOK_S):
                with self._turn, contextlib.suppress(*connection.GONE):  # which `send` reports
                    while self._has_data(self._user, _PACKET_GAP_S):
                        self._board.write(os.read(self._user, _CHUNK_BYTES))

    def _relay_to_user(self) -> None:
        with contextlib.suppress(*connection.GONE):
            while not self._closing:
                if self._has_data(self._board.fileno(), _LOOK_S):
                    self._offer(self._board.read(_CHUNK_BYTES))

    def _offer(self, data: bytes) -> None:
        """A board, too, drops what nobody reads."""
        while data and select.select([], [self._user], [], _LOOK_S)[1]:
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._user, data) :]
