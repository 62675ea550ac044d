"""Makes a user's text ready for a board's fonts, and names the letters that they lack."""

import functools
import unicodedata

from backlit_tools import compat
from backlit_tools.deploy import fonts
from backlit_tools.errors import BadInput

_MOST_NAMED = 20
# What word processors and web pages put in place of characters that the fonts have.
_PLAIN = str.maketrans(
    dict.fromkeys("\t\n\r\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    # Nobody sees these: marks for joining, for the direction of writing, and for an emoji's style.
    | dict.fromkeys("\xad\u200b\u200c\u200d\u2060\ufeff\ufe0e\ufe0f", "")
    | dict.fromkeys("\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069", "")
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014\u2212", "-")
    | {"\u2026": "..."}
)


def plain(where: str, text: str) -> str:
    """With accents joined to their letters, and plain quotes, dashes and blanks."""
    compat.install()
    from backlit_controller.features.scenes import MOST_LETTERS

    made = unicodedata.normalize("NFC", text).translate(_PLAIN)
    if len(made) > MOST_LETTERS:
        how = "with each ellipsis as three dots " * ("\u2026" in text)
        raise BadInput(f"{where}: {how}it has {len(made)} letters; allowed: {MOST_LETTERS}")
    return made


def lack(where: str, text: str) -> str | None:
    """A warning, if some of the text would show as boxes."""
    missing = [letter for letter in dict.fromkeys(text) if letter not in _drawn()]
    if not missing:
        return None
    named = " ".join(map(_name, missing[:_MOST_NAMED]))
    more = f" and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
    return f"{where}: the font lacks {named}{more}, and shows a box for each"


@functools.cache
def _drawn() -> set[str]:
    """The letters that every font has."""
    return set.intersection(*(set(fonts.read(path)) for path in fonts.drawings())) - {"\x7f"}


def _name(letter: str) -> str:
    is_seen = letter.isprintable() and not unicodedata.category(letter).startswith("M")
    return letter if is_seen else f"U+{ord(letter):04X}"
