"""What the feature `web` needs on a board: the page's files, and a password."""

import gzip
import json
import re
import secrets

from backlit_tools import paths
from backlit_tools.boards import Config

FOLDER = "backlit_web/"
_SOURCES = paths.FIRMWARE / "backlit_controller/features/web/page"
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none looks like another
_NOTE_OR_INDENT = re.compile(r"^\s*(//.*\n|/\*.*\*/\n)?\s*", re.MULTILINE)


def files(config: Config) -> dict[str, bytes]:
    """By path on the board. They are kept small, since a Pico W can queue only 8,000 bytes."""
    made = {}
    for source in sorted(_SOURCES.glob("[!.]*")) if "web" in config else ():
        made[FOLDER + source.name] = text = _NOTE_OR_INDENT.sub(
            "", source.read_text("utf-8")
        ).encode()
        made[f"{FOLDER}{source.name}.gz"] = gzip.compress(text, mtime=0)
    return made


def completed(
    config: Config, given: bytes | None, stored: bytes | None
) -> tuple[bytes | None, str]:
    """The wifi.json to write, if any, and the password that had to be made for it, if any.

    Both are plain. A `given` one replaces the `stored` one, but keeps its password for the page,
    and if it names no network, all the rest.
    """
    new, old = json.loads(given or "{}"), json.loads(stored or "{}")
    members = new if "ssid" in new else old | new
    password, made = members.get("web_password") or old.get("web_password"), ""
    if "web" in config and not password:
        password = made = "-".join(
            "".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(3)
        )
    if not (given or made):
        return None, ""
    members = members | {"format": 1} | ({"web_password": password} if password else {})
    return json.dumps(members, ensure_ascii=False).encode(errors="replace"), made
