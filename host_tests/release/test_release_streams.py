"""A frame sent to the controller gives the release's light, whichever protocol carries it."""

import json
import socket

import pytest
import serial
from PIL import Image
from release_tools import BOARDS, backlit, recorded, simulated, status_when

from rigs.packets import adalight, artnet, awa, ddp, e131, tpm2

pytestmark = pytest.mark.slow

COLOUR = BOARDS / "every_key_esp32.json"
FRAME = bytes((37 * at + 11) % 256 for at in range(6 * 8 * 3))
SLOTS = (FRAME[:90], FRAME[90:])
ONE_CODE = 1.01 / 255  # by which a dim colour may be rounded otherwise, to keep its hue
PACKETS = {
    "adalight": [adalight(FRAME)],
    "awa": [awa(FRAME)],
    "tpm2": [tpm2(FRAME)],
    "ddp": [ddp(FRAME)],
    "e131": [e131(SLOTS[0], 5), e131(SLOTS[1], 6)],
    "artnet": [artnet(SLOTS[0], 2), artnet(SLOTS[1], 3)],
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


@pytest.mark.parametrize("protocol", PACKETS)
def test_a_colour_frame(protocol):
    status, result = stream(COLOUR, protocol, PACKETS[protocol])
    assert (status["state"], status["bad"]) == ("stream", 0)
    assert status["source"] == protocol
    assert result["light"] == pytest.approx(recorded("streams")["colour"], abs=ONE_CODE)


def test_one_byte_a_zone(tmp_path):
    board = json.loads((BOARDS / "pico_ape5035.json").read_bytes())
    (tmp_path / "board.json").write_text(json.dumps(board | {"controller": {"hold_s": None}}))
    result = stream(tmp_path / "board.json", "tpm2", [tpm2([at * 7 % 256 for at in range(384)])])[1]
    assert result["frames"] == 1
    assert result["light"] == pytest.approx(recorded("streams")["grey"], abs=1e-6)


def test_play_sends_a_picture(tmp_path):
    Image.frombytes("RGB", (6, 8), FRAME).save(picture := tmp_path / "picture.png")
    with simulated(COLOUR) as (ports, stop):
        to = f"ddp://127.0.0.1:{ports['ddp']}"
        done = backlit("play", picture, "--board", COLOUR, "--to", to)
        assert done.returncode == 0, done.stderr
        result = stop()
    assert result["light"] == pytest.approx(recorded("streams")["played"], abs=ONE_CODE)
