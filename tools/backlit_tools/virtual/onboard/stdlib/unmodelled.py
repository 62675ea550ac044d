"""Plain words for what a real board has and the virtual one lacks."""

from .. import failure, link

if False:  # for the type checker
    from typing import Any

_PICO_MODULES = "cryptolib deflate dht ds18x20 neopixel onewire uctypes vfs"
_RADIO_MODULES = "aioble bluetooth espnow mip ntptime requests urequests webrepl"


def _message(name: str, emulated: bool = True) -> str:
    advice = "; try --emulate" if emulated and link.mcu.name == "rp2040" else ""
    return "%s is not modelled on the virtual board%s" % (name, advice)


class Unmodelled:
    """Can be imported, as on a board. Any use is refused."""

    def __init__(self, name: str, emulated: bool = True) -> None:
        self._message = _message(name, emulated)

    def __call__(self, *arguments: "Any", **settings: "Any") -> None:
        failure.warn(self._message)  # the program may well catch the error
        raise NotImplementedError(self._message)

    __getitem__ = __setitem__ = __call__

    def __getattr__(self, name: str) -> None:
        if name.startswith("_"):
            raise AttributeError(name)
        self()


def mark(owner: "Any", prefix: str, names: str, emulated: bool = True) -> None:
    for name in names.split():
        setattr(owner, name, Unmodelled(prefix + name, emulated))


def complete(stand_in: "Any", real: "Any") -> "Any":
    """What a stand-in does not define, and has not marked, is the interpreter's own."""
    for name in dir(real):
        if not name.startswith("_") and not hasattr(stand_in, name):
            setattr(stand_in, name, getattr(real, name))
    return stand_in


def explain(error: BaseException) -> "str | None":
    """A missing module stays an ImportError, since programs test for it."""
    text = str(error)
    if isinstance(error, ImportError) and text.lower().startswith("no module named '"):
        name = text.split("'")[1]
        if name in (_PICO_MODULES + " " + _RADIO_MODULES).split():
            return _message("the module " + name, name in _PICO_MODULES.split())
    if isinstance(error, SyntaxError) and "invalid micropython decorator" in text:
        return _message("inline assembly")
    return None
