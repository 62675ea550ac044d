"""The wording of each question, and the reading of its answer. Users count places from 1."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from backlit_tools.doctor.mapping.answers import (
    COLORS,
    MIXED,
    MOST_CHANNELS,
    NO,
    NONE,
    SEVERAL,
    YES,
    Key,
)

Size = Sequence[int]

_CORNERS = {"top left": "1 1", "top right": "-1 1", "bottom left": "1 -1", "bottom right": "-1 -1"}
_SPELLINGS = {"color": "colours", "colors": "colours", "dark": NONE, "nothing": NONE}


@dataclass
class Question:
    key: Key
    text: str
    read: Callable[[str], Any]  # raises ValueError, with what to type instead
    lit: Sequence[int] = ()  # channels
    offer: str = ""  # what Enter alone says
    remark: str = ""  # comes before it


def choice(*words: str) -> Callable[[str], str]:
    """Any start of a word will do."""

    def read(typed: str) -> str:
        for spelling in (typed, _SPELLINGS.get(typed, "")):
            if found := [word for word in words if spelling and word.startswith(spelling)]:
                return found[0]
        raise ValueError(f"Type {', '.join(words[:-1])} or {words[-1]}.")

    return read


def color(is_color: bool) -> Question:
    text = "Are the LEDs colour ones, with red, green and blue? (yes, no)"
    return Question(("color", 0), text, choice(YES, NO), offer=YES if is_color else NO)


def size(likely: Size, depth: int) -> Question:
    def read(typed: str) -> list[int]:
        numbers, rest = _numbers(typed)
        if len(numbers) != 2 or min(numbers) < 1 or rest not in ("", "x", "by"):
            raise ValueError("Type two numbers, such as 24 16.")
        if numbers[0] * numbers[1] * depth > MOST_CHANNELS:
            raise ValueError(f"A panel can have at most {MOST_CHANNELS // depth} of these LEDs.")
        return numbers

    text = "How many LEDs are there across, and how many down?"
    return Question(("size", 0), text, read, offer=f"{likely[0]} {likely[1]}")


def hue(place: int, leds: Sequence[int]) -> Question:
    words = (*COLORS, MIXED, NONE)
    text = f"What colour are the lit LEDs? ({', '.join(words)})"
    return Question(("hue", place), text, choice(*words), [3 * led + place for led in leds])


def led(key: Key, depth: int, panel: Size) -> Question:
    words = (NONE, *[SEVERAL] * (depth > 1))

    def read(typed: str) -> Any:
        place, rest = _place(typed, panel)
        if place and not rest:
            return place
        return _word(typed, words, "Type the column and then the row, such as 3 1")

    text = f"Where is LED {key[1]}? (column and row, {', '.join(words)})"
    return Question(key, text, read, range(depth * key[1], depth * (key[1] + 1)))


def channel(number: int, panel: Size) -> Question:
    def read(typed: str) -> Any:
        place, rest = _place(typed, panel)
        if place and rest:
            return [*place, COLORS.index(choice(*COLORS)(rest))]
        return _word(typed, [NONE], "Type the column, row and colour, such as 3 1 red")

    text = f"Where is channel {number}? (column, row and colour, {NONE})"
    return Question(("channel", number), text, read, [number])


def spoken(answer: Any) -> str:
    """A place as a user would type it."""
    if isinstance(answer, str):
        return answer
    return " ".join([str(answer[0] + 1), str(answer[1] + 1), *(COLORS[at] for at in answer[2:])])


def _word(typed: str, words: Sequence[str], usage: str) -> str:
    try:
        return choice(*words)(typed)
    except ValueError:
        raise ValueError(f"{usage}; or {' or '.join(words)}.") from None


def _numbers(typed: str) -> tuple[list[int], str]:
    """And the words among them."""
    if re.search(r"\d{7}", typed):
        raise ValueError("That number is too large.")
    numbers = re.findall(r"(?<!\d)-?\d+", re.sub("[\u2013\u2212]", "-", typed))
    return list(map(int, numbers)), " ".join(re.findall(r"[a-z]+", typed))


def _place(typed: str, panel: Size) -> tuple[list[int] | None, str]:
    for corner, numbers_typed in _CORNERS.items():
        typed = re.sub(corner.replace(" ", "[ -]*"), numbers_typed, typed)
    numbers, rest = _numbers(typed)
    if len(numbers) != 2:
        return None, rest
    if not all(0 < abs(number) <= most for number, most in zip(numbers, panel, strict=True)):
        raise ValueError(
            f"Columns go from 1 to {panel[0]}, and rows from 1 to {panel[1]}. "
            "If that size is wrong, go back to it."
        )
    return [at - 1 if at > 0 else most + at for at, most in zip(numbers, panel, strict=True)], rest
