"""An effect as a scene."""

from backlit.effects import Effect

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Scene, Section, TimeOfDay


def start(entry: "Section", panel: "Panel", time_of_day: "TimeOfDay | None") -> "Scene":
    return Effect(panel, entry["effect"], palette=entry.get("palette"), speed=entry.get("speed", 1))
