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


def _slips(typed: str, word: str) -> int:
    """Swapped letters count as one slip, and so does an end that is missing or added."""
    cut = min(len(typed), len(word)) > 2 and (word.startswith(typed) or typed.startswith(word))
    distance = _distance(typed, word)
    return min(distance, 1) if cut or sorted(typed) == sorted(word) else distance


def refuse_unknown(name: str, known: "Iterable[str]", prefix: str = "") -> "NoReturn":
    known, name = sorted(known), name[:40]
    typed = name.lower()
    slips, _, nearest = min([(_slips(typed, word), _distance(typed, word), word) for word in known])
    guess = "; did you mean %s?" % nearest if slips <= max(1, len(typed) // 3) else "."
    if any([letter < " " or "\x7f" <= letter < "\xa0" for letter in name]):
        name = repr(name)  # a terminal would obey it
    raise ValueError("%s%s: unknown key%s Known: %s" % (prefix, name, guess, ", ".join(known)))
