"""Makes a frame path's methods quicker to find."""


def bind(instance: object, names: str) -> None:
    """Keep these methods on the instance, where each is found in 2 us and not in 15."""
    for name in names.split():
        object.__setattr__(instance, name, getattr(instance, name))
