"""Finds a time zone's rule in POSIX's form, which is what a board can follow."""

import contextlib
import os
import time
import zoneinfo
from importlib import resources
from pathlib import Path

from backlit_tools import compat
from backlit_tools.errors import BadInput
from backlit_tools.terminal import warn

_OWN_ZONE = Path("/etc/localtime")


def rule(zone: str) -> str:
    """`zone` is a rule already, or a name such as Europe/Berlin."""
    if _is_rule(zone):
        return zone
    names = {name.lower(): name for name in zoneinfo.available_timezones()}
    typed = zone.lower().replace(" ", "_")
    if typed in names and (found := _rule_in(_zone_file(names[typed]))):
        return found
    import difflib

    places = {name.rpartition("/")[2]: name for name in sorted(names)}
    near = difflib.get_close_matches(typed.rpartition("/")[2], places, 1, 0.8)
    advice = f"did you mean {names[places[near[0]]]}?" if near else "use one like Europe/Berlin"
    raise BadInput(f"time.zone: there is no zone {zone!r}; {advice}")


def own_rule() -> str:
    """This PC's."""
    named = os.environ.get("TZ", "").removeprefix(":")
    with contextlib.suppress(BadInput, OSError):
        if named and not os.path.isabs(named):
            return rule(named)
        if found := _rule_in(Path(named or _OWN_ZONE).read_bytes()):
            return found
    warn('the clock will not follow daylight saving; name its zone: "time": {"zone": "..."}')
    east = time.localtime().tm_gmtoff // 60
    return f"LOCAL{'-' if east > 0 else '+'}{abs(east) // 60}:{abs(east) % 60:02}"


def _is_rule(text: str) -> bool:
    compat.install()
    from backlit_controller.scenes.zone import Zone

    try:
        return bool(Zone(text))
    except ValueError:
        return False


def _zone_file(name: str) -> bytes:
    for folder in zoneinfo.TZPATH:
        if Path(folder, name).is_file():
            return Path(folder, name).read_bytes()
    return resources.files("tzdata").joinpath("zoneinfo", name).read_bytes()


def _rule_in(zone_file: bytes) -> str | None:
    """The file's last line is its rule for the future."""
    last_line = zone_file.removesuffix(b"\n").rpartition(b"\n")[2].decode("ascii", "replace")
    return last_line if _is_rule(last_line) else None
