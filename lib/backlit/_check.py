"""Argument checks. Every refusal names the setting, the value and what is allowed."""

if False:  # for the type checker
    from typing import Any, NoReturn


def refuse(name: str, value: object, allowed: object) -> "NoReturn":
    raise ValueError("%s: %r is not allowed; use %s" % (name, value, allowed))


def integer(name: str, value: "Any", low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        refuse(name, value, "a whole number from %d to %d" % (low, high))
    return value


def number(name: str, value: "Any", low: float, high: float) -> float:
    if type(value) not in (int, float) or not low <= value <= high:
        refuse(name, value, "a number from %g to %g" % (low, high))
    return value


def choice(name: str, value: "Any", options: "Any") -> int:
    """The value's place among the options. True is not 1 here."""
    for index, option in enumerate(options):
        if value == option and (type(value) is bool) == (type(option) is bool):
            return index
    refuse(name, value, "one of " + ", ".join([repr(option) for option in options]))
