"""Parses JSON as people type it.

It takes comments, code fences, single and curly quotes, bare keys, and missing or trailing commas.
No message quotes a value, which could be a password.
"""

import json
import re
from pathlib import Path
from typing import Any, NoReturn

from backlit import jsonfile

MAX_BYTES = jsonfile.MAX_BYTES
_UNDECODED = "\ufffd"
# The wide blanks come with pasted text, and 1Ah ends a DOS file.
_GAP = re.compile(r"(?:[\s\0\x1a\u200b\ufeff]+|(?:#|//|```).*|/\*[\s\S]*?\*/)*")
_QUOTED = re.compile(
    r""" "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' | [“”„](?:[^“”„"\\]|\\.)*[“”„"] """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"(?:\\u[0-9a-fA-F]{4})+|\\[bfnrt]|\\([\W_])")
_WORD = r"""[^,:=\[\]{}"'\n#/\0]"""
_BARE_KEY = re.compile(f"{_WORD}+")
# In an object, no key starts with a digit unless a colon follows, so 2,2 is one number.
_BARE_MEMBER = re.compile(rf"{_WORD}+(?:,\d{_WORD}*+(?!:))*")
# In a list, a blank may stand for a comma, or come before a unit.
_BARE_ITEM = re.compile(rf"{_WORD}+?(?= +(?:[-.\d]|true|false|null|none))|{_WORD}+")
_NUMBER_OR_PIN = re.compile(r"[-+.\d]|NaN$|Infinity$|(?i:gp|io)")
WORDS = {"true": True, "false": False, "null": None, "none": None}


class Bare(str):
    """A value such as 10mA or GP18 without quotes. A # in it would have cut it short."""


def is_note(key: str) -> bool:
    return key.startswith(("_", "//", "#"))


def is_plain(data: bytes) -> bool:
    """Whether a board reads it as it is. Unlike the PC's, its parser joins no surrogate pair."""
    try:
        jsonfile.parse(data.decode())
    except ValueError:
        return False
    return not re.search(rb"\\u[dD][89abAB]", data)


def read_text(path: Path) -> str:
    """What cannot be decoded becomes U+FFFD, which does no harm in a comment or a heading."""
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise ValueError(f"{path} has {size} bytes; the limit is {MAX_BYTES}")
        return path.read_text(json.detect_encoding(path.read_bytes()), errors="replace")
    except OSError as error:
        raise ValueError(f"cannot read {path} ({error.strerror})") from None


def read(path: Path) -> Any:
    return parse(read_text(path), str(path))


def parse(text: str, name: str, takes_repeats: bool = False) -> Any:
    """A repeated key or comma may hide a mistake, but a board may have been running with it."""
    return _Parser(text, name, takes_repeats).whole()


class _Parser:
    def __init__(self, text: str, name: str, takes_repeats: bool) -> None:
        self._text, self._name, self._takes_repeats, self._at = text, name, takes_repeats, 0
        self._runaway: int | None = None  # the first quote whose text passed the end of its line

    def whole(self) -> object:
        if not self._next():
            self._fail("the file is empty", 0)
        try:
            value = self._value(_BARE_MEMBER)
        except RecursionError:
            self._fail("too many brackets inside each other")
        if self._next(",;"):
            self._fail("this comes after the end; remove it, or a surplus } before it")
        return value

    def _refuse(self, cause: str, at: int) -> NoReturn:
        line = self._text.count("\n", 0, at) + 1
        raise ValueError(f"{self._name}, line {line}: {cause}") from None

    def _fail(self, cause: str, at: int | None = None) -> NoReturn:
        if self._runaway is not None:  # all that follows a lost quote is read inside out
            cause, at = "a closing quote is missing", self._runaway
        at = self._at if at is None else at
        self._check_decoded(self._text[at : at + 1], at)
        self._refuse(f"not valid JSON ({cause})", at)

    def _check_decoded(self, text: str, at: int) -> None:
        if _UNDECODED in text:
            self._refuse("not UTF-8; save it as that", at)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
            if pattern is not _GAP:
                self._check_decoded(found[0], found.start())
        return found

    def _next(self, skipped: str = "") -> str:
        """Pass blanks, comments and the `skipped` marks, and give the letter that follows."""
        while True:
            self._take(_GAP)
            if self._text.startswith("/*", self._at):
                self._fail("this comment needs a */")
            letter = self._text[self._at : self._at + 1]
            if not letter or letter not in skipped:
                return letter
            self._at += 1

    def _value(self, bare: re.Pattern[str]) -> object:
        opener = self._next()
        if opener not in ("{", "["):
            text = self._quoted()
            return self._bare(bare) if text is None else text
        opened, items = self._at, []
        members: dict[str, object] = {}
        self._at += 1
        while (following := self._next(",:")) not in ("}", "]"):  # either closes the other
            if not following:
                self._fail(f"this {opener} is never closed", opened)
            if opener == "[":
                items.append(self._value(_BARE_ITEM))
            else:
                self._member(members)
            if self._next() == ",":
                self._at += 1
                if self._next() == "," and not self._takes_repeats:
                    self._fail("two commas in a row; remove one, or put back what was between")
        self._at += 1
        return items if opener == "[" else members

    def _member(self, members: dict[str, object]) -> None:
        start, key = self._at, self._quoted()
        if key is None:
            word = self._take(_BARE_KEY)
            if not word or self._next() not in (":", "="):
                cause = "is a closing quote or bracket missing before it?"
                self._fail(f'a "key": should come here; {cause}', start)
            key = word[0].strip()
        if key in members and not (is_note(key) or self._takes_repeats):
            self._refuse(f"the key {key!r} appears twice in one object", start)
        if self._next(":=,") in ("}", "]", ""):
            self._fail("this key has no value", start)
        members[key] = self._value(_BARE_MEMBER)
        if self._next() == ":" and self._text[self._at - 1] == '"':
            self._fail("the key before this one has no value")

    def _quoted(self) -> str | None:
        if self._text[self._at] not in "\"'“”„":
            return None
        found = self._take(_QUOTED)
        if not found:
            self._fail("a closing quote is missing")
        if "\n" in found[0] and self._runaway is None:
            self._runaway = found.start()
        # Before any other letter a backslash stays, as in a Windows path.
        return _ESCAPE.sub(lambda each: each[1] or json.loads(f'"{each[0]}"'), found[0][1:-1])

    def _bare(self, pattern: re.Pattern[str]) -> object:
        start, found = self._at, self._take(pattern)
        word = found[0].strip() if found else ""
        if word.lower() in WORDS:
            return WORDS[word.lower()]
        if not _NUMBER_OR_PIN.match(word):
            self._fail("a value should come here, and text needs double quotes", start)
        try:
            if word.lstrip("+-").isdigit():
                return int(word)
            number = float(word)
        except ValueError:
            return Bare(word)
        return int(number) if number.is_integer() and abs(number) < 1e9 else number
