"""A frame sent to the controller gives the release's light, whichever protocol carries it."""

import json
import socket
import struct

import pytest
import serial
from PIL import Image
from release_tools import BOARDS, backlit, recorded, simulated, status_when

COLOUR = BOARDS / "every_key_esp32.json"
FRAME = bytes((37 * at + 11) % 256 for at in range(6 * 8 * 3))
SLOTS = (FRAME[:90], FRAME[90:])


def tpm2(payload):
    return struct.pack(">BBH", 0xC9, 0xDA, len(payload)) + payload + b"\x36"


def adalight(magic):
    last = len(FRAME) // 3 - 1
    return magic + bytes((0, last, last ^ 0x55)) + FRAME


def awa():
    first = second = extra = 0
    for index, byte in enumerate(FRAME):
        first = (first + byte) % 255
        second = (second + first) % 255
        extra = (extra + (byte ^ index)) % 255
    return adalight(b"Awa") + bytes((first, second, 0xAA if extra == 0x41 else extra))


def e131(universe, slots):
    size = len(slots) + 1
    root = struct.pack(">HH12sHI16s", 16, 0, b"ASC-E1.17", 0x7000 | size + 109, 4, b"a")
    framing = struct.pack(">HI64sBHBBH", 0x7000 | size + 87, 2, b"desk", 100, 0, 0, 0, universe)
    dmp = struct.pack(">HBBHHHB", 0x7000 | size + 10, 2, 0xA1, 0, 1, size, 0)
    return root + framing + dmp + slots


def artnet(universe, slots):
    return b"Art-Net\0\0\x50\0\x0e\0\0" + struct.pack(">BBH", universe, 0, len(slots)) + slots


ONE_CODE = 1.01 / 255  # by which a dim colour may be rounded otherwise, to keep its hue
PACKETS = {
    "adalight": [adalight(b"Ada")],
    "awa": [awa()],
    "tpm2": [tpm2(FRAME)],
    "ddp": [struct.pack(">BBBBIH", 0x41, 1, 0x0B, 1, 0, len(FRAME)) + FRAME],
    "e131": [e131(5, SLOTS[0]), e131(6, SLOTS[1])],
    "artnet": [artnet(2, SLOTS[0]), artnet(3, SLOTS[1])],
}


def stream(board, protocol, packets):
    with simulated(board) as (ports, stop):
        for packet in packets:
            if protocol in ("ddp", "e131", "artnet"):
                with socket.socket(type=socket.SOCK_DGRAM) as sender:
                    sender.sendto(packet, ("127.0.0.1", ports[protocol]))
            else:
                with serial.Serial(ports["serial"]) as line:
                    line.write(packet)
        status = status_when(ports["serial"], lambda status: status["shown"])
        return status, stop()


def play(folder, to):
    picture = folder / "picture.png"
    Image.frombytes("RGB", (6, 8), FRAME).save(picture)
    with simulated(COLOUR) as (ports, stop):
        done = backlit("play", picture, "--board", COLOUR, "--to", to.format(**ports))
        assert done.returncode == 0, done.stderr
        return stop()


def grey(folder):
    board = json.loads((BOARDS / "pico_ape5035.json").read_bytes())
    (folder / "board.json").write_text(json.dumps(board | {"controller": {"hold_s": None}}))
    return stream(folder / "board.json", "tpm2", [tpm2(bytes(at * 7 % 256 for at in range(384)))])


@pytest.mark.parametrize("protocol", PACKETS)
def test_a_colour_frame(protocol):
    status, result = stream(COLOUR, protocol, PACKETS[protocol])
    assert (status["state"], status["bad"]) == ("stream", 0)
    assert status["source"] == recorded("streams")["sources"][protocol]
    assert result["light"] == pytest.approx(recorded("streams")["colour"], abs=ONE_CODE)


def test_one_byte_a_zone(tmp_path):
    result = grey(tmp_path)[1]
    assert result["frames"] == 1
    assert result["light"] == pytest.approx(recorded("streams")["grey"], abs=1e-6)


def test_play_sends_a_picture(tmp_path):
    result = play(tmp_path, "ddp://127.0.0.1:{ddp}")
    assert result["light"] == pytest.approx(recorded("streams")["played"], abs=ONE_CODE)
