"""Checks a board file's "web"."""

from backlit.checks import integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section

_LONGEST_NAME = 32  # that `network.hostname` takes
_ACCENTED, _PLAIN = "àáâãäåçèéêëìíîïñòóôõöøßùúûüý", "aaaaaaceeeeiiiinoooooosuuuuy"


def check(config: "Section", checks: "Checks") -> None:
    if config["web"] is False:
        del config["web"]
        return
    given = {} if config["web"] is True else checks.section("web", config["web"], "", "name port")
    name = given.get("name", _host_name(config["name"]))
    plain = name.strip().lower() if isinstance(name, str) else ""
    plain = plain[:-6] if plain.endswith(".local") else plain
    if plain != _host_name(plain):
        refuse("web.name", name, 'up to %d of A to Z, digits and -, as in "hall"' % _LONGEST_NAME)
    config["web"] = {"name": plain, "port": integer("web.port", given.get("port", 80), 0, 65535)}


def _host_name(name: str) -> str:
    """As many of its words as fit, joined by hyphens."""
    letters = ""
    for letter in name.lower():
        letter = _PLAIN[_ACCENTED.index(letter)] if letter in _ACCENTED else letter
        letters += letter if "a" <= letter <= "z" or "0" <= letter <= "9" else " "
    words = letters.split() or ["backlit"]
    while len(words) > 1 and len("-".join(words)) > _LONGEST_NAME:
        words.pop()
    return "-".join(words)[:_LONGEST_NAME]
