"""Checks a board file's "time"."""

import re

from backlit.checks import integer, refuse
from backlit_controller.features.timekeeping.calendar import Zone

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section


def check(config: "Section", checks: "Checks") -> None:
    time = checks.section("time", config["time"], "", "zone until ntp")
    for key in time:
        if isinstance(time[key], str):
            time[key] = time[key].strip()
    if "zone" in time and not _is_zone(time["zone"]):
        allowed = 'a name such as "Europe/Berlin", or a rule such as "CET-1CEST,M3.5.0,M10.5.0/3"'
        refuse("time.zone", time["zone"], allowed)
    until = time.get("until", [])
    if not isinstance(until, list) or len(until) % 2:
        refuse("time.until", until, "a list of pairs of numbers, as `backlit deploy` writes it")
    for at in range(0, len(until), 2):
        integer("time.until[%d]" % at, until[at], until[at - 2] + 1 if at else 0, (1 << 30) - 1)
        integer("time.until[%d]" % (at + 1), until[at + 1], -1440, 1440)
    if "ntp" in time and not checks.is_server(time["ntp"]):
        refuse("time.ntp", time["ntp"], "a server's name or IPv4 address, in quotes")


def _is_zone(zone: object) -> bool:
    """A name is looked up on the PC."""
    if not isinstance(zone, str) or len(zone) > 64:
        return False
    if re.match("^(UTC|GMT) *[-+] *[0:]*[1-9]", zone.upper()):
        message = (
            'time.zone: %s has two readings, since POSIX counts westwards; name a place, as in "%s"'
        )
        raise ValueError(message % (zone, "Europe/Berlin"))
    try:
        return bool(Zone(zone))
    except ValueError:
        return bool(re.match("^[A-Za-z][-+A-Za-z0-9_/ ]*$", zone))
