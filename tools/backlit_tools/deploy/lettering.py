"""Makes a user's text ready for a board: the alphabets that it needs, and what a font lacks."""

import functools
import unicodedata
from collections.abc import Collection, Iterable

from backlit_tools import compat
from backlit_tools.deploy import fonts
from backlit_tools.errors import BadInput
from backlit_tools.fonts.letters import named, tidy
from backlit_tools.fonts.pages import BOX


def plain(where: str, text: str, lines: bool = False) -> str:
    """With accents joined to their letters, and plain blanks. `lines` keeps the line ends."""
    compat.install()
    from backlit_controller.features.scenes import MOST_LETTERS

    made = tidy(text) if lines else tidy(text).replace("\n", " ")
    if len(made) > MOST_LETTERS:
        raise BadInput(f"{where}: it has {len(made)} letters; allowed: {MOST_LETTERS}")
    return made


def alphabets(texts: Iterable[str]) -> list[str]:
    """Those of the bundled fonts' alphabets that these texts need."""
    compat.install()
    from backlit.fonts import ALPHABETS, alphabet_of

    letters = _drawn().intersection(unicodedata.normalize("NFC", " ".join(texts)))
    needed = {alphabet_of(ord(letter)) for letter in letters}
    return [name for name in ALPHABETS if name in needed]


def modules(font: str, alphabets: Iterable[str]) -> list[str]:
    return [f"backlit.fonts.{font}", *(f"backlit.fonts.{font}_{name}" for name in alphabets)]


def lack(where: str, text: str, letters: Collection[str] | None = None) -> str | None:
    """A warning, if some of the text would show as boxes. `letters` are those of a user's font."""
    letters = _drawn() if letters is None else letters
    missing = [each for each in dict.fromkeys(text) if each not in letters and each != "\n"]
    if not missing:
        return None
    return f"{where}: the font lacks {named(missing)}, and shows a box for each"


@functools.cache
def _drawn() -> set[str]:
    """The letters of the bundled fonts, which all have the same."""
    return {letter for path in fonts.drawings() for letter in fonts.read(path)} - {BOX}
