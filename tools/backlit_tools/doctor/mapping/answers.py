"""What the user has said so far, and the file that keeps it."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from backlit_tools.errors import BadInput

# A kind of question, and the number of the LED or channel that it is about, or 0.
Key = tuple[str, int]

FORMAT = 1
MOST_CHANNELS = 32767  # a Panel's limit
_MOST_BYTES = 8_000_000  # several answers for each
COLORS = ("red", "green", "blue")
NONE, SEVERAL, MIXED = "none", "several", "mixed"
YES, NO, WRONG_COLORS = "yes", "no", "colours"


def _is_place(value: Any, length: int = 2) -> bool:
    is_list = isinstance(value, list) and len(value) == length
    return is_list and all(type(each) is int and 0 <= each <= MOST_CHANNELS for each in value)


# Places count from 0, as x and y do.
_VALID: dict[str, Callable[[Any], bool]] = {
    "color": lambda value: value in (YES, NO),
    "size": lambda value: _is_place(value) and 0 < value[0] * value[1] <= MOST_CHANNELS,
    "hue": lambda value: value in (*COLORS, MIXED, NONE),
    "sample": lambda value: _is_place(value) or value in (NONE, SEVERAL),
    "led": lambda value: _is_place(value) or value in (NONE, SEVERAL),
    "channel": lambda value: (_is_place(value, 3) and value[2] < 3) or value == NONE,
    "done": lambda value: value == YES,
    "picture": lambda value: value in (NO, WRONG_COLORS),
}


class Answers:
    """In the order given. A later answer to the same question replaces the earlier one."""

    def __init__(self) -> None:
        self.given: list[tuple[Key, Any]] = []

    def of(self, kind: str) -> dict[int, Any]:
        """By number, the latest last."""
        latest: dict[int, Any] = {}
        for (its_kind, number), value in self.given:
            if its_kind == kind:
                latest.pop(number, None)
                latest[number] = value
        return latest

    def forget(self, kind: str) -> None:
        self.given = [(key, value) for key, value in self.given if key[0] != kind]

    def is_confirmed(self, key: Key) -> bool:
        """Whether it was answered the same way twice, or has had its three tries."""
        values = [value for each, value in self.given if each == key]
        return len(values) > 2 or (len(values) == 2 and values[0] == values[1])

    def since(self, key: Key) -> set[Key] | None:
        """The questions answered after this one last was, or None if it never was."""
        keys = [each for each, _ in reversed(self.given)]
        return set(keys[: keys.index(key)]) if key in keys else None


class AnswersFile:
    """`chips` tells one board from another: each chip's part and channels."""

    def __init__(self, path: Path, chips: list[list[object]]) -> None:
        self.path, self._chips = path, chips

    def read(self) -> Answers:
        answers = Answers()
        if not self.path.exists():
            return answers
        try:
            if self.path.stat().st_size > _MOST_BYTES:
                raise ValueError
            content = json.loads(self.path.read_bytes())
            if "answers" not in content or type(content["format"]) is not int:
                raise ValueError
            if content["format"] != FORMAT:
                raise self._refusal("has a format that only another version of backlit reads")
            if content["chips"] != self._chips:
                raise self._refusal("is about a board with other chips")
            for kind, number, value in content["answers"]:
                if not (_VALID[kind](value) and _is_place([number], 1)):
                    raise ValueError
                answers.given.append(((kind, number), value))
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._refusal("is no file of answers, or is damaged") from None
        return answers

    def write(self, answers: Answers) -> None:
        rows = [[*key, value] for key, value in answers.given]
        draft = self.path.with_name(self.path.name + ".new")  # a crash then loses nothing
        try:
            draft.write_text(json.dumps({"format": FORMAT, "chips": self._chips, "answers": rows}))
            draft.replace(self.path)
        except OSError as error:
            message = f"cannot keep the answers in {self.path} ({error.strerror})"
            raise BadInput(f"{message}; name another file with --answers") from None

    def _refusal(self, fault: str) -> BadInput:
        """It may be the board file, or an hour's answers, so nobody is told to delete it."""
        return BadInput(f"{self.path} {fault}; name another file with --answers")
