"""Refuses an unknown name. Imported only then, so that it costs no heap otherwise."""

if False:  # for the type checker
    from collections.abc import Iterable
    from typing import NoReturn


def _distance(a: str, b: str) -> int:
    row = list(range(len(b) + 1))
    for letter in a:
        diagonal, row[0] = row[0], row[0] + 1
        for i in range(1, len(row)):
            cost = min(row[i] + 1, row[i - 1] + 1, diagonal + (letter != b[i - 1]))
            diagonal, row[i] = row[i], cost
    return row[-1]


def refuse_unknown(name: str, known: "Iterable[str]", prefix: str = "") -> "NoReturn":
    known = sorted(known)
    typed = name[:40].lower()
    nearest = min(known, key=lambda word: _distance(typed, word) - 4 * word.startswith(typed))
    raise ValueError(
        "%s%s: unknown key; did you mean %s? Known: %s"
        % (prefix, name[:40], nearest, ", ".join(known))
    )
