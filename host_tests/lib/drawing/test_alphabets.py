"""The bundled fonts' alphabets, and how the PC chooses among them."""

import unicodedata

import pytest

from backlit_tools.deploy import bundle, fonts, lettering
from rigs.drawing import on_both

ASCII = "abcdefghijklmnopqrstuvwxyz"
RUSSIAN = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"
LANGUAGES = {
    "Polish": ASCII + "ąćęłńóśźż",
    "Czech and Slovak": ASCII + "áäčďéěíĺľňóôŕřšťúůýž",
    "Turkish": ASCII + "âçğ\u0131İîöşûü",
    "Romanian": ASCII + "ăâîșț",
    "Hungarian": ASCII + "áéíóöőúüű",
    "Baltic": ASCII + "āąčēęėģīįķļņõšūųž",
    "Croatian, Maltese, Welsh and Esperanto": ASCII + "čćđšžċġħżŵŷĉĝĥĵŝŭ",
    "Greek": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ",
    "Russian and Bulgarian": RUSSIAN + "ѝ",
    "Ukrainian and Belarusian": RUSSIAN + "ґєіїў",
    "Serbian and Macedonian": RUSSIAN + "ђјљњћџѓѕќѐѝ",
}
SIGNS = "€\u2018\u2019\u201a“”„\u2039\u203a\u2013—…\u02bc"


def drawn(font):
    paths = [path for path in fonts.drawings() if path.stem.startswith(font)]
    return {letter: rows for path in paths for letter, rows in fonts.read(path).items()}


def cased(letters):
    return {*letters, *(each.upper() for each in letters if len(each.upper()) == 1)}


def test_both_fonts_have_every_promised_letter():
    promised = {*map(chr, range(0x100, 0x180)), *SIGNS, *cased("".join(LANGUAGES.values()))}
    assert promised <= drawn("small").keys() == drawn("tiny").keys()


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_letters_of_a_language_differ_from_each_other_and_from_digits(language):
    glyphs, seen = drawn("small"), {}
    for letter in sorted(cased(LANGUAGES[language] + "0123456789\x7f")):
        assert seen.setdefault(tuple(glyphs[letter]), letter) == letter


@on_both
@pytest.mark.parametrize("name", ["small", "tiny"])
def test_every_letter_is_drawn_as_in_its_drawing(run, name):
    glyphs = {letter: rows for letter, rows in drawn(name).items() if letter >= "Ā"}
    glyphs |= dict.fromkeys("ƀϗѣ", drawn(name)["\x7f"])
    run(f"""
from backlit.fonts import load
font = load("{name}")
panel = panel_of(8, font.height)
for letter, rows in {glyphs!r}.items():
    panel.fill(0)
    panel.text(letter, 0, 0, font=font)
    assert art(panel) == [(row + "." * 8)[:8] for row in rows], letter
    assert font.width("ж" + letter + "Ł1") == font.width("ж1Ł") + 1 + len(rows[0])
""")


def test_texts_ask_for_just_their_alphabets():
    assert lettering.alphabets(["Grüße „5 €“ …", "雨ѣ"]) == []
    assert lettering.alphabets(["Привет", "Łódź"]) == ["latin", "cyrillic"]
    assert lettering.alphabets([unicodedata.normalize("NFD", "ș"), "Ω"]) == ["latin", "greek"]
    names = lettering.modules("tiny", ["greek"])
    assert list(bundle.compiled(names, "armv6m")) == [
        "backlit/fonts/tiny.mpy",
        "backlit/fonts/tiny_greek.mpy",
    ]


def test_decomposed_text_comes_out_as_composed_text():
    text = " ".join(LANGUAGES.values()) + SIGNS
    assert lettering.plain("text", unicodedata.normalize("NFD", text)) == text
    assert lettering.lack("text", text) is None
    assert lettering.plain("text", "a\r\nb\xa0c\u200b", lines=True) == "a\nb c"
    assert lettering.plain("text", "a\r\nb") == "a b"
