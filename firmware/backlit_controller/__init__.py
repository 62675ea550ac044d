"""The ready-made firmware. app.py starts it."""

if False:  # for the type checker
    from typing import Any

BRISK_HZ = 300  # from this rate on, one chore can hold a frame up until the next is in


def load_module(name: str) -> "Any":
    """By name, so that what a board file does not call for need not be on the board."""
    return __import__(name, None, None, ("__name__",))
