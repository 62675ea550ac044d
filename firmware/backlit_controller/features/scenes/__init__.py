"""What shows when no sender does. A kind's module follows `SceneModule`, in protocols.pyi."""

if False:  # for the type checker
    from backlit_controller.protocols import Section

# The key that makes a scene of each kind, which is also its module's name, and its other keys.
KINDS = {
    "effect": "palette speed",
    "text": "color font speed",
    "clock": "color font speed",
    "clip": "fit fps",
}
AUTO = "auto"  # in place of the number of a scene to hold
MOST_LETTERS = 1000


def kind_of(entry: "Section") -> str:
    return next(kind for kind in KINDS if kind in entry)
