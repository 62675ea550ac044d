"""Prints what came from a file or a board as text, so that a terminal does not obey it."""

import re
import string
import sys

# Controls, line separators, the marks that reorder text, and halves of surrogate pairs.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """One line, with each control character spelt out, as in \\x1b."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def printable_lines(text: object) -> str:
    """The same, for a message that has line ends of its own."""
    return "\n".join(map(printable, str(text).replace("\r\n", "\n").split("\n")))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def ask(prompt: str) -> str | None:
    """The next line of standard input, in small letters and without quotes or a full stop.

    None at the input's end. The prompt keeps off standard output.
    """
    print(prompt, end="", file=sys.stderr, flush=True)
    try:
        line = sys.stdin.readline() if sys.stdin else ""
    except UnicodeDecodeError:
        return "\ufffd"
    if not (line and sys.stdin.isatty()):
        print(file=sys.stderr)
    return line.strip(string.whitespace + "\ufeff\xa0\"'.").lower() if line else None
