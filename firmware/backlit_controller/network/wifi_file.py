"""Reads /wifi.json. No message may quote it, or an exception that could: it holds the password."""

import os

from backlit import jsonfile

PATH = "/wifi.json"
SHAPE = '{"ssid": "...", "password": "..."}'


def read() -> "tuple[str, str, str | None] | None":
    """The SSID, the password and the country: "" if it gives none, or None if that is no code."""
    try:
        os.stat(PATH)
    except OSError:
        return None
    content = jsonfile.read(PATH, "backlit deploy")
    members = content.items() if isinstance(content, dict) else ()
    given = {key.strip().lower(): value for key, value in members if key[:1] not in "_/#"}
    ssid, country = given.pop("ssid", None), given.pop("country", "")
    is_misspelt = given and "password" not in given and "format" not in given
    password = given.get("password", "")
    is_quoted = ssid and type(ssid) is str and type(password) is str
    if is_misspelt or not is_quoted or given.get("format", 1) not in (1, "1"):
        raise ValueError("%s is not of the form %s, with both in quotes" % (PATH, SHAPE))
    code = country.strip().upper() if type(country) is str else "?"
    is_code = len(code) in (0, 2) and all(["A" <= letter <= "Z" for letter in code])
    return ssid, password, ("GB" if code == "UK" else code) if is_code else None
