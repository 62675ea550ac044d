import random

import pytest

from backlit.streams import Frame
from backlit.streams.serial import SerialParser
from rigs.packets import ada_header, adalight, awa, command, ledfx, picture, tpm2

pytestmark = pytest.mark.slow

SENDERS = {
    "tpm2": (tpm2, 3),
    "adalight": (adalight, 3),
    "awa": (awa, 3),
    "awa calibrated": (lambda payload: awa(payload, b"AwA"), 3),
    "awa rgbw": (lambda payload: awa(payload, b"AWa"), 4),
}


class Line:
    def __init__(self, pixels, depth=1):
        self.parser = SerialParser(Frame(pixels, depth), self)
        self.frames, self.names, self.commands, self.bad = [], [], [], 0
        self.command = self.commands.append

    def finish(self, name, frame):
        self.names.append(name)
        self.frames.append(bytes(frame.buffer))

    def note(self, name, cause, value=None):
        pass

    def reject(self, name, cause):
        self.bad += 1

    def send(self, data, rng=None):
        """Returns by how much a blocking reader would have outwaited the data."""
        while data:
            wanted = self.parser.wanted()
            count = min(len(data), rng.randint(1, wanted) if rng else wanted)
            self.parser.inbox[:count] = data[:count]
            self.parser.feed(count)
            data = data[count:]
        return wanted - count


@pytest.mark.parametrize(
    ("sample", "name", "light"),
    [
        ("41 64 61 00 01 54 01 02 03 04 05 06", "adalight", "010203040506"),
        ("41 77 61 00 01 54 01 02 03 04 05 06 15 38 10", "awa", "010203040506"),
        ("41 77 61 00 00 55 41 01 02 44 C7 AA", "awa", "410102000000"),
        ("C9 DA 00 06 01 02 03 04 05 06 36", "tpm2", "010203040506"),
    ],
)
def test_known_packets(sample, name, light):
    line = Line(2, 3)
    line.send(bytes.fromhex(sample))
    assert (line.names, line.frames, line.bad) == ([name], [bytes.fromhex(light)], 0)


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("sender", SENDERS)
def test_any_length_in_any_pieces_fills_what_fits(sender, depth):
    encode, size = SENDERS[sender]
    rng, line = random.Random(1), Line(140, depth)
    for count in (140, 300, 1, 139, 2, 142, 140):
        payload = rng.randbytes(count * size)
        assert line.send(encode(payload)) == 0
        line.send(encode(payload), rng)
        assert line.frames == [picture(payload, 140, depth, size)] * 2
        assert line.parser.in_step()
        line.frames.clear()
    assert line.bad == 0


def test_tpm2_with_one_byte_a_pixel_is_taken_as_it_is():
    line = Line(258)
    payload = bytes(range(256)) + b"\r\x03"
    line.send(tpm2(payload) + tpm2(b"\x09\x08"))
    assert line.frames == [payload, b"\x09\x08" + bytes(256)]


@pytest.mark.parametrize("count", [20, 7, 19, 30])
def test_ledfx_loses_no_frame_to_its_miscount(count):
    rng, line = random.Random(2), Line(20)
    payloads = [rng.randbytes(3 * count) for _ in range(6)]
    line.send(b"".join(map(ledfx, payloads)), rng)
    assert (line.frames, line.bad) == ([picture(payload, 20) for payload in payloads], 0)


def test_a_lone_ledfx_frame_ends_at_silence():
    line = Line(20)
    line.send(ledfx(b"z" * 21))
    line.parser.silence()
    assert (line.frames, line.bad) == ([b"z" * 7 + bytes(13)], 0)


def test_an_honest_sender_of_one_pixel_too_many_is_taken_for_ledfx_only_once():
    line = Line(20)
    line.send(adalight(b"z" * 63) * 6)
    assert (line.frames, line.bad) == ([b"z" * 20] * 6, 1)


@pytest.mark.parametrize("encode", [tpm2, adalight, awa])
def test_a_picture_may_look_like_packets(encode):
    payload = (tpm2(b"abc") * 2 + adalight(b"xyz") + command("{}") + ada_header(20)).ljust(60)
    line = Line(20, 3)
    line.send(encode(payload))
    assert (line.frames, line.commands, line.bad) == ([payload], [], 0)


@pytest.mark.parametrize("packet", [tpm2(bytes(range(12))), awa(bytes(range(12)))])
def test_a_wrong_check_is_counted_once_and_never_shown(packet):
    for at in [-1] if packet[0] == 0xC9 else range(5, len(packet)):
        line, damaged = Line(4), bytearray(packet)
        damaged[at] ^= 0x10
        line.send(bytes(damaged) + packet)
        assert (line.frames, line.bad) == ([bytes([2, 5, 8, 11])], 1)


def test_commands_pass_between_frames_up_to_200_bytes():
    line, longest = Line(2), "{" + " " * 198 + "}"
    line.send(tpm2(b"ab") + command(longest) + command(longest + " ") + tpm2(b"cd"))
    assert (line.commands, line.frames, line.bad) == ([longest.encode()], [b"ab", b"cd"], 1)


@pytest.mark.parametrize("encode", [tpm2, awa, adalight])
def test_a_lying_length_may_end_anywhere_in_the_frames_behind_it(encode):
    for length in range(1, 200):
        line = Line(100)
        line.send(tpm2(bytes(length))[:4] + encode(bytes(30)) + encode(b"z" * 30))
        # A length that fits the panel is believed.
        assert length == 100 or line.frames[-1] == b"z" * 10 + bytes(90)


def test_silence_drops_half_a_frame():
    line = Line(4)
    line.send(adalight(bytes(12))[:-5])
    assert line.parser.silence() == 5
    line.send(tpm2(b"abcd"))
    assert (line.frames, line.bad) == ([b"abcd"], 1)


@pytest.mark.parametrize("count", [24, 10, 50])
@pytest.mark.parametrize("sender", SENDERS)
def test_fuzz_back_in_step_within_two_good_frames(sender, count):
    encode, size = SENDERS[sender]
    rng, line = random.Random(f"{sender}{count}"), Line(24, 1 + count % 3 // 2 * 2)
    for _ in range(120):
        good = encode(rng.randbytes(count * size))
        flipped = bytearray(good)
        flipped[rng.randrange(len(good))] ^= 1 << rng.randrange(8)
        trouble = [
            rng.randbytes(rng.randint(1, 300)),
            bytes(rng.choices(b"\xc9\xda\xc0\x36Adaw\x55\0{", k=40)),
            good[: rng.randrange(1, len(good))],
            bytes(flipped),
            b"\xc9\xda" + rng.randbytes(2),
            b"\xc9\xda" + rng.randint(1, 3 * len(good)).to_bytes(2) + rng.randbytes(9),
            ada_header(rng.randint(1, len(good)), rng.choice([b"Ada", b"Awa"])) + rng.randbytes(9),
            b"\xc9\xc0\0\xc8{",
            ada_header(rng.randint(100, 65536), rng.choice([b"Ada", b"Awa", b"AwA", b"AWa"])),
        ]
        payload = rng.randbytes(count * size)
        line.send(rng.choice(trouble) + good + encode(payload), rng.choice([rng, None]))
        assert line.frames[-1] == picture(payload, 24, len(line.frames[-1]) // 24, size)
    assert line.bad >= 20
