"""Lights each question's pattern, puts the question, and keeps the answer."""

import contextlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from backlit_tools.boards import Config
from backlit_tools.doctor import remote
from backlit_tools.doctor.mapping import picture
from backlit_tools.doctor.mapping.answers import NO, NONE, YES, Answers, AnswersFile
from backlit_tools.doctor.mapping.interview import Interview, Proposal
from backlit_tools.doctor.mapping.one_by_one import DONE, STAGES
from backlit_tools.doctor.mapping.questions import Question
from backlit_tools.doctor.report import Event, Report
from backlit_tools.doctor.visit import Say, Virtual, Visit
from backlit_tools.errors import Failure
from backlit_tools.terminal import ask, printable
from backlit_tools.virtual import geometry

Light = Callable[[Sequence[int]], None]

PATIENCE_MS = 600_000  # how long the board keeps a pattern lit
_WELCOME = """
Switch the LED supply on, and look at the panel from the front, the right way up.
Enter gives the answer in brackets. You can also type back to take an answer back,
again to relight the LEDs, or quit. Your answers are kept in {}."""
_BACK, _QUIT = object(), object()


@contextlib.contextmanager
def lamp(board: Visit, say: Say) -> Iterator[Light]:
    """Only chips that pass the checks in the dark are lit, and they end dark."""
    lines: list[str] = []
    report, events = Report(board.config, lines.append), []

    def take(event: Event) -> None:
        events.append(event)
        if "too_bright" in event:
            raise Failure("even at the least duty, this pattern would draw more than is allowed")

    config: Config = remote.essentials(board.config) | {"inputs": {}, "controller": {}}
    try:
        board.call("lamp.begin", config, PATIENCE_MS, take=take)
        if "ready" not in events[-1]:
            for event in events:
                report.take(event)
            say("\n".join(lines))
            raise Failure(
                "a check in the dark failed, so nothing was lit; `backlit doctor` says more"
            )
        yield lambda channels: board.call("lamp.show", list(channels), take=take)
    finally:
        board.call("lamp.end", take=take)


def drawn(light: Light, board: Virtual, really: Config, say: Say) -> Light:
    """A virtual board has no LEDs to look at, so its light is drawn."""
    leds, panel = geometry.leds(really), really["panel"]

    def light_and_draw(channels: Sequence[int]) -> None:
        light(channels)
        levels = board.circuit.light()
        lit = (led for led in leds if levels[led.channel])
        seen = picture.of((led.x, led.y, "RGB".index(led.color or "R")) for led in lit)
        rows = picture.draw(seen, panel["width"], panel["height"], bool(panel["color"]))
        if channels:
            say("\n".join(["\nThe virtual panel shows:", *rows]))

    return light_and_draw


def converse(
    config: Config, file: AnswersFile, answers: Answers, light: Light, say: Say
) -> Config | None:
    """The wiring, once the user has confirmed its picture. None if they leave before that."""
    interview, name = Interview(config), printable(file.path)
    kept = f"The answers so far are in {name}. The same command resumes."
    say(_WELCOME.format(name))
    if answers.given:
        say(
            f"Resuming after the {len(answers.given)} answers in {name}. Delete it to start afresh."
        )
    while True:
        question = interview.question(answers)
        try:
            answer = _put(question, len(answers.given) + 1, light, say)
        except KeyboardInterrupt:  # it goes on up, so that a real board is not restarted
            say(f"\n{kept}" * bool(answers.given))
            raise
        if answer is _QUIT:
            say(kept * bool(answers.given))
            return None
        if answer is _BACK:
            del answers.given[-1:]
        elif isinstance(question, Proposal) and answer == YES:
            if "map" in question.wiring:  # hard won, and the terminal may yet be closed
                say(f"The answers stay in {name}.")
            else:
                file.path.unlink(missing_ok=True)
            return question.wiring
        elif answer == DONE:
            answers.given.append(((DONE, STAGES[question.key[0]]), YES))
        else:
            answers.given.append((question.key, answer))
        file.write(answers)


def _put(question: Question, number: int, light: Light, say: Say) -> Any:
    lit_at_s = time.time()
    light(question.lit)
    say(f"\n{question.remark}".rstrip("\n"))
    while True:
        word = ask(f"{number}. {question.text}{f' [{question.offer}]' * bool(question.offer)} ")
        if word is None or word in ("q", "quit", "exit"):
            return _QUIT
        if word in ("back", "undo"):
            return _BACK
        if word != "again":
            try:
                answer = question.read(word or question.offer)
            except ValueError as error:
                say(f"   {error} Or back, again or quit.")
                continue
            has_gone_dark = question.lit and time.time() - lit_at_s > PATIENCE_MS / 1000
            if not (has_gone_dark and answer in (NONE, NO)):
                return answer
            say("   The LEDs had gone dark while they waited. Please look again.")
        lit_at_s = time.time()
        light(question.lit)


def section(panel: Config) -> str:
    """As JSON to paste into a board file, with a line for each row of a map."""
    members = [
        f"{json.dumps(key)}: {json.dumps(each)}" for key, each in panel.items() if key != "map"
    ]
    if entries := panel.get("map"):
        width = panel["width"]
        rows = (json.dumps(entries[at : at + width])[1:-1] for at in range(0, len(entries), width))
        members.append('"map": [\n  ' + ",\n  ".join(rows) + "\n]")
    return '"panel": {' + ", ".join(members) + "}"
