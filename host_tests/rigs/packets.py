"""What senders put on the wire, and a plain reference for what the panel should make of it."""

import struct


def tpm2(payload, kind=0xDA):
    return struct.pack(">BBH", 0xC9, kind, len(payload)) + bytes(payload) + b"\x36"


def command(text):
    return tpm2(text.encode(), 0xC0)


def ada_header(count, magic=b"Ada"):
    high, low = divmod(count - 1, 256)
    return magic + bytes([high, low, high ^ low ^ 0x55])


def adalight(payload):
    return ada_header(len(payload) // 3) + bytes(payload)


def ledfx(payload):
    return ada_header(len(payload) // 3 + 1) + bytes(payload)


def awa_sums(body):
    f1 = f2 = fx = 0
    for index, byte in enumerate(body):
        f1 = (f1 + byte) % 255
        f2 = (f2 + f1) % 255
        fx = (fx + (byte ^ index % 256)) % 255
    return f1, f2, fx


def awa(payload, magic=b"Awa"):
    body = bytes(payload) + (b"\xff\xa0\xb0\xc0" if magic == b"AwA" else b"")
    f1, f2, fx = awa_sums(body)
    header = ada_header(len(payload) // (4 if magic == b"AWa" else 3), magic)
    return header + body + bytes([f1, f2, 0xAA if fx == 0x41 else fx])


def ddp(data, offset=0, push=True, kind=0x0B, flags=0x40, destination=1):
    header = struct.pack(">BBBBIH", flags | push, 1, kind, destination, offset, len(data))
    return header + (b"time" if flags & 0x10 else b"") + bytes(data)


def _e131_root(vector, cid, body):
    root = struct.pack(">HI16s", 0x7000 | len(body) + 22, vector, cid)
    return b"\0\x10\0\0ASC-E1.17\0\0\0" + root + body


def e131(slots, universe=1, sequence=0, cid=b"a", priority=100, sync=0, options=0, start_code=0):
    count = len(slots) + 1
    dmp = struct.pack(">HBBHHHB", 0x7000 | count + 10, 2, 0xA1, 0, 1, count, start_code)
    framing = struct.pack(
        ">HI64sBHBBH", 0x7000 | count + 87, 2, b"test", priority, sync, sequence, options, universe
    )
    return _e131_root(4, cid, framing + dmp + bytes(slots))


def e131_sync(universe, cid=b"a"):
    return _e131_root(8, cid, struct.pack(">HIBHH", 0x700B, 1, 0, universe, 0))


def artnet(slots, universe=0, sequence=0):
    header = b"Art-Net\0\0\x50\0\x0e" + struct.pack("<BBH", sequence, 0, universe)
    return header + struct.pack(">H", len(slots)) + bytes(slots)


ART_SYNC = b"Art-Net\0\0\x52\0\x0e\0\0"
DDP_STATUS_QUERY = bytes.fromhex("42 00 00 FB 00 00 00 00 00 00")
DDP_CONFIG_QUERY = bytes.fromhex("42 00 00 FA 00 00 00 00 00 00")
ART_POLL = b"Art-Net\0\0\x20\0\x0e\0\0"


def picture(payload, pixels, depth=1, size=3):
    """The panel's buffer for a stream of `size` bytes a pixel."""
    out = []
    for at in range(0, len(payload) - size + 1, size):
        pixel = list(payload[at : at + size])
        white = pixel.pop() if size == 4 else 0
        colours = [min(255, value + white) for value in (pixel * 3)[:3]]
        out += colours if depth == 3 else [max(colours)]
    return bytes(out[: pixels * depth]).ljust(pixels * depth, b"\0")
