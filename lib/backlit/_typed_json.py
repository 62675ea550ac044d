"""Parses JSON as people type it. Imported only for a file that is not plain JSON.

It takes comments, code fences, single and curly quotes, bare keys, and missing or trailing commas.
A value such as 10mA or GP18 without quotes is given as bytes, so that no caller takes it for text.
No message quotes a value, which could be a password.
"""

import sys

if False:  # for the type checker
    from typing import NoReturn

# A board passes over a repeated key or comma, as its own parser does, and so keeps its light on.
_STRICT = sys.implementation.name != "micropython"
_BLANKS = b" \t\n\x0b\x0c\x1a\0"
_WORD_ENDS = b",:=[]{}\"'\n#/\0"
_WORDS = {b"true": True, b"false": False, b"null": None, b"none": None}
_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_CURLY_QUOTES = (b"\xe2\x80\x9c", b"\xe2\x80\x9d", b"\xe2\x80\x9e")
_WIDE_BLANKS = (b"\xc2\xa0", b"\xe2\x80\x8b", b"\xef\xbb\xbf")  # they come with pasted text


def is_note(key: str) -> bool:
    return key.startswith("_") or key.startswith("//") or key.startswith("#")


def parse(data: bytes, path: str) -> object:
    return _Parser(data, path).whole()


class _Parser:
    def __init__(self, data: bytes, path: str) -> None:
        self._data, self._path, self._at = data, path, 0
        self._runaway = -1  # the first quote whose text passed the end of its line

    def whole(self) -> object:
        if not self._next():
            self._fail("the file is empty", 0)
        try:
            value = self._value(False)
        except RuntimeError:  # the stack is full
            self._fail("too many brackets inside each other")
        if self._next(b",;"):
            self._fail("this comes after the end; remove it, or a surplus } before it")
        return value

    def _line(self, at: int) -> str:
        return "%s, line %d: " % (self._path, self._data.count(b"\n", 0, at) + 1)

    def _fail(self, cause: str, at: int = -1) -> "NoReturn":
        if self._runaway >= 0:  # all that follows a lost quote is read inside out
            cause, at = "a closing quote is missing", self._runaway
        raise ValueError(self._line(self._at if at < 0 else at) + "not valid JSON (%s)" % cause)

    def _ahead(self, options: "tuple[bytes, ...]") -> int:
        """The length of the option that comes next, or 0."""
        for option in options:
            if self._data[self._at : self._at + len(option)] == option:
                return len(option)
        return 0

    def _next(self, skipped: bytes = b"") -> bytes:
        """Pass blanks and comments, and return the next byte without taking it."""
        data = self._data
        while byte := data[self._at : self._at + 1]:
            if byte in _BLANKS or byte in skipped:
                self._at += 1
            elif byte in b"#/`" and self._ahead((b"#", b"//", b"```")):
                end = data.find(b"\n", self._at)
                self._at = len(data) if end < 0 else end
            elif byte == b"/" and self._ahead((b"/*",)):
                end = data.find(b"*/", self._at + 2)
                if end < 0:
                    self._fail("this comment needs a */")
                self._at = end + 2
            elif byte[0] > 127 and self._ahead(_WIDE_BLANKS):
                self._at += self._ahead(_WIDE_BLANKS)
            else:
                break
        return byte

    def _value(self, in_list: bool) -> object:
        byte = self._next()
        if byte not in (b"{", b"["):
            text = self._text()
            return self._bare(in_list) if text is None else text
        opened, items = self._at, []
        members: dict[str, object] = {}
        self._at += 1
        # Like MicroPython's parser, this one lets either bracket close the other.
        while (following := self._next(b",:")) not in (b"}", b"]"):
            if not following:
                self._fail("this %s is never closed" % byte.decode(), opened)
            if byte == b"[":
                items.append(self._value(True))
            else:
                key = self._key(members)
                members[key] = self._value(False)
                if self._next() == b":" and self._data[self._at - 1 : self._at] == b'"':
                    self._fail("the key before this one has no value")
            if _STRICT and self._next() == b",":
                self._at += 1
                if self._next() == b",":
                    self._fail("two commas in a row; remove one, or put back what was between")
        self._at += 1
        return items if byte == b"[" else members

    def _key(self, members: "dict[str, object]") -> str:
        start, key = self._at, self._text()
        if key is None:
            key = self._decode(start, self._word_end(start)).strip()
            self._at = self._word_end(start)
            if not key or self._next() not in (b":", b"="):
                self._fail(
                    'a "key": should come here; is a closing quote or bracket missing before it?',
                    start,
                )
        if _STRICT and key in members and not is_note(key):
            raise ValueError(self._line(start) + "the key %r appears twice in one object" % key)
        if self._next(b":=,") in (b"}", b"]", b""):
            self._fail("this key has no value", start)
        return key

    def _text(self) -> "str | None":
        """The text in quotes that comes next, if any does."""
        start, curly = self._at, self._ahead(_CURLY_QUOTES)
        if not curly and not self._ahead((b'"', b"'")):
            return None
        closers = _CURLY_QUOTES + (b'"',) if curly else (self._data[start : start + 1],)
        first = self._at = start + (curly or 1)
        while not self._ahead(closers):
            if self._at >= len(self._data):
                self._fail("a closing quote is missing", start)
            self._at += 2 if self._data[self._at] == 0x5C else 1
        text = self._decode(first, self._at)
        self._at += self._ahead(closers)
        if "\n" in text and self._runaway < 0:
            self._runaway = start
        return _unescape(text)

    def _decode(self, start: int, end: int) -> str:
        try:
            return self._data[start:end].decode()
        except UnicodeError:
            raise ValueError(self._line(start) + "not UTF-8; save it as that")

    def _word_end(self, at: int) -> int:
        while at < len(self._data) and self._data[at : at + 1] not in _WORD_ENDS:
            at += 1
        return at

    def _bare(self, in_list: bool) -> object:
        data, start = self._data, self._at
        end = self._word_end(start)
        if in_list:  # a blank may stand for a comma there, or come before a unit
            words = data[start:end].split(None, 2)
            if len(words) > 1 and (words[1][:1] in b"0123456789-." or words[1] in _WORDS):
                end = start + len(words[0])
        else:  # no key starts with a digit, so the comma of 2,2 belongs to the number
            while data[end : end + 1] == b"," and data[end + 1 : end + 2].isdigit():
                further = self._word_end(end + 1)
                if data[further : further + 1] == b":":
                    break
                end = further
        word = self._decode(start, end).replace("\xa0", " ").strip()
        if word.lower().encode() in _WORDS:
            self._at = end
            return _WORDS[word.lower().encode()]
        is_number = word[:1] in tuple("0123456789+-.") or word in ("NaN", "Infinity")
        if not (is_number or word[:2].upper() in ("GP", "IO")):
            self._fail("a value should come here, and text needs double quotes")
        self._at = end
        try:
            return int(word) if word.lstrip("+-").isdigit() else float(word)
        except ValueError:
            return word.encode()


def _unescape(text: str) -> str:
    pieces, at = [], 0
    while (slash := text.find("\\", at)) >= 0:
        pieces.append(text[at:slash])
        letter, code, at = text[slash + 1], _code_unit(text, slash), slash + 2
        if code >= 0:
            at, low = at + 4, _code_unit(text, slash + 6)
            if code >> 10 == 0x36 and low >> 10 == 0x37:  # a surrogate pair
                at, code = at + 6, 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF)
            pieces.append(chr(code))
        elif letter.isalpha() or letter.isdigit():  # as in a Windows path, where it is no escape
            pieces.append(_ESCAPES.get(letter, "\\" + letter))
        else:
            pieces.append(letter)
    return "".join(pieces) + text[at:]


def _code_unit(text: str, at: int) -> int:
    """The value of a \\uXXXX at that place, or -1."""
    digits = text[at + 2 : at + 6].lower()
    if text[at : at + 2] == "\\u" and len(digits) == 4 and not digits.strip("0123456789abcdef"):
        return int(digits, 16)
    return -1
