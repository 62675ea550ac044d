"""Tells the host that the program has failed, wherever that happens and whatever it catches."""

import sys

if False:  # for the type checker
    from typing import Any

tell_host: "Any" = None  # takes a message. Without a host, as in a test, errors are raised
explain: "Any" = None  # may have plainer words for an error than its own
_failed = False
_warned: "list[str]" = []


def warn(message: str) -> None:
    """Say, once, where the virtual board differs from a real one."""
    if message not in _warned:
        _warned.append(message)
        print("virtual board:", message, file=sys.stderr)


def report(message: str) -> None:
    global _failed
    if tell_host and not _failed:
        _failed = True
        tell_host(message)


def reset(cause: str) -> None:
    report(cause)
    raise SystemExit(cause)


def ended_by(error: BaseException, place: str = "") -> None:
    """Judge an exception that nothing caught. Only the first failure is shown."""
    if _failed:
        return
    if sys.implementation.name == "micropython":
        import micropython

        while micropython.heap_unlock() > 0:
            pass
    if isinstance(error, SystemExit):
        if not (error.args and error.args[0]):
            return
        message = "sys.exit(%r)" % (error.args[0],)
    else:
        sys.print_exception(error)
        message = (explain and explain(error)) or "%s: %s" % (type(error).__name__, error)
    report(message + (place and ", in " + place))


def call(callback: "Any", argument: "Any", place: str) -> None:
    """As on a board, a callback's error does not reach the code that it interrupted."""
    try:
        callback(argument)
    except BaseException as error:
        if not tell_host:
            raise
        ended_by(error, place)
        if isinstance(error, SystemExit):
            raise
