"""Finds which of a capture's channels is which pin."""

import re
from collections.abc import Iterable

from backlit_tools.errors import BadInput

# The usual names, without case or marks. Those of the first list win.
_NAMES = {
    "cs": ("cs ncs csn csb xcs ss nss ssn ssel nsel chipselect csblat", "enable ce sel"),
    "sck": ("sck sclk clk clock", ""),
    "mosi": ("mosi copi pico", "sdi si din txd tx di data"),
    "miso": ("miso cipo poci", "sdo so dout rxd rx do"),
    "scl": ("scl smbclk", ""),
    "sda": ("sda smbdat", ""),
    "vsync": ("vsync", "vs sync"),
    "latch": ("latch lat csblat", "le"),
    "en": ("en vioen", ""),
    "enable": ("enable enb", "oe"),
    "clear": ("clear clrb clr", ""),
    "pwm": ("pwm", ""),
}
# What a chip with both buses, or the APE503x's datasheet, calls the same pin.
_OTHER_BUS = {"sck": "scl", "mosi": "sda", "scl": "sck", "sda": "mosi"}
_PIN = re.compile(rf"({'|'.join(_NAMES)})(_\d+)?|zones_(cs|sck|mosi)")
_LISTED = 24


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


class Channels:
    """A pin is a key of the board file, such as `cs`, or `cs_1` for that of a later chip."""

    def __init__(self, names: list[str], given: Iterable[str]) -> None:
        """`given` are as `cs=D0`."""
        self.names = names
        self.found: dict[str, int] = {}
        self._given: dict[str, int] = {}
        for text in given:
            pin, _, name = (part.strip() for part in text.partition("="))
            if not _PIN.fullmatch(pin := pin.lower()) or not name:
                raise BadInput(
                    f"--pin is {text!r}; allowed: PIN=CHANNEL such as cs=D0, where PIN is one of "
                    + ", ".join(_NAMES)
                )
            if (channel := self._named(name)) in self._given.values():
                raise BadInput(f"--pin gives the channel {name!r} twice")
            self._given[pin] = channel

    def _named(self, name: str) -> int:
        def number(text: str) -> str:
            return re.sub(r"^(?:d|ch|channel)(?=\d)", "", _plain(text))

        for simplify in (str, _plain, number):
            matches = [at for at, each in enumerate(self.names) if simplify(each) == simplify(name)]
            if len(matches) == 1:
                return matches[0]
        if number(name).isdecimal() and int(number(name)) < len(self.names):
            return int(number(name))
        raise BadInput(f"--pin: no one channel is called {name!r}. {self.listing()}")

    def listing(self) -> str:
        more = ", ..." * (len(self.names) > _LISTED)
        return f"Its channels: {', '.join(repr(n[:40]) for n in self.names[:_LISTED])}{more}"

    def numbered(self, role: str) -> list[str]:
        """The pins such as `cs_1` that the capture or the user names."""
        pins = [*self._given, *(name.lower() for name in self.names)]
        return sorted({pin for pin in pins if re.fullmatch(role + r"_\d+", pin)}, key=chip_number)

    def is_given(self, *pins: str) -> bool:
        return any(pin in self._given for pin in pins)

    def has(self, pin: str) -> bool:
        return bool(self._candidates(pin))

    def find(self, pin: str) -> int | None:
        if pin not in self.found:
            matches = self._candidates(pin)
            if not matches and pin in _OTHER_BUS:
                matches = self._candidates(_OTHER_BUS[pin])
            if len(matches) > 1:
                names = " or ".join(repr(self.names[at][:40]) for at in matches[:_LISTED])
                raise BadInput(f"{pin} could be {names}; choose with --pin {pin}=CHANNEL")
            if matches:
                self.found[pin] = matches[0]
        return self.found.get(pin)

    def need(self, pin: str) -> int:
        if (channel := self.find(pin)) is None:
            raise BadInput(
                f"no channel is named like {pin}; name it as in --pin {pin}=D0. {self.listing()}"
            )
        return channel

    def _candidates(self, pin: str) -> list[int]:
        if pin in self._given or pin in self.found:
            return [(self.found | self._given)[pin]]
        taken = {*self._given.values(), *self.found.values()}
        free = {at: name.lower() for at, name in enumerate(self.names) if at not in taken}
        if matches := [at for at, name in free.items() if name == pin]:
            return matches
        role, _, number = pin.partition("_")
        for usual in _NAMES.get(role, ()):
            wanted = {name + end for name in usual.split() for end in {number, number or "0"}}
            whole = [at for at, name in free.items() if _plain(name) in wanted]
            in_part = [
                at
                for at, name in free.items()
                if wanted.intersection(re.findall(r"[^\W_]+", name)) and not _is_other(name, role)
            ]
            if whole or in_part:
                return whole or in_part
        return []


def _is_other(name: str, role: str) -> bool:
    """Such as `cs_1`, which is another chip's; or BL_EN, which is no chip's."""
    return bool(_PIN.fullmatch(name)) or role in ("en", "pwm")


def chip_number(pin: str) -> int:
    return int(pin.partition("_")[2] or 0)
