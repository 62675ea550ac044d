"""Reads /wifi.json. No message may quote it, or an exception that could: it holds passwords."""

from backlit import jsonfile

if False:  # for the type checker
    from backlit_controller.protocols import Section

PATH = "/wifi.json"
SHAPE = '{"ssid": "...", "password": "..."}'
SECRETS = ("web_password", "mqtt_user", "mqtt_password")


def _members() -> "Section | None":
    try:
        open(PATH).close()
    except OSError:
        return None
    content = jsonfile.read(PATH, "backlit deploy")
    members = content.items() if isinstance(content, dict) else ()
    return {key.strip().lower(): value for key, value in members if key[:1] not in "_/#"}


def read() -> "tuple[str, str, str | None] | None":
    """The SSID, the password and the country: "" if it gives none, or None if that is no code."""
    given = _members()
    if given is None:
        return None
    secrets = [given.pop(key) for key in SECRETS if key in given]
    if secrets and "ssid" not in given and "password" not in given:
        return None  # boot.py joins the network
    ssid, country = given.pop("ssid", None), given.pop("country", "")
    is_misspelt = given and "password" not in given and "format" not in given
    password = given.get("password", "")
    is_quoted = ssid and type(ssid) is str and type(password) is str
    if is_misspelt or not is_quoted or given.get("format", 1) not in (1, "1"):
        raise ValueError("%s is not of the form %s, with both in quotes" % (PATH, SHAPE))
    code = country.strip().upper() if type(country) is str else "?"
    is_code = len(code) in (0, 2) and all(["A" <= letter <= "Z" for letter in code])
    return ssid, password, ("GB" if code == "UK" else code) if is_code else None


def secret(key: str) -> str:
    """One of `SECRETS`, or "" if there is none."""
    value = (_members() or {}).get(key, "")
    if type(value) is not str:
        raise ValueError("%s in %s must be in quotes" % (key, PATH))
    return value
