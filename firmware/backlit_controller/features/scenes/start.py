"""Adds the scenes to a frame loop, if the heap has room for them."""

from backlit_controller.features.scenes import kind_of
from backlit_controller.room import if_it_fits

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.light import Light
    from backlit_controller.protocols import Section, Source
    from backlit_controller.status import Status


def start_scenes(
    config: "Section", panel: "Panel", light: "Light", status: "Status",
    chores: "list[Callable[[Ticks], None]]", sources: "list[Source]",
) -> None:  # fmt: skip
    def start() -> None:
        from backlit_controller.features.scenes.player import Player

        # Imports nest, and take more stack than is left where a scene opens.
        for entry in config["scenes"]:
            try:
                __import__("backlit_controller.features.scenes." + kind_of(entry))
                if "font" in entry:
                    __import__("backlit.fonts." + entry["font"])
                if "effect" in entry:
                    __import__("backlit.effects." + entry["effect"])
            except Exception:
                pass  # opening that scene fails too, and says why

        own_chores: list[Callable[[Ticks], None]] = []  # apart, in case it fails half way
        player = Player(config, panel, light, status, own_chores)
        sources.append(player)
        chores.extend(own_chores)
        light.scenes = player

    if_it_fits(status, ["scenes"], start)
