"""Texts on their way from the command line to a running controller."""

import re
from typing import Any

from backlit_tools.deploy import lettering
from backlit_tools.errors import BadInput
from backlit_tools.terminal import warn

_UNDECODED = re.compile("[\udc80-\udcff]")  # what Python makes of an argument's bad bytes


def fitted(where: str, typed: str, most_letters: int, lines: bool = False) -> str:
    if _UNDECODED.search(typed):
        raise BadInput(f"{where}: it is not in this terminal's encoding; send it as UTF-8")
    # The first test spares a huge text the work, and the second counts accents with their letters.
    text = typed if len(typed) > 4 * most_letters else lettering.plain(where, typed, lines)
    if len(text) > most_letters:
        raise BadInput(f"{where}: it has {len(text)} letters; allowed: {most_letters}")
    return text


def warn_of_boxes(where: str, text: str, status: dict[str, Any]) -> None:
    if lack := lettering.lack(where, text):
        warn(lack)
    installed = status.get("scenes", {}).get("alphabets")
    if installed is None:
        return
    if missing := [name for name in lettering.alphabets([text]) if name not in installed]:
        names = ", ".join(f'"{name}"' for name in [*installed, *missing])
        warn(
            f"{where}: the board has no {' or '.join(missing)} letters, and shows a box for each; "
            f'put "alphabets": [{names}] in its board file, and deploy again'
        )
