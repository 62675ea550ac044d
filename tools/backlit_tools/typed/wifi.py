"""Reads a wifi.json. No message may quote it: it holds the password."""

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from backlit_controller.network.wifi_file import SECRETS, SHAPE
from backlit_tools.errors import BadInput
from backlit_tools.typed import syntax

_KEYS = ("format", "ssid", "password", "country", *SECRETS)
_LENGTHS = {"ssid": (1, 32), "password": (0, 64)} | dict.fromkeys(SECRETS, (0, 128))


def plain(text: str, name: str, is_stored: bool = False) -> bytes:
    """The file as a board reads it. One that is on a board already keeps the keys that it has."""
    try:
        content = syntax.parse(text, name, takes_repeats=is_stored)
    except ValueError as error:
        raise ValueError(re.sub("the key .* appears", "a key appears", str(error))) from None
    members = content.items() if isinstance(content, dict) else ()
    given = {key.strip().lower(): value for key, value in members if not syntax.is_note(key)}
    has_unknown = bool(given.keys() - set(_KEYS))
    is_misspelt = has_unknown and not given.keys() & {"password", "format"}
    secrets: dict[str, Any] = {"format": 1} | given
    if given.keys() & {"ssid", "password"} or not given.keys() & set(SECRETS):
        secrets = {"format": 1, "ssid": None, "password": ""} | given
    is_quoted = type(secrets.get("ssid", "")) is type(secrets.get("password", "")) is str
    if is_misspelt or not is_quoted or secrets["format"] not in (1, "1"):
        raise ValueError(f"{name} must hold {SHAPE}, with both in quotes")
    if has_unknown and not is_stored:
        raise ValueError(f"{name} has an unknown key. Known: {', '.join(_KEYS)}")
    for key in sorted(secrets.keys() & _LENGTHS.keys()):
        (shortest, longest), value = _LENGTHS[key], secrets[key]
        if type(value) is not str or not shortest <= len(value.encode(errors="replace")) <= longest:
            raise ValueError(
                f"{key} in {name} must be text of {shortest} to {longest} bytes, in quotes"
            )
    if "web_password" in secrets:  # with its accents as a keyboard gives them
        secrets["web_password"] = unicodedata.normalize("NFC", secrets["web_password"])
    country = secrets.pop("country", "")
    if isinstance(country, str) and re.fullmatch(r"\s*([A-Za-z]{2})?\s*", country):
        country = country.strip().upper().replace("UK", "GB")
    elif not is_stored:  # a board joins all the same, and says so in its status
        raise ValueError(f'country in {name} must be a code of two letters, such as "DE"')
    if country != "":
        secrets["country"] = country
    return json.dumps(secrets | {"format": 1}, ensure_ascii=False).encode(errors="replace")


def read_option(path: str) -> bytes:
    """That of `--wifi`. The argument may be a password, so it is quoted only if it is a file."""
    try:
        return plain(syntax.read_text(Path(path)), path)
    except ValueError as error:
        unread = f"no such file, or unreadable; it holds {SHAPE}"
        raise BadInput(
            f"--wifi: {unread if str(error).startswith('cannot read') else error}"
        ) from None
