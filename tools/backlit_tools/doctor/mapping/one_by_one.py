"""Irregular wiring: asks where each LED is, or each channel, and offers a guess."""

import functools
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from backlit_tools.doctor.mapping import questions
from backlit_tools.doctor.mapping.answers import NONE, Answers, Key
from backlit_tools.doctor.mapping.questions import Question, Size

DONE = "done"
STAGES = {"led": 1, "channel": 2}  # the number in their keys. 0 is for a regular wiring


class OneByOne:
    """`kind` is "led" or "channel", and `count` is how many of them the chips have."""

    def __init__(self, answers: Answers, kind: str, count: int, depth: int, size: Size) -> None:
        self._answers, self._kind, self._count, self._size = answers, kind, count, size
        self._seen = {at: each for at, each in answers.of(kind).items() if at < count}
        self._places = {
            at: tuple(each)
            for at, each in self._seen.items()
            if isinstance(each, list) and each[0] < size[0] and each[1] < size[1]
        }
        self._cells = size[0] * size[1] * (3 if kind == "channel" else 1)
        self.picture_key, self.done_key = ("picture", STAGES[kind]), (DONE, STAGES[kind])
        self._ask = (
            functools.partial(questions.channel, panel=size)
            if kind == "channel"
            else lambda at: questions.led((kind, at), depth, size)
        )

    def question(self) -> Question | None:
        since = self._answers.since(self.picture_key)  # None unless its picture was wrong
        if self.done_key in (dict(self._answers.given) if since is None else since):
            return self._clash()
        return self._clash() or self._review(since) or self._next()

    def is_all_dark(self) -> bool:
        return len(self._seen) == self._count and not self._places

    def map(self) -> list[Any]:
        width, height = self._size
        owners = {place: at for at, place in self._places.items()}
        pixels = [(x, y) for y in range(height) for x in range(width)]
        if self._kind == "led":
            return [owners.get(pixel, -1) for pixel in pixels]
        triples = [[owners.get((*pixel, color), -1) for color in range(3)] for pixel in pixels]
        return [triple if max(triple) >= 0 else -1 for triple in triples]

    def _clash(self) -> Question | None:
        """Of two that were given one place, the one that was answered first."""
        owners: dict[tuple[int, ...], int] = {}
        for at, place in self._places.items():
            if (earlier := owners.setdefault(place, at)) != at:
                question = self._ask(earlier)
                name = "LEDs" if self._kind == "led" else "Channels"
                question.remark = (
                    f"{name} {earlier} and {at} cannot both be at {questions.spoken(place)}. "
                    "Look again, or answer none to leave this one out."
                )
                return question
        return None

    def _review(self, since: set[Key] | None) -> Question | None:
        """After a wrong picture, each in turn, until the user has found the slip."""
        if since is None:
            return None
        for at in sorted(self._seen):
            if (self._kind, at) not in since:
                question = self._offering(at, questions.spoken(self._seen[at]))
                if not since:
                    question.remark = "Look at each again. Enter keeps one, and done the rest."
                return question
        return None

    def _next(self) -> Question | None:
        at = next((at for at in range(self._count) if at not in self._seen), None)
        if at is None or len(self._places) == self._cells:
            return None
        guess = self._guess(at)
        return self._offering(at, questions.spoken(guess) if guess else "")

    def _offering(self, at: int, offer: str) -> Question:
        question = self._ask(at)
        read, question.offer = question.read, offer
        if self._places:  # a map needs one
            question.text = f"{question.text[:-1]}, {DONE})"
            question.read = lambda typed: DONE if typed == DONE else read(typed)
        return question

    def _guess(self, at: int) -> Sequence[int] | str | None:
        if self._seen.get(at - 1) == self._seen.get(at - 2) == NONE:
            return NONE
        path = [self._places[each] for each in sorted(self._places)]
        if self._kind == "led" or not path:
            return _onward(path, self._size)
        # The colour that came after this one before. It follows any colour that is further on.
        followers = {a[2]: b[2] for a, b in pairwise(path)}
        unseen = [color for color in range(3) if all(place[2] != color for place in path)]
        color = followers.get(path[-1][2], (unseen or [path[0][2]])[0])
        tracks = [[place[:2] for place in path if place[2] == each] for each in range(3)]
        own = set(tracks[color])
        ahead = (pixel for pixel in max(tracks, key=len) if pixel not in own)
        pixel = next(ahead, None) or _onward(tracks[color], self._size)
        return pixel and (*pixel, color)


def _onward(path: Sequence[tuple[int, ...]], size: Size) -> tuple[int, int] | None:
    """Where the latest step that still leads to a free place would go."""
    taken = set(path)
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(path)]
    for dx, dy in [*reversed(steps), (1, 0), (0, 1), (-1, 0), (0, -1)] if path else ():
        x, y = path[-1][0] + dx, path[-1][1] + dy
        if 0 <= x < size[0] and 0 <= y < size[1] and (x, y) not in taken:
            return x, y
    return None
