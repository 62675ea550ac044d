"""Reads /wifi.json. No message may quote it, or an exception that could: it holds the password."""

import os

from backlit import jsonfile

if False:  # for the type checker
    from typing import Any

PATH = "/wifi.json"
SHAPE = '{"ssid": "...", "password": "..."}'


def _entries(content: dict) -> dict:
    return {key.strip().lower(): value for key, value in content.items() if key[:1] not in "_/#"}


def secrets_in(content: object) -> "tuple[str, str] | None":
    """The SSID and the password, if a file's content has the form of a wifi.json."""
    if not isinstance(content, dict):
        return None
    given = _entries(content)
    given.pop("country", None)
    ssid, password = given.pop("ssid", None), given.get("password", "")
    if given and "password" not in given and "format" not in given:  # it is there, but misspelt
        return None
    if given.get("format", 1) in (1, "1") and ssid and type(ssid) is str and type(password) is str:
        return ssid, password
    return None


def country_in(content: dict) -> "str | None":
    """A wifi.json's country as ISO 3166 has it, "" if it gives none, or None if that is no code."""
    given = _entries(content).get("country", "")
    code = given.strip().upper() if type(given) is str else "?"
    if len(code) in (0, 2) and all(["A" <= letter <= "Z" for letter in code]):
        return "GB" if code == "UK" else code
    return None


def read() -> "tuple[str, str, str | None] | None":
    try:
        os.stat(PATH)
    except OSError:
        return None
    try:
        content: Any = jsonfile.read(PATH)
    except ValueError:
        content = None
    secrets = secrets_in(content)
    if not secrets:
        raise ValueError("%s is not of the form %s, with both in quotes" % (PATH, SHAPE))
    return secrets[0], secrets[1], country_in(content)
