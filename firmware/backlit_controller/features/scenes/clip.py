"""A clip as a scene."""

from backlit.clip import Clip

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Scene, Section, TimeOfDay


def start(entry: "Section", panel: "Panel", time_of_day: "TimeOfDay | None") -> "Scene":
    return Clip(panel, entry["clip"])
