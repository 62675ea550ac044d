"""Argument checks. Every refusal names the setting, the value and what is allowed."""

if False:  # for the type checker
    from collections.abc import Iterable, Sequence
    from typing import Any, NoReturn


def refuse(name: str, value: object, allowed: object) -> "NoReturn":
    shown = repr(value)
    if len(shown) > 60:
        shown = shown[:57] + "..."
    raise ValueError("%s: %s is not allowed; use %s" % (name, shown, allowed))


def integer(name: str, value: object, low: int, high: int) -> int:
    if type(value) is int and low <= value <= high:
        return value
    refuse(name, value, "a whole number from %d to %d" % (low, high))


def number(name: str, value: object, low: float, high: float) -> float:
    if (type(value) is int or type(value) is float) and low <= value <= high:
        return value
    refuse(name, value, "a number from %g to %g" % (low, high))


def choice(name: str, value: object, options: "Sequence[object]") -> int:
    """The value's place among the options. True is not 1 here."""
    for index, option in enumerate(options):
        if value == option and (type(value) is bool) == (type(option) is bool):
            return index
    refuse(name, value, "one of " + ", ".join([repr(option) for option in options]))


def check_pins(vsync: object = None, **given: object) -> None:
    """A driver imports no `machine`, and so cannot make a Pin of a number."""
    if not (vsync is None or hasattr(vsync, "width_us")):
        refuse("vsync", vsync, "a VSync from backlit.vsync, such as VSync(pin, 120)")
    for name, pin in given.items():
        if isinstance(pin, (int, str)):
            refuse(name, pin, ("PWM(Pin(%r))" if name == "pwm" else "Pin(%r)") % pin)
        if name == "pwm" and hasattr(pin, "OUT"):
            refuse(name, pin, "PWM(pin)")


def assign(self: "Any", name: str, value: object) -> None:
    """A `__setattr__`, so that `panel.brightness = 0.1` or `chip.pwm_hz = 2880` is not lost.

    The class's `_advice(name)` says what to write instead, or is empty if the name is free.
    """
    if not (name.startswith("_") or callable(value)):
        if name in ("brightness", "current_ma", "hz") and hasattr(type(self), name):
            return getattr(self, name)(value)
        if self._advice(name):
            raise AttributeError("%s cannot be assigned: %s" % (name, self._advice(name)))
    return object.__setattr__(self, name, value)


def refuse_unknown(name: str, known: "Iterable[str]", prefix: str = "") -> "NoReturn":
    raise ValueError("%s%s: unknown key. Known: %s" % (prefix, name[:40], ", ".join(sorted(known))))


def flag(name: str, value: object) -> bool:
    return bool(choice(name, value, (False, True)))
