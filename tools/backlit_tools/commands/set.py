"""`backlit set`: change a running controller's settings. It saves them itself."""

import argparse
import json
import re
import unicodedata
from datetime import datetime
from typing import Any

from backlit_tools import compat
from backlit_tools.commands import status, wording
from backlit_tools.errors import BadInput
from backlit_tools.typed import hints, values

_LONGEST_NAME = 100
_SWITCH = {"on": True, "yes": True, "1": True, "off": False, "no": False, "0": False}
_USAGE = "give settings as NAME=VALUE, such as brightness=0.5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="NAME=VALUE",
        help="on (true or false), brightness (0 to 1, or a percentage), hold_s (seconds, or "
        "forever), idle_level (0 to 255, or a percentage); with APE503x chips also strobe, "
        "strobe_start and strobe_sweep (shares of a frame); with scenes also scene (a number "
        "from 0, a name, or auto) and text; with a night, night (on, off or auto); with that or a "
        "clock, time (now, or 2026-12-24T18:30)",
    )
    parser.add_argument("--clear-faults", action="store_true", help="forget the latched faults")
    status.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    pairs = _pairs(args.settings)
    if not (pairs or args.clear_faults):
        raise BadInput(_USAGE)
    changes = {name: _checked(name, text) for name, text in pairs.items()}
    answer = status.send(args, {"set": changes, "clear_faults": args.clear_faults})
    print(json.dumps(answer) if args.json else _describe(answer), flush=True)
    if "text" in changes:
        wording.warn_of_boxes("text", str(changes["text"]), answer)
    return 0


def _pairs(arguments: list[str]) -> dict[str, str]:
    """A text is the rest of its argument. Elsewhere, blanks may stand around = or for it."""
    words: dict[str, list[str]] = {}
    texts, name = {}, ""
    if len(arguments) == 1 and _key(arguments[0]) in ("on", "off"):
        return {"on": arguments[0]}
    for argument in arguments:
        first, equals, text = argument.partition("=")
        if equals and _key(first) in ("text", "time"):
            texts[_key(first)], name = text, ""
            continue
        if equals and _key(first) == "scene" and text.strip() and "=" not in text:
            words[name := "scene"] = [text]  # a name may have a setting's among its words
            continue
        for word, equals in re.findall(r"([^\s=]+)(\s*=)?", argument):
            is_value = name and not words[name] and _key(word) == "on"  # as in night=on
            if equals or not name or (_key(word) in _names() and not is_value):
                words[name := _key(word)] = []
            else:
                words[name].append(word)  # a number's unit may follow it
    if not all(words.values()):
        raise BadInput(_USAGE + ', and a text in quotes: text="Back soon"' * ("text" in texts))
    return {name: " ".join(each) for name, each in words.items()} | texts


def _key(typed: str) -> str:
    return typed.strip().lower().replace("-", "_")


def _names() -> list[str]:
    compat.install()
    from backlit_controller import features
    from backlit_controller.settings import LIVE

    return [*LIVE, *features.keys_in("set", "saved", "setting")]


def _numbers() -> list[str]:
    from backlit_controller import features
    from backlit_controller.settings import LIVE

    return [*LIVE, *features.keys_in("setting")]


def _checked(name: str, text: str) -> object:
    """Numbers, units and words are read by the board file's own code."""
    compat.install()
    from backlit.checks import refuse_unknown
    from backlit_controller import features
    from backlit_controller.settings import LIVE, check

    if name == "text":
        from backlit_controller.features.scenes import MOST_LETTERS

        return wording.fitted(name, text, MOST_LETTERS, lines=True)
    value = None
    try:
        if name == "time":
            return _unix_ms(text.strip())
        if name == "scene":
            return _scene(text.strip())
        if name not in _names():
            refuse_unknown(name, _names())
        value = values.tidy(text, name, name)
        word = text.strip().lower()
        if name in ("on", "night"):
            value = _SWITCH.get(word, "auto" if word == "auto" else value)
        elif (name, word) == ("strobe", "off"):
            value = 1
        if name in LIVE:
            check(name, value, name)
        elif owner := features.keys_in("setting").get(name):
            features.load(owner).check_setting(name, value, name)
    except ValueError as error:
        raise BadInput(
            hints.improve(str(error), {name: value} if name in _numbers() else {})
        ) from None
    return value


def _scene(text: str) -> object:
    """Only the controller knows its scenes' names, and how many it has."""
    from backlit.checks import refuse

    if text.lower() == "auto":
        return "auto"
    if re.fullmatch(r"[0-9]{1,5}", text):
        return int(text)
    if len(text) > _LONGEST_NAME or not any(letter.isalpha() for letter in text):
        refuse("scene", text, "auto, or a scene's number, from 0, or its name")
    return unicodedata.normalize("NFC", text)


def _unix_ms(text: str) -> int:
    from backlit.checks import refuse

    try:
        moment = datetime.now() if text.lower() == "now" else datetime.fromisoformat(text)
        return round(1000 * moment.timestamp())
    except (ValueError, OverflowError, OSError):
        pass
    return refuse("time", text, "now, or a date and time as in 2026-12-24T18:30")


def _describe(answer: dict[str, Any]) -> str:
    rows = {"scene": status.describe_scene(answer), "clock": status.describe_time(answer)}
    rows["strobe"] = status.describe_strobe(answer)
    more = [f"{name} {row}" for name, row in rows.items() if row]
    if (night := answer.get("night")) and night["active"]:
        more.append(
            f"night, so at most {100 * night['brightness']:.3g}% until {night['to']}; "
            "`backlit set night=off` ends it"
        )
    return "\n".join([status.describe_settings(answer), *more])
