"""The means of checking a board file: an object's keys, and handing each pin out once."""

import re

from backlit.checks import choice, refuse, refuse_unknown
from backlit_controller.boardfile import mcus

if False:  # for the type checker
    from collections.abc import Mapping

    from backlit_controller.protocols import Section


def section(where: str, value: object, needed: str, optional: str = "") -> "Section":
    """Check an object's keys. An optional key set to null counts as left out."""
    if not isinstance(value, dict):
        refuse(where or "the board file", value, "an object in { }")
    prefix = where + "." if where else ""
    known = (needed + " " + optional).split()
    for key in sorted(value):
        if key not in known:
            refuse_unknown(key, known, prefix)
        if value[key] is None and key != "hold_s":
            del value[key]
    for key in needed.split():
        if key not in value:
            raise ValueError("%s%s is missing" % (prefix, key))
    return value


def one_of(where: str, value: object, names: "list[str] | tuple[str, ...]") -> str:
    """One of the names, however it was capitalised or padded."""
    for name in names:
        if isinstance(value, str) and value.strip().replace("-", "").lower() == name.lower():
            return name
    return names[choice(where, value, names)]


def is_server(server: object) -> bool:
    """A name or an IPv4 address, perhaps with a port."""
    if not isinstance(server, str) or len(server) > 253:
        return False
    host, colon, port = server.partition(":")
    labels = [len(label) < 64 and re.match("^[-A-Za-z0-9]+$", label) for label in host.split(".")]
    return all(labels) and (not colon or (port.isdigit() and 0 < int(port) < 65536))


class Checks:
    section, one_of = staticmethod(section), staticmethod(one_of)
    is_server = staticmethod(is_server)

    def __init__(self, mcu: str) -> None:
        self.mcu = mcus.named(mcu)
        self.wires: list[tuple[int, str]] = []  # each pin that was said to go `to` something
        self.owners: dict[int, tuple[str, object]] = {}  # each pin's first key, and its `share`

    def pin(self, where: str, pin: object, use: str, *, to: str = "", share: object = None) -> None:
        """`use` is "output", "input" or "adc". Claims with the same `share` may overlap."""
        able = self.mcu.adc_pins() if use == "adc" else self.mcu.pins(use == "output")
        self._claim(where, pin, able, to, share)

    def bus(
        self, where: str, kind: str, bus: object, pins: "Section", to: "Mapping[str, str]"
    ) -> None:
        """`to` says what the pins go to, by their keys."""
        ids = self.mcu.bus_ids(kind)
        bus = ids[choice(where + (".uart" if kind == "uart" else ".id"), bus, ids)]
        for role in mcus.BUS_ROLES[kind]:
            if role in pins:
                able = self.mcu.bus_pins(kind, bus, role)
                self._claim(
                    where + "." + role, pins[role], able, to.get(role, ""), (kind, bus, role)
                )

    def _claim(self, where: str, pin: object, able: "list[int]", to: str, share: object) -> None:
        name, console = self.mcu.name, self.mcu.console_pins()
        able = [number for number in able if number not in console]
        if type(pin) is not int or pin not in able:
            refuse(where, pin, "a pin that can do this on the %s: %s" % (name, _runs(able)))
        owner, shared = self.owners.setdefault(pin, (where, share))
        if owner != where and (share is None or share != shared):
            refuse(where, pin, "a free pin: %s has this one" % owner)
        if to:
            self.wires.append((pin, to))


def _runs(pins: "list[int]") -> str:
    starts = [pin for pin in pins if pin - 1 not in pins]
    ends = [pin for pin in pins if pin + 1 not in pins]
    return ", ".join([str(a) if a == b else "%d-%d" % (a, b) for a, b in zip(starts, ends)])
