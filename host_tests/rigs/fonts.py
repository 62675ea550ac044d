"""Makes BDF, TTF and OTF fonts from drawings, and reads back what a converted one draws."""

import io
from types import SimpleNamespace

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen

from backlit.fonts import Font, Text
from backlit_tools.fonts.pages import Held

# Five rows each, of which the last is below the baseline.
SHAPES = {
    "A": [".#.", "#.#", "###", "#.#", "..."],
    "j": [".#", "..", ".#", ".#", "#."],
    "Ж": ["#.#.#", ".###.", "#.#.#", "#.#.#", "....."],
    "雨": ["#########", "....#....", "#########", "#.#.#.#.#", "#...#...#"],
    "😀": ["#..#", "....", "#..#", ".##.", "...."],
}


def line(text, shapes=SHAPES):
    return [".".join(rows) for rows in zip(*(shapes[letter] for letter in text), strict=True)]


def font_of(converted):
    return Font(Held(converted.content))


def shown(font, text):
    prepared = Text(font, text)
    width, height = prepared.width, font.height
    panel = SimpleNamespace(
        width=width, height=height, color=None, buffer=bytearray(width * height)
    )
    prepared.draw(panel, 0, 0, ord("#"))
    pixels = panel.buffer.replace(b"\0", b".").decode()
    return [pixels[y * width : (y + 1) * width] for y in range(height)]


def bdf(shapes=SHAPES, charset="ISO10646-1", code=ord, left=0):
    height = len(next(iter(shapes.values())))
    registry, _, encoding = charset.partition("-")
    lines = [
        "STARTFONT 2.1", "FONT test", f"SIZE {height} 75 75", f"FONTBOUNDINGBOX 9 {height} 0 -1",
        "STARTPROPERTIES 2", f'CHARSET_REGISTRY "{registry}"', f'CHARSET_ENCODING "{encoding}"',
        "ENDPROPERTIES", f"CHARS {len(shapes)}",
    ]  # fmt: skip
    for letter, rows in shapes.items():
        width = len(rows[0])
        bits = [row.replace("#", "1").replace(".", "0") + "0" * (-width % 8) for row in rows]
        lines += [
            f"STARTCHAR u{ord(letter):X}", f"ENCODING {code(letter)}", "SWIDTH 500 0",
            f"DWIDTH {width + 1 + left} 0", f"BBX {width} {height} {left} -1", "BITMAP",
            *(f"{int(row, 2):0{len(row) // 4}X}" for row in bits), "ENDCHAR",
        ]  # fmt: skip
    return "\n".join([*lines, "ENDFONT\n"]).encode()


def kanji(count, size=16):
    """Each has its own number in its second row, within a frame."""
    return {
        chr(0x4E00 + number): [
            "#" * size,
            f"{number:0{size}b}".replace("0", ".").replace("1", "#"),
            *["#" + "." * (size - 2) + "#"] * (size - 2),
        ]
        for number in range(count)
    }


def outlined(kind="ttf", shapes=SHAPES, px=8, em=1000, shift=0.0, gap=0.0):
    """A pixel font of squares, `shift` of one off the grid and `gap` of one apart."""
    unit, is_ttf = em / px, kind == "ttf"
    named = {".notdef": ["##"] * 5} | {f"u{ord(letter):X}": rows for letter, rows in shapes.items()}
    glyphs, metrics = {}, {}
    for name, rows in named.items():
        advance = round((len(rows[0]) + 1) * unit)
        pen = TTGlyphPen(None) if is_ttf else T2CharStringPen(advance, None)
        for y, row in enumerate(rows):
            for x in (x for x, pixel in enumerate(row) if pixel == "#"):
                far = 1 - gap
                corners = [
                    (
                        round((x + right + shift) * unit),
                        round((len(rows) - 2 - y + up + shift) * unit),
                    )
                    for right, up in ((0, 0), (0, far), (far, far), (far, 0))
                ]
                pen.moveTo(corners[0])
                for corner in corners[1:]:
                    pen.lineTo(corner)
                pen.closePath()
        glyphs[name] = pen.glyph() if is_ttf else pen.getCharString()
        metrics[name] = advance, round(shift * unit)
    builder = FontBuilder(em, isTTF=is_ttf)
    builder.setupGlyphOrder(list(named))
    builder.setupCharacterMap({ord(letter): f"u{ord(letter):X}" for letter in shapes})
    if is_ttf:
        builder.setupGlyf(glyphs)
    else:
        builder.setupCFF("Test", {}, glyphs, {})
    builder.setupHorizontalMetrics(metrics)
    builder.setupHorizontalHeader(ascent=em, descent=-em // 4)
    builder.setupNameTable({"familyName": "Test", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(stream := io.BytesIO())
    return stream.getvalue()
