"""Writes pictures and videos with what ordinary encoders leave out or choose for themselves."""

import io
import struct
import zlib
from fractions import Fraction

import av
import numpy as np
from PIL import GifImagePlugin, Image

SIDE = 12
MILLISECOND = Fraction(1, 1000)
_ENCODER_OPTIONS = {"libx264": {"crf": "4"}, "libvpx": {"auto-alt-ref": "0"}}


def random_layers(seed, disposals, count=40):
    """Each: x, y, width, height, disposal, whether it is blended, ms. WebP's offsets are even."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        x, y = (2 * int(n) for n in rng.integers(0, 3, 2))
        width, height = (int(n) for n in rng.integers(3, SIDE - 3, 2))
        disposal, blended = int(rng.integers(disposals)), bool(rng.integers(2))
        yield x, y, width, height, disposal, blended, int(rng.choice([0, 10, 20, 150]))


def gif(seed):
    """On a white background, with and without transparency and palettes of the frames' own."""
    rng = np.random.default_rng(seed)
    content = b"GIF89a" + struct.pack("<HHBBB", SIDE, SIDE, 0xF1, 0, 0) + b"\xff" * 3 + rng.bytes(9)
    content += b"!\xfe\x02hi\0"
    for x, y, width, height, disposal, keyed, ms in random_layers(seed, 5):
        layer = Image.fromarray(rng.integers(0, 4, (height, width), np.uint8))
        palette = [None, rng.bytes(12), bytes(np.arange(4, dtype="u1").repeat(3))][rng.integers(3)]
        layer.putpalette(palette or bytes(12))
        content += struct.pack("<3sBHBx", b"!\xf9\x04", disposal << 2 | keyed, ms // 10, 2)
        content += b"".join(GifImagePlugin.getdata(layer, (x, y), include_color_table=palette))
    return content + b"!\xfe\x03bye\0;"


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(*chunks, colour_type=2, bits=8):
    header = chunk(b"IHDR", struct.pack(">IIBB3x", SIDE, SIDE, bits, colour_type))
    return b"\x89PNG\r\n\x1a\n" + header + b"".join(chunks) + chunk(b"IEND", b"")


def png_rows(seed, width=SIDE, height=SIDE, colour_type=2, bits=8):
    """Compressed rows, of few enough values that a transparent one turns up."""
    shape = (height, width * {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type])
    values = np.random.default_rng(seed).choice([0, 128, 255], shape)
    rows = (values * 257).astype(">u2") if bits == 16 else values.astype("u1")
    return zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))


def apng(seed, colour_type, bits=8, poster=False):
    rng, layers = np.random.default_rng(seed), list(random_layers(seed, 3))
    chunks = [chunk(b"acTL", struct.pack(">II", len(layers), 0))]
    key = struct.pack(">H", 128 * 257 if bits == 16 else 128)
    if colour_type == 3:
        chunks += [chunk(b"PLTE", rng.bytes(768)), chunk(b"tRNS", bytes(range(255, -1, -1)))]
    elif colour_type in (0, 2):
        chunks.append(chunk(b"tRNS", key * (colour_type + 1)))
    if poster:
        chunks.append(chunk(b"IDAT", png_rows(0, SIDE, SIDE, colour_type, bits)))
    else:
        layers[0] = (0, 0, SIDE, SIDE, *layers[0][4:])
    numbers = iter(range(2 * len(layers)))
    for index, (x, y, width, height, disposal, blended, ms) in enumerate(layers):
        control = (next(numbers), width, height, x, y, ms, 1000, disposal, blended)
        chunks.append(chunk(b"fcTL", struct.pack(">5I2H2B", *control)))
        rows = png_rows(index, width, height, colour_type, bits)
        if index or poster:
            chunks.append(chunk(b"fdAT", struct.pack(">I", next(numbers)) + rows))
        else:
            chunks.append(chunk(b"IDAT", rows))
    return png(*chunks, colour_type=colour_type, bits=bits)


def webp(seed):
    def riff(kind, body):
        return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)

    def triples(*numbers):
        return b"".join(number.to_bytes(3, "little") for number in numbers)

    rng = np.random.default_rng(seed)
    content = riff(b"VP8X", b"\x12\0\0\0" + triples(SIDE - 1, SIDE - 1))
    content += riff(b"ANIM", b"\xff" * 4 + bytes(2))
    for x, y, width, height, disposal, blended, ms in random_layers(seed, 2):
        pixels = rng.choice([0, 128, 255], (height, width, 4)).astype("u1")
        Image.fromarray(pixels).save(still := io.BytesIO(), "WEBP", lossless=True)
        control = triples(x // 2, y // 2, width - 1, height - 1, ms)
        content += riff(
            b"ANMF", control + bytes([disposal | 2 * (not blended)]) + still.getvalue()[12:]
        )
    return riff(b"RIFF", b"WEBP" + content)


def icc_profile(gamma, colourants=None):
    """For grey, or for RGB with these three colours in XYZ."""

    def xyz(values):
        return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(65536 * each) for each in values))

    curve, d50 = b"curv" + struct.pack(">4xIH2x", 1, round(256 * gamma)), xyz((0.9642, 1, 0.8249))
    tags = {b"wtpt": d50} | ({} if colourants else {b"kTRC": curve})
    for letter, values in zip((b"r", b"g", b"b"), colourants or (), strict=False):
        tags |= {letter + b"XYZ": xyz(values), letter + b"TRC": curve}
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, value in tags.items():
        table, body = (
            table + struct.pack(">4sII", name, start + len(body), len(value)),
            body + value,
        )
    kinds = b"mntr" + (b"RGB " if colourants else b"GRAY") + b"XYZ "
    header = struct.pack(
        ">I4xI12s12x4s28x12s48x", start + len(body), 2 << 24, kinds, b"acsp", d50[8:]
    )
    return header + table + body


def video(path, frames, ends_ms=None, codec="libx264", prepare=None, options=None, **tags):
    """`tags` are set on the encoder, and `prepare` gets the stream."""
    ends_ms = ends_ms or [40 * (index + 1) for index in range(len(frames))]
    lengths = {start: end - start for start, end in zip([0, *ends_ms], ends_ms, strict=False)}
    with av.open(str(path), "w", options=options) as container:
        size = {"width": frames[0].width, "height": frames[0].height}
        stream = container.add_stream(codec, rate=25, pix_fmt=frames[0].format.name, **size)
        stream.codec_context.time_base = MILLISECOND
        stream.codec_context.options = _ENCODER_OPTIONS.get(codec, {})
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        if prepare:
            prepare(stream)
        packets = []
        for frame, start in zip(frames, lengths, strict=True):
            frame.pts, frame.time_base = start, MILLISECOND
            packets += stream.encode(frame)
        for packet in [*packets, *stream.encode()]:
            packet.duration = lengths[packet.pts]
            container.mux(packet)
    return path


def yuv_frame(planes, pixel_format="yuv420p"):
    """From planes that all have the frame's size."""
    frame = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], pixel_format)
    for plane, values in zip(frame.planes, planes, strict=True):
        step = frame.width // plane.width
        rows = np.frombuffer(plane, "u2" if pixel_format.endswith("le") else "u1")
        rows.reshape(plane.height, -1)[:, : plane.width] = values[::step, ::step]
    return frame
