"""Hearing the controller start after a deploy."""

import os
import threading
import time

import pytest

from backlit_tools.deploy import startup
from backlit_tools.errors import Failure
from backlit_tools.link import connection

STATUS, LAST = b'backlit {"name": "x"}\n', b'backlit {"piece": 0}\n'


def start(raw_pty, *replies):
    """Each reply is what the board prints on hearing from the host."""

    def answer():
        for reply in replies:
            os.read(raw_pty[0], 100)
            os.write(raw_pty[0], reply)

    threading.Thread(target=answer, daemon=True).start()
    return startup.await_status(raw_pty[1])


def test_a_controller_whose_chip_comes_late_has_started(raw_pty):
    assert start(raw_pty, b"backlit: no chip\r\nAda\n" + STATUS, LAST) == {"name": "x"}


def test_no_late_answer_is_left_for_the_next_command(raw_pty):
    heard_out = threading.Event()

    def answer():
        os.read(raw_pty[0], 100)
        for _ in range(3):  # as if three questions had queued up
            os.write(raw_pty[0], STATUS)
            time.sleep(0.2)
        heard_out.set()
        os.write(raw_pty[0], LAST)

    threading.Thread(target=answer, daemon=True).start()
    assert startup.await_status(raw_pty[1]) == {"name": "x"} and heard_out.is_set()


def test_a_chip_that_never_answers_is_named(raw_pty):
    with pytest.raises(Failure, match="waiting for its chips: APW8739 is silent"):
        start(raw_pty, b"backlit: APW8739 is silent\r\n" * 2)


def test_a_controller_that_ended_unheard_is_run_again_for_its_reason(raw_pty):
    again = b"\r\n>>> \r\nMPY: soft reboot\r\nMemoryError:\r\nMicroPython v1.25.0\r\n>>> "
    with pytest.raises(Failure, match=r"did not start: MemoryError:$"):
        start(raw_pty, b"{}6", again)


def test_a_port_that_does_not_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_BACK_S", 0.1)
    with pytest.raises(Failure, match="did not come back"):
        startup.await_status(str(tmp_path / "ttyACM9"))
