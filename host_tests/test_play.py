"""Pacing on a pretend clock, the bytes on the wire, and `backlit play`."""

import os
import socket
import threading

import numpy as np
import pytest
import serial
from PIL import Image

from backlit_tools import cli, pictures, player, senders
from backlit_tools.errors import BadInput, Failure


def board(**panel):
    return {"panel": {"width": 4, "height": 2, "gamma": 2.2, "color": None, **panel}}


def flat(colour):
    return np.full((8, 16, 3), colour, np.uint8)


def clip(*seconds):
    """Black and white in turn."""
    frames = [pictures.Frame(lambda i=i: flat(i % 2 * 255), s) for i, s in enumerate(seconds)]
    return pictures.Source(lambda: iter(frames))


class Clock:
    """Stands in for both the time module and the stop event."""

    def __init__(self):
        self.now, self.stop_at, self.send_s, self.sent = 0.0, 1e9, 0.0, []

    def monotonic(self):
        return self.now

    def is_set(self):
        return self.now >= self.stop_at

    def wait(self, seconds):
        self.now += seconds
        return self.is_set()

    def send(self, pixels):
        self.sent.append((round(self.now, 6), pixels))
        self.now += self.send_s

    def play(self, source, config=None, **options):
        return player.play(source, config or board(), self.send, stop=self, **options)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(player, "time", Clock())
    return player.time


def test_frames_go_out_at_their_own_times(clock):
    assert clock.play(clip(0.1, 0.3, 0.05)) == 3
    assert clock.sent == [(0, bytes(8)), (0.1, b"\xff" * 8), (0.4, bytes(8))]
    assert clock.now == pytest.approx(0.45)


def test_a_slow_link_drops_frames_but_never_the_last(clock):
    clock.send_s = 0.035
    source, shown, dropped = clip(*[0.01] * 100), [], []
    clock.play(source, on_frame=shown.append, on_drop=dropped.append)
    assert clock.now < 1.08
    assert len(shown) + len(dropped) == 100 and 25 < len(shown) < 35
    assert shown[-1] is list(source)[-1]


def test_slow_decoding_still_shows_something(clock):
    def frames():
        for frame in clip(*[0.01] * 50):
            clock.now += 0.05
            yield frame

    assert clock.play(pictures.Source(frames)) > 8


def test_a_still_ends_by_itself(clock):
    clock.play(pictures.still(flat(255)))
    assert clock.now == pytest.approx(1)
    assert {pixels for _, pixels in clock.sent} == {b"\xff" * 8}


@pytest.mark.parametrize("source", [pictures.still(flat(99)), clip(30, 30)])
def test_the_controller_never_hears_silence_while_playing(clock, source):
    clock.stop_at = 100
    clock.play(source, loop=True)
    times = [time for time, _ in clock.sent]
    assert 99 < times[-1] <= 100 and np.diff(times).max() < 0.5


@pytest.mark.parametrize("gamma", [1, 2.2, 2.8])
def test_the_panel_s_gamma_gives_back_the_linear_level(clock, gamma):
    clock.play(pictures.still(flat(128)), board(gamma=gamma), method="maximum")
    assert clock.sent[0][1][0] == round(255 * 0.21586 ** (1 / gamma))


def test_a_colour_panel_is_averaged_in_linear_light(clock):
    rgb = flat((0, 0, 128))
    rgb[::2, :, 0] = 255
    clock.play(pictures.still(rgb), board(color="GRB", gamma=1))
    assert clock.sent[0][1] == bytes([128, 0, 55]) * 8


def test_the_board_file_s_dead_zones_are_made_up_for(clock):
    clock.play(pictures.still(flat(100)), board(dead=[[1, 0]]))
    pixels = clock.sent[0][1]
    assert pixels[1] == 0 and pixels[0] > 110


def test_tpm2_frame():
    assert senders.tpm2(bytes([1, 2, 3, 4, 5, 6])).hex() == "c9da000601020304050636"
    with pytest.raises(BadInput, match="65536 bytes"):
        senders.tpm2(bytes(65536))


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(20)
        yield listener, f"ddp://127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.parametrize(("color", "data_type"), [(None, "23"), ("RGB", "0b")])
def test_ddp_splits_a_frame_and_pushes_with_the_last_part(udp, color, data_type):
    listener, url = udp
    pixels = bytes(range(250)) * 6
    with senders.open_sender(url, board(color=color)) as send:
        send(pixels)
    assert listener.recv(2000) == bytes.fromhex(f"4001{data_type}01 00000000 05a0") + pixels[:1440]
    assert listener.recv(2000) == bytes.fromhex(f"4102{data_type}01 000005a0 003c") + pixels[1440:]


@pytest.fixture
def pty():
    controller, port = os.openpty()
    yield controller, os.ttyname(port)
    os.close(controller)
    os.close(port)


def test_a_talkative_controller_is_listened_to(pty):
    controller, name = pty
    with senders.open_sender(name, board()) as send:
        talker = threading.Thread(
            target=os.write, args=(controller, b"Ada\n" * 50_000), daemon=True
        )
        talker.start()
        for _ in range(20_000):
            send(b"\x03\r\n")
            assert os.read(controller, 100) == b"\xc9\xda\x00\x03\x03\r\n\x36"
            talker.join(0.001)
            if not talker.is_alive():
                break
        assert not talker.is_alive()


def test_a_port_that_takes_nothing_is_reported(pty, monkeypatch):
    monkeypatch.setattr(senders, "_STALL_S", 0.05)
    with (
        senders.open_sender(pty[1], board()) as send,
        pytest.raises(Failure, match="takes no data"),
    ):
        for _ in range(10_000):
            send(bytes(384))


def test_an_unplugged_controller_is_reported():
    controller, port = os.openpty()
    with senders.open_sender(os.ttyname(port), board()) as send:
        os.close(controller)
        os.close(port)
        with pytest.raises(Failure, match="unplugged"):
            send(bytes(8))


@pytest.fixture
def play(tmp_path):
    path = tmp_path / "blink.gif"
    Image.new("L", (8, 8)).save(path, append_images=[Image.new("L", (8, 8), 255)], duration=20)
    return lambda to, *more: cli.main(
        ["play", str(path), "--board=pico_ape5035", "--to", to, *more]
    )


def test_play_over_serial(play, pty, capsys):
    assert play(pty[1]) == 0
    wire = b""
    while len(wire) < 2 * 389:
        wire += os.read(pty[0], 4096)
    assert wire == b"".join(b"\xc9\xda\x01\x80" + bytes([v]) * 384 + b"\x36" for v in (0, 255))
    output = capsys.readouterr()
    assert "Sent 2 frames" in output.out and "100%" in output.err


def test_play_over_ddp_with_a_dead_zone(play, udp):
    listener, url = udp
    assert play(url, "--dead=1,0") == 0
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
