"""The ready-made firmware. app.py starts it."""

if False:  # for the type checker
    from typing import Any


def load_module(name: str) -> "Any":
    """By name, so that what a board file does not call for need not be on the board."""
    return __import__(name, None, None, ("__name__",))
