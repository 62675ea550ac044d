"""`backlit notify`: interrupt a running controller's scenes with a message."""

import argparse
import json
from typing import Any

from backlit_tools import compat
from backlit_tools.commands import status, wording
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import control
from backlit_tools.terminal import warn
from backlit_tools.typed import values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="+", metavar="TEXT", help="the message")
    parser.add_argument("--color", help='a name such as red, or "#RRGGBB"')
    parser.add_argument("--icon", help='one of the names in the board file\'s "icons"')
    parser.add_argument(
        "--seconds", help="how long it shows (default 5); one that scrolls finishes its pass"
    )
    status.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    notice = _notice(args)
    answer = status.send(args, {"notify": notice})
    if "notices" not in answer.get("scenes", ()):
        raise Failure(control.OTHER_VERSION)
    print(json.dumps(answer) if args.json else _describe(answer), flush=True)
    wording.warn_of_boxes("text", notice["text"], answer)
    if not answer["settings"]["on"]:
        warn("the panel is off; `backlit set on` lights it")
    return 0


def _notice(args: argparse.Namespace) -> dict[str, Any]:
    """The board checks the rest."""
    compat.install()
    from backlit_controller.features.scenes import NOTICE_LETTERS

    text = wording.fitted("text", " ".join(args.text), NOTICE_LETTERS, lines=True).strip()
    if not text:
        raise BadInput("text: it has no letter that can be seen")
    notice = {"text": text, "color": args.color, "icon": args.icon}
    try:
        notice["seconds"] = values.tidy(args.seconds, "--seconds", "seconds")
    except ValueError as error:
        raise BadInput(str(error)) from None
    return {key: value for key, value in notice.items() if value is not None}


def _describe(answer: dict[str, Any]) -> str:
    if answer["state"] in ("stream", "held"):
        return "waiting, while a sender has the panel"
    ahead = answer["scenes"]["notices"] - 1
    return f"waiting behind {ahead} more" if ahead > 0 else "showing"
