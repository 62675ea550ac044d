"""`backlit play`, over serial and DDP."""

import json
import os
import threading
import time

import pytest
import serial
from PIL import Image

from backlit_tools import cli
from rigs.packets import DDP_CONFIG_QUERY, command
from rigs.support import Sim, board_file, eventually

pytestmark = pytest.mark.slow


@pytest.fixture
def play(tmp_path):
    path = tmp_path / "blink.gif"
    Image.new("L", (8, 8)).save(path, append_images=[Image.new("L", (8, 8), 255)], duration=20)
    return lambda to, *more: cli.main(
        ["play", str(path), "--board=pico_ape5035", "--to", to, *more]
    )


def test_play_over_serial(play, pty, capsys):
    assert play(pty[1]) == 0
    wire, question = b"", command("{}".ljust(32))  # which nobody answers
    while len(wire) < 2 * 389:
        wire = (wire + os.read(pty[0], 4096)).replace(question, b"")
    assert wire == b"".join(b"\xc9\xda\x01\x80" + bytes([v]) * 384 + b"\x36" for v in (0, 255))
    output = capsys.readouterr()
    assert "Sent 2 frames" in output.out and "100%" in output.err


def test_play_over_ddp_with_a_dead_zone(play, udp):
    listener, url = udp
    assert play(url, "--dead=1,0") == 0
    assert listener.recv(2000) == listener.recv(2000) == DDP_CONFIG_QUERY
    assert listener.recv(2000)[10:] == bytes(384)
    assert listener.recv(2000)[10:] == b"\xff\x00" + b"\xff" * 382


def test_a_busy_port_is_named(play, pty, capsys):
    with serial.Serial(pty[1], exclusive=True):
        assert play(pty[1]) == 1
    assert f"{pty[1]} is busy" in capsys.readouterr().err


def test_a_missing_port_is_named(play, tmp_path, capsys):
    assert play(str(tmp_path / "ttyACM9")) == 1
    assert "there is no serial port" in capsys.readouterr().err


@pytest.mark.parametrize("to", ["ddp://", "ddp://127.0.0.1:99999", "ddp://127.0.0.1:x", "ftp://"])
def test_a_bad_destination_says_what_is_allowed(play, capsys, to):
    assert play(to) == 2
    assert "ddp://HOST[:PORT]" in capsys.readouterr().err


def test_play_demo(udp, capsys):
    assert cli.main(["play", "demo", "--board=pico_ape5035", "--to", udp[1]]) == 0
    frames = [udp[0].recv(2000)[10:] for _ in range(5)][2:]
    assert all(len(frame) == 384 and any(frame) for frame in frames)


@pytest.mark.parametrize("link", ["serial", "ddp"])
def test_play_names_both_sizes_and_sends_nothing_that_would_be_scrambled(play, link, capsys):
    with Sim(board_file("pico_lp5868t", inputs={"serial": True, "ddp": {"port": 0}})) as sim:
        to = "{serial}" if link == "serial" else "ddp://127.0.0.1:{ddp}"
        assert play(to.format(**sim.listening)) == 2
        error = capsys.readouterr().err
        assert "24 x 16" in error and "18 x 8" in error
        assert sim.status()["received"] == 0
        assert play(to.format(**sim.listening), "--board=pico_lp5868t") == 0
        assert "Warning" not in capsys.readouterr().err
        assert eventually(lambda: sim.status()["received"] == 2)


def test_play_only_warns_where_the_picture_stays_in_one_piece(play, capsys):
    with Sim(board_file(panel={"width": 24, "height": 8}, inputs={"ddp": {"port": 0}})) as sim:
        assert play(f"ddp://127.0.0.1:{sim.listening['ddp']}") == 0
        error = capsys.readouterr().err
        assert "Warning" in error and "24 x 16" in error and "24 x 8" in error
        assert eventually(lambda: sim.status()["received"] == 2)


@pytest.mark.parametrize(
    ("inputs", "advice"),
    [({"usb": True}, "send frames to its second"), ({"ddp": {"port": 0}}, '"serial": true')],
)
def test_play_says_so_when_the_console_takes_no_frames(play, capsys, inputs, advice):
    with Sim(board_file(inputs=inputs)) as sim:
        assert play(sim.listening["serial"]) == 2
        output = capsys.readouterr()
        assert advice in output.err and "Sent" not in output.out
        if "usb" in inputs:  # the refusal just now is not held against the right port
            assert play(sim.listening["usb"]) == 0
            assert eventually(lambda: sim.status()["received"] > 0)


def test_play_waits_for_an_emulated_board_to_say_which_port_this_is(play, raw_pty, tmp_path):
    board = tmp_path / "usb.json"
    board.write_text(json.dumps(board_file(inputs={"usb": True})))
    status = {"panel": {"width": 24, "height": 16}, "inputs": {"serial": False, "usb": True}}
    ignored = {"cause": "serial_off", "count": 1, "input": "tpm2", "value": None}

    def answer():
        for delay_s, not_shown in ((1.5, []), (0, [ignored])):
            heard = b""
            while command("{}".ljust(32)) not in heard:
                heard += os.read(raw_pty[0], 4096)
            time.sleep(delay_s)
            line = json.dumps(status | {"not_shown": not_shown})
            os.write(raw_pty[0], f"backlit {line}\n".encode())

    threading.Thread(target=answer, daemon=True).start()
    assert play(raw_pty[1], f"--board={board}") == 2


def test_play_takes_port_as_the_other_commands_do(play, pty, capsys):
    assert play("ddp://", "--port", pty[1]) == 0
    assert f"to {pty[1]}" in capsys.readouterr().out


def test_play_to_a_controller_of_another_version_only_warns(play, raw_pty, capsys):
    def answer():
        os.read(raw_pty[0], 99)
        os.write(raw_pty[0], b'backlit {"name": "old", "state": "dark"}\n')

    threading.Thread(target=answer, daemon=True).start()
    assert play(raw_pty[1]) == 0
    assert "`backlit deploy` updates it" in capsys.readouterr().err


@pytest.mark.parametrize("said", [{"config": {"ports": []}}, {"config": {"panel": 5}}, [], "\0"])
def test_play_to_another_makers_controller(play, udp, said):
    def answer():
        udp[0].sendto(bytes(10) + json.dumps(said).encode(), udp[0].recvfrom(99)[1])

    threading.Thread(target=answer, daemon=True).start()
    assert play(udp[1]) == 0
