"""`backlit font`, and the conversion that `deploy` and `sim` share with it."""

import random
import re
import unicodedata
from contextlib import closing
from pathlib import Path

import pytest
from PIL import ImageFont

from backlit.fonts import Font
from backlit_tools import cli
from backlit_tools.errors import BadInput
from backlit_tools.fonts import convert as converting
from backlit_tools.fonts import pages
from backlit_tools.fonts.convert import convert
from rigs.fonts import SHAPES, bdf, font_of, kanji, line, outlined, shown

ALL = "".join(SHAPES)
SMOOTH = ImageFont.load_default(10).font_bytes  # Aileron, which comes with Pillow


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def converted(content, letters=None, **options):
    Path("mine.bin").write_bytes(content)
    return convert(Path("mine.bin"), letters, **options)


@pytest.mark.parametrize(
    "content", [bdf(), outlined("ttf"), outlined("otf")], ids=["bdf", "ttf", "otf"]
)
def test_the_command_keeps_the_letters_asked_for_and_names_those_lacking(content, capsys):
    Path("mine.x").write_bytes(content)
    assert cli.main(["font", "mine.x", "--letters", "雨Aj😀한\x1b", "-o", "a.font"]) == 0
    out, err = capsys.readouterr()
    assert re.fullmatch(r"a.font: 5 letters at \d px, 5 rows, 0.5 kB\n", out)
    assert err == "warning: --letters: the font lacks 한 U+001B, and shows a box for each\n"
    with closing(Font("a.font")) as font:
        assert shown(font, "A雨j😀") == line("A雨j😀")
        assert shown(font, "Ж") == shown(font, "한") == ["###", "#.#", "#.#", "#.#", "###"]
    assert cli.main(["font", "mine.x"]) == 0
    with closing(Font("mine.font")) as font:
        assert shown(font, ALL) == line(ALL)


SAVED_AS = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "bom": lambda text: b"\xef\xbb\xbf" + text,
    "indented": lambda text: text.replace(b"\n", b" \n\n\t"),
    "tabs": lambda text: text.replace(b" ", b"\t"),
    "comments": lambda text: text.replace(b"SWIDTH", "COMMENT © 美咲…\nSWIDTH".encode()),
    "lower_hex": lambda text: re.sub(rb"(?m)^[0-9A-F]+$", lambda row: row[0].lower(), text),
    "padded_rows": lambda text: re.sub(rb"(?m)^[0-9A-F]+$", rb"\g<0>0000", text),
    "no_properties": lambda text: re.sub(rb"(?s)STARTPROP.*ENDPROPERTIES\n", b"", text),
    "shared_advance": lambda text: text.replace(b"DWIDTH 4 0\n", b"").replace(
        b"SIZE", b"DWIDTH 4 0\nSIZE"
    ),
    "unnumbered_glyph": lambda text: text.replace(
        b"ENDFONT", b"STARTCHAR x\nENCODING -1 65\nBBX 1 1 0 0\nBITMAP\n80\nENDCHAR\nENDFONT"
    ),
}


@pytest.mark.parametrize("change", SAVED_AS.values(), ids=SAVED_AS)
def test_a_bdf_as_editors_save_it_gives_the_same_file(change):
    assert change(bdf()) != bdf()
    assert converted(change(bdf())).content == converted(bdf()).content


@pytest.mark.parametrize(
    ("charset", "letter", "code"),
    [
        ("ISO8859-1", "é", 0xE9), ("ISO8859-2", "Ł", 0xA3), ("iso8859-7", "Ω", 0xD9),
        ("KOI8-R", "Ж", 0xF6), ("microsoft-cp1251", "Ж", 0xC6), ("IBM-437", "é", 0x82),
        ("JISX0208.1983-0", "雨", 0x312B), ("JISX0201.1976-0", "ｱ", 0xB1),
        ("GB2312.1980-0", "雨", 0x536A), ("KSC5601.1987-0", "한", 0x4751), ("Big5-0", "雨", 0xAB42),
        ("FontSpecific-0", "é", 0xE9),
    ],
)  # fmt: skip
def test_a_bdf_is_read_in_its_own_character_set(charset, letter, code):
    made = converted(bdf({letter: SHAPES["雨"]}, charset, lambda _: code))
    assert made.letters == {letter, " "} and shown(font_of(made), letter) == SHAPES["雨"]


def test_wide_forms_and_plain_quotes_stand_in_for_letters_that_a_font_lacks():
    font = font_of(converted(bdf({"\uff21": SHAPES["A"], "'": SHAPES["j"]})))
    assert shown(font, "A\u2019") == line("Aj")


def test_a_letter_that_hangs_over_is_whole_at_the_start_and_overlaps_later():
    font = font_of(converted(bdf({"j": ["..#", "..#", "###"]}, left=-2)))
    assert shown(font, "jj") == ["..#.#", "..#.#", "#####"]


@pytest.mark.parametrize("kind", ["ttf", "otf"])
@pytest.mark.parametrize(
    "design",
    [{"px": 8}, {"px": 7}, {"px": 12, "em": 2048}, {"px": 8, "shift": 0.5}, {"px": 8, "gap": 0.1}],
    ids=str,
)
def test_a_pixel_font_is_crisp_at_its_own_size_and_at_twice_that(kind, design):
    made = converted(content := outlined(kind, **design), rows=32)
    assert (made.px, made.note) == (design["px"], None)
    indent = "." * ("shift" in design)
    assert shown(font_of(made), ALL) == [indent + row for row in line(ALL)]
    doubled = ["".join(2 * pixel for pixel in indent + row) for row in line(ALL) for _ in "12"]
    twice = shown(font_of(converted(content, px=2 * made.px)), ALL)
    assert [row.rstrip(".") for row in twice] == [row.rstrip(".") for row in doubled]
    assert f"crisp only at multiples of {made.px} px" in converted(content, px=made.px + 1).note


def test_a_bdf_keeps_its_size_whatever_is_asked():
    made = converted(bdf(), px=8)
    assert made.content == converted(bdf()).content and "comes only at 5 px" in made.note


def test_a_smooth_font_is_drawn_as_pillow_draws_it():
    made = converted(SMOOTH, "Rg", px=20)
    mask = ImageFont.load_default(20).getmask("g", "1")
    mask = mask.crop(mask.getbbox())
    lit = {
        (x, y) for x in range(mask.size[0]) for y in range(mask.size[1]) if mask.getpixel((x, y))
    }
    rows = [row for row in shown(font_of(made), "g") if "#" in row]
    left = min(row.index("#") for row in rows)
    assert {
        (x - left, y) for y, row in enumerate(rows) for x, c in enumerate(row) if c == "#"
    } == lit
    (cap_top, cap_rows), (top, tall) = font_of(made).inked("R"), font_of(made).inked("g")
    assert cap_top < top and cap_top + cap_rows < top + tall


@pytest.mark.parametrize("rows", [8, 16])
def test_a_smooth_font_gets_the_largest_size_that_fits(rows):
    made = converted(SMOOTH, "12:30", rows=rows)
    assert made.height <= rows < converted(SMOOTH, "12:30", px=made.px + 1).height
    assert font_of(converted(SMOOTH, "12:30", rows=rows, whole=True)).inked("Ajgy")[1] <= rows


def test_decomposed_letters_give_the_same_file():
    content = bdf({"й": SHAPES["A"], "и": SHAPES["Ж"], "\u0306": SHAPES["j"]})
    made = converted(content, unicodedata.normalize("NFD", "й"))
    assert made.letters == {"й", " "} and made.content == converted(content, "й").content


def test_text_that_comes_later_gets_the_whole_font_or_else_its_common_letters(monkeypatch):
    content = bdf(kanji(300, 9) | {"Ж": kanji(1, 9)["一"]})
    assert converted(content, "一").letters == {"一", " "}
    made = converted(content, "一", whole=True)
    assert len(made.letters) == 302 and not made.note
    monkeypatch.setattr(converting, "WHOLE_BYTES", 4096)
    made = converted(content, "一", whole=True)
    assert made.letters == {"一", "Ж", " "} and "over 4 kB as a whole" in made.note


def test_a_converted_font_passes_through_once_every_page_is_checked():
    made = converted(bdf(kanji(100)))
    again = converted(made.content, "x")
    assert (again.content, again.letters, again.height) == (made.content, made.letters, 16)
    with pytest.raises(BadInput, match=r"mine\.bin is damaged: page 7 fails"):
        converted(made.content[:-9] + b"\1" + made.content[-8:])


REFUSED = {
    "is empty": (b"", []),
    "is not a BDF, TTF or OTF font": (b"<html>", []),
    "turn PCF to BDF": (b"\1fcp", []),
    "cut short, and has no ENDFONT": (bdf()[:-40], []),
    "is damaged: it is cut short": (outlined()[:-40], []),
    "the glyph u41 should have 5 rows": (bdf().replace(b"\nE0\n", b"\n", 1), []),
    "the glyph u41 has no proper BBX": (bdf().replace(b"BBX 3", b"BBX x"), []),
    "the glyph u41 is 99999 x 5 pixels": (bdf().replace(b"BBX 3", b"BBX 99999"), []),
    "character set Klingon-7": (bdf(charset="Klingon-7"), []),
    "has no size of its own; give one with --px": (SMOOTH, []),
    "px is 65; allowed: 3 to 64": (SMOOTH, ["--px", "65"]),
    "px is 0;": (SMOOTH, ["--px", "0"]),
    "needs 65 rows": (bdf({"A": ["#"] * 65}), []),
    "wider than 62 pixels at 1 px: A": (bdf({"A": ["#" * 63]}), ["--letters", "A"]),
    "would overwrite": (bdf(), ["-o", "./mine.bdf"]),
    "cannot write": (bdf(), ["-o", "nowhere/a.font"]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_the_cause_and_loses_nothing(words, capsys):
    content, options = REFUSED[words]
    Path("mine.bdf").write_bytes(content)
    Path("mine.font").write_bytes(b"earlier")
    assert cli.main(["font", "mine.bdf", *options]) == 2
    assert words in capsys.readouterr().err
    assert (Path("mine.bdf").read_bytes(), Path("mine.font").read_bytes()) == (content, b"earlier")


def test_too_large_a_font_is_refused_before_it_is_drawn(monkeypatch):
    with Path("huge.ttf").open("wb") as huge:
        huge.truncate((64 << 20) + 1)
    with pytest.raises(BadInput, match="too large; allowed: 64 MB"):
        convert(Path("huge.ttf"), None)
    monkeypatch.setattr(pages, "MOST_BYTES", 8192)
    unreadable_last = bdf(kanji(500)).replace(b"\n01F3\n", b"\nnone\n")
    with pytest.raises(BadInput, match=r"would take about \d+ kB; allowed: 8\."):
        converted(unreadable_last)


@pytest.mark.parametrize(
    "content", [bdf(), outlined("ttf"), outlined("otf")], ids=["bdf", "ttf", "otf"]
)
@pytest.mark.slow
def test_any_damage_is_a_message_or_a_usable_font(content):
    dice, refusals = random.Random(1), 0
    for _ in range(40):
        damaged = bytearray(content)
        for _ in range(3):
            damaged[dice.randrange(len(damaged))] = dice.choice(b"\0\xff\x7f09- \n")
        try:
            font_of(converted(damaged, px=8)).width(ALL)
        except BadInput:
            refusals += 1
    assert refusals > 3
