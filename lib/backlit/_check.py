"""Argument checks. Every refusal names the setting, the value and what is allowed."""

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import NoReturn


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


def assign(self: object, name: str, value: object) -> None:
    """A `__setattr__`, so that `panel.brightness = 0.1` does not just hide the method."""
    # A user's subclass may have attributes of its own by these names.
    mistaken = name in ("brightness", "current_ma", "max_ma", "hz") and not callable(value)
    if mistaken and type(self).__module__.startswith("backlit."):
        if hasattr(type(self), name):
            return getattr(self, name)(value)
        if name != "hz":
            raise AttributeError(name + " cannot be assigned here")
    return object.__setattr__(self, name, value)


def flag(name: str, value: object) -> bool:
    return bool(choice(name, value, (False, True)))
