"""Text as people paste it, and letters as a message names them."""

import unicodedata
from collections.abc import Sequence

_MOST_NAMED = 20
# What word processors and web pages put in place of characters that fonts have.
_PLAIN = str.maketrans(
    dict.fromkeys("\t\xa0\u2002\u2003\u2007\u2009\u202f", " ")
    | dict.fromkeys("\r\u2028\u2029", "\n")
    # Nobody sees these: marks for joining, for the direction of writing, and for an emoji's style.
    | dict.fromkeys("\xad\u200b\u200c\u200d\u2060\ufeff\ufe0e\ufe0f", "")
    | dict.fromkeys("\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069", "")
    | dict.fromkeys("\u2010\u2011\u2212", "-")
    | {"\N{IDEOGRAPHIC SPACE}": " "}
)


def tidy(text: str) -> str:
    """With accents joined to their letters, plain blanks and line ends, and nothing unseen."""
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").translate(_PLAIN))


def named(letters: Sequence[str]) -> str:
    more = f" and {len(letters) - _MOST_NAMED} more" * (len(letters) > _MOST_NAMED)
    return " ".join(map(_name, letters[:_MOST_NAMED])) + more


def _name(letter: str) -> str:
    is_seen = letter.isprintable() and not unicodedata.category(letter).startswith("M")
    return letter if is_seen else f"U+{ord(letter):04X}"
