"""Drivers for LED backlights and matrices. Import what you need from the modules within."""

__version__ = "0.2.0"


def bind(instance: object, names: str) -> None:
    """Keep a frame path's methods on the instance, where each is found in 2 us and not in 15."""
    for name in names.split():
        object.__setattr__(instance, name, getattr(instance, name))
