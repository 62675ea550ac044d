"""Drivers for LED backlights and matrices. Import what you need from the modules within."""

__version__ = "backlit 0.3.0"[8:]  # with its name, it can be found in a frozen build's .uf2


def bind(instance: object, names: str) -> None:
    """Keep a frame path's methods on the instance, where each is found in 2 us and not in 15."""
    for name in names.split():
        object.__setattr__(instance, name, getattr(instance, name))
